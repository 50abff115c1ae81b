"""The checks of the CSI that a RIC sends its BS, in an epoch and in simulated time.

LAPACK and the compiled kernels trust the sizes of their arrays, so none may reach them unchecked.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.model import Parts
from fiveshades.model.estimation import CovarianceHeader, Estimator, Sketch
from fiveshades.model.radio import SINR_RANGE_DB, Network, Reports, Schedule
from fiveshades.model.sharing import Disclosure
from fiveshades.model.timeline import ControlRequest, ForeignCsi
from fiveshades.model.tuned import Priced, TuningState


def _check_entries(field: str, entries: int, ues: int) -> None:
    if entries != ues:
        raise InputError(f"`{field}` needs an entry for each of {ues} UEs, but has {entries}.")


def check_tuning(
    tuning: TuningState | None, parts: Parts, schedule: Schedule | None = None
) -> None:
    """Check that a BS has a tuning state just under `tuned`, and that it fits any schedule."""
    if (tuning is not None) != isinstance(parts.precoder, Priced):
        raise InputError("`tuning` goes with the method tuned, and with no other.")
    if tuning and schedule and not np.array_equal(tuning.schedule().patterns, schedule.patterns):
        raise InputError("`schedule` must have the UEs to which `tuning` gives a rank.")


class CsiSizes(NamedTuple):
    """The sizes of the CSI that a BS keeps in simulated time, which each later step must fit."""

    own_ues: int
    scheduled_ues: Sequence[int]  # for each foreign operator that tells who is active


class CsiValidator:
    """The checks for one BS, whose operator uses this estimator. They raise `InputError`."""

    def __init__(self, network: Network, bs: int, estimator: Estimator) -> None:
        self._antennas = network.antennas_at(bs)
        self._subbands = network.subbands
        self._ue_streams = network.ue_streams
        self._estimator = estimator

    def _check_covariances(self, header: CovarianceHeader) -> None:
        antennas = self._antennas if header.antennas is None else header.antennas
        if not header.victims or (header.subbands, antennas) != (self._subbands, self._antennas):
            raise InputError(
                f"Covariances of {header.victims} UEs, {header.subbands} subband(s) and {antennas} "
                f"antennas do not fit the scenario: this BS takes at least one UE, "
                f"{self._subbands} subband(s) and {self._antennas} antennas."
            )

    def check_own(
        self, header: CovarianceHeader, schedule: Schedule | None, interference: Reals
    ) -> None:
        """Check the covariances, any schedule and the expected interference of the own UEs."""
        self._check_covariances(header)
        if schedule:
            _check_entries("schedule", schedule.patterns.shape[1], header.victims)
        if self._estimator.expects_interference or len(interference):
            _check_entries("interference", len(interference), header.victims)
            if not (interference >= 1).all():
                raise InputError("`interference` needs an entry of at least 1 for each UE.")

    def check_reports(self, reports: Reports | None, own_ues: int) -> None:
        """Check the reports from which the BS chooses ranks, if it has any to choose."""
        if self._ue_streams == 1:
            return
        _check_entries("reports", len(reports or ()), own_ues)
        assert reports is not None
        least_db, most_db = SINR_RANGE_DB
        has_ranks = ((reports.rank >= 1) & (reports.rank <= self._ue_streams)).all()
        if not (has_ranks and ((reports.sinr_db >= least_db) & (reports.sinr_db <= most_db)).all()):
            raise InputError(
                f"`reports` need ranks from 1 to {self._ue_streams}, and SINRs from {least_db:g} "
                f"to {most_db:g} dB."
            )

    def check_foreign(self, disclosure: Disclosure) -> None:
        """Check that the parts of another operator's disclosure fit each other and the BS."""
        header = disclosure.covariances.header
        self._check_covariances(header)
        ues = header.victims
        if disclosure.known is not None:
            _check_entries("known", int(disclosure.known.sum()), header.victims)
            ues = len(disclosure.known)
        if disclosure.schedule:
            _check_entries("schedule", disclosure.schedule.patterns.shape[1], ues)
        if disclosure.activity is not None:
            _check_entries("activity", len(disclosure.activity), ues)

    def check_serves(self, entries: int, own_ues: int) -> None:
        """Check the size of the mask of the UEs that the BS serves."""
        _check_entries("serves", entries, own_ues)

    def _check_foreign_csi(self, csi: ForeignCsi) -> None:
        self.check_foreign(Disclosure(csi.covariances, csi.schedule, csi.activity))
        victims = csi.covariances.header.victims
        is_sum = victims == 1 and not csi.is_scheduled
        if not csi.ues or not (is_sum or victims == csi.ues):
            raise InputError(
                f"{victims} foreign covariance(s) cannot be of {csi.ues} UEs: give one for each "
                "UE, or without a schedule their sum."
            )

    def check_step(self, request: ControlRequest, held: CsiSizes) -> CsiSizes:
        """Check a step's request, and return the sizes of the CSI that the BS has after it.

        `held` are the sizes of the CSI that the BS keeps where the request has none.
        """
        own_ues, scheduled_ues = held
        if request.own is not None:
            header = Sketch.of_rows(request.own.pairs).header
            self.check_own(header, request.own.schedule, request.own.interference)
            self.check_reports(request.own.reports, header.victims)
            own_ues = header.victims
        if request.foreign is not None:
            for csi in request.foreign:
                self._check_foreign_csi(csi)
            scheduled_ues = [csi.ues for csi in request.foreign if csi.is_scheduled]
        self.check_serves(len(request.serves), own_ues)
        _check_entries("active", len(request.active), own_ues)
        mask_sizes = [len(mask) for mask in request.foreign_active]
        if mask_sizes != list(scheduled_ues):
            raise InputError(
                "`foreign_active` needs a subset for each operator that shares its schedule: "
                f"of {list(scheduled_ues)} UEs, not of {mask_sizes}."
            )
        return CsiSizes(own_ues, scheduled_ues)
