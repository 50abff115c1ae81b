"""The volume and the time of data bursts, which give `DRB.UEThpDl` of 3GPP TS 28.552."""

import numpy as np

from fiveshades.basics import Ints
from fiveshades.model.timeline.link_adaptation import Slots
from fiveshades.model.timeline.ports import Arrays


class Bursts:
    """Each UE's burst, which lasts from its first transmission until its queue is empty.

    The slot that empties the queue is only partly filled, so neither its bits nor its time count.
    """

    def __init__(self, ues: int, slots_per_step: int, checkpoint: Arrays) -> None:
        self._slots_per_step = slots_per_step
        self._is_open = checkpoint.get("is_open", np.zeros(ues, dtype=bool)).copy()

    def arrays(self) -> Arrays:
        """Return its state for a checkpoint."""
        return {"is_open": self._is_open.copy()}

    def begin_step(self) -> None:
        """Count an open burst for the whole step, unless `add` finds that it ends."""
        self.bits = np.zeros(len(self._is_open), dtype=int)
        self.slots = self._is_open * self._slots_per_step

    def add(self, ues: Ints, carried: Slots, backlog: Ints) -> None:
        """Count the step of some UEs that are served. `backlog` is in bits, before the step."""
        delivered = carried.bits.cumsum(axis=0)
        is_before_last = delivered < backlog  # [slot, ue]
        self.bits[ues] = (carried.bits * is_before_last).sum(axis=0)
        self.slots[ues] = is_before_last.sum(axis=0)
        self._is_open[ues] = is_before_last[-1]
