"""All operators' rounds in one process. This stands in for the broker, and for the air."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fiveshades.model.evaluation import ProbeChannels, probe_reports
from fiveshades.model.sharing import (
    Compressed,
    Terms,
    agreed_share,
    at_parity,
)
from fiveshades.model.tuned import OfferRequest, OperatorRounds, PriceRequest, ProbeRequest, Tuned


class TunedOperators(NamedTuple):
    """The outcome of all operators' rounds."""

    by_operator: list[Tuned]
    delivered: list[dict[int, Compressed]]  # the last round's messages, by sender and BS
    earlier_bytes: int  # of all that crossed the broker besides those


class LocalRounds:
    """The driver of one policy's rounds."""

    def __init__(self, terms: Terms, channels: ProbeChannels, threads: int | None) -> None:
        self._terms = terms
        self._channels = channels
        self._threads = threads
        self._delivered: list[dict[int, Compressed]] = [{} for _ in terms.network.operators]
        self._exchanged_bytes = 0

    def _delivered_bytes(self) -> int:
        return sum(message.nbytes for by_bs in self._delivered for message in by_bs.values())

    def _deliver(self, requests: Sequence[PriceRequest]) -> list[dict[int, list[Compressed]]]:
        terms = self._terms
        sent = {sender: request.messages for sender, request in enumerate(requests)}
        self._delivered = list(at_parity(terms.network, sent).values())
        self._exchanged_bytes += self._delivered_bytes()
        return [
            {
                bs: [self._delivered[sender][bs] for sender in terms.senders(operator)]
                for bs in terms.network.stations_of(operator)
            }
            for operator in terms.network.operators
        ]

    def _answers(self, requests: list[Any]) -> Sequence[object]:
        """Return each operator's answer. All make the same kind of request at one time."""
        if isinstance(requests[0], PriceRequest):
            return self._deliver(requests)
        if isinstance(requests[0], OfferRequest):
            offers = [request.offer for request in requests]
            self._exchanged_bytes += sum(offer.nbytes for offer in offers)
            return [agreed_share(offers)] * len(requests)
        return probe_reports(self._channels, self._terms, requests, self._threads)

    def run(
        self, operators: Sequence[OperatorRounds], on_round: Callable[[], None] = lambda: None
    ) -> TunedOperators:
        """Take all operators through their rounds, in step, and call `on_round` after each."""
        generators = [operator.run() for operator in operators]
        answers: Sequence[object] = [None] * len(generators)
        outcomes: list[Tuned] = []
        while not outcomes:
            requests = []
            for generator, answer in zip(generators, answers, strict=True):
                try:
                    requests.append(generator.send(answer))
                except StopIteration as end:
                    outcomes.append(end.value)
            if requests:
                answers = self._answers(requests)
                if isinstance(requests[0], ProbeRequest):
                    on_round()
        earlier_bytes = self._exchanged_bytes - self._delivered_bytes()
        return TunedOperators(outcomes, self._delivered, earlier_bytes)
