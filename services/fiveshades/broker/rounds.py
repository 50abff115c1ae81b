"""The store of one epoch's rounds under the method `tuned`: priced covariances, and offers.

It keeps every round, in memory. So a RIC that restarts sends the same again from the first round
on, and gets the same answers.
"""

from collections.abc import Mapping

import numpy as np

from fiveshades.basics import InputError
from fiveshades.model.sharing import (
    Compressed,
    ExchangeRules,
    NotAllowed,
    Offer,
    Terms,
    agreed_share,
    at_parity,
    check_priced,
)
from fiveshades.model.tuned import price_rounds

_Messages = Mapping[int, Compressed]  # by the BS that each is for
_SENT_ANOTHER = "Something else was sent for this round in this epoch: start a new one."


class PriceRounds:
    """One epoch's rounds. Operators and BSs are indices, and the caller knows who is asking."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._network = terms.network
        self._numbers = price_rounds(terms)
        self._senders = [sender for sender in self._network.operators if terms.addressed(sender)]
        self._sent: dict[int, dict[int, _Messages]] = {}  # by round and sender
        self._delivered: dict[int, Mapping[int, _Messages]] = {}  # the same, at parity
        self._offers: dict[int, dict[int, Offer]] = {}  # by round and operator
        self.bytes = 0  # of all messages and offers so far

    def _names(self, operators: list[int]) -> list[str]:
        return [self._network.operator_names[operator] for operator in operators]

    def _check_messages(self, sender: int, number: int, messages: _Messages) -> None:
        if not self._terms.options.has_rounds:
            raise NotAllowed("Priced covariances cross the broker under the method tuned only.")
        if number not in self._numbers:
            raise InputError(f"Prices cross in rounds {self._numbers[0]} to {self._numbers[-1]}.")
        rules = ExchangeRules(self._terms)
        for bs, message in messages.items():
            rules.check_covariances(sender, bs, message.header)
            check_priced(self._network, bs, message)
        if messages.keys() != self._terms.addressed(sender).keys():
            raise InputError("A round needs one message for each BS that protects the sender.")

    def add_messages(self, sender: int, number: int, messages: _Messages) -> bool:
        """Take an operator's messages of one round, and return whether they are new."""
        if (earlier := self._sent.get(number, {}).get(sender)) is not None:
            if earlier != messages:
                raise InputError(_SENT_ANOTHER)
            return False
        self._check_messages(sender, number, messages)
        sent = self._sent.setdefault(number, {})
        sent[sender] = messages
        self.bytes += sum(message.nbytes for message in messages.values())
        if not self.awaited_senders(number) and number not in self._delivered:
            in_order = {each: dict(sorted(sent[each].items())) for each in self._senders}
            self._delivered[number] = at_parity(self._network, in_order)
        return True

    def awaited_senders(self, number: int) -> list[str]:
        """Return the names of the operators whose messages of a round have yet to come."""
        sent = self._sent.get(number, {})
        return self._names([sender for sender in self._senders if sender not in sent])

    def delivery(self, recipient: int, number: int) -> list[tuple[int, int, Compressed]]:
        """Return what a whole round has for an operator: each message with its sender and BS."""
        return [
            (sender, bs, self._delivered[number][sender][bs])
            for bs in self._network.stations_of(recipient)
            for sender in self._terms.senders(recipient)
        ]

    def settled(self, sender: int, bs: int) -> Compressed | None:
        """Return a message of the last round, once that is whole."""
        last = self._delivered.get(self._numbers[-1])
        return last[sender][bs] if last else None

    def add_offer(self, operator: int, number: int, offer: Offer) -> bool:
        """Take an operator's offer after so many rounds, and return whether it is new."""
        if not self._terms.bargains:
            raise NotAllowed("This epoch has no bargain, so it takes no offer.")
        if number - 1 not in self._numbers:
            raise InputError("An offer follows a round in which prices cross.")
        offer.check(is_member=operator in self._terms.members)
        held = self._offers.setdefault(number, {}).setdefault(operator, offer)
        if held.is_final != offer.is_final or not np.array_equal(held.gain, offer.gain):
            raise InputError(_SENT_ANOTHER)
        if held is offer:
            self.bytes += offer.nbytes
        return held is offer

    def awaited_offers(self, number: int) -> list[str]:
        """Return the names of the operators whose offers have yet to come."""
        offers = self._offers.get(number, {})
        return self._names([each for each in self._network.operators if each not in offers])

    def agreed_share(self, number: int) -> float:
        """Return the share that all operators' offers lead to."""
        return agreed_share([offer for _, offer in sorted(self._offers[number].items())])
