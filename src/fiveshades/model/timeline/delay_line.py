"""The broker's part in simulated time: the rules on messages, and their delay."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from threading import Lock
from typing import NamedTuple, cast

from fiveshades.basics import InputError
from fiveshades.model.sharing import Compressed, at_parity
from fiveshades.model.timeline.inbox import Inbox
from fiveshades.model.timeline.messages import CoordinationMessage, check_message
from fiveshades.model.timeline.ports import Setup, StepContext


class _Address(NamedTuple):
    """What tells one message from all others."""

    sent: int
    sender: int
    recipient: int


class DelayLine:
    """A store that holds each message for the delay. A toggle drops those on their way."""

    def __init__(self, setup: Setup, step: int = 0) -> None:
        self._setup = setup
        self._lock = Lock()
        self._on_their_way: dict[_Address, CoordinationMessage] = {}
        self._reached = [step - 1] * len(setup.network.operators)  # each operator's last step
        self._since = -1  # the step at which the policy came into force
        self._delivered: dict[int, Inbox] = {}  # by recipient, if the policy is audited
        self._has_prices = False  # whether the policy in force has the method `tuned`
        self._at_parity: set[_Address] = set()  # of those on their way

    def post(
        self, context: StepContext, sender: int, messages: Sequence[CoordinationMessage]
    ) -> None:
        """Take a step's messages. Every operator calls this in every step, to advance the time."""
        method = self._setup.method(context.policy)
        for message in messages:
            if message.sender != sender or not context.since <= message.sent <= context.step:
                raise InputError(
                    "A message is the caller's own, and from the policy's time so far."
                )
            check_message(method.terms, message)
        with self._lock:
            if not self._reached[sender] <= context.step <= min(self._reached) + 1:
                raise InputError("That is not the step in hand.")
            held = self._on_their_way | {
                _Address(message.sent, sender, message.recipient): message for message in messages
            }
            spent = sum(
                message.sizes()["covariances"]
                for address, message in held.items()
                if address.sent == context.step and address.sender == sender
            )
            allowance = method.terms.budget_share_bytes(sender)
            if allowance is not None and spent > allowance:
                raise InputError(
                    f"These covariances exceed the sender's {allowance:,} bytes of the budget: "
                    "send less, or raise it."
                )
            if context.since != self._since:
                self._since = context.since
                audited = method.network.operators if method.audited else ()
                self._delivered = {recipient: Inbox() for recipient in audited}
            self._on_their_way = {
                address: message for address, message in held.items() if address.sent >= self._since
            }
            self._reached[sender] = context.step
            self._has_prices = context.policy.options.has_rounds
            posted = {_Address(message.sent, sender, message.recipient) for message in messages}
            self._at_parity = self._at_parity & self._on_their_way.keys() - posted

    def _bring_to_parity(self, sent: int) -> None:
        """Scale one step's priced covariances, which all operators have posted by now."""
        addresses = sorted(each for each in self._on_their_way if each.sent == sent)
        by_sender: dict[int, dict[int, Compressed]] = {}
        for address in addresses:
            covariances = cast(Mapping[int, Compressed], self._on_their_way[address].covariances)
            by_sender.setdefault(address.sender, {}).update(covariances)
        delivered = at_parity(self._setup.network, by_sender)
        for address in addresses:
            message = self._on_their_way[address]
            scaled = {bs: delivered[address.sender][bs] for bs in message.covariances}
            self._on_their_way[address] = replace(message, covariances=scaled)
        self._at_parity.update(addresses)

    def collect(self, recipient: int) -> list[CoordinationMessage]:
        """Return the messages that have arrived since the last call, the oldest first."""
        with self._lock:
            now = min(self._reached)
            due = sorted(
                address
                for address in self._on_their_way
                if address.recipient == recipient and self._setup.clocks.is_due(address.sent, now)
            )
            for address in due:
                if self._has_prices and address not in self._at_parity:
                    self._bring_to_parity(address.sent)
            messages = [self._on_their_way.pop(address) for address in due]
            if recipient in self._delivered:
                self._delivered[recipient].add(messages)
            return messages

    def delivered(self, recipient: int) -> list[CoordinationMessage]:
        """Return the messages that a recipient should now act on, for the audit."""
        with self._lock:
            return self._delivered.get(recipient, Inbox()).messages()
