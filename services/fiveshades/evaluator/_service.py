"""The evaluator: the precoders' beams against the oracle's true channels."""

import asyncio
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from fiveshades.model._arrays import Complexes
from fiveshades.model._evaluation import Evaluation, Reception
from fiveshades.model._network import Drop
from fiveshades.model._schedule import Schedule
from fiveshades.model._states import choose_states
from fiveshades.model._summary import summarize
from fiveshades.model._threads import cores
from fiveshades.runtime._node import Node
from fiveshades.runtime._roster import precoder_name, ric_name
from fiveshades.runtime._server import Options
from fiveshades.runtime._tasks import PerDrop, for_each
from fiveshades.wire import _convert
from fiveshades.wire.v1.broker_pb2 import Epoch, ReportRequest
from fiveshades.wire.v1.oracle_pb2 import DropRequest, LinksRequest
from fiveshades.wire.v1.oracle_pb2_grpc import OracleStub
from fiveshades.wire.v1.precoder_pb2 import BeamsRequest
from fiveshades.wire.v1.precoder_pb2_grpc import PrecoderStub
from fiveshades.wire.v1.ric_pb2 import ScheduleRequest
from fiveshades.wire.v1.ric_pb2_grpc import RicStub

_MAX_AT_ONCE = 9  # a precoder at work holds about 100 MB


@dataclass(frozen=True)
class _Truth:
    drop: Drop
    channels: dict[int, Complexes] = field(default_factory=dict)  # by BS, fetched on first use


class Evaluator:
    """Measures each pending epoch."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._truth = PerDrop(self._fetch_drop)

    async def _fetch_drop(self, seed: int) -> _Truth:
        peers, request = self._node.peers, DropRequest(epoch=self._node.epoch.number, seed=seed)
        drop = await peers.call("oracle", OracleStub(peers.channel("oracle")).GetDrop, request)
        position_m = np.reshape(drop.position_m, (-1, 3))
        return _Truth(Drop(seed, np.array(drop.serving_bs), position_m, tuple(drop.warnings)))

    async def _channel(self, epoch: Epoch, truth: _Truth, bs: int) -> Complexes:
        if bs not in truth.channels:
            peers, request = (
                self._node.peers,
                LinksRequest(epoch=epoch.number, seed=epoch.seed, bs=bs),
            )
            oracle = OracleStub(peers.channel("oracle"))
            links = await peers.call("oracle", oracle.GetChannels, request)
            truth.channels[bs] = _convert.array_from_proto(links.channel)
        return truth.channels[bs]

    async def _schedule(self, epoch: Epoch, operator_name: str) -> Schedule:
        peers, name = self._node.peers, ric_name(operator_name)
        request = ScheduleRequest(epoch=epoch.number)
        answer = await peers.call(name, RicStub(peers.channel(name)).GetSchedule, request)
        return replace(
            _convert.schedule_from_proto(answer.schedule),
            min_service=answer.min_service if answer.HasField("min_service") else None,
            proven_gap=answer.proven_gap if answer.HasField("proven_gap") else None,
        )

    async def _beams(self, epoch: Epoch, evaluation: Evaluation, bs: int) -> Complexes:
        peers, name = self._node.peers, precoder_name(self._node.network.bs_names[bs])
        request = BeamsRequest(epoch=epoch.number, cases=evaluation.cases(bs).ravel().tolist())
        batches = await peers.collect(name, PrecoderStub(peers.channel(name)).FormBeams, request)
        return np.concatenate([_convert.array_from_proto(batch.beams) for batch in batches])

    async def evaluate(self, epoch: Epoch) -> None:
        """Report the epoch's result, once every BS has given its beams."""
        node, network = self._node, self._node.network
        node.progress = 0.0
        truth = await self._truth.get(epoch.seed, node.oracle_instance)
        schedules = [await self._schedule(epoch, name) for name in network.operator_names]
        states = choose_states([s.shares for s in schedules], epoch.states, epoch.seed)
        policy = _convert.policy_from_proto(epoch)
        evaluation = Evaluation(network, truth.drop, schedules, states, policy)

        async def receive(bs: int) -> Reception:
            channel = await self._channel(epoch, truth, bs)
            beams = await self._beams(epoch, evaluation, bs)
            return await asyncio.to_thread(evaluation.received, bs, channel, beams)

        def add(reception: Reception) -> None:
            evaluation.add(reception)
            node.progress = (reception.bs + 1) / len(network.bs_names)

        await for_each(receive, range(len(network.bs_names)), min(cores() + 1, _MAX_AT_ONCE), add)
        name = node.options.scenario.name
        result = await asyncio.to_thread(
            lambda: summarize(evaluation, evaluation.measure(), name, 0)
        )
        report = ReportRequest(epoch=epoch.number, result_json=result.model_dump_json())
        node.log.info("median rate %.1f Mbit/s", result.rate_mbps.median)
        await node.peers.call("broker", node.broker.Report, report)


async def serve(name: str, options: Options) -> None:
    """Run the evaluator until cancelled. Its server answers health checks only."""
    node = Node(name, options)
    duty = partial(node.follow, Evaluator(node).evaluate, [Epoch.STATUS_PENDING])
    await node.run(lambda server: None, duty)
