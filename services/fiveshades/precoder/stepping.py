"""A precoder's call in simulated time."""

import asyncio

from fiveshades import wire
from fiveshades.model.timeline import Station
from fiveshades.runtime import Claims, Context, Node, Refused, Transient
from fiveshades.wire.v1 import precoder_pb2_grpc
from fiveshades.wire.v1 import timeline_pb2 as pb


class SteppingPrecoder(precoder_pb2_grpc.PrecoderServicer):
    """What it is told lasts as long as the claim."""

    def __init__(self, node: Node) -> None:
        self._node, self._claims = node, Claims(node)
        self._stations: dict[int, Station] = {}  # by claim

    async def forget_old_claims(self) -> None:
        """What an earlier shade disclosed must not outlive it."""
        node = self._node
        while True:
            await node.changed.until(
                lambda: self._stations.keys() - {node.directive.timeline.claim}
            )
            self._stations = {
                c: s for c, s in self._stations.items() if c == node.directive.timeline.claim
            }

    async def Transmit(self, request: pb.Command, context: Context) -> pb.Streams:
        node, claim = self._node, request.step.claim
        if node.caller(context, "ric").operator != node.member.operator:
            raise Refused(f"{node.name} takes orders from its own operator's RIC only.")
        _, setup, policy = await self._claims.at(claim)
        command = wire.control_from_proto(request, policy, node.network)
        if claim not in self._stations:
            lacks_duty = policy.options.protect and not command.allowance
            if command.own is None or command.foreign is None or lacks_duty:
                raise Transient("it has restarted, and lacks its covariances")
            self._stations[claim] = Station(setup, node.member.bs)
        return wire.streams_to_proto(
            await asyncio.to_thread(self._stations[claim].transmit, command)
        )
