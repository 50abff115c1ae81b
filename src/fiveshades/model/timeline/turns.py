"""From a schedule to the UEs that are served in one step."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fiveshades.basics import Bools, Ints
from fiveshades.model.radio import Schedule

# Multiples of these fill [0, 1) evenly, and independently of one another (Weyl).
_BY_OPERATOR = np.array([(5**0.5 + 1) / 2, *np.sqrt([2, 3, 7, 11, 13, 19, 29])])
_PARTS = ("patterns", "shares", "serving_bs")


@dataclass(frozen=True, eq=False)
class Plan:
    """What a RIC decides."""

    schedule: Schedule
    serving_bs: Ints  # [ue]

    def arrays(self, name: str) -> dict[str, NDArray[Any]]:
        """To be stored among others."""
        parts = self.schedule.patterns, self.schedule.shares, self.serving_bs
        return {f"{name}_{part}": array for part, array in zip(_PARTS, parts, strict=True)}

    @classmethod
    def of(cls, arrays: dict[str, NDArray[Any]], name: str) -> "Plan | None":
        """The one that is stored under that name, if any."""
        if f"{name}_shares" not in arrays:
            return None
        patterns, shares, serving_bs = (arrays[f"{name}_{part}"] for part in _PARTS)
        return cls(Schedule(patterns, shares), serving_bs)

    def _turn(self, operator: int, step: int) -> int:
        draw = (step + 0.5) * _BY_OPERATOR[operator] % 1
        return int(self.schedule.shares.cumsum()[:-1].searchsorted(draw, "right"))

    def members(self, operator: int, step: int) -> Bools:
        """Of the step's pattern: [ue]. Each pattern gets its share of the steps."""
        return np.asarray(self.schedule.patterns[self._turn(operator, step)])

    def served(self, operator: int, step: int, waiting: Bools) -> Bools:
        """[ue], given who has data. Whoever knows the plan and that can work it out.

        If members have no data, a BS that is left idle takes the next pattern in which it has one
        with data. The step's order of patterns is drawn by their shares, and not by the queues.
        """
        patterns, turn = self.schedule.patterns, self._turn(operator, step)
        if waiting[patterns[turn]].all():
            return np.asarray(patterns[turn])
        cell, members = self.serving_bs - self.serving_bs.min(), patterns & waiting
        has_work = np.zeros((len(patterns), cell.max() + 1), dtype=bool)
        pattern, ue = np.nonzero(members)
        has_work[pattern, cell[ue]] = True
        place = np.random.default_rng([operator, step]).exponential(1 / self.schedule.shares)
        place[turn] = -1
        chosen = np.where(has_work, place[:, None], np.inf).argmin(axis=0)
        return np.asarray(members[chosen[cell], np.arange(len(cell))])
