"""A precoder's gRPC service. It identifies each caller by its certificate, and calls a handler."""

from collections.abc import AsyncIterator
from functools import partial

from fiveshades import wire
from fiveshades.precoder.epoch_handler import PrecoderEpochHandler
from fiveshades.precoder.timeline_handler import PrecoderTimelineHandler
from fiveshades.runtime import Context, Node, Refused, ServiceOptions
from fiveshades.wire.v1 import precoder_pb2 as pb
from fiveshades.wire.v1 import precoder_pb2_grpc, timeline_pb2


class PrecoderService(precoder_pb2_grpc.PrecoderServicer):
    """The gRPC methods of one BS's precoder."""

    def __init__(
        self, node: Node, epochs: PrecoderEpochHandler, timeline: PrecoderTimelineHandler
    ) -> None:
        self._node = node
        self._epochs = epochs
        self._timeline = timeline

    def _require_own_ric(self, context: Context) -> None:
        node = self._node
        if node.caller(context, "ric").operator != node.member.operator:
            raise Refused(f"{node.name} takes orders from its own operator's RIC only.")

    async def Configure(
        self, request: pb.ConfigureRequest, context: Context
    ) -> pb.ConfigureResponse:
        """Take an epoch's CSI from the BS's own RIC."""
        self._require_own_ric(context)
        is_configured = await self._epochs.configure(request)
        return pb.ConfigureResponse(epoch=request.epoch, lacks_covariances=not is_configured)

    async def FormBeams(
        self, request: pb.BeamsRequest, context: Context
    ) -> AsyncIterator[pb.BeamsResponse]:
        """Give the evaluator the beams of many allocations, in batches."""
        self._node.caller(context, "evaluator")
        has_ranks = self._node.network.ue_streams > 1
        async for beams in self._epochs.form_beams(request.epoch, request.cases):
            yield pb.BeamsResponse(
                epoch=request.epoch,
                beams=wire.array_to_proto(beams.vectors),
                choices=beams.choices.ravel().tolist(),
                restraint=wire.protection_to_proto(beams.protection),
                ranks=beams.transmissions.ranks.tolist() if has_ranks else (),
            )

    async def Transmit(
        self, request: timeline_pb2.Command, context: Context
    ) -> timeline_pb2.Streams:
        """Give the BS's own RIC the streams of one step of the timeline."""
        self._require_own_ric(context)
        return wire.streams_to_proto(await self._timeline.transmit(request))


async def serve(name: str, options: ServiceOptions) -> None:
    """Run a precoder until cancelled."""
    node = Node(name, options)
    epochs = PrecoderEpochHandler(node)
    timeline = PrecoderTimelineHandler(node)
    service = PrecoderService(node, epochs, timeline)
    register = partial(precoder_pb2_grpc.add_PrecoderServicer_to_server, service)
    await node.run(register, epochs.forget_ended_epochs, timeline.forget_ended_leases)
