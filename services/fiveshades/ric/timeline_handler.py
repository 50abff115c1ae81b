"""A RIC's work in simulated time: it hosts its operator's `Controller` for each lease."""

import asyncio
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fiveshades import wire
from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.estimation import ReducedCsi
from fiveshades.model.incumbents import InterferenceAllowance
from fiveshades.model.radio import LinkReports, Reports
from fiveshades.model.sharing import Terms
from fiveshades.model.timeline import (
    Controller,
    ControlRequest,
    CoordinationMessage,
    Payload,
    StepContext,
    Streams,
)
from fiveshades.ric.broker_client import fetch_allowances
from fiveshades.runtime import (
    Lease,
    Leases,
    Node,
    OracleClient,
    PrecoderClient,
    ThreadBridge,
    Transient,
    for_each,
)
from fiveshades.wire.v1 import timeline_pb2 as pb
from fiveshades.wire.v1.types_pb2 import Subset

_STATIONS_AT_ONCE = 9


class _ControllerPorts:
    """The gRPC calls of a `Controller`: to the oracle, to the broker and to its BSs.

    It implements the protocols `SrsSource` and `BrokerLink` of `model.timeline`. The methods run on
    the controller's thread. They do not name the operator to a peer, which knows it from the RIC's
    certificate.
    """

    def __init__(self, node: Node, lease: Lease, bridge: ThreadBridge) -> None:
        self._node = node
        self._lease = lease
        self._bridge = bridge
        self._oracle = OracleClient(node)

    def sound(
        self, step: int, bs: int, operator: int, serves: Bools, split_band: bool
    ) -> ReducedCsi:
        """Return the sounding of the operator's UEs at a BS in a step."""
        return self._bridge(self._oracle.sound, self._lease.number, step, bs, serves, split_band)

    def report(self, step: int, serving_bs: Ints, split_band: bool) -> Reports:
        """Return the reports of the operator's UEs that go with a step's sounding."""
        return self._bridge(self._oracle.report, self._lease.number, step, serving_bs, split_band)

    def gains(self, step: int, operator: int) -> Reals:
        """Return what the operator's UEs report of its BSs: [ue, own BS]."""
        return self._bridge(self._oracle.reported_gains, self._lease.number, step)

    def post(
        self, context: StepContext, sender: int, messages: Sequence[CoordinationMessage]
    ) -> None:
        """Send each message in a call of its own. With none, one call still tells the step."""
        node = self._node
        step = wire.step_to_proto(self._lease.number, context)
        batches = [[wire.coordination_to_proto(message)] for message in messages]
        for batch in batches or [[]]:
            request = pb.Letters(step=step, letters=batch)
            self._bridge(partial(node.call_broker, node.broker.PostLetters, request))

    def collect(self, recipient: int) -> list[CoordinationMessage]:
        """Return the other operators' messages that have arrived since the last call."""
        node = self._node
        request = pb.Step(claim=self._lease.number)
        answer = self._bridge(lambda: node.call_broker(node.broker.CollectLetters, request))
        return [wire.coordination_from_proto(message, node.network) for message in answer.letters]

    def allowances(self, terms: Terms, operator: int) -> dict[int, InterferenceAllowance]:
        """Return the allowance of each own BS toward the incumbents."""
        return self._bridge(lambda: fetch_allowances(self._node, self._node.epoch.number, terms))

    def transmit(self, requests: dict[int, ControlRequest]) -> list[Streams]:
        """Send each BS its request, and return what they all transmit."""
        lease = self._lease
        messages = {bs: wire.control_to_proto(lease.number, requests[bs]) for bs in requests}
        answers: list[pb.Streams] = []

        async def send(bs: int) -> pb.Streams:
            return await PrecoderClient(self._node, bs).transmit(messages[bs])

        self._bridge(lambda: for_each(send, messages, _STATIONS_AT_ONCE, answers.append))
        terms = lease.setup.method(lease.policy).terms
        return [wire.streams_from_proto(answer, terms) for answer in answers]


class _Hosted(NamedTuple):
    """One lease's controller, and the bridge by which its threads call other services."""

    controller: Controller
    bridge: ThreadBridge


class RicTimelineHandler:
    """The part of a RIC that takes the timeline's steps.

    A controller lasts as long as its lease. Between leases the broker stores its checkpoint.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._leases = Leases(node)
        self._hosted: dict[int, _Hosted] = {}  # by lease

    async def forget_ended_leases(self) -> None:
        """Drop each controller when its lease ends, and end its calls."""
        await self._node.forget_ended_leases(self._hosted, lambda hosted: hosted.bridge.close())

    async def restore(self, lease_number: int, archive: bytes) -> None:
        """Make a lease's controller from its checkpoint, which is a NumPy archive."""
        lease = await self._leases.at(lease_number)
        bridge = ThreadBridge()
        ports = _ControllerPorts(self._node, lease, bridge)
        drop = await OracleClient(self._node).locate(lease_number)
        controller = Controller(
            lease.setup,
            np.array(drop.serving_bs),
            np.array(drop.speed_mps),
            ports,
            ports,
            ports.transmit,
            ports.allowances,
        )
        controller.restore(wire.arrays_of(archive))
        self._hosted[lease_number] = _Hosted(controller, bridge)

    async def _controller_for(self, step: pb.Step) -> tuple[Controller, StepContext]:
        """Return the controller of a step's lease, and the step under that lease's policy."""
        lease = await self._leases.at(step.claim)
        if lease.number not in self._hosted:
            raise Transient("it has restarted, and lacks its checkpoint")
        return self._hosted[lease.number].controller, wire.step_from_proto(step, lease.policy)

    async def checkpoint(self, step: pb.Step) -> bytes:
        """Return the controller's state between two steps, as a NumPy archive."""
        controller, _ = await self._controller_for(step)
        return wire.archive_of(controller.checkpoint())

    async def resend(self, step: pb.Step) -> None:
        """Send again the messages that were on their way or in use in a step."""
        controller, context = await self._controller_for(step)
        await asyncio.to_thread(controller.resend, context)

    async def decide(self, step: pb.Step, has_data: Subset) -> tuple[Ints, Payload]:
        """Return each UE's BS in a step, and the bytes that went to other operators."""
        controller, context = await self._controller_for(step)
        return await asyncio.to_thread(controller.decide, context, wire.subset_from_proto(has_data))

    async def transmit(self, step: pb.Step) -> list[Streams]:
        """Return what the operator's BSs send in a step."""
        controller, context = await self._controller_for(step)
        return await asyncio.to_thread(controller.transmit, context)

    async def learn(self, step: pb.Step, reports: LinkReports) -> None:
        """Take the UEs' reports on a step's streams."""
        controller, context = await self._controller_for(step)
        await asyncio.to_thread(controller.learn, context, reports)
