"""The broker's gRPC calls in simulated time."""

import asyncio
from collections.abc import Iterable
from typing import Any

from fiveshades import wire
from fiveshades.basics import InputError
from fiveshades.broker.state import State
from fiveshades.broker.timeline.manager import TimelineManager
from fiveshades.model.sharing import Detail, Terms
from fiveshades.model.timeline import CoordinationMessage
from fiveshades.runtime import Context
from fiveshades.wire.v1 import timeline_pb2 as pb
from fiveshades.wire.v1.broker_pb2_grpc import BrokerServicer


class SteppingBroker(BrokerServicer):
    """A shell over the `TimelineManager` that keeps the audit log."""

    def __init__(self, state: State, desk: TimelineManager) -> None:
        self._state, self._desk, self._caller = state, desk, state.endpoint.caller

    async def ClaimTimeline(self, request: pb.Done, context: Context) -> pb.ClaimResponse:
        self._caller(context, "evaluator")
        async with self._state.lock:  # or a report that is being stored could be missed
            return self._desk.claim()

    async def ReportSteps(self, request: pb.StepsReport, context: Context) -> pb.Done:
        self._caller(context, "evaluator")
        # A caller that gives up must not stop the commit halfway.
        commit = asyncio.create_task(self._desk.report(request))
        commit.add_done_callback(lambda _: commit.cancelled() or commit.exception())
        await asyncio.shield(commit)
        return pb.Done()

    def _entry(
        self,
        epoch: int,
        action: Any,
        kind: Any,
        sender: int,
        to: int | None,
        bs: int | None,
        size: int,
    ) -> wire.AuditEntry:
        operators = self._state.network.operator_names
        return wire.AuditEntry(
            epoch=epoch,
            action=action,
            kind=kind,
            sender=operators[sender],
            recipient=None if to is None else operators[to],
            bs=None if bs is None else self._state.network.bs_names[bs],
            messages=1,
            bytes=size,
        )

    async def _audit(
        self, action: str, terms: Terms, letters: Iterable[CoordinationMessage]
    ) -> None:
        entries = []
        for letter in letters:
            is_sum = terms.detail(letter.sender, letter.recipient) is Detail.SUM
            kinds = {"covariances": "summed covariance" if is_sum else "per-UE covariances"}
            entries += [
                self._entry(
                    self._state.number,
                    action,
                    kinds.get(part, part),
                    letter.sender,
                    letter.recipient,
                    None,
                    size,
                )
                for part, size in letter.sizes().items()
                if size
            ]
        if entries:
            await self._state.store.record(entries)

    async def PostLetters(self, request: pb.Letters, context: Context) -> pb.Done:
        sender, network = self._caller(context, "ric").operator, self._state.network
        post, policy = self._desk.post(request.step.claim)
        try:
            letters = [wire.coordination_from_proto(letter, network) for letter in request.letters]
            post.post(wire.step_from_proto(request.step, policy), sender, letters)
        except InputError:
            await self._state.store.record(
                [self._entry(self._state.number, "refused", "letter", sender, None, None, 0)]
            )
            raise
        await self._audit("published", Terms(network, policy), letters)
        return pb.Done()

    async def CollectLetters(self, request: pb.Step, context: Context) -> pb.Letters:
        recipient = self._caller(context, "ric").operator
        post, policy = self._desk.post(request.claim)
        letters = post.collect(recipient)
        await self._audit("delivered", Terms(self._state.network, policy), letters)
        self._desk.post(request.claim)  # the shade may have changed in the meantime
        return pb.Letters(step=request, letters=map(wire.coordination_to_proto, letters))

    async def InspectLetters(
        self, request: pb.InspectLettersRequest, context: Context
    ) -> pb.Letters:
        """Show the evaluator what an operator acts on. No operator gets it, so it is not logged."""
        self._caller(context, "evaluator")
        post, _ = self._desk.post(request.claim)
        return pb.Letters(
            letters=map(wire.coordination_to_proto, post.delivered(request.recipient))
        )
