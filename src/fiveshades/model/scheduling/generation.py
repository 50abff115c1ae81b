"""Column generation: a linear program over the patterns so far, and a search for better ones.

The linear program is the master problem. The search is pricing: it looks for a pattern that would
improve the master's optimum, judged by the master's duals.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import highspy
import numpy as np

from fiveshades.basics import Bools, Reals
from fiveshades.model.radio import Schedule

LEAST_SHARE = 1e-9  # a smaller share is only the solver's rounding
_DUAL_SIMPLEX = 1  # values of HiGHS's `simplex_strategy`
_PRIMAL_SIMPLEX = 4


@dataclass(frozen=True)
class Solution:
    """An optimum of the master problem over the patterns so far."""

    objective: float  # what the value of a pattern has to beat for it to help
    patterns: Bools  # [pattern, ue]: those with a share
    shares: Reals  # [pattern]
    weight: Reals  # [ue]: what its service adds to the value of a pattern

    def schedule(self) -> Schedule:
        """Return the patterns as a schedule, with the largest share first."""
        order = np.argsort(-self.shares, kind="stable")
        return Schedule(self.patterns[order], self.shares[order])


def _is_solved(lp: highspy.Highs) -> bool:
    return bool(lp.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def check_solved(lp: highspy.Highs) -> None:
    """Raise `RuntimeError` unless the last run of a linear program reached an optimum."""
    if not _is_solved(lp):
        raise RuntimeError(f"HiGHS could not solve the scheduler's LP: {lp.getModelStatus()}")


class MasterProblem(ABC):
    """The master problem, on HiGHS. The patterns are its last columns.

    A subclass adds the rows and any other columns to `lp`, which minimizes.
    """

    def __init__(self, ues: int, tolerance: float) -> None:
        self.lp = highspy.Highs()
        self.patterns = np.zeros((0, ues), dtype=bool)
        self._tolerance = tolerance
        options = {
            "output_flag": False,
            "presolve": "off",
            "simplex_strategy": _PRIMAL_SIMPLEX,  # new columns leave the basis feasible
            "dual_feasibility_tolerance": tolerance,
            "primal_feasibility_tolerance": tolerance,
        }
        for option, value in options.items():
            self.lp.setOptionValue(option, value)

    @abstractmethod
    def columns(self, patterns: Bools) -> tuple[Reals, Reals]:
        """Return the patterns' costs [pattern], and their entries [pattern, row]."""

    @abstractmethod
    def prices(self, duals: Reals) -> tuple[float, Reals]:
        """Return the `objective` and `weight` of a `Solution`, from the rows' duals."""

    def add(self, patterns: Bools) -> None:
        """Add a column for each of the patterns [pattern, ue]."""
        self.patterns = np.vstack([self.patterns, patterns])
        costs, columns = self.columns(patterns)
        column, row = np.nonzero(columns > self._tolerance)
        count = len(costs)
        starts = column.searchsorted(np.arange(count))
        bounds = np.zeros(count), np.full(count, np.inf)
        self.lp.addCols(count, costs, *bounds, len(row), starts, row, columns[column, row])

    def solve(self) -> Solution:
        """Return the optimum over the patterns so far, starting from the last basis."""
        self._run()
        optimum = self.lp.getSolution()
        shares = np.array(optimum.col_value[-len(self.patterns) :])
        objective, weight = self.prices(np.array(optimum.row_dual))
        used = shares > LEAST_SHARE
        return Solution(objective, self.patterns[used], shares[used] / shares[used].sum(), weight)

    def _run(self) -> None:
        """Run the simplex method, with two fallbacks if it stalls."""
        lp = self.lp
        lp.run()
        if not _is_solved(lp):
            lp.clearSolver()  # a warm start can stall on a degenerate basis
            lp.run()
        if not _is_solved(lp):
            lp.clearSolver()
            lp.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)  # it bears bad scaling better
            lp.run()
        check_solved(lp)

    def generate(self, price: Callable[[Solution], Bools | None], rounds: int) -> Solution:
        """Add the patterns that `price` finds and solve again, until it returns None."""
        solution = self.solve()
        for _ in range(rounds):
            patterns = price(solution)
            if patterns is None:
                break
            self.add(patterns)
            solution = self.solve()
        return solution
