"""From a schedule to the UEs that are served in one step."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio import Schedule
from fiveshades.model.timeline.checkpoint import joined, part_of
from fiveshades.model.tuned import TuningState

# One irrational number for each operator. Their multiples modulo 1 fill [0, 1) evenly and
# independently of one another (Weyl), and so pick each step's pattern.
_BY_OPERATOR = np.array([(5**0.5 + 1) / 2, *np.sqrt([2, 3, 7, 11, 13, 19, 29])])


@dataclass(frozen=True, eq=False)
class Plan:
    """What a RIC decides: its schedule, and the BS that serves each of its UEs."""

    schedule: Schedule
    serving_bs: Ints  # [ue]
    # Only the method `tuned` has these.
    tuning: TuningState | None = None
    disclosed_prices: Reals | None = None  # [ue]

    def arrays(self, name: str) -> dict[str, NDArray[Any]]:
        """Return its arrays for a checkpoint, with a name before each."""
        arrays = {
            f"{name}_patterns": self.schedule.patterns,
            f"{name}_shares": self.schedule.shares,
            f"{name}_serving_bs": self.serving_bs,
        }
        if self.tuning and self.disclosed_prices is not None:
            tuning = self.tuning.arrays() | {"disclosed_prices": self.disclosed_prices}
            arrays |= joined({f"{name}_tuning": tuning})
        return arrays

    @classmethod
    def of(cls, arrays: dict[str, NDArray[Any]], name: str) -> "Plan | None":
        """Return the plan that a checkpoint has under a name, if any."""
        if f"{name}_shares" not in arrays:
            return None
        schedule = Schedule(arrays[f"{name}_patterns"], arrays[f"{name}_shares"])
        serving_bs = arrays[f"{name}_serving_bs"]
        if tuning := part_of(arrays, f"{name}_tuning"):
            prices = tuning.pop("disclosed_prices")
            return cls(schedule, serving_bs, TuningState(**tuning), prices)
        return cls(schedule, serving_bs)

    def _pattern_at(self, operator: int, step: int) -> int:
        draw = (step + 0.5) * _BY_OPERATOR[operator] % 1
        return int(self.schedule.shares.cumsum()[:-1].searchsorted(draw, "right"))

    def members(self, operator: int, step: int) -> Bools:
        """Return the members [ue] of a step's pattern. Each pattern gets its share of the steps."""
        return np.asarray(self.schedule.patterns[self._pattern_at(operator, step)])

    def served(self, operator: int, step: int, has_data: Bools) -> Bools:
        """Return the UEs that are served. Whoever knows the plan and the queues can work it out.

        If some UEs of the step's pattern have no data, each idle BS takes the next pattern in which
        it has a UE with data. The order of patterns is drawn by their shares, not by the queues.
        """
        patterns = self.schedule.patterns
        due = self._pattern_at(operator, step)
        if has_data[patterns[due]].all():
            return np.asarray(patterns[due])
        cell = self.serving_bs - self.serving_bs.min()
        members = patterns & has_data
        has_work = np.zeros((len(patterns), cell.max() + 1), dtype=bool)  # [pattern, cell]
        pattern, ue = np.nonzero(members)
        has_work[pattern, cell[ue]] = True
        # Sorting by exponential draws at these rates orders the patterns at random by share.
        rank = np.random.default_rng([operator, step]).exponential(1 / self.schedule.shares)
        rank[due] = -1
        pattern_of_cell = np.where(has_work, rank[:, None], np.inf).argmin(axis=0)
        return np.asarray(members[pattern_of_cell[cell], np.arange(len(cell))])
