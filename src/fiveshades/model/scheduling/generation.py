"""The scheduler's linear program over the patterns found so far."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from fiveshades.basics import Bools, Reals
from fiveshades.model.scheduling.correlation import quality

EPSILON = 1e-4  # the weight of the total service beside the least


@dataclass(frozen=True)
class Solution:
    """An optimum of the restricted problem."""

    objective: float
    patterns: Bools  # [pattern, ue]: those with a share
    shares: Reals  # [pattern]
    weight: Reals  # [ue]: its dual plus EPSILON. A pattern helps if weight . Q > objective.


def new_lp(tolerance: float) -> Any:
    """An empty linear program that columns will be added to."""
    lp = highspy.Highs()
    options = {
        "output_flag": False,
        "presolve": "off",
        "simplex_strategy": 4,  # primal: new columns leave the basis feasible
        "dual_feasibility_tolerance": tolerance,
        "primal_feasibility_tolerance": tolerance,
    }
    for option, value in options.items():
        lp.setOptionValue(option, value)
    return lp


def solve_lp(lp: Any) -> Any:
    """Its optimum, from the last basis."""
    lp.run()
    if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        lp.clearSolver()  # a warm start can stall on a degenerate basis
        lp.run()
    if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        lp.clearSolver()
        lp.setOptionValue("simplex_strategy", 1)  # the dual method bears bad scaling better
        lp.run()
    if (status := lp.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS could not solve the scheduler's LP: {status}")
    return lp.getSolution()


class Master:
    """max beta + EPSILON sum_k S_k, with S_k = sum_p Q[p, k] share_p >= beta and sum share = 1."""

    def __init__(self, rho: Reals) -> None:
        self._rho, ues = rho, len(rho)
        self._patterns = np.zeros((0, ues), dtype=bool)
        self._lp = lp = new_lp(1e-9)
        lp.addRows(ues, np.zeros(ues), np.full(ues, np.inf), 0, [], [], [])
        lp.addRow(1, 1, 0, [], [])
        lp.addCol(-1, 0, np.inf, ues, np.arange(ues), -np.ones(ues))
        self.add(np.eye(ues, dtype=bool))

    def add(self, patterns: Bools) -> None:
        """Offer more patterns."""
        self._patterns = np.vstack([self._patterns, patterns])
        for served in quality(self._rho, patterns):
            column = np.append(served, 1)
            rows = np.flatnonzero(column > 1e-9)
            self._lp.addCol(-EPSILON * served.sum(), 0, np.inf, len(rows), rows, column[rows])

    def solve(self) -> Solution:
        """Solve from the last basis, and shed the least promising patterns when they pile up."""
        found = solve_lp(self._lp)
        shares, cost = np.array(found.col_value[1:]), np.array(found.col_dual[1:])
        used = shares > 1e-9
        solution = Solution(
            objective=-self._lp.getObjectiveValue(),
            patterns=self._patterns[used],
            shares=shares[used] / shares[used].sum(),
            weight=np.maximum(found.row_dual[:-1], 0) + EPSILON,
        )
        if len(shares) > 4 * len(self._rho) + 100:
            useless = cost > np.median(cost) + 1e-8
            self._lp.deleteCols(int(useless.sum()), 1 + np.flatnonzero(useless))
            self._patterns = self._patterns[~useless]
        return solution
