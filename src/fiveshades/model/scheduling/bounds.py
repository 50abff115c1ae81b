"""A proven bound on a large operator's objective, from small neighbourhoods of its UEs.

Leaving UEs out can only raise the others' quality. So for any weights w on a neighbourhood, no
schedule's sum of w x service there exceeds the value of the neighbourhood's best pattern. Column
generation only chooses good weights: the proof is the search for that value.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search import tabu_search, value_bound
from fiveshades.model.scheduling.equations import EPSILON, quality
from fiveshades.model.scheduling.generation import Master
from fiveshades.model.scheduling.milp import solve_pricing_milp
from fiveshades.model.scheduling.neighbourhoods import around, blocks

_BLOCK_UES, _BOTTLENECK_UES, _TOO_MANY_UES = 50, 60, 120
_BOTTLENECK_MOVES = 2
_ROUNDS, _STARTS, _STEPS, _TENURES = 60, 24, 40, (3, 12)
_TOLERANCE = 0.0007
_LARGEST_DUAL = 30  # times EPSILON, in a block: larger ones gain little, and are slow to bound
_MILP_NODES = 1000


class _Master(Master):
    """max beta with S_k >= beta; or, given a `floor`, max sum_k S_k with S_k >= floor."""

    def __init__(self, rho: Reals, floor: float | None) -> None:
        self._rho, self._total, ues = rho, floor is not None, len(rho)
        super().__init__(ues, 1e-7)
        self.lp.addRows(ues, np.full(ues, floor or 0.0), np.full(ues, np.inf), 0, [], [], [])
        self.lp.addRow(1, 1, 0, [], [])
        each, ones = np.arange(ues), np.ones(ues)
        if self._total:  # a shortfall has a price
            self.lp.addCols(ues, _LARGEST_DUAL * ones, 0 * ones, ones, ues, each, each, ones)
        else:
            self.lp.addCol(-1, 0, np.inf, ues, each, -ones)

    def columns(self, patterns: Bools) -> Iterable[tuple[float, Reals]]:
        return ((-q.sum() * self._total, np.append(q, 1)) for q in quality(self._rho, patterns))

    def prices(self, duals: Reals) -> tuple[float, Reals]:
        return -duals[-1], np.maximum(duals[:-1], 0) + self._total


@dataclass(frozen=True)
class _Priced:
    """A neighbourhood with weights."""

    ues: Ints
    rho: Reals
    bs: Ints
    weight: Reals
    value: float  # of the best pattern found
    estimate: float  # the bound that these weights give if no pattern is better


@dataclass(frozen=True)
class Prover:
    """UEs are in the order of their BSs, which count from 0 without gaps."""

    rho: csr_array
    bs: Ints
    layers: int
    patterns: Bools  # a good schedule's, to begin with
    max_nodes: int  # of each search
    milp: bool

    def bound(self, least: float, need: Reals) -> float:
        """On `max_min_objective`, given the `least` service reached and a guess at the duals.

        With duals pi >= 0 and S_k >= beta, beta + EPSILON sum S <= (1 - sum pi) beta +
        sum (pi + EPSILON) S. The bottleneck bounds beta, and each block its part of the sum.
        """
        parts = blocks(self.rho, self.bs, _BLOCK_UES)
        beta = self._most_service(need, max(parts, key=lambda ues: need[ues].sum()))
        values, duals = EPSILON * np.sum([self._most_total(ues, least) for ues in parts], axis=0)
        all_layers_full = beta + EPSILON * self._streams(self.bs)
        return float(min(values + max(1 - duals, 0) * beta, all_layers_full))

    def _streams(self, bs: Ints) -> int:
        return int(np.minimum(np.bincount(bs), self.layers).sum())

    def _most_service(self, need: Reals, block: Ints) -> float:
        """A bound on the least service. A neighbourhood follows its own duals to the bottleneck."""
        tried = [self._price(np.sort(np.argsort(-need, kind="stable")[:_BOTTLENECK_UES]), None)]
        for _ in range(_BOTTLENECK_MOVES):
            dual = np.zeros(len(need))
            dual[tried[-1].ues] = tried[-1].weight
            tried.append(self._price(around(self.rho, dual, need, _BOTTLENECK_UES), None))
        best = min(tried, key=lambda n: n.estimate)
        ranked = best.ues[np.argsort(-best.weight, kind="stable")]
        tried = [best, *(self._price(np.sort(ranked[:n]), None) for n in (40, 30, 20))]
        if len(block) <= _TOO_MANY_UES:  # if all UEs are alike, only whole BSs are short of layers
            tried.append(self._price(block, None))
        bound = min(self.layers / np.bincount(self.bs).max(), 1)
        for n in sorted(tried, key=lambda n: n.estimate):
            if n.estimate * (1 + 5 * _TOLERANCE) < bound:
                bound = min(bound, self._prove(n, self.milp) / n.weight.sum())
        return float(bound)

    def _most_total(self, ues: Ints, least: float) -> tuple[float, float]:
        """A bound on a block's sum of (1 + dual) x service, and the sum of its duals."""
        streams = self._streams(self.bs[ues] - self.bs[ues[0]])
        if len(ues) > _TOO_MANY_UES:
            return streams, 0
        n = self._price(ues, least)
        value, duals = self._prove(n, milp=False), float((n.weight - 1).sum())
        return (value, duals) if value - duals * least < streams else (streams, 0)

    def _price(self, ues: Ints, floor: float | None) -> _Priced:
        """Column generation, until the best weights so far are close to the best there are."""
        rho, bs = self.rho[ues][:, ues].toarray(), np.unique(self.bs[ues], return_inverse=True)[1]
        master, rng, tried = _Master(rho, floor), np.random.default_rng(0), []
        patterns = self.patterns[:, ues]
        for _ in range(_ROUNDS):
            master.add(np.unique(patterns, axis=0))
            solution = master.solve()
            starts, kicks = rng.choice(solution.patterns, _STARTS), rng.choice(len(ues), _STARTS)
            tenures = rng.integers(*_TENURES, (_STARTS, _STEPS))
            weight = solution.weight
            patterns, values = tabu_search(rho, weight, bs, self.layers, starts, kicks, tenures)
            patterns = patterns[values > solution.objective + 1e-7]
            value = max(values.max(), solution.objective)
            estimate = value - (floor or 0) * (weight - 1).sum()
            tried.append(_Priced(ues, rho, bs, weight, value, estimate))
            best = min(tried, key=lambda n: n.estimate)
            reached = -master.lp.getObjectiveValue()
            if not len(patterns) or best.estimate <= reached * (1 + _TOLERANCE):
                break
        return best

    def _prove(self, n: _Priced, milp: bool) -> float:
        """A value that no pattern of the neighbourhood exceeds."""
        kept = np.flatnonzero(n.weight > 0)
        problem = (n.rho[np.ix_(kept, kept)], n.weight[kept], n.bs[kept], self.layers)
        step = _TOLERANCE * max(n.estimate, 1e-3 * n.weight.sum())
        bound = value_bound(*problem, n.value + step, 3 * step, self.max_nodes)
        return min(bound, solve_pricing_milp(*problem, _MILP_NODES)[1]) if milp else bound
