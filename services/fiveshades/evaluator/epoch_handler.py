"""The evaluator's work in an epoch: it measures the precoders' beams on the true channels."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fiveshades import wire
from fiveshades.basics import Bools, Complexes, machine_cores
from fiveshades.evaluator.cell import CellState
from fiveshades.model import Method
from fiveshades.model.evaluation import Result
from fiveshades.model.precoding import Beams
from fiveshades.model.radio import Downlink, Drop, Pilots, Reports, Schedule, whole
from fiveshades.model.snapshot import Auditor, Evaluation, Reception, breakdown_of, summarize
from fiveshades.runtime import Node, OracleClient, PerDrop, PrecoderClient, RicClient, for_each
from fiveshades.scenario import title_of
from fiveshades.storage import Spool
from fiveshades.wire.v1.broker_pb2 import Epoch, FetchRequest, ReportRequest
from fiveshades.wire.v1.types_pb2 import Disclosure

# The evaluator asks this many BSs for their beams at once, by engine. An exact precoder at work
# holds about 100 MB. Fast ones hold little, but those of one operator may share a process and its
# GIL, so the number spans several operators' BSs.
_STATIONS_AT_ONCE = {"exact": min(machine_cores() + 1, 9), "fast": 32, "coarse": 32}


@dataclass(frozen=True, eq=False)
class _TrueChannels:
    """One drop, and its true channels by BS. Each BS's are fetched on their first use."""

    drop: Drop
    to_ues: dict[int, Callable[[], Downlink]] = field(default_factory=dict)
    to_incumbents: dict[int, list[Complexes]] = field(default_factory=dict)
    spool: Spool = field(default_factory=Spool)

    def keep(self, bs: int, downlink: Downlink) -> None:
        """Keep a BS's channels to the UEs. Whole ones are large, and read once in an epoch."""
        is_whole = isinstance(downlink, np.ndarray)
        self.to_ues[bs] = self.spool.keep(whole(downlink)) if is_whole else lambda: downlink


class _Measurement(NamedTuple):
    """The measuring of one epoch, as far as it has come, and all that it rests on."""

    epoch: Epoch
    channels: _TrueChannels
    schedules: Sequence[Schedule]  # by operator
    evaluation: Evaluation

    def rests_on(
        self, epoch: Epoch, channels: _TrueChannels, schedules: Sequence[Schedule]
    ) -> bool:
        """Return whether it is of this epoch, with these channels and schedules."""
        return (
            self.epoch.number == epoch.number
            and self.channels is channels
            and _contents(self.schedules) == _contents(schedules)
        )

    def reception(
        self, bs: int, beams: Beams, auditor: Auditor | None, disclosures: Sequence[Disclosure]
    ) -> Reception:
        """Return what the UEs receive from a BS, with the evidence of any auditor."""
        evaluation = self.evaluation
        channel = self.channels.to_ues[bs]()
        reception = evaluation.received(bs, channel, beams, self.channels.to_incumbents[bs])
        reception = replace(reception, has_rows=_has_rows(disclosures))
        if auditor is None:
            return reception
        method = evaluation.method
        in_use = evaluation.states.patterns.T  # [operator, joint state]: the patterns that occur
        denoiser = method.denoisers[method.network.operator[bs]]
        station = auditor.station(denoiser, bs, self.schedules, in_use)
        disclosed = [
            wire.disclosure_from_proto(message).victims(
                method.network, bs, in_use[message.operator]
            )
            for message in disclosures
        ]
        evidence = auditor.inspect(station, evaluation, channel, beams, disclosed)
        return replace(reception, evidence=evidence)

    def outcome(self, title: str) -> tuple[Result, bytes]:
        """Return the result and its breakdown. The broker fills in `exchanged_bytes`."""
        measured = self.evaluation.measure()
        result = summarize(self.evaluation, measured, title, exchanged_bytes=0)
        return result, wire.breakdown_to_bytes(breakdown_of(self.evaluation, measured, result))


def _gets_compressed(method: Method, bs: int) -> bool:
    """Return whether any operator's covariances reach a BS compressed."""
    terms = method.terms
    operator = int(method.network.operator[bs])
    details = (terms.detail(sender, operator) for sender in terms.senders(operator))
    return any(map(terms.is_compressed, details))


def _has_rows(disclosures: Sequence[Disclosure]) -> dict[int, Bools]:
    """Return `Compressed.has_rows` of the compressed ones among some disclosures, by sender."""
    return {
        message.operator: wire.compressed_from_proto(message.compressed).has_rows()
        for message in disclosures
        if message.HasField("compressed")
    }


def _contents(schedules: Sequence[Schedule]) -> list[tuple[bytes, bytes]]:
    return [(schedule.patterns.tobytes(), schedule.shares.tobytes()) for schedule in schedules]


class EvaluatorEpochHandler:
    """The part of the evaluator that measures each pending epoch."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._oracle = OracleClient(node)
        self._channels = PerDrop(self._fetch_drop)
        self._auditor = PerDrop(self._make_auditor)
        self._measurement: _Measurement | None = None
        # Of the BSs in hand, one is being measured here while the others form their beams.
        self._precoders_at_work = asyncio.Semaphore(_STATIONS_AT_ONCE[node.network.engine] - 1)

    async def evaluate(self, epoch: Epoch) -> None:
        """Report the epoch's result to the broker, once every BS has given its beams."""
        node = self._node
        measurement = await self._begin_or_resume(epoch)
        evaluation = measurement.evaluation
        stations = len(node.network.bs_names)
        auditor = None
        if evaluation.method.audited:
            auditor = await self._auditor.get(epoch, node.oracle_instance)

        def add(reception: Reception) -> None:
            evaluation.add(reception)
            node.progress = evaluation.added / stations

        await for_each(
            partial(self._receive, measurement, auditor),
            range(evaluation.added, stations),
            _STATIONS_AT_ONCE[node.network.engine],
            add,
        )
        title = title_of(node.options.scenario)
        result, breakdown = await asyncio.to_thread(measurement.outcome, title)
        report = ReportRequest(
            epoch=epoch.number, result_json=result.model_dump_json(), breakdown=breakdown
        )
        node.log.info("median rate %.1f Mbit/s", result.rate_mbps.median)
        await node.call_broker(node.broker.Report, report)

    async def describe_cell(self, epoch_number: int, bs: int, pattern: int | None) -> wire.Cell:
        """Return one BS in one pattern, by default the likeliest in which it transmits."""
        node = self._node
        epoch = await node.at_epoch(epoch_number)
        channels = await self._channels.get(epoch, node.oracle_instance)
        method = node.method_in(epoch)
        terms = method.terms
        schedules = await self._schedules(epoch)
        state = CellState(node.options.scenario, channels.drop, schedules, bs, pattern)
        await self._fetch_downlink(epoch, channels, bs)
        channel = channels.to_ues[bs]()
        precoder = PrecoderClient(node, bs)
        beams = await precoder.beams(epoch, state.allocation(terms), state.transmissions(terms))
        disclosures = await self._disclosures(epoch, bs) if _gets_compressed(method, bs) else []
        return await asyncio.to_thread(
            state.describe, epoch.number, method, whole(channel), beams, _has_rows(disclosures)
        )

    async def _begin_or_resume(self, epoch: Epoch) -> _Measurement:
        """Return an epoch's measurement. After a fault, the BSs already counted stay counted."""
        node = self._node
        channels = await self._channels.get(epoch, node.oracle_instance)
        schedules = await self._schedules(epoch)
        if not (self._measurement and self._measurement.rests_on(epoch, channels, schedules)):
            evaluation = Evaluation(
                node.method_in(epoch), channels.drop, schedules, epoch.states, keeps_records=True
            )
            self._measurement = _Measurement(epoch, channels, schedules, evaluation)
        return self._measurement

    async def _receive(
        self, measurement: _Measurement, auditor: Auditor | None, bs: int
    ) -> Reception:
        """Fetch a BS's channels and beams, and return what the UEs receive from it."""
        epoch, channels, _, evaluation = measurement
        await self._fetch_downlink(epoch, channels, bs)
        if bs not in channels.to_incumbents:
            channels.to_incumbents[bs] = await self._oracle.incumbent_channels(epoch.seed, bs)
        precoder = PrecoderClient(self._node, bs)
        async with self._precoders_at_work:
            beams = await precoder.beams(
                epoch, evaluation.allocation_patterns(bs), evaluation.transmissions(bs)
            )
        # A compressed disclosure may leave out a UE, which the BS then does not null.
        needs_disclosures = auditor or _gets_compressed(evaluation.method, bs)
        disclosures = await self._disclosures(epoch, bs) if needs_disclosures else []
        return await asyncio.to_thread(measurement.reception, bs, beams, auditor, disclosures)

    async def _fetch_drop(self, epoch: Epoch) -> _TrueChannels:
        return _TrueChannels(wire.drop_from_proto(await self._oracle.drop(epoch), epoch.seed))

    async def _fetch_downlink(self, epoch: Epoch, channels: _TrueChannels, bs: int) -> None:
        if bs not in channels.to_ues:
            await asyncio.to_thread(channels.keep, bs, await self._oracle.downlink(epoch, bs))

    async def _schedules(self, epoch: Epoch) -> list[Schedule]:
        operators = self._node.network.operators
        return [await RicClient(self._node, operator).schedule(epoch) for operator in operators]

    async def _disclosures(self, epoch: Epoch, bs: int) -> list[Disclosure]:
        """Fetch from the broker what the other operators disclosed to a BS."""
        request = FetchRequest(epoch=epoch.number, bs=bs)
        answer = await self._node.call_broker(self._node.broker.Inspect, request)
        return list(answer.disclosures)

    async def _make_auditor(self, epoch: Epoch) -> Auditor:
        node = self._node
        loop = asyncio.get_running_loop()
        channels = await self._channels.get(epoch, node.oracle_instance)
        gain_maps = [await self._oracle.gain_maps(bs) for bs in range(len(node.network.bs_names))]

        def estimates_at(bs: int, pilots: Pilots) -> Complexes:
            """Fetch a sounding on each use, since all the past ones would be too many to keep."""
            fetch = self._oracle.auditor_soundings(epoch, bs, pilots)
            return asyncio.run_coroutine_threadsafe(fetch, loop).result()

        def reports_of(operator: int, split_band: bool) -> Reports:
            fetch = self._oracle.reports(epoch, operator, split_band)
            return asyncio.run_coroutine_threadsafe(fetch, loop).result()

        return Auditor(
            node.network, channels.drop, estimates_at, None, gain_maps.__getitem__, reports_of
        )
