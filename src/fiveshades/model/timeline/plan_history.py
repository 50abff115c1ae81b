"""The schedules that the operators really used, against which the audit checks old messages."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing import activity_of
from fiveshades.model.timeline.clocks import Clocks
from fiveshades.model.timeline.messages import CoordinationMessage
from fiveshades.model.timeline.plan import Plan


class _Digests(NamedTuple):
    """Hashes of the two forms in which a schedule can be disclosed."""

    schedule: str
    activity: str


def _digest(values: Reals) -> str:
    return hashlib.sha256(np.asarray(values, dtype="<f8").tobytes()).hexdigest()[:16]


def _schedule_digest(schedule: Schedule) -> str:
    return _digest(np.column_stack([schedule.patterns, schedule.shares]))


@dataclass
class PlanHistory:
    """Each operator's plans, for as long as a message about one of them can still count."""

    digests: dict[int, list[_Digests]] = field(default_factory=dict)  # by first step: [operator]

    def add(self, clocks: Clocks, step: int, plans: Sequence[Plan]) -> None:
        """Note the plans that hold from a step on."""
        self.digests[step] = [
            _Digests(_schedule_digest(plan.schedule), _digest(activity_of(plan.schedule)))
            for plan in plans
        ]
        # A message is replaced within a period of the RIC and one of the broker after it arrives.
        lifetime_steps = sum(map(clocks.steps, (clocks.delay_s, clocks.broker_s, clocks.ric_s)))
        oldest = self._in_force_at(step - lifetime_steps) or 0
        self.digests = {first: held for first, held in self.digests.items() if first >= oldest}

    def _in_force_at(self, step: int) -> int | None:
        return max((first for first in self.digests if first <= step), default=None)

    def contradicts(self, message: CoordinationMessage) -> bool:
        """Return whether a message's schedule or activity is not the one its sender then used."""
        first_step = self._in_force_at(message.sent)
        if first_step is None:
            return False
        used = self.digests[first_step][message.sender]
        if message.plan:
            return _schedule_digest(message.plan.schedule) != used.schedule
        return message.activity is not None and _digest(message.activity) != used.activity
