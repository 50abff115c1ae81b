"""Column generation: a linear program over the patterns so far, and a search for better ones."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import highspy
import numpy as np

from fiveshades.basics import Bools, Reals
from fiveshades.model.radio import Schedule


@dataclass(frozen=True)
class Solution:
    """An optimum of the restricted problem."""

    objective: float  # what the value of a pattern has to beat for it to help
    patterns: Bools  # [pattern, ue]: those with a share
    shares: Reals  # [pattern]
    weight: Reals  # [ue]: what its service adds to the value of a pattern

    def schedule(self) -> Schedule:
        """With the largest share first."""
        order = np.argsort(-self.shares, kind="stable")
        return Schedule(self.patterns[order], self.shares[order])


class Master(ABC):
    """The linear program, on HiGHS. The patterns are its last columns."""

    def __init__(self, ues: int, tolerance: float) -> None:
        self.lp, self.patterns = highspy.Highs(), np.zeros((0, ues), dtype=bool)
        self._tolerance = tolerance
        options = {
            "output_flag": False,
            "presolve": "off",
            "simplex_strategy": 4,  # primal: new columns leave the basis feasible
            "dual_feasibility_tolerance": tolerance,
            "primal_feasibility_tolerance": tolerance,
        }
        for option, value in options.items():
            self.lp.setOptionValue(option, value)

    @abstractmethod
    def columns(self, patterns: Bools) -> Iterable[tuple[float, Reals]]:
        """Each pattern's cost, and its entry in every row."""

    @abstractmethod
    def prices(self, duals: Reals) -> tuple[float, Reals]:
        """The `objective` and `weight` of a `Solution`, from the rows' duals."""

    def add(self, patterns: Bools) -> None:
        """Offer more patterns."""
        self.patterns = np.vstack([self.patterns, patterns])
        for cost, column in self.columns(patterns):
            rows = np.flatnonzero(column > self._tolerance)
            self.lp.addCol(cost, 0, np.inf, len(rows), rows, column[rows])

    def solve(self) -> Solution:
        """From the last basis."""
        lp, optimal = self.lp, highspy.HighsModelStatus.kOptimal
        lp.run()
        if lp.getModelStatus() != optimal:
            lp.clearSolver()  # a warm start can stall on a degenerate basis
            lp.run()
        if lp.getModelStatus() != optimal:
            lp.clearSolver()
            lp.setOptionValue("simplex_strategy", 1)  # the dual method bears bad scaling better
            lp.run()
        if (status := lp.getModelStatus()) != optimal:
            raise RuntimeError(f"HiGHS could not solve the scheduler's LP: {status}")
        found = lp.getSolution()
        shares = np.array(found.col_value[-len(self.patterns) :])
        objective, weight = self.prices(np.array(found.row_dual))
        used = shares > 1e-9
        return Solution(objective, self.patterns[used], shares[used] / shares[used].sum(), weight)

    def generate(self, price: Callable[[Solution], Bools | None], rounds: int) -> Solution:
        """Add the patterns that `price` finds and solve again, until it gives None."""
        solution = self.solve()
        for _ in range(rounds):
            if (patterns := price(solution)) is None:
                break
            self.add(patterns)
            solution = self.solve()
        return solution
