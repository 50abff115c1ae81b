"""The broker's gRPC service. It identifies each caller by its certificate, and calls a handler."""

from fiveshades.broker.exchange_handler import ExchangeHandler
from fiveshades.broker.heartbeat_handler import HeartbeatHandler
from fiveshades.broker.state import State
from fiveshades.broker.timeline import SteppingBroker, TimelineManager
from fiveshades.model.evaluation import Result
from fiveshades.runtime import Context
from fiveshades.wire.v1 import broker_pb2 as pb
from fiveshades.wire.v1.incumbents_pb2 import Allowances, ClaimsRequest

_MAX_FAILURE_LENGTH = 2000


class Broker(SteppingBroker):
    """The broker's gRPC methods for epochs. Its base class has those for the timeline."""

    def __init__(self, state: State, timeline: TimelineManager) -> None:
        super().__init__(state, timeline)
        self._state = state
        self._caller = state.endpoint.caller
        self._heartbeats = HeartbeatHandler(state, timeline)
        self._exchange = ExchangeHandler(state)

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

    async def Report(self, request: pb.ReportRequest, context: Context) -> pb.ReportResponse:
        """End an epoch with the evaluator's result, or with a service's failure."""
        outcome: Result | str
        if request.HasField("result_json"):
            self._caller(context, "evaluator")
            outcome = Result.model_validate_json(request.result_json)
        else:
            service = self._caller(context, "evaluator", "ric")
            outcome = f"{service.name}: {request.failure[:_MAX_FAILURE_LENGTH]}"
        await self._state.finish_shielded(request.epoch, outcome)
        return pb.ReportResponse(epoch=request.epoch)
