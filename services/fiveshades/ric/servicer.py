"""A RIC's gRPC service. It identifies each caller by its certificate, and calls a handler."""

from functools import partial

from fiveshades import wire
from fiveshades.ric.epoch_handler import RicEpochHandler
from fiveshades.ric.timeline_handler import RicTimelineHandler
from fiveshades.runtime import Context, Node, ServiceOptions
from fiveshades.wire.v1 import ric_pb2_grpc
from fiveshades.wire.v1 import timeline_pb2 as pb
from fiveshades.wire.v1.broker_pb2 import Epoch
from fiveshades.wire.v1.ric_pb2 import ScheduleRequest, ScheduleResponse


class RicService(ric_pb2_grpc.RicServicer):
    """A RIC's gRPC methods, all of which are for the evaluator."""

    def __init__(self, node: Node, epochs: RicEpochHandler, timeline: RicTimelineHandler) -> None:
        self._caller = node.caller
        self._epochs = epochs
        self._timeline = timeline

    async def GetSchedule(self, request: ScheduleRequest, context: Context) -> ScheduleResponse:
        """Return the epoch's schedule, once the precoders are configured."""
        self._caller(context, "evaluator")
        schedule = await self._epochs.applied_schedule(request.epoch)
        return ScheduleResponse(
            epoch=request.epoch,
            schedule=wire.schedule_to_proto(schedule),
            min_service=schedule.min_service,
            proven_gap=schedule.proven_gap,
            alone_mbps=schedule.alone_mbps,
            shared_mbps=schedule.shared_mbps,
        )

    async def Restore(self, request: pb.Memory, context: Context) -> pb.Done:
        """Begin a lease on the timeline from a checkpoint."""
        self._caller(context, "evaluator")
        await self._timeline.restore(request.claim, request.archive)
        return pb.Done()

    async def Remember(self, request: pb.Step, context: Context) -> pb.Memory:
        """Return the RIC's checkpoint between two steps."""
        self._caller(context, "evaluator")
        return pb.Memory(claim=request.claim, archive=await self._timeline.checkpoint(request))

    async def Resend(self, request: pb.Step, context: Context) -> pb.Done:
        """Send again the messages that were on their way or in use before the checkpoint."""
        self._caller(context, "evaluator")
        await self._timeline.resend(request)
        return pb.Done()

    async def Decide(self, request: pb.DecideRequest, context: Context) -> pb.DecideResponse:
        """Take a step's first half: hand over, schedule, and write to the other operators."""
        self._caller(context, "evaluator")
        serving_bs, payload = await self._timeline.decide(request.step, request.waiting)
        return pb.DecideResponse(
            serving_bs=serving_bs.tolist(),
            sent_bytes=sum(payload),
            sounding_bytes=payload.sounding,
            plan_bytes=payload.plan,
        )

    async def Transmit(self, request: pb.Step, context: Context) -> pb.AllStreams:
        """Take a step's second half, and return what the operator's BSs send."""
        self._caller(context, "evaluator")
        streams = await self._timeline.transmit(request)
        return pb.AllStreams(streams=map(wire.streams_to_proto, streams))

    async def Learn(self, request: pb.Feedback, context: Context) -> pb.Done:
        """Take the UEs' reports on the step's streams."""
        self._caller(context, "evaluator")
        await self._timeline.learn(request.step, wire.link_reports_from_proto(request.reports))
        return pb.Done()


async def serve(name: str, options: ServiceOptions) -> None:
    """Run a RIC until cancelled."""
    node = Node(name, options)
    epochs = RicEpochHandler(node)
    timeline = RicTimelineHandler(node)
    register = partial(ric_pb2_grpc.add_RicServicer_to_server, RicService(node, epochs, timeline))
    # A RIC also works on an epoch that is already applied. One that reuses an earlier result is
    # never pending, but its policy must still be put in force.
    follow_epochs = partial(node.follow, epochs.apply, (Epoch.STATUS_PENDING, Epoch.STATUS_APPLIED))
    await node.run(register, follow_epochs, epochs.compile_scheduler, timeline.forget_ended_leases)
