"""The handling of the timeline's calls at the broker: the lease, reports and operators' messages.

The `DelayLine` decides which messages may cross the broker, and when they arrive.
"""

import asyncio
from collections.abc import Iterable

from fiveshades import wire
from fiveshades.basics import InputError
from fiveshades.broker.audit import audit_entry, covariance_kind
from fiveshades.broker.state import BrokerState
from fiveshades.broker.timeline.manager import TimelineManager
from fiveshades.model.sharing import Detail, Terms
from fiveshades.model.timeline import CoordinationMessage
from fiveshades.wire.v1 import timeline_pb2 as pb


class TimelineHandler:
    """The handler of the calls in simulated time. The servicer has identified the caller."""

    def __init__(self, state: BrokerState, manager: TimelineManager) -> None:
        self._state = state
        self._manager = manager

    async def grant_lease(self) -> pb.ClaimResponse:
        """Grant the evaluator a new lease, and return it with the last checkpoint."""
        async with self._state.lock:  # or a report that is being stored could be missed
            return self._manager.grant_lease()

    async def report(self, report: pb.StepsReport) -> None:
        """Store the evaluator's report. A caller that gives up does not stop that halfway."""
        commit = asyncio.create_task(self._manager.report(report))
        # This retrieves any exception, so that asyncio does not log it if the caller has gone.
        commit.add_done_callback(lambda _: commit.cancelled() or commit.exception())
        await asyncio.shield(commit)

    async def post(self, sender: int, request: pb.Letters) -> None:
        """Put an operator's messages of one step into the delay line, and log them."""
        state = self._state
        network = state.network
        delay_line, policy = self._manager.leased_delay_line(request.step.claim)
        try:
            messages = [wire.coordination_from_proto(sent, network) for sent in request.letters]
            delay_line.post(wire.step_from_proto(request.step, policy), sender, messages)
        except InputError:
            refusal = audit_entry(network, state.epoch_number, "refused", "letter", sender=sender)
            await state.store.add_audit_entries([refusal])
            raise
        await self._log("published", Terms(network, policy), messages)

    async def collect(self, recipient: int, lease: int) -> list[CoordinationMessage]:
        """Return the messages that have arrived for an operator, and log their delivery."""
        delay_line, policy = self._manager.leased_delay_line(lease)
        messages = delay_line.collect(recipient)
        await self._log("delivered", Terms(self._state.network, policy), messages)
        self._manager.leased_delay_line(lease)  # raises if the shade has changed in the meantime
        return messages

    def inspect(self, recipient: int, lease: int) -> list[CoordinationMessage]:
        """Return the delivered messages that an operator should now act on."""
        delay_line, _ = self._manager.leased_delay_line(lease)
        return delay_line.delivered(recipient)

    async def _log(
        self, action: str, terms: Terms, messages: Iterable[CoordinationMessage]
    ) -> None:
        """Add an entry to the audit log for each part of some messages."""
        state = self._state
        entries = []
        for message in messages:
            is_per_ue = terms.detail(message.sender, message.recipient) > Detail.SUM
            entries += [
                audit_entry(
                    state.network,
                    state.epoch_number,
                    action,
                    covariance_kind(is_per_ue) if part == "covariances" else part,
                    sender=message.sender,
                    recipient=message.recipient,
                    size_bytes=size_bytes,
                )
                for part, size_bytes in message.sizes().items()
                if size_bytes
            ]
        if entries:
            await state.store.add_audit_entries(entries)
