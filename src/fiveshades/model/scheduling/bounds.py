"""A proven bound on a large operator's objective, from small neighbourhoods of its UEs.

Leaving UEs out can only raise the others' quality. So for any weights w on a neighbourhood, no
schedule's sum of w x service there exceeds the value of the neighbourhood's best pattern. Column
generation only chooses good weights: the proof is the search for that value.

`equations` defines quality, service S and the objective, and beta is the least service. Two kinds
of neighbourhood are used. A block is the UEs of a few whole BSs (see `neighbourhoods`), and the
bottleneck is the set of UEs that limits beta most.
"""

from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from scipy.sparse import csr_array

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search import tabu_search, value_bound
from fiveshades.model.scheduling.equations import EPSILON, quality
from fiveshades.model.scheduling.generation import MasterProblem, Solution
from fiveshades.model.scheduling.milp import solve_pricing_milp
from fiveshades.model.scheduling.neighbourhoods import around_bottleneck, blocks

_BLOCK_UES = 50  # the most in a block, unless a single BS has more
_BOTTLENECK_UES = 60
# So many of the bottleneck's heaviest UEs are also tried alone, since fewer are quicker to prove.
_BOTTLENECK_CORES = (40, 30, 20)
_BOTTLENECK_MOVES = 2  # how often the bottleneck is chosen anew around its own duals
_TOO_MANY_UES = 120  # a block with more UEs, all of one BS, is not searched
_TOLERANCE = 0.0007  # a smaller relative gain in a bound is not worth more work
# The cap on a UE's dual in a block, in units of EPSILON. Larger duals gain little, and are slow to
# bound.
_LARGEST_DUAL = 30
_MILP_NODES = 1000

# Column generation and its tabu search.
_ROUNDS = 60
_STARTS = 24  # tabu searches in each round
_STEPS = 40  # of each search
_TENURES = (3, 12)  # the range of the steps for which a move cannot be undone

_BY_ESTIMATE = attrgetter("estimate")


class _NeighbourhoodMaster(MasterProblem):
    """A neighbourhood's master problem, for the least or for the total service.

    Without a `floor` it is max beta with S_k >= beta. With one, it is max sum_k S_k with
    S_k >= floor. It has a row for each UE, and a last one that makes the shares sum to 1.
    """

    def __init__(self, rho: Reals, floor: float | None) -> None:
        ues = len(rho)
        super().__init__(ues, 1e-7)
        self._rho = rho
        self._total_weight = 0 if floor is None else 1  # of sum_k S_k in the objective
        self.lp.addRows(ues, np.full(ues, floor or 0.0), np.full(ues, np.inf), 0, [], [], [])
        self.lp.addRow(1, 1, 0, [], [])
        rows = np.arange(ues)
        ones = np.ones(ues)
        if floor is None:
            self.lp.addCol(-1, 0, np.inf, ues, rows, -ones)
        else:  # a UE may fall short of the floor at a price, which caps its dual
            self.lp.addCols(ues, _LARGEST_DUAL * ones, np.zeros(ues), ones, ues, rows, rows, ones)

    def columns(self, patterns: Bools) -> tuple[Reals, Reals]:
        """Return each pattern's cost, and its qualities followed by a 1."""
        qualities = quality(self._rho, patterns)
        costs = -qualities.sum(axis=1) * self._total_weight
        return costs, np.column_stack([qualities, np.ones(len(patterns))])

    def prices(self, duals: Reals) -> tuple[float, Reals]:
        """Return the value of the patterns in use, and each UE's weight."""
        return -duals[-1], np.maximum(duals[:-1], 0) + self._total_weight


@dataclass(frozen=True)
class _WeightedNeighbourhood:
    """Some of the operator's UEs, with weights that promise a tight bound."""

    ues: Ints  # among the operator's
    rho: Reals  # [ue, ue]
    bs: Ints  # [ue], from 0 without gaps
    weight: Reals  # [ue]
    value: float  # of the best pattern found
    estimate: float  # the bound that these weights give if no pattern is better


@dataclass(frozen=True)
class GapProver:
    """A prover of upper bounds on one operator's `max_min_objective`.

    UEs are in the order of their BSs, which count from 0 without gaps.
    """

    rho: csr_array
    bs: Ints
    layers: int
    patterns: Bools  # a good schedule's, to begin with
    max_nodes: int  # of each search
    milp: bool  # whether a MILP may tighten the bound on the least service

    def bound(self, least_service: float, need: Reals) -> float:
        """Return a bound on the objective, given a schedule's least service.

        `need` [ue] is a guess at the duals. With duals pi >= 0 and S_k >= beta,
        beta + EPSILON sum S <= (1 - sum pi) beta + sum (pi + EPSILON) S. The bottleneck bounds
        beta, and each block its part of the sum.
        """
        all_blocks = blocks(self.rho, self.bs, _BLOCK_UES)
        neediest = max(all_blocks, key=lambda ues: need[ues].sum())
        beta = self._bound_least_service(need, neediest)
        by_block = [self._bound_total_service(ues, least_service) for ues in all_blocks]
        value_sum, dual_sum = EPSILON * np.sum(by_block, axis=0)
        all_layers_full = beta + EPSILON * self._most_streams(self.bs)
        return float(min(value_sum + max(1 - dual_sum, 0) * beta, all_layers_full))

    def _most_streams(self, bs: Ints) -> int:
        """Return how many of the UEs with these BSs one pattern can hold."""
        return int(np.minimum(np.bincount(bs), self.layers).sum())

    def _find_bottleneck(self, need: Reals) -> _WeightedNeighbourhood:
        """Return the neighbourhood that limits the least service most, by following its duals."""
        neediest = np.sort(np.argsort(-need, kind="stable")[:_BOTTLENECK_UES])
        tried = [self._weigh(neediest, None)]
        for _ in range(_BOTTLENECK_MOVES):
            dual = np.zeros(len(need))
            dual[tried[-1].ues] = tried[-1].weight
            ues = around_bottleneck(self.rho, dual, need, _BOTTLENECK_UES)
            tried.append(self._weigh(ues, None))
        return min(tried, key=_BY_ESTIMATE)

    def _bound_least_service(self, need: Reals, block: Ints) -> float:
        """Return a bound on the least service, from the bottleneck or from one block."""
        bottleneck = self._find_bottleneck(need)
        by_weight = bottleneck.ues[np.argsort(-bottleneck.weight, kind="stable")]
        candidates = [bottleneck]
        candidates += [self._weigh(np.sort(by_weight[:size]), None) for size in _BOTTLENECK_CORES]
        # If all UEs are alike, the limit is a BS's layers. That shows only with all of a BS's UEs,
        # which a block has.
        if len(block) <= _TOO_MANY_UES:
            candidates.append(self._weigh(block, None))
        bound = min(self.layers / np.bincount(self.bs).max(), 1)
        for candidate in sorted(candidates, key=_BY_ESTIMATE):
            # A candidate is proven only if it promises to lower the bound by five tolerances.
            if candidate.estimate * (1 + 5 * _TOLERANCE) < bound:
                bound = min(bound, self._prove(candidate, self.milp) / candidate.weight.sum())
        return float(bound)

    def _bound_total_service(self, ues: Ints, least_service: float) -> tuple[float, float]:
        """Return a bound on a block's sum of (1 + dual) x service, and the sum of its duals."""
        streams = self._most_streams(self.bs[ues] - self.bs[ues[0]])
        if len(ues) > _TOO_MANY_UES:
            return streams, 0
        block = self._weigh(ues, least_service)
        value = self._prove(block, milp=False)
        dual_sum = float((block.weight - 1).sum())
        if value - dual_sum * least_service < streams:
            return value, dual_sum
        return streams, 0

    def _weigh(self, ues: Ints, floor: float | None) -> _WeightedNeighbourhood:
        """Return some UEs with weights close to the best there are, by column generation.

        `floor` chooses the objective, as in `_NeighbourhoodMaster`.
        """
        rho = self.rho[ues][:, ues].toarray()
        bs = np.unique(self.bs[ues], return_inverse=True)[1]
        master = _NeighbourhoodMaster(rho, floor)
        rng = np.random.default_rng(0)
        patterns = self.patterns[:, ues]
        tried = []
        for _ in range(_ROUNDS):
            master.add(np.unique(patterns, axis=0))
            solution = master.solve()
            patterns, value = self._search(rho, bs, solution, rng)
            estimate = value - (floor or 0) * (solution.weight - 1).sum()
            tried.append(_WeightedNeighbourhood(ues, rho, bs, solution.weight, value, estimate))
            best = min(tried, key=_BY_ESTIMATE)
            reached = -master.lp.getObjectiveValue()
            if not len(patterns) or best.estimate <= reached * (1 + _TOLERANCE):
                break
        return best

    def _search(
        self, rho: Reals, bs: Ints, solution: Solution, rng: np.random.Generator
    ) -> tuple[Bools, float]:
        """Return the helpful patterns that a tabu search finds, and the best value known."""
        starts = rng.choice(solution.patterns, _STARTS)
        kicks = rng.choice(len(bs), _STARTS)
        tenures = rng.integers(*_TENURES, (_STARTS, _STEPS))
        found, values = tabu_search(rho, solution.weight, bs, self.layers, starts, kicks, tenures)
        return found[values > solution.objective + 1e-7], max(values.max(), solution.objective)

    def _prove(self, neighbourhood: _WeightedNeighbourhood, milp: bool) -> float:
        """Return a value that no pattern of the neighbourhood exceeds."""
        weighted = np.flatnonzero(neighbourhood.weight > 0)
        rho = neighbourhood.rho[np.ix_(weighted, weighted)]
        weight = neighbourhood.weight[weighted]
        bs = neighbourhood.bs[weighted]
        step = _TOLERANCE * max(neighbourhood.estimate, 1e-3 * neighbourhood.weight.sum())
        # Try to prove a ceiling just above the best value found. `value_bound` raises the ceiling
        # if it runs out of nodes.
        ceiling = neighbourhood.value + step
        bound = value_bound(rho, weight, bs, self.layers, ceiling, 3 * step, self.max_nodes)
        if milp:
            _, milp_bound = solve_pricing_milp(rho, weight, bs, self.layers, _MILP_NODES)
            return min(bound, milp_bound)
        return bound
