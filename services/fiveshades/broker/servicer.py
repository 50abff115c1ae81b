"""The broker's gRPC service. It identifies each caller by its certificate, and calls a handler."""

from fiveshades.broker.exchange_handler import ExchangeHandler
from fiveshades.broker.heartbeat_handler import HeartbeatHandler
from fiveshades.broker.state import BrokerState
from fiveshades.broker.timeline import TimelineHandler, TimelineManager
from fiveshades.model.evaluation import Result
from fiveshades.runtime import Context
from fiveshades.wire import coordination_to_proto
from fiveshades.wire.v1 import broker_pb2 as pb
from fiveshades.wire.v1 import timeline_pb2
from fiveshades.wire.v1.broker_pb2_grpc import BrokerServicer
from fiveshades.wire.v1.incumbents_pb2 import Allowances, ClaimsRequest

_MAX_FAILURE_LENGTH = 2000


class Broker(BrokerServicer):
    """The broker's gRPC methods: first those for epochs, then those for the timeline."""

    def __init__(self, state: BrokerState, timeline: TimelineManager) -> None:
        self._state = state
        self._caller = state.endpoint.caller
        self._heartbeats = HeartbeatHandler(state, timeline)
        self._exchange = ExchangeHandler(state)
        self._timeline = TimelineHandler(state, timeline)

    async def Heartbeat(self, request: pb.HeartbeatRequest, context: Context) -> pb.Directive:
        """Note that a service is alive, and return what it should work on."""
        return await self._heartbeats.answer(self._caller(context), request)

    async def Publish(self, request: pb.PublishRequest, context: Context) -> pb.PublishResponse:
        """Accept one part of a RIC's disclosure."""
        await self._exchange.publish(self._caller(context, "ric").operator, request)
        return pb.PublishResponse(epoch=request.epoch)

    async def Fetch(self, request: pb.FetchRequest, context: Context) -> pb.FetchResponse:
        """Give a RIC the disclosures that are addressed to one of its BSs."""
        disclosures = await self._exchange.deliver(self._caller(context, "ric").operator, request)
        return pb.FetchResponse(epoch=request.epoch, disclosures=disclosures)

    async def Inspect(self, request: pb.FetchRequest, context: Context) -> pb.FetchResponse:
        """Show the evaluator a BS's disclosures. No operator gets them, so nothing is logged."""
        self._caller(context, "evaluator")
        disclosures = await self._exchange.wait_for_disclosures(
            request.epoch, request.bs, covariances=True, timing=True
        )
        return pb.FetchResponse(epoch=request.epoch, disclosures=disclosures)

    async def DivideLimits(self, request: ClaimsRequest, context: Context) -> Allowances:
        """Give a RIC its operator's part of the incumbents' interference limits."""
        operator = self._caller(context, "ric").operator
        allowance = await self._exchange.divide_limits(operator, request.epoch, request.claims)
        return Allowances(allowance=allowance.ravel().tolist())

    async def ExchangePrices(self, request: pb.Prices, context: Context) -> pb.Prices:
        """Take a RIC's priced covariances of one round, and give it those for its BSs."""
        return await self._exchange.exchange_prices(self._caller(context, "ric").operator, request)

    async def Bargain(self, request: pb.Offer, context: Context) -> pb.Agreement:
        """Take a RIC's offer, and give it the private share that all offers lead to."""
        share = await self._exchange.bargain(self._caller(context, "ric").operator, request)
        return pb.Agreement(private_share=share)

    async def Report(self, request: pb.ReportRequest, context: Context) -> pb.ReportResponse:
        """End an epoch with the evaluator's result, or with a service's failure."""
        outcome: Result | str
        if request.HasField("result_json"):
            self._caller(context, "evaluator")
            outcome = Result.model_validate_json(request.result_json)
        else:
            service = self._caller(context, "evaluator", "ric")
            outcome = f"{service.name}: {request.failure[:_MAX_FAILURE_LENGTH]}"
        await self._state.finish_shielded(request.epoch, outcome, request.breakdown)
        return pb.ReportResponse(epoch=request.epoch)

    async def ClaimTimeline(
        self, request: timeline_pb2.Done, context: Context
    ) -> timeline_pb2.ClaimResponse:
        """Grant the evaluator a lease on the timeline, which ends any earlier one."""
        self._caller(context, "evaluator")
        return await self._timeline.grant_lease()

    async def ReportSteps(
        self, request: timeline_pb2.StepsReport, context: Context
    ) -> timeline_pb2.Done:
        """Store the evaluator's checkpoint after some steps, or the reason why it took none."""
        self._caller(context, "evaluator")
        await self._timeline.report(request)
        return timeline_pb2.Done()

    async def PostLetters(
        self, request: timeline_pb2.Letters, context: Context
    ) -> timeline_pb2.Done:
        """Accept a RIC's coordination messages of one step."""
        await self._timeline.post(self._caller(context, "ric").operator, request)
        return timeline_pb2.Done()

    async def CollectLetters(
        self, request: timeline_pb2.Step, context: Context
    ) -> timeline_pb2.Letters:
        """Give a RIC the coordination messages that have arrived for it."""
        recipient = self._caller(context, "ric").operator
        messages = await self._timeline.collect(recipient, request.claim)
        return timeline_pb2.Letters(step=request, letters=map(coordination_to_proto, messages))

    async def InspectLetters(
        self, request: timeline_pb2.InspectLettersRequest, context: Context
    ) -> timeline_pb2.Letters:
        """Show the evaluator what an operator acts on. No operator gets it, so it is not logged."""
        self._caller(context, "evaluator")
        messages = self._timeline.inspect(request.recipient, request.claim)
        return timeline_pb2.Letters(letters=map(coordination_to_proto, messages))
