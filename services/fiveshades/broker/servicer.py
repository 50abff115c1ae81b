"""The broker's gRPC service. Who is asking always comes from the certificate."""

import asyncio
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from math import prod

from fiveshades.basics import InputError
from fiveshades.broker.state import State
from fiveshades.broker.timeline import SteppingBroker, TimelineManager
from fiveshades.model.evaluation import Result
from fiveshades.model.sharing import (
    Detail,
    covariance_bytes,
    options_of,
    schedule_bytes,
    sketch_bytes,
    subset_bytes,
)
from fiveshades.runtime import EXPECTED, WAIT_S, Context, NotReady, Refused, Superseded
from fiveshades.scenario import Member, fingerprint
from fiveshades.wire import compressed_from_proto
from fiveshades.wire.v1 import broker_pb2 as pb
from fiveshades.wire.v1.incumbents_pb2 import Allowances, ClaimsRequest
from fiveshades.wire.v1.types_pb2 import Disclosure

_HEARTBEAT_S = 1.0
_ADDRESS = re.compile(r"([\w.-]{1,253}|\[[0-9a-fA-F:.]{2,45}\]):[0-9]{1,5}", re.ASCII)


class Broker(SteppingBroker):
    """A thin shell over `State` and `Exchange` that keeps the audit log."""

    def __init__(self, state: State, desk: TimelineManager) -> None:
        super().__init__(state, desk)
        self._fingerprint = fingerprint(state.scenario)

    def _revision(self) -> str:
        state = self._state
        parts = state.instance, state.number, state.current.status, state.presence.arrivals
        return f"{parts}/{self._desk.revision}"

    def _admit(self, member: Member, request: pb.HeartbeatRequest) -> None:
        if request.scenario != self._fingerprint:
            raise Refused(f"{member.name} runs another scenario: give it the broker's file.")
        if not _ADDRESS.fullmatch(request.location.address) or len(request.location.instance) > 64:
            raise InputError(f"A heartbeat needs the address of {member.name} as host:port.")

    async def Heartbeat(self, request: pb.HeartbeatRequest, context: Context) -> pb.Directive:
        state, member = self._state, self._caller(context)
        try:
            self._admit(member, request)
        except (Refused, InputError) as refusal:
            state.presence.turned_away(member, str(refusal))
            raise
        arrivals = state.presence.arrivals
        state.presence.saw(member, request)
        if state.presence.arrivals != arrivals:
            state.endpoint.log.info("%s joined", member.name)
            state.changed.fire()
        if member.role == "evaluator" and request.epoch == state.number:
            state.progress = request.progress
        try:
            await state.changed.until(lambda: self._revision() != request.revision, _HEARTBEAT_S)
        except asyncio.CancelledError:
            state.presence.lost(member)
            raise
        epoch = state.current
        return pb.Directive(
            revision=self._revision(),
            broker_instance=state.instance,
            peers=state.presence.peers_of(member),
            timeline=self._desk.work(),
            epoch=pb.Epoch(
                number=epoch.epoch,
                status=pb.Epoch.Status.Value(f"STATUS_{epoch.status.upper()}"),
                seed=epoch.seed,
                turnover=epoch.turnover,
                shade=epoch.shade,
                mu=epoch.mu,
                xi=epoch.xi,
                states=state.states,
                options=pb.Options(**options_of(epoch).model_dump()),
            ),
        )

    @asynccontextmanager
    async def _auditing_refusals(self, member: Member, kind: str) -> AsyncIterator[None]:
        try:
            yield
        except (Refused, InputError):
            entry = self._entry(self._state.number, "refused", kind, member.operator, None, None, 0)
            await self._state.store.record([entry])
            raise

    async def Publish(self, request: pb.PublishRequest, context: Context) -> pb.PublishResponse:
        member, exchange = self._caller(context, "ric"), self._state.exchange(request.epoch)
        payload, sender, terms = request.WhichOneof("payload"), member.operator, exchange.terms
        kind, bs, known = str(payload), None, request.known if request.HasField("known") else None
        if payload not in ("schedule", "activity"):
            per_ue = terms.addressed(sender).get(request.bs, Detail.NONE) > Detail.SUM
            victims = max(
                request.covariances.victims, request.compressed.victims, len(request.sketch.ranks)
            )
            kind, bs = _covariance_kind(per_ue or victims > 1), request.bs
        async with self._auditing_refusals(member, kind):
            if payload == "schedule":
                size = exchange.publish_schedule(sender, request.schedule)
            elif payload == "activity":
                size = exchange.publish_activity(sender, Disclosure(activity=request.activity))
            elif payload == "compressed":
                size = exchange.publish_compressed(sender, request.bs, request.compressed, known)
            elif payload == "sketch":
                size = exchange.publish_sketch(sender, request.bs, request.sketch, known)
            else:
                size = exchange.publish_covariances(sender, request.bs, request.covariances, known)
        recipients = (
            terms.recipients(sender, Detail[kind.upper()]) if bs is None else [exchange.owner(bs)]
        )
        self._state.changed.fire()
        await self._state.store.record(
            self._entry(request.epoch, "published", kind, sender, to, bs, size) for to in recipients
        )
        return pb.PublishResponse(epoch=request.epoch)

    async def _disclosures(
        self, epoch: int, bs: int, covariances: bool, timing: bool
    ) -> list[Disclosure]:
        """Return those parts of what is addressed to a BS, once all senders have published."""
        state = self._state
        exchange = self._state.exchange(epoch)
        await state.changed.until(
            lambda: state.number != epoch or not exchange.awaited(bs, covariances, timing), WAIT_S
        )
        if awaited := state.exchange(epoch).awaited(bs, covariances, timing):
            raise NotReady(f"waiting for {', '.join(awaited)}")
        return exchange.disclosures(bs, covariances, timing)

    async def Fetch(self, request: pb.FetchRequest, context: Context) -> pb.FetchResponse:
        state, member, bs = self._state, self._caller(context, "ric"), request.bs
        exchange, recipient = state.exchange(request.epoch), member.operator
        parts = request.part != request.PART_TIMING, request.part != request.PART_COVARIANCES
        async with self._auditing_refusals(member, "fetch"):
            exchange.authorize_fetch(recipient, bs)
        disclosures = await self._disclosures(request.epoch, bs, *parts)
        await state.store.record(  # first, so that nothing leaves unrecorded
            self._entry(request.epoch, "delivered", kind, d.operator, recipient, bs, size)
            for d in disclosures
            for kind, size in _sizes(d, exchange.terms.detail(d.operator, recipient)).items()
        )
        if state.number != request.epoch:
            raise Superseded(f"epoch {request.epoch} has ended")
        return pb.FetchResponse(epoch=request.epoch, disclosures=disclosures)

    async def Inspect(self, request: pb.FetchRequest, context: Context) -> pb.FetchResponse:
        """Show the evaluator a BS's disclosures. No operator gets them, so nothing is logged."""
        self._caller(context, "evaluator")
        disclosures = await self._disclosures(
            request.epoch, request.bs, covariances=True, timing=True
        )
        return pb.FetchResponse(epoch=request.epoch, disclosures=disclosures)

    async def DivideLimits(self, request: ClaimsRequest, context: Context) -> Allowances:
        state, member, epoch = self._state, self._caller(context, "ric"), request.epoch
        division, size = state.exchange(epoch).division, 8 * len(request.claims)
        async with self._auditing_refusals(member, "claim"):
            division.claim(member.operator, request.claims)
        state.changed.fire()
        await state.changed.until(lambda: state.number != epoch or not division.awaited(), WAIT_S)
        if awaited := state.exchange(epoch).division.awaited():
            raise NotReady(f"waiting for {', '.join(awaited)}")
        await state.store.record(
            [self._entry(epoch, "published", "claim", member.operator, None, None, size)]
        )
        return Allowances(allowance=division.allowance(member.operator).ravel().tolist())

    def _log_unexpected(self, commit: "asyncio.Task[None]") -> None:
        """A report that comes too late is no error, even if its caller has left."""
        error = None if commit.cancelled() else commit.exception()
        if error and not isinstance(error, EXPECTED):
            self._state.endpoint.log.error("a report failed", exc_info=error)

    async def Report(self, request: pb.ReportRequest, context: Context) -> pb.ReportResponse:
        outcome: Result | str
        if request.HasField("result_json"):
            self._caller(context, "evaluator")
            outcome = Result.model_validate_json(request.result_json)
        else:
            outcome = f"{self._caller(context, 'evaluator', 'ric').name}: {request.failure[:2000]}"
        # A caller that gives up must not stop the commit halfway.
        commit = asyncio.create_task(self._state.finish(request.epoch, outcome))
        commit.add_done_callback(self._log_unexpected)
        await asyncio.shield(commit)
        return pb.ReportResponse(epoch=request.epoch)


def _sizes(disclosure: Disclosure, detail: Detail) -> dict[str, int]:
    """Of the parts that it has, by their kind in the audit log."""
    whole, schedule = disclosure.covariances, disclosure.schedule
    size = covariance_bytes((whole.victims, whole.subbands, whole.rank, whole.antennas))
    if disclosure.HasField("compressed"):
        size = compressed_from_proto(disclosure.compressed).size
    elif disclosure.HasField("sketch"):
        sketch = disclosure.sketch
        size = sketch_bytes(len(sketch.ranks), prod(sketch.rows.shape) + prod(sketch.rests.shape))
    sizes = {
        _covariance_kind(detail > Detail.SUM): size + subset_bytes(disclosure.known.ues),
        "schedule": schedule_bytes(len(schedule.shares), schedule.ues),
        "activity": len(disclosure.activity),
    }
    return {kind: size for kind, size in sizes.items() if size}


def _covariance_kind(per_ue: bool) -> str:
    return "per-UE covariances" if per_ue else "summed covariance"
