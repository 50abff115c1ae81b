"""A RIC's calls in simulated time, and its controller's ways to the other services."""

import asyncio
from collections.abc import Sequence
from typing import Any

import numpy as np

from fiveshades import wire
from fiveshades.basics import Bools, Reals
from fiveshades.model.estimation import ReducedCsi
from fiveshades.model.incumbents import InterferenceAllowance
from fiveshades.model.sharing import Terms
from fiveshades.model.timeline import (
    Controller,
    ControlRequest,
    CoordinationMessage,
    Setup,
    StepContext,
    Streams,
)
from fiveshades.ric.duties import fetch_duties
from fiveshades.runtime import Bridge, Claims, Context, Node, Transient, for_each
from fiveshades.scenario import precoder_name
from fiveshades.wire.v1 import ric_pb2_grpc
from fiveshades.wire.v1 import timeline_pb2 as pb
from fiveshades.wire.v1.oracle_pb2_grpc import OracleStub
from fiveshades.wire.v1.precoder_pb2_grpc import PrecoderStub

_STATIONS_AT_ONCE = 9


class _Ports:
    """A controller's `SrsSource` and `BrokerLink`, and its way to its BSs."""

    def __init__(self, node: Node, claim: int, setup: Setup) -> None:
        self._setup = setup
        self._node, self._claim, self.bridge = node, claim, Bridge()

    async def ask_oracle(self, method: str, request: Any) -> Any:
        peers = self._node.peers
        return await peers.call(
            "oracle", getattr(OracleStub(peers.channel("oracle")), method), request
        )

    def sound(
        self, step: int, bs: int, operator: int, serves: Bools, split_band: bool
    ) -> ReducedCsi:
        when, subset = pb.Step(claim=self._claim, step=step), wire.subset_to_proto(serves)
        request = pb.HearRequest(step=when, bs=bs, serves=subset, split_band=split_band)
        return ReducedCsi(
            wire.sketch_from_proto(self.bridge(lambda: self.ask_oracle("Hear", request))).pairs
        )

    def gains(self, step: int, operator: int) -> Reals:
        answer = self.bridge(
            lambda: self.ask_oracle("GetGains", pb.Step(claim=self._claim, step=step))
        )
        return np.reshape(answer.gains, (-1, len(self._node.network.stations_of(operator))))

    def _ask_broker(self, method: Any, request: Any) -> Any:
        return self.bridge(lambda: self._node.peers.call("broker", method, request))

    def post(self, order: StepContext, sender: int, letters: Sequence[CoordinationMessage]) -> None:
        step = wire.step_to_proto(self._claim, order)
        for some in [[wire.coordination_to_proto(letter)] for letter in letters] or [[]]:
            self._ask_broker(self._node.broker.PostLetters, pb.Letters(step=step, letters=some))

    def collect(self, recipient: int) -> list[CoordinationMessage]:
        answer = self._ask_broker(self._node.broker.CollectLetters, pb.Step(claim=self._claim))
        return [
            wire.coordination_from_proto(letter, self._node.network) for letter in answer.letters
        ]

    def duties(self, terms: Terms, operator: int) -> dict[int, InterferenceAllowance]:
        return self.bridge(lambda: fetch_duties(self._node, self._node.epoch.number, terms))

    def transmit(self, commands: dict[int, ControlRequest]) -> list[Streams]:
        peers, answers = self._node.peers, list[pb.Streams]()
        requests = {bs: wire.control_to_proto(self._claim, own) for bs, own in commands.items()}

        async def send(bs: int) -> pb.Streams:
            name = precoder_name(self._node.network.bs_names[bs])
            return await peers.call(name, PrecoderStub(peers.channel(name)).Transmit, requests[bs])

        self.bridge(lambda: for_each(send, requests, _STATIONS_AT_ONCE, answers.append))
        return [
            wire.streams_from_proto(answer, self._setup.method(request.context.policy).terms)
            for answer, request in zip(answers, commands.values(), strict=True)
        ]


class SteppingRic(ric_pb2_grpc.RicServicer):
    """Its controller lasts as long as the claim. The evaluator keeps its memory in between."""

    def __init__(self, node: Node) -> None:
        self._node, self._claims = node, Claims(node)
        self._controllers: dict[int, tuple[Controller, Bridge]] = {}  # by claim

    async def forget_old_claims(self) -> None:
        """What an earlier shade disclosed must not outlive it."""
        node = self._node
        while True:
            await node.changed.until(
                lambda: self._controllers.keys() - {node.directive.timeline.claim}
            )
            for claim in self._controllers.keys() - {node.directive.timeline.claim}:
                self._controllers.pop(claim)[1].close()

    async def Restore(self, request: pb.Memory, context: Context) -> pb.Done:
        self._node.caller(context, "evaluator")
        setup = (await self._claims.at(request.claim)).setup
        ports = _Ports(self._node, request.claim, setup)
        drop = await ports.ask_oracle("Locate", pb.Step(claim=request.claim))
        controller = Controller(
            setup,
            np.array(drop.serving_bs),
            np.array(drop.speed_mps),
            ports,
            ports,
            ports.transmit,
            ports.duties,
        )
        controller.restore(wire.arrays_of(request.archive))
        self._controllers[request.claim] = controller, ports.bridge
        return pb.Done()

    async def _at(self, step: pb.Step, context: Context) -> tuple[Controller, StepContext]:
        self._node.caller(context, "evaluator")
        policy = (await self._claims.at(step.claim)).policy
        if step.claim not in self._controllers:
            raise Transient("it has restarted, and lacks its memory")
        return self._controllers[step.claim][0], wire.step_from_proto(step, policy)

    async def Decide(self, request: pb.DecideRequest, context: Context) -> pb.DecideResponse:
        controller, order = await self._at(request.step, context)
        waiting = wire.subset_from_proto(request.waiting)
        serving_bs, sent = await asyncio.to_thread(controller.decide, order, waiting)
        return pb.DecideResponse(
            serving_bs=serving_bs.tolist(),
            sent_bytes=sum(sent),
            sounding_bytes=sent.sounding,
            plan_bytes=sent.plan,
        )

    async def Transmit(self, request: pb.Step, context: Context) -> pb.AllStreams:
        controller, order = await self._at(request, context)
        streams = await asyncio.to_thread(controller.transmit, order)
        return pb.AllStreams(streams=map(wire.streams_to_proto, streams))

    async def Resend(self, request: pb.Step, context: Context) -> pb.Done:
        controller, order = await self._at(request, context)
        await asyncio.to_thread(controller.resend, order)
        return pb.Done()

    async def Remember(self, request: pb.Step, context: Context) -> pb.Memory:
        controller, _ = await self._at(request, context)
        return pb.Memory(claim=request.claim, archive=wire.archive_of(controller.checkpoint()))
