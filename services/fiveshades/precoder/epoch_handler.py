"""A precoder's work in an epoch: it holds the CSI of its BS, and forms beams from that."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from fiveshades import wire
from fiveshades.basics import InputError, Ints
from fiveshades.model import BaseStation, bs_csi
from fiveshades.model.estimation import (
    CovarianceForm,
    Factors,
    PlainCovariances,
    Sketched,
    victims_of,
)
from fiveshades.model.precoding import Beams, BsCsi
from fiveshades.model.radio import Network
from fiveshades.model.sharing import Terms
from fiveshades.precoder.validation import CsiValidator, check_tuning
from fiveshades.runtime import WAIT_S, Node, NotReady
from fiveshades.storage import Spool
from fiveshades.wire.v1.broker_pb2 import Epoch
from fiveshades.wire.v1.precoder_pb2 import ConfigureRequest

_BATCH_BYTES = 2**20  # a response's rough size; a cancelled call stops after the current batch
_MAX_BATCH = 128

_ReadCovariances = Callable[[], PlainCovariances]


def _spooled(covariances: PlainCovariances) -> _ReadCovariances:
    """Return what gives an operator's own covariances. Large factors wait in a temporary file."""
    if not isinstance(covariances, Factors):
        return lambda: covariances
    read_rows = Spool().keep(covariances.rows)
    return lambda: Factors(read_rows())


def _batch_size(network: Network) -> int:
    """Return the number of allocations whose beams go into one response."""
    streams = network.layers * network.ue_streams
    allocation_bytes = 8 * streams * network.most_subbands * network.most_antennas  # complex64
    return min(max(_BATCH_BYTES // allocation_bytes, 1), _MAX_BATCH)


def _patterns_and_moments(values: Sequence[int], terms: Terms, csi: BsCsi) -> tuple[Ints, Ints]:
    """Split a request's allocations into patterns [allocation, operator] and any moments.

    The moments are [allocation, 1] if beams follow the satellites' passes, and else have no column.
    """
    network = terms.network
    schedules = 1 + len(terms.schedule_senders(int(network.operator[csi.bs])))
    allocations = np.array(values, dtype=int).reshape(-1, schedules + terms.follows_passes)
    heeded_schedules = min(schedules, len(csi.groups))  # a cheater's BS has no foreign CSI
    return allocations[:, :heeded_schedules], allocations[:, schedules:] % network.moments


def _for_patterns(csi: BsCsi, patterns: Ints) -> BsCsi:
    """Return a copy of the CSI for one call, in which only these patterns will be asked for.

    `patterns` is [allocation, operator]. The sums of covariances that the copy caches are freed
    when the call ends.
    """
    own, *foreign = (
        replace(victims, in_use=in_use) for victims, in_use in zip_longest(csi.groups, patterns.T)
    )
    return replace(csi, own=own, foreign=foreign, memo={})


class PrecoderEpochHandler:
    """The part of a precoder that its RIC configures for one epoch at a time."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._csi: dict[int, Callable[[], BsCsi]] = {}  # by epoch
        self._own_covariances: dict[str, _ReadCovariances] = {}  # only the last, by their id

    async def forget_ended_epochs(self) -> None:
        """Drop each epoch's CSI when the epoch ends. The operator's own covariances stay."""
        await self._node.forget_ended_epochs(self._csi)

    async def configure(self, request: ConfigureRequest) -> bool:
        """Take an epoch's CSI. Return False if it names covariances that the precoder lacks."""
        epoch = await self._node.at_epoch(request.epoch)
        if sent := wire.own_covariances_from_proto(request):
            self._own_covariances = {request.covariances_id: _spooled(sent)}
        read_own = self._own_covariances.get(request.covariances_id)
        if read_own is None:
            return False
        self._csi[request.epoch] = self._checked_csi(epoch, request, read_own)
        self._node.changed.fire()
        return True

    def _checked_csi(
        self, epoch: Epoch, request: ConfigureRequest, read_own: _ReadCovariances
    ) -> Callable[[], BsCsi]:
        """Check a request, and return what gives its CSI with the own UEs' covariances."""
        header = read_own().header
        network = self._node.network
        bs = self._node.member.bs
        parts = self._node.method_in(epoch).parts[self._node.member.operator]
        schedule = wire.schedule_from_proto(request.schedule)
        interference = np.array(request.interference)
        reports = wire.reports_from_proto(request.reports)
        disclosures = [wire.disclosure_from_proto(message) for message in request.disclosures]

        is_sketch = header.form is CovarianceForm.SKETCHED
        if is_sketch != isinstance(parts.estimator, Sketched):
            raise InputError(f"This policy takes {'factors' if is_sketch else 'a sketch'}.")
        validator = CsiValidator(network, bs, parts.estimator)
        validator.check_own(header, schedule, interference)
        validator.check_reports(reports, header.victims)
        validator.check_serves(len(request.serves), header.victims)
        tuning = wire.tuning_from_bytes(request.tuning, network, header.victims)
        check_tuning(tuning, parts, schedule)
        for disclosure in disclosures:
            validator.check_foreign(disclosure)

        serves = np.array(request.serves)
        foreign = [disclosure.victims(network, bs) for disclosure in disclosures]
        protects = epoch.options.protect
        allowance = wire.allowance_from_proto(request.duty, network) if protects else None

        def read_csi() -> BsCsi:
            own = victims_of(read_own(), schedule.patterns)
            csi = bs_csi(parts, bs, serves, own, foreign, interference, reports, tuning)
            return replace(csi, allowance=allowance)

        return read_csi

    async def form_beams(self, epoch: int, flat_allocations: Sequence[int]) -> AsyncIterator[Beams]:
        """Yield the beams of some allocations, in batches.

        An allocation lists the pattern of the BS's operator, that of each operator whose schedule
        it gets, and any moment of a satellite's pass. `flat_allocations` has one after another.
        """
        node = self._node
        method = node.method_in(await node.at_epoch(epoch))
        if not await node.changed.until(lambda: epoch in self._csi, WAIT_S):
            raise NotReady("its RIC has not configured it")
        csi = self._csi[epoch]()
        patterns, moments = _patterns_and_moments(flat_allocations, method.terms, csi)
        allocations = np.column_stack([patterns, moments])
        station = await asyncio.to_thread(BaseStation, method, _for_patterns(csi, patterns))
        batch_size = _batch_size(node.network)
        for start in range(0, len(allocations), batch_size):
            batch = allocations[start : start + batch_size]
            yield await asyncio.to_thread(station.beams_for_patterns, batch)
