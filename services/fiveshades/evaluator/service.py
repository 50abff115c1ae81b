"""The evaluator: the precoders' beams against the oracle's true channels."""

import asyncio
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from fiveshades import wire
from fiveshades.basics import Complexes, Ints, machine_cores
from fiveshades.evaluator.cell import CellState
from fiveshades.evaluator.stepping import Driver
from fiveshades.model.precoding import Beams, choice_table
from fiveshades.model.radio import (
    Downlink,
    Drop,
    Neighbourhoods,
    Pilots,
    Schedule,
    Transmissions,
    whole,
)
from fiveshades.model.sharing import Terms
from fiveshades.model.snapshot import Auditor, Evaluation, Reception, summarize
from fiveshades.runtime import (
    Context,
    Node,
    Options,
    PerDrop,
    fetch_channels,
    fetch_sights,
    for_each,
)
from fiveshades.scenario import method_of, precoder_name, ric_name, title_of
from fiveshades.wire.v1 import evaluator_pb2_grpc
from fiveshades.wire.v1.broker_pb2 import Epoch, FetchRequest, ReportRequest
from fiveshades.wire.v1.evaluator_pb2 import CellRequest, CellResponse
from fiveshades.wire.v1.oracle_pb2 import DropRequest, LinksRequest
from fiveshades.wire.v1.oracle_pb2_grpc import OracleStub
from fiveshades.wire.v1.precoder_pb2 import BeamsRequest
from fiveshades.wire.v1.precoder_pb2_grpc import PrecoderStub
from fiveshades.wire.v1.ric_pb2 import ScheduleRequest
from fiveshades.wire.v1.ric_pb2_grpc import RicStub
from fiveshades.wire.v1.types_pb2 import Disclosure

# An exact precoder at work holds about 100 MB. Fast ones hold little, but those of one operator may
# share a process and its GIL, so the window spans several operators' BSs.
_AT_ONCE = {"exact": min(machine_cores() + 1, 9), "fast": 32}


@dataclass(frozen=True, eq=False)
class _Truth:
    drop: Drop
    channels: dict[int, Downlink] = field(default_factory=dict)  # by BS, fetched on first use
    incumbents: dict[int, list[Complexes]] = field(default_factory=dict)  # the same


class Evaluator(evaluator_pb2_grpc.EvaluatorServicer):
    """Measures each pending epoch."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._truth, self._auditor = PerDrop(self._fetch_drop), PerDrop(self._make_auditor)
        self._work: tuple[object, Evaluation] | None = None

    async def _fetch_drop(self, epoch: Epoch) -> _Truth:
        peers = self._node.peers
        request = DropRequest(epoch=epoch.number, seed=epoch.seed, turnover=epoch.turnover)
        drop = await peers.call("oracle", OracleStub(peers.channel("oracle")).GetDrop, request)
        arrays = np.array(drop.serving_bs), np.reshape(drop.position_m, (-1, 3)), np.array(drop.ids)
        known = tuple(np.array(known.ues, dtype=int) for known in drop.known)
        reach = (
            Neighbourhoods(known, np.reshape(drop.far_w, (len(drop.ids), -1))) if known else None
        )
        return _Truth(
            Drop(epoch.seed, *arrays, tuple(drop.warnings), np.array(drop.speed_mps), reach)
        )

    async def _links(self, epoch: Epoch, bs: int, pilots: Pilots | None = None) -> Downlink:
        """The downlink, or some pilots as the auditor hears them."""
        peers = self._node.peers
        request = LinksRequest(epoch=epoch.number, seed=epoch.seed, turnover=epoch.turnover, bs=bs)
        if pilots:
            request.overheard = True
            request.past, request.split_band = pilots
        else:
            request.reduced = self._node.network.engine == "fast"
        links = await peers.call("oracle", OracleStub(peers.channel("oracle")).GetChannels, request)
        if links.HasField("factored"):
            return wire.factored_from_proto(links.factored)
        return wire.array_from_proto(links.channel)

    async def _channel(self, epoch: Epoch, truth: _Truth, bs: int) -> Downlink:
        if bs not in truth.channels:
            truth.channels[bs] = await self._links(epoch, bs)
        return truth.channels[bs]

    async def _schedule(self, epoch: Epoch, operator_name: str) -> Schedule:
        peers, name = self._node.peers, ric_name(operator_name)
        request = ScheduleRequest(epoch=epoch.number)
        answer = await peers.call(name, RicStub(peers.channel(name)).GetSchedule, request)
        return replace(
            wire.schedule_from_proto(answer.schedule),
            min_service=answer.min_service if answer.HasField("min_service") else None,
            proven_gap=answer.proven_gap if answer.HasField("proven_gap") else None,
        )

    async def _beams(
        self, epoch: Epoch, cases: Ints, transmissions: Transmissions, bs: int
    ) -> Beams:
        peers, name = self._node.peers, precoder_name(self._node.network.bs_names[bs])
        request = BeamsRequest(epoch=epoch.number, cases=cases.ravel().tolist())
        batches = await peers.collect(name, PrecoderStub(peers.channel(name)).FormBeams, request)
        return Beams(
            transmissions,
            np.concatenate([wire.array_from_proto(batch.beams) for batch in batches]),
            np.concatenate([choice_table(batch.choices) for batch in batches]),
            wire.protection_from_proto([batch.restraint for batch in batches]),
        )

    async def _make_auditor(self, epoch: Epoch) -> Auditor:
        node, loop = self._node, asyncio.get_running_loop()
        truth = await self._truth.get(epoch, node.oracle_instance)
        stations = range(len(node.network.bs_names))
        sights_at = [await fetch_sights(node, bs) for bs in stations].__getitem__

        def overheard_at(bs: int, pilots: Pilots) -> Complexes:
            """Fetched whenever a thread needs it: with the past ones there are too many to keep."""
            links = asyncio.run_coroutine_threadsafe(self._links(epoch, bs, pilots), loop)
            return whole(links.result())

        return Auditor(node.network, truth.drop, overheard_at, None, sights_at)

    async def _disclosures(self, epoch: Epoch, bs: int) -> list[Disclosure]:
        """Fetch from the broker what the other operators disclosed to a BS."""
        request = FetchRequest(epoch=epoch.number, bs=bs)
        answer = await self._node.peers.call("broker", self._node.broker.Inspect, request)
        return list(answer.disclosures)

    async def evaluate(self, epoch: Epoch) -> None:
        """Report the epoch's result, once every BS has given its beams."""
        node, network = self._node, self._node.network
        truth = await self._truth.get(epoch, node.oracle_instance)
        schedules = [await self._schedule(epoch, name) for name in network.operator_names]
        # After a fault, the BSs already counted stay counted if nothing else has changed.
        basis = epoch.number, truth, [(s.patterns.tobytes(), s.shares.tobytes()) for s in schedules]
        if self._work is None or self._work[0] != basis:
            method = method_of(node.options.scenario, wire.policy_from_proto(epoch))
            self._work = basis, Evaluation(method, truth.drop, schedules, epoch.states)
        evaluation, stations = self._work[1], len(network.bs_names)
        auditor = None
        if evaluation.method.audited:
            auditor = await self._auditor.get(epoch, node.oracle_instance)

        def measure(
            bs: int, channel: Downlink, beams: Beams, disclosures: list[Disclosure]
        ) -> Reception:
            reception = evaluation.received(bs, channel, beams, truth.incumbents[bs])
            if auditor is None:
                return reception
            in_use = evaluation.states.patterns.T
            station = auditor.station(evaluation.method.denoiser, bs, schedules, in_use)
            told = [
                wire.disclosure_from_proto(one).victims(network, bs, in_use[one.operator])
                for one in disclosures
            ]
            evidence = auditor.inspect(station, evaluation, channel, beams, told)
            return replace(reception, evidence=evidence)

        async def receive(bs: int) -> Reception:
            channel = await self._channel(epoch, truth, bs)
            if bs not in truth.incumbents:
                truth.incumbents[bs] = await fetch_channels(node, epoch.seed, bs)
            beams = await self._beams(epoch, evaluation.cases(bs), evaluation.transmissions(bs), bs)
            disclosures = await self._disclosures(epoch, bs) if auditor else []
            return await asyncio.to_thread(measure, bs, channel, beams, disclosures)

        def add(reception: Reception) -> None:
            evaluation.add(reception)
            node.progress = evaluation.added / stations

        await for_each(receive, range(evaluation.added, stations), _AT_ONCE[network.engine], add)
        name = title_of(node.options.scenario)
        result = await asyncio.to_thread(
            lambda: summarize(evaluation, evaluation.measure(), name, 0)
        )
        report = ReportRequest(epoch=epoch.number, result_json=result.model_dump_json())
        node.log.info("median rate %.1f Mbit/s", result.rate_mbps.median)
        await node.peers.call("broker", node.broker.Report, report)

    async def DescribeCell(self, request: CellRequest, context: Context) -> CellResponse:
        node, bs = self._node, request.bs
        node.caller(context, "broker")
        epoch = await node.at_epoch(request.epoch)
        truth = await self._truth.get(epoch, node.oracle_instance)
        terms = Terms(node.network, wire.policy_from_proto(epoch))
        schedules = [await self._schedule(epoch, name) for name in node.network.operator_names]
        pattern = request.pattern if request.HasField("pattern") else None
        state = CellState(node.options.scenario, truth.drop, schedules, bs, pattern)
        channel = await self._channel(epoch, truth, bs)
        beams = await self._beams(epoch, state.case(terms), state.transmissions(terms), bs)
        cell = await asyncio.to_thread(
            state.describe, epoch.number, terms, whole(channel), terms.by_prb(bs, beams.vectors)
        )
        return CellResponse(epoch=epoch.number, cell_json=cell.model_dump_json())


async def serve(name: str, options: Options) -> None:
    """Run the evaluator until cancelled."""
    node = Node(name, options)
    evaluator = Evaluator(node)
    duty = partial(node.follow, evaluator.evaluate, [Epoch.STATUS_PENDING])
    register = partial(evaluator_pb2_grpc.add_EvaluatorServicer_to_server, evaluator)
    await node.run(register, duty, partial(node.follow_timeline, Driver(node).drive))
