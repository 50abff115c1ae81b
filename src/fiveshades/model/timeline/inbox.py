"""What one operator knows of the others: the latest message of each kind that has arrived."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from fiveshades.basics import Bools
from fiveshades.model.timeline.clocks import Clocks
from fiveshades.model.timeline.messages import CoordinationMessage
from fiveshades.model.timeline.ports import ForeignCsi

# Once a message is this old, the step's whole pattern is nulled, since UEs that it reported idle
# may have got data. Chosen on seed 0 of `paris-traffic`.
_OLD_S = 0.005


class Received(NamedTuple):
    """The messages of one sender that still count."""

    sounding: CoordinationMessage  # the latest with covariances
    timing: CoordinationMessage  # the latest with a schedule or an activity, or else the first
    latest: CoordinationMessage

    def csi(self, bs: int, *, with_schedule: bool) -> ForeignCsi:
        """Return what the messages tell one of the recipient's BSs."""
        plan = self.timing.plan
        return ForeignCsi(
            covariances=self.sounding.covariances[bs],
            ues=self.latest.ues,
            activity=self.timing.activity,
            is_scheduled=plan is not None,
            schedule=plan.schedule if plan and with_schedule else None,
        )

    def version(self, *, with_schedule: bool) -> Hashable:
        """Return a key that changes whenever the result of `csi` does."""
        has_timing = with_schedule or self.timing.activity is not None
        return self.latest.sender, self.sounding.sent, self.timing.sent if has_timing else None

    def may_be_active(self, clocks: Clocks, step: int) -> Bools | None:
        """Return the UEs that the sender may serve in a step, if it shares its schedule."""
        plan = self.timing.plan
        if plan is None:
            return None
        message = self.latest
        assert message.has_data is not None
        active = plan.served(message.sender, step, message.has_data)
        if clocks.time_s(step - message.sent) < _OLD_S:
            return active
        return active | plan.members(message.sender, step)


class Inbox:
    """One recipient's messages. A sender counts once its covariances have arrived."""

    def __init__(self, messages: Iterable[CoordinationMessage] = ()) -> None:
        self._by_sender: dict[int, Received] = {}
        self.add(messages)

    def add(self, messages: Iterable[CoordinationMessage]) -> None:
        """Take in messages, the oldest first."""
        for message in messages:
            held = self._by_sender.get(message.sender, Received(message, message, message))
            has_timing = message.plan is not None or message.activity is not None
            lacks_queues = message.has_data is None and held.latest.has_data is not None
            self._by_sender[message.sender] = Received(
                sounding=message if message.covariances else held.sounding,
                timing=message if has_timing else held.timing,
                latest=held.latest if lacks_queues else message,
            )

    def received(self) -> list[Received]:
        """Return each sender's latest messages, in ascending order of sender."""
        by_sender = (self._by_sender[sender] for sender in sorted(self._by_sender))
        return [received for received in by_sender if received.sounding.covariances]

    def messages(self) -> list[CoordinationMessage]:
        """Return the messages from which an equal inbox can be made, the oldest first."""
        distinct = {message for received in self.received() for message in received}
        return sorted(distinct, key=lambda message: (message.sent, message.sender))
