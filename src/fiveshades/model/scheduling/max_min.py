"""The correlation-aware max-min scheduler: column generation, bounded by work and not by time."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search import branch_and_bound, tabu_search
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling.equations import EPSILON, pattern_value, quality, service
from fiveshades.model.scheduling.generation import Master, Solution
from fiveshades.model.scheduling.large import large_schedule
from fiveshades.model.scheduling.milp import solve_pricing_milp
from fiveshades.model.scheduling.schedulers import Pricing

_MOST_UES = 200  # with more, column generation takes too many rounds
_TOLERANCE = 1e-8  # the least gain that counts
_WORTH_A_ROUND = 3e-4  # a smaller gain by the search is left to branch and bound
_STARTS, _STEPS, _TENURES = 24, 30, (3, 12)
_MANY_UES, _COVER_PATTERNS = 150, 200  # with more UEs, a search is too short to fill a pattern
_MAX_ROUNDS = {"heuristic": 300, "exact": 2000, "milp": 2000}
# Branch and bound proves ever smaller gaps until its work, about 25 ns a unit, is spent.
_GAPS = (0.1, 0.05, 0.03, 0.02, 0.015, 0.01, 0.007, 0.005, 0.003, 0.002, 0.001, 3e-4, 1e-4, 0)
_COARSE_GAPS = (1, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03, 0.02, 0.01)
_WORK = {"heuristic": 6_000_000, "exact": 1_500_000_000, "milp": 0}
_MILP_SOLVES, _MILP_NODES = 10, 1000


def max_min_schedule(
    rho: Reals | csr_array,
    serving_bs: Ints,
    layers: int,
    pricing: Pricing,
    previous: Bools | None = None,
) -> Schedule:
    """Maximize `max_min_objective`, starting from any `previous` patterns."""
    if len(serving_bs) > _MOST_UES:
        return large_schedule(rho, serving_bs, layers, pricing, previous)
    rho = np.asarray(rho.toarray(), float) if isinstance(rho, csr_array) else rho
    master, pricer = _Master(rho, np.ones(len(rho))), _Pricer(rho, serving_bs, layers, pricing)
    if previous is not None:
        master.add(previous)
    if len(rho) > _MANY_UES:
        master.add(pricer.cover())
    solution = master.generate(pricer, _MAX_ROUNDS[pricing])
    pricer.certify(solution)
    return replace(
        solution.schedule(),
        min_service=float(service(rho, solution.patterns, solution.shares).min()),
        proven_gap=max(float(pricer.bound / solution.objective - 1), 0),
    )


def searched_schedule(
    rho: Reals, serving_bs: Ints, layers: int, demand: Reals, previous: Bools | None, rounds: int
) -> Schedule:
    """For UEs of unequal `demand`, by some rounds of the tabu search alone. It proves nothing."""
    master, pricer = _Master(rho, demand), _Pricer(rho, serving_bs, layers, "heuristic")
    if previous is not None:
        master.add(previous)
    elif len(rho) > _MANY_UES:
        master.add(pricer.cover())

    def price(solution: Solution) -> Bools | None:
        return patterns if len(patterns := pricer.search(solution)) else None

    return master.generate(price, rounds).schedule()


def solve_trivial(ues: int) -> None:
    """Schedule one UE by the method that so many would need."""
    solve = large_schedule if ues > _MOST_UES else max_min_schedule
    solve(np.zeros((1, 1)), np.zeros(1, np.int64), 1, "heuristic", None)


class _Master(Master):
    """max beta + EPSILON sum_k d_k S_k, with S_k >= beta d_k and shares that sum to 1."""

    def __init__(self, rho: Reals, demand: Reals) -> None:
        self._rho, self._demand, ues = rho, demand, len(rho)
        super().__init__(ues, 1e-9)
        self.lp.addRows(ues, np.zeros(ues), np.full(ues, np.inf), 0, [], [], [])
        self.lp.addRow(1, 1, 0, [], [])
        self.lp.addCol(-1, 0, np.inf, ues, np.arange(ues), -demand)
        self.add(np.eye(ues, dtype=bool))

    def columns(self, patterns: Bools) -> Iterable[tuple[float, Reals]]:
        qualities = quality(self._rho, patterns)
        return ((-EPSILON * (q * self._demand).sum(), np.append(q, 1)) for q in qualities)

    def prices(self, duals: Reals) -> tuple[float, Reals]:
        return -self.lp.getObjectiveValue(), np.maximum(duals[:-1], 0) + EPSILON * self._demand

    def solve(self) -> Solution:
        """It also sheds the least promising patterns when they pile up."""
        solution = super().solve()
        if len(self.patterns) > 4 * len(self._rho) + 100:
            cost = np.array(self.lp.getSolution().col_dual[1:])
            useless = cost > np.median(cost) + 1e-8
            self.lp.deleteCols(int(useless.sum()), 1 + np.flatnonzero(useless))
            self.patterns = self.patterns[~useless]
        return solution


class _Pricer:
    """Finds helpful patterns. Under any duals, the best `pattern_value` bounds the optimum."""

    def __init__(self, rho: Reals, serving_bs: Ints, layers: int, pricing: Pricing) -> None:
        self._rho, self._layers = np.ascontiguousarray(rho), layers
        self._bs = np.unique(serving_bs, return_inverse=True)[1].astype(np.int64)
        self._rng = np.random.default_rng(0)
        self._work, self._milp_solves = _WORK[pricing], _MILP_SOLVES * (pricing == "milp")
        self.bound = np.inf

    def __call__(self, solution: Solution) -> Bools | None:
        return patterns if len(patterns := self.search(solution)) else self.prove(solution)

    def cover(self) -> Bools:
        """Full patterns to begin with, each favouring the UEs that the ones before served least."""
        ues, patterns = len(self._rho), []
        served, empty = np.zeros(ues), np.zeros((1, ues), dtype=bool)
        for _ in range(_COVER_PATTERNS):
            weight = np.exp(served.min() - served)
            tenures = self._rng.integers(*_TENURES, (1, ues // 2))
            problem = (self._rho, weight, self._bs, self._layers)
            patterns.append(tabu_search(*problem, empty, weight.argmax(keepdims=True), tenures)[0])
            served += quality(self._rho, patterns[-1])[0]
        return np.vstack(patterns)

    def search(self, solution: Solution) -> Bools:
        """Tabu search from the patterns in use."""
        rng, odds = self._rng, np.sqrt(solution.weight)
        starts = rng.choice(solution.patterns, _STARTS)
        kicks = rng.choice(len(odds), _STARTS, p=odds / odds.sum())
        tenures = rng.integers(*_TENURES, (_STARTS, _STEPS))
        patterns, values = tabu_search(
            self._rho, solution.weight, self._bs, self._layers, starts, kicks, tenures
        )
        return np.unique(patterns[values > solution.objective * (1 + _WORTH_A_ROUND)], axis=0)

    def prove(self, solution: Solution) -> Bools | None:
        """Tighten the bound, or find a pattern that the search missed."""
        problem = (self._rho, solution.weight, self._bs, self._layers)
        if self._milp_solves:
            self._milp_solves -= 1
            pattern, bound = solve_pricing_milp(*problem, _MILP_NODES)
            self.bound = min(self.bound, bound)
            if pattern_value(self._rho, pattern, solution.weight) > solution.objective + _TOLERANCE:
                return pattern[None]
        for gap in _GAPS:
            ceiling = solution.objective * (1 + gap) + _TOLERANCE
            if self._work > 0 and ceiling < self.bound:
                pattern, value, proven, work = branch_and_bound(*problem, ceiling, self._work)
                self._work -= work
                self.bound = ceiling if proven else self.bound
                if value > solution.objective + _TOLERANCE:
                    return pattern[None]
        return None

    def certify(self, solution: Solution) -> None:
        """If the work ran out before anything useful was proven, spend a little on that alone."""
        self.bound = min(self.bound, float(solution.weight.sum()))  # no quality exceeds 1
        problem = (self._rho, solution.weight, self._bs, self._layers)
        left = _WORK["heuristic"] if self.bound > solution.objective * (1 + _GAPS[0]) * 1.001 else 0
        for ceiling in solution.objective * (1 + np.array(_COARSE_GAPS)):
            if left > 0 and ceiling < self.bound:
                _, _, proven, work = branch_and_bound(*problem, ceiling, left)
                self.bound, left = (ceiling, left - work) if proven else (self.bound, 0)
