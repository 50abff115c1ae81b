"""Each UE's files, first in and first out. Bits are whole numbers, so none is lost in rounding."""

from collections import deque
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.timeline.ports import Arrays
from fiveshades.model.timeline.traffic import Arrivals


class Files(NamedTuple):
    """A table of files, finished or not. Every column is [file]."""

    ue: Ints
    arrived: Ints  # the step
    bits: Ints  # delivered
    steps: Reals  # from the arrival to the last bit, or to now

    def since(self, first_step: int) -> "Files":
        """Return the files that arrived in some step or later."""
        return Files._make(column[self.arrived >= first_step] for column in self)


def _files(rows: list[tuple[int, int, int, float]]) -> Files:
    ue, arrived, bits, steps = np.array(rows, dtype=float).reshape(-1, 4).T
    return Files(ue.astype(int), arrived.astype(int), bits.astype(int), steps)


class Queues:
    """The UEs' queues. One holds `capacity` files. What finds it full is dropped, and counted."""

    def __init__(self, ues: int, capacity: int, checkpoint: Arrays) -> None:
        self._capacity = capacity
        self._files = [deque[tuple[int, int]]() for _ in range(ues)]  # the step and the bits
        # [ue]: the bits that have been delivered of the first file in each queue.
        self._sent = checkpoint.get("sent", np.zeros(ues, dtype=int)).copy()
        self.backlog = -self._sent  # bits [ue]
        for ue, arrived, bits in checkpoint.get("files", np.zeros(0)).T.tolist():
            self._files[ue].append((arrived, bits))
            self.backlog[ue] += bits

    def arrays(self) -> Arrays:
        """Return its part of a checkpoint."""
        files = [(ue, *file) for ue, queue in enumerate(self._files) for file in queue]
        return {"sent": self._sent.copy(), "files": np.array(files, dtype=int).T.copy()}

    def lengths(self) -> Ints:
        """Return the number of files in each queue: [ue]."""
        return np.array(list(map(len, self._files)))

    def add(self, step: int, arrivals: Arrivals) -> Arrivals:
        """Put files into the queues, and return those that were dropped."""
        taken = []
        for ue, bits, files in zip(*(part.tolist() for part in arrivals), strict=True):
            taken.append(min(files, self._capacity - len(self._files[ue])))
            self._files[ue].extend([(step, bits)] * taken[-1])
            self.backlog[ue] += bits * taken[-1]
        return arrivals._replace(files=arrivals.files - np.array(taken, dtype=int))

    def drain(self, step: int, ues: Ints, carried: Ints) -> tuple[Ints, Files]:
        """Return the bits that some UEs got, and their files that ended.

        `carried` [slot, ue] is what a link could deliver. A file may end within a slot.
        """
        cumulative = carried.cumsum(axis=0)
        served = np.minimum(cumulative[-1], self.backlog[ues])
        ended = []
        for column, (ue, served_bits) in enumerate(zip(ues.tolist(), served.tolist(), strict=True)):
            queue = self._files[ue]
            # This step's bits that the ended files took. The first file had some bits earlier.
            used_bits = -int(self._sent[ue])
            while queue and used_bits + queue[0][1] <= served_bits:
                arrived, bits = queue.popleft()
                used_bits += bits
                slot = int(cumulative[:, column].searchsorted(used_bits))
                slots = slot + 1 - (cumulative[slot, column] - used_bits) / carried[slot, column]
                ended.append((ue, arrived, bits, step - arrived + slots / len(carried)))
            self._sent[ue] = served_bits - used_bits
        self.backlog[ues] -= served
        return served, _files(ended)

    def unfinished(self, step: int) -> Files:
        """Return the files that still wait as a step begins."""
        return _files(
            [
                (ue, arrived, int(self._sent[ue]) if place == 0 else 0, step - arrived)
                for ue, queue in enumerate(self._files)
                for place, (arrived, _) in enumerate(queue)
            ]
        )


class FullBuffers(Queues):
    """Every UE always has data, and no file ever ends."""

    def __init__(self, ues: int) -> None:
        super().__init__(ues, 0, {})
        self.backlog[:] = np.iinfo(np.int64).max

    def drain(self, step: int, ues: Ints, carried: Ints) -> tuple[Ints, Files]:
        """Return all that the links could deliver, and no file."""
        return carried.sum(axis=0), _files([])
