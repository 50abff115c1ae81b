"""The bit rate of the exchange between operators, whichever way a run cuts its periods."""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.timeline.clocks import Clocks
from fiveshades.model.timeline.ports import Arrays, Payload


def _renewal_steps(clocks: Clocks, step: int) -> list[int]:
    """Return the first step after this one in which each part of a `Payload` is sent again."""
    # The next step with a new sounding, a new plan and new queues. Each then waits for the broker's
    # tick.
    news = (
        clocks.next_tick(clocks.sounding_s, step),
        clocks.next_tick(clocks.ric_s, step),
        step + 1,
    )
    return [clocks.next_tick(clocks.broker_s, new - 1) for new in news]


class ExchangeMeter:
    """A record of each operator's latest messages, and of the steps until each is renewed.

    Counting whole messages would make a rate depend on where the warm-up and the run end. So a
    message that spans either end counts with the share of its time that lies between the two.
    """

    def __init__(self, clocks: Clocks, operators: int, checkpoint: Arrays) -> None:
        self._clocks = clocks
        shape = operators, len(Payload._fields)
        self._bytes = checkpoint.get("bytes", np.zeros(shape, dtype=int)).copy()
        self._sent = checkpoint.get("sent", np.zeros(shape, dtype=int)).copy()
        self._renewed = checkpoint.get("renewed", np.ones(shape, dtype=int)).copy()

    def arrays(self) -> Arrays:
        """Return its state for a checkpoint."""
        state = {"bytes": self._bytes, "sent": self._sent, "renewed": self._renewed}
        return {name: array.copy() for name, array in state.items()}

    def add(self, step: int, payloads: Sequence[Payload]) -> None:
        """Note what each operator sent in a step."""
        sizes = np.array(payloads)
        is_new = sizes > 0
        self._bytes = np.where(is_new, sizes, self._bytes)
        self._sent = np.where(is_new, step, self._sent)
        self._renewed = np.where(is_new, _renewal_steps(self._clocks, step), self._renewed)

    def end_messages(self) -> None:
        """Forget the latest messages at a toggle, so that none counts toward a later time."""
        self._bytes = np.zeros_like(self._bytes)

    def bytes_ahead(self, step: int) -> Reals:
        """Return the bytes [operator] that were sent before a step for the time from it on."""
        share = np.maximum(self._renewed - step, 0) / (self._renewed - self._sent)
        return np.asarray((self._bytes * share).sum(axis=1))
