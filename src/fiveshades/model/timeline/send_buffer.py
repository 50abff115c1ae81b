"""When an operator writes to the others, and what it would have to write again after a restart."""

from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools
from fiveshades.model.timeline.clocks import Clocks
from fiveshades.model.timeline.ports import Arrays, StepContext
from fiveshades.model.timeline.turns import Plan


class Note(NamedTuple):
    """All that the letters of one step are made of. A sounding can be asked for again."""

    sent: int
    has_sounding: bool  # a new one
    plan: Plan | None  # if it is new
    waiting: Bools


class SendBuffer:
    """It keeps the notes that are on their way, and those that the others still act on."""

    def __init__(self, clocks: Clocks, memory: Arrays) -> None:
        self._clocks = clocks
        self._notes = [
            Note(sent, bool(has_sounding), Plan.of(memory, f"plan{sent}"), memory["waiting"][n])
            for n, (sent, has_sounding) in enumerate(memory.get("notes", np.zeros(0)).tolist())
        ]
        self._is_posted = False

    def arrays(self) -> Arrays:
        """For a RIC's memory."""
        arrays: Arrays = {
            "notes": np.array([(note.sent, note.has_sounding) for note in self._notes], dtype=int),
            "waiting": np.array([note.waiting for note in self._notes], dtype=bool),
        }
        for note in self._notes:
            arrays |= note.plan.arrays(f"plan{note.sent}") if note.plan else {}
        return arrays

    def due(self, order: StepContext, plan: Plan, waiting: Bools) -> list[Note]:
        """What is to be posted in this step. A new policy's first letters go at once."""
        clocks, step = self._clocks, order.step
        self._notes = [note for note in self._notes if note.sent >= order.since]
        due, self._is_posted = [] if self._is_posted else self._notes, True
        if step != order.since and not clocks.ticks(clocks.broker_s, step):
            return due
        last = self._notes[-1].sent if self._notes else -1
        is_new = clocks.latest(clocks.ric_s, step) > last
        notes = [
            *self._notes,
            Note(step, clocks.sounded(step) > last, plan if is_new else None, waiting),
        ]
        arrived = [note for note in notes if clocks.is_due(note.sent, step)]
        held = [*[n for n in arrived if n.has_sounding][-1:], *[n for n in arrived if n.plan][-1:]]
        kept = {note.sent for note in (*held, *arrived[-1:])}
        self._notes = [n for n in notes if n.sent in kept or not clocks.is_due(n.sent, step)]
        return [*due, notes[-1]]
