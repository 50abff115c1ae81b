"""The correlation-aware max-min scheduler, by column generation.

Its effort is bounded by counts of work and not by time, so that a schedule repeats on any machine.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search import branch_and_bound, tabu_search
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling.equations import EPSILON, Pricing, pattern_value, quality, service
from fiveshades.model.scheduling.generation import MasterProblem, Solution
from fiveshades.model.scheduling.large import large_schedule
from fiveshades.model.scheduling.milp import solve_pricing_milp

_MOST_UES = 200  # with more, column generation takes too many rounds, and `large` takes over
_MAX_ROUNDS = {"heuristic": 300, "exact": 2000, "milp": 2000}
_TOLERANCE = 1e-8  # the least gain that counts

# The tabu search.
_STARTS = 24  # searches in each round
_STEPS = 30  # of each search
_TENURES = (3, 12)  # the range of the steps for which a move cannot be undone
_WORTH_A_ROUND = 3e-4  # a smaller relative gain is left to branch and bound
_MANY_UES = 150  # with more UEs, a search has too few steps to fill a pattern
_COVER_PATTERNS = 200  # the master problem then begins with this many `covering_patterns`

# Branch and bound proves ever smaller gaps until its work, about 25 ns a unit, is spent.
_GAPS = (0.1, 0.05, 0.03, 0.02, 0.015, 0.01, 0.007, 0.005, 0.003, 0.002, 0.001, 3e-4, 1e-4, 0)
_COARSE_GAPS = (1, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03, 0.02, 0.01)  # for `_Pricer.certify`
_WORK = {"heuristic": 6_000_000, "exact": 1_500_000_000, "milp": 0}

_MILP_SOLVES = 10
_MILP_NODES = 1000


def max_min_schedule(
    rho: Reals | csr_array,
    serving_bs: Ints,
    layers: int,
    pricing: Pricing,
    previous: Bools | None = None,
) -> Schedule:
    """Return the schedule that maximizes `max_min_objective`, with its proven gap.

    `rho` [ue, ue] has 0 on its diagonal. The search starts from any `previous` patterns.
    """
    if len(serving_bs) > _MOST_UES:
        return large_schedule(rho, serving_bs, layers, pricing, previous)
    rho = np.asarray(rho.toarray(), float) if isinstance(rho, csr_array) else rho
    master = _MaxMinMaster(rho, np.ones(len(rho)))
    pricer = _Pricer(rho, serving_bs, layers, pricing)
    if previous is not None:
        master.add(previous)
    if len(rho) > _MANY_UES:
        master.add(pricer.covering_patterns())
    solution = master.generate(pricer.search_or_prove, _MAX_ROUNDS[pricing])
    pricer.certify(solution)
    return replace(
        solution.schedule(),
        min_service=float(service(rho, solution.patterns, solution.shares).min()),
        proven_gap=max(float(pricer.bound / solution.objective - 1), 0),
    )


def searched_schedule(
    rho: Reals, serving_bs: Ints, layers: int, demand: Reals, previous: Bools | None, rounds: int
) -> Schedule:
    """Return a schedule for UEs of unequal `demand` [ue], by `rounds` of the tabu search alone.

    It proves no gap.
    """
    master = _MaxMinMaster(rho, demand)
    pricer = _Pricer(rho, serving_bs, layers, "heuristic")
    if previous is not None:
        master.add(previous)
    elif len(rho) > _MANY_UES:
        master.add(pricer.covering_patterns())
    return master.generate(pricer.search, rounds).schedule()


def solve_trivial(ues: int) -> None:
    """Schedule one UE by the method that `ues` UEs would need, which compiles its searches."""
    solve = large_schedule if ues > _MOST_UES else max_min_schedule
    solve(np.zeros((1, 1)), np.zeros(1, np.int64), 1, "heuristic", None)


def _distinct(patterns: Bools) -> Bools:
    """Return `np.unique(patterns, axis=0)`, which takes far longer for so many columns."""
    by_bytes = {pattern.tobytes(): pattern for pattern in patterns}
    return np.array([by_bytes[key] for key in sorted(by_bytes)])


class _MaxMinMaster(MasterProblem):
    """The master problem max beta + EPSILON sum_k d_k S_k, with S_k >= beta d_k for demands d.

    It has a row for each UE, and a last one that makes the shares sum to 1. Column 0 is beta.
    """

    def __init__(self, rho: Reals, demand: Reals) -> None:
        ues = len(rho)
        super().__init__(ues, 1e-9)
        self._rho = rho
        self._demand = demand
        self.lp.addRows(ues, np.zeros(ues), np.full(ues, np.inf), 0, [], [], [])
        self.lp.addRow(1, 1, 0, [], [])
        self.lp.addCol(-1, 0, np.inf, ues, np.arange(ues), -demand)
        self.add(np.eye(ues, dtype=bool))  # each UE alone, so that the problem is feasible

    def columns(self, patterns: Bools) -> tuple[Reals, Reals]:
        """Return each pattern's cost, and its qualities followed by a 1."""
        qualities = quality(self._rho, patterns)
        costs = -EPSILON * (qualities * self._demand).sum(axis=1)
        return costs, np.column_stack([qualities, np.ones(len(patterns))])

    def prices(self, duals: Reals) -> tuple[float, Reals]:
        """Return the optimum, and each UE's weight pi_k + EPSILON d_k."""
        return -self.lp.getObjectiveValue(), np.maximum(duals[:-1], 0) + EPSILON * self._demand

    def solve(self) -> Solution:
        """Return the optimum, and drop the less promising half of the patterns if they pile up."""
        solution = super().solve()
        if len(self.patterns) > 4 * len(self._rho) + 100:
            reduced_cost = np.array(self.lp.getSolution().col_dual[1:])
            useless = reduced_cost > np.median(reduced_cost) + 1e-8
            self.lp.deleteCols(int(useless.sum()), 1 + np.flatnonzero(useless))
            self.patterns = self.patterns[~useless]
        return solution


class _Pricer:
    """A search for patterns that improve the master problem, which also bounds its optimum.

    Under any duals, no schedule's objective exceeds the best `pattern_value`. `bound` is the least
    such value that has been proven so far.
    """

    def __init__(self, rho: Reals, serving_bs: Ints, layers: int, pricing: Pricing) -> None:
        self._rho = np.ascontiguousarray(rho)
        self._bs = np.unique(serving_bs, return_inverse=True)[1].astype(np.int64)
        self._layers = layers
        self._rng = np.random.default_rng(0)
        self._work_left = _WORK[pricing]
        self._milp_solves_left = _MILP_SOLVES if pricing == "milp" else 0
        self.bound = np.inf

    def covering_patterns(self) -> Bools:
        """Return full patterns to begin with. Each favours the UEs that are least served so far."""
        ues = len(self._rho)
        served = np.zeros(ues)
        empty = np.zeros((1, ues), dtype=bool)
        patterns = []
        for _ in range(_COVER_PATTERNS):
            weight = np.exp(served.min() - served)
            tenures = self._rng.integers(*_TENURES, (1, ues // 2))
            kick = weight.argmax(keepdims=True)
            found, _ = tabu_search(self._rho, weight, self._bs, self._layers, empty, kick, tenures)
            patterns.append(found)
            served += quality(self._rho, found)[0]
        return np.vstack(patterns)

    def search(self, solution: Solution) -> Bools | None:
        """Return the helpful patterns that a tabu search reaches from those in use, if any."""
        odds = np.sqrt(solution.weight)
        starts = self._rng.choice(solution.patterns, _STARTS)
        kicks = self._rng.choice(len(odds), _STARTS, p=odds / odds.sum())
        tenures = self._rng.integers(*_TENURES, (_STARTS, _STEPS))
        patterns, values = tabu_search(
            self._rho, solution.weight, self._bs, self._layers, starts, kicks, tenures
        )
        helps = values > solution.objective * (1 + _WORTH_A_ROUND)
        return _distinct(patterns[helps]) if helps.any() else None

    def search_or_prove(self, solution: Solution) -> Bools | None:
        """Return helpful patterns, if any. Exact methods run only when the tabu search fails."""
        for method in (self.search, self._prove_by_milp, self._prove_by_branching):
            patterns = method(solution)
            if patterns is not None:
                return patterns
        return None

    def _prove_by_milp(self, solution: Solution) -> Bools | None:
        """Tighten `bound` by a MILP, and return its pattern if that helps."""
        if not self._milp_solves_left:
            return None
        self._milp_solves_left -= 1
        pattern, bound = solve_pricing_milp(
            self._rho, solution.weight, self._bs, self._layers, _MILP_NODES
        )
        self.bound = min(self.bound, bound)
        helps = pattern_value(self._rho, pattern, solution.weight) > solution.objective + _TOLERANCE
        return pattern[None] if helps else None

    def _prove_by_branching(self, solution: Solution) -> Bools | None:
        """Tighten `bound` gap by gap, and return the first helpful pattern that turns up."""
        for gap in _GAPS:
            ceiling = solution.objective * (1 + gap) + _TOLERANCE
            if self._work_left > 0 and ceiling < self.bound:
                pattern, value, proven, work = branch_and_bound(
                    self._rho, solution.weight, self._bs, self._layers, ceiling, self._work_left
                )
                self._work_left -= work
                if proven:
                    self.bound = ceiling
                if value > solution.objective + _TOLERANCE:
                    return pattern[None]
        return None

    def certify(self, solution: Solution) -> None:
        """Spend a little more work on `bound` alone, unless the first of `_GAPS` is proven."""
        self.bound = min(self.bound, float(solution.weight.sum()))  # no quality exceeds 1
        if self.bound <= solution.objective * (1 + _GAPS[0]) * 1.001:
            return
        work_left = _WORK["heuristic"]
        for ceiling in solution.objective * (1 + np.array(_COARSE_GAPS)):
            if work_left > 0 and ceiling < self.bound:
                _, _, proven, work = branch_and_bound(
                    self._rho, solution.weight, self._bs, self._layers, ceiling, work_left
                )
                if not proven:
                    return
                self.bound = ceiling
                work_left -= work
