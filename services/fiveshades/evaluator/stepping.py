"""The evaluator as the timeline's driver. Whatever goes wrong, it goes back to the last report."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from fiveshades import wire
from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import ReducedCsi
from fiveshades.model.incumbents import IncumbentGainMap
from fiveshades.model.radio import Drop
from fiveshades.model.sharing import Terms
from fiveshades.model.timeline import (
    Arrays,
    CoordinationMessage,
    Map,
    Payload,
    Sample,
    StepContext,
    Streams,
    Timeline,
)
from fiveshades.runtime import Bridge, Claimed, Claims, Node, fetch_channels, fetch_sights
from fiveshades.scenario import ric_name, title_of
from fiveshades.wire.v1 import timeline_pb2 as pb
from fiveshades.wire.v1.broker_pb2_grpc import BrokerStub
from fiveshades.wire.v1.oracle_pb2_grpc import OracleStub
from fiveshades.wire.v1.ric_pb2_grpc import RicStub

_REPORT_S = 0.5  # of work between two reports, which is the most that a fault undoes


class _Peer:
    """Another service, for the model's code on a thread."""

    def __init__(
        self, node: Node, bridge: Bridge, claim: int, name: str, stub: Callable[..., Any]
    ) -> None:
        self._node, self._peers = node, node.peers
        self._bridge = bridge
        self._claim = claim
        self._name = name
        self._stub = stub

    def _ask(self, method: str, request: Any) -> Any:
        async def call() -> Any:
            stub = self._stub(self._peers.channel(self._name))
            return await self._peers.call(self._name, getattr(stub, method), request)

        return self._bridge(call)

    def _step(self, step: int = 0) -> pb.Step:
        return pb.Step(claim=self._claim, step=step)


class _Oracle(_Peer):
    """An `ChannelModel`."""

    def drop(self, seed: int) -> Drop:
        drop = self._ask("Locate", self._step())
        arrays = np.array(drop.serving_bs), np.reshape(drop.position_m, (-1, 3)), np.array(drop.ids)
        return Drop(seed, *arrays, tuple(drop.warnings), np.array(drop.speed_mps))

    def positions_m(self, step: int) -> Reals:
        return np.reshape(self._ask("Locate", self._step(step)).position_m, (-1, 3))

    def overhear(
        self, step: int, bs: int, operator: int, serves: Bools, split_band: bool
    ) -> ReducedCsi:
        sounding = pb.HearRequest(
            step=self._step(step), bs=bs, serves=wire.subset_to_proto(serves), split_band=split_band
        )
        answer = self._ask("Overhear", pb.OverhearRequest(sounding=sounding, operator=operator))
        return ReducedCsi(wire.sketch_from_proto(answer).pairs)

    def gain_maps(self, bs: int) -> Sequence[IncumbentGainMap]:
        return self._bridge(lambda: fetch_sights(self._node, bs))

    def to_incumbents(self, seed: int, bs: int) -> list[Complexes]:
        return self._bridge(lambda: fetch_channels(self._node, seed, bs))

    def fields(self, step: int, ues: Ints, beams: dict[int, Complexes]) -> Complexes:
        streams = (pb.Streams(bs=bs, beams=wire.array_to_proto(own)) for bs, own in beams.items())
        request = pb.RadiateRequest(step=self._step(step), ues=ues.tolist(), streams=streams)
        return wire.array_from_proto(self._ask("Radiate", request)).copy()


class _Ric(_Peer):
    """A `Ric`."""

    def decide(self, order: StepContext, waiting: Bools) -> tuple[Ints, Payload]:
        step, subset = wire.step_to_proto(self._claim, order), wire.subset_to_proto(waiting)
        answer = self._ask("Decide", pb.DecideRequest(step=step, waiting=subset))
        queues = answer.sent_bytes - answer.sounding_bytes - answer.plan_bytes
        return np.array(answer.serving_bs), Payload(
            answer.sounding_bytes, answer.plan_bytes, queues
        )

    def transmit(self, order: StepContext) -> list[Streams]:
        answer = self._ask("Transmit", wire.step_to_proto(self._claim, order))
        terms = Terms(self._node.network, order.policy)
        return [wire.streams_from_proto(streams, terms) for streams in answer.streams]

    def checkpoint(self) -> Arrays:
        return wire.arrays_of(self._ask("Remember", self._step()).archive)

    def restore(self, memory: Arrays) -> None:
        self._ask("Restore", pb.Memory(claim=self._claim, archive=wire.archive_of(memory)))

    def resend(self, context: StepContext) -> None:
        self._ask("Resend", wire.step_to_proto(self._claim, context))


class _Broker(_Peer):
    """The broker, as the auditor asks it."""

    def delivered(self, recipient: int) -> list[CoordinationMessage]:
        request = pb.InspectLettersRequest(claim=self._claim, recipient=recipient)
        inspect = self._node.broker.InspectLetters
        answer = self._bridge(lambda: self._peers.call("broker", inspect, request))
        return [
            wire.coordination_from_proto(letter, self._node.network) for letter in answer.letters
        ]


class Driver:
    """Takes the steps that the broker wants."""

    def __init__(self, node: Node) -> None:
        self._node, self._claims = node, Claims(node)

    def _resume(
        self, grant: pb.ClaimResponse, claimed: Claimed, bridge: Bridge, each: Map
    ) -> Timeline:
        from fiveshades.simulation import traffic_of

        (scenario, setup, _), way = claimed, (self._node, bridge, grant.work.claim)
        oracle = _Oracle(*way, "oracle", OracleStub)
        rics = [_Ric(*way, ric_name(name), RicStub) for name in setup.network.operator_names]
        traffic = traffic_of(scenario, setup, drop := oracle.drop(setup.seed))
        broker = _Broker(*way, "broker", BrokerStub)
        timeline = Timeline(
            setup,
            drop,
            traffic,
            scenario.traffic.buffer_files,
            oracle,
            rics,
            broker.delivered,
            each,
        )
        timeline.restore(wire.arrays_of(grant.checkpoint))
        return timeline

    async def drive(self) -> None:
        """From the last report, until the step at which to pause."""
        node, bridge = self._node, Bridge()
        grant = await node.peers.call("broker", node.broker.ClaimTimeline, pb.Done())
        claimed = await self._claims.at(grant.work.claim)
        until_step = grant.until_step if grant.HasField("until_step") else np.inf

        def stretch(timeline: Timeline) -> pb.StepsReport:
            samples, deadline = list[Sample | None](), time.monotonic() + _REPORT_S
            while timeline.step < until_step and (not samples or time.monotonic() < deadline):
                samples.append(timeline.advance(claimed.policy))
            result = timeline.result(title_of(claimed.scenario), list(filter(None, samples)))
            return pb.StepsReport(
                claim=grant.work.claim,
                step=timeline.step,
                checkpoint=wire.archive_of(timeline.checkpoint()),
                frame_json=timeline.frame().model_dump_json(),
                result_json=result.model_dump_json(),
            )

        threads = ThreadPoolExecutor(len(node.network.operators))
        try:
            timeline = await asyncio.to_thread(self._resume, grant, claimed, bridge, threads.map)
            while timeline.step < until_step:
                report = await asyncio.to_thread(stretch, timeline)
                await node.peers.call("broker", node.broker.ReportSteps, report)
        finally:
            bridge.close()
            threads.shutdown(wait=False)
