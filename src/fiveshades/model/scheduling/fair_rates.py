"""Scheduling for predicted rates, by column generation that is bounded by work."""

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search import compiled
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling.generation import Solution, new_lp, solve_lp
from fiveshades.model.scheduling.prediction import RateModel
from fiveshades.model.sharing import Objective

LEAST_MCS = 0.15  # bit/s/Hz, as CQI 1 of 3GPP TS 38.214
_KNEES = 1e-3 * 1.15 ** np.arange(83)  # of the logarithm, which is then within 0.0025
_MIN_FIRST = 1000  # per UE: the weight of the least rate, so that the rest only breaks ties
# The last tenth of the least rate would cost all other UEs most of theirs.
MIN_KEPT = 0.9
_ROUNDS, _IDLE_ROUNDS, _STARTS, _TENURES = 60, 3, 8, (3, 12)
_WORTH_A_ROUND = 1e-3  # per UE, in the logarithm of its rate


class _Master:
    """max sum_k log r_k - the harm to foreign UEs, with r = the shares times the patterns' rates.

    The logarithm is piecewise linear, so this is a linear program and few patterns get a share.
    For max-min, beta <= r_k comes first. A UE that could not decode even alone is left out of that,
    or it would hold beta near 0 whatever the schedule.
    """

    def __init__(self, model: RateModel, objective: Objective) -> None:
        self._model, ues = model, len(model.sinr)
        self._patterns, self._lp = np.zeros((0, ues), dtype=bool), new_lp(1e-7)
        alone = model.rates(np.eye(ues, dtype=bool)).diagonal()
        self._floored = np.flatnonzero((alone >= LEAST_MCS) & (objective == "max-min-rate"))
        rows = ues + len(self._floored)
        self._lp.addRows(rows, np.zeros(rows), np.full(rows, np.inf), 0, [], [], [])
        self._lp.addRow(1, 1, 0, [], [])
        widths = np.diff(_KNEES, prepend=0)
        slopes = np.append(1 / _KNEES[0], np.diff(np.log(_KNEES)) / widths[1:])
        count = ues * len(slopes)
        costs, bounds = -np.tile(slopes, ues), (np.zeros(count), np.tile(widths, ues))
        entries = np.arange(count), np.repeat(np.arange(ues), len(slopes)), -np.ones(count)
        self._lp.addCols(count, costs, *bounds, count, *entries)
        if floored := len(self._floored):
            entry = floored, np.arange(ues, rows), -np.ones(floored)
            self._lp.addCol(-_MIN_FIRST * ues, 0, np.inf, *entry)
        self._first = self._lp.getNumCol()
        self.add(np.eye(ues, dtype=bool))

    def add(self, patterns: Bools) -> None:
        self._patterns = np.vstack([self._patterns, patterns])
        costs = patterns @ self._model.harm
        for rates, cost in zip(self._model.rates(patterns), costs, strict=True):
            column = np.concatenate([rates, rates[self._floored], [1]])
            rows = np.flatnonzero(column > 1e-7)
            self._lp.addCol(cost, 0, np.inf, len(rows), rows, column[rows])

    def hold_least_rate(self) -> None:
        """Keep most of the beta that was reached, and from now on seek proportional fairness."""
        if len(self._floored):
            beta = self._first - 1
            least = MIN_KEPT * self._lp.getSolution().col_value[beta]
            self._lp.changeColBounds(beta, least, least)

    def solve(self) -> Solution:
        """Its `objective` is the value that a pattern has to beat: weight . rates - harm."""
        found, ues = solve_lp(self._lp), len(self._model.sinr)
        shares, duals = np.array(found.col_value[self._first :]), np.array(found.row_dual)
        weight = duals[:ues] + np.bincount(self._floored, duals[ues:-1], ues)
        used = shares > 1e-9
        return Solution(
            -duals[-1], self._patterns[used], shares[used] / shares[used].sum(), weight.clip(0)
        )


@compiled
def _climb(
    alone: Reals,
    kept_by: Reals,
    harm: Reals,
    cap: float,
    weight: Reals,
    bs: Ints,
    layers: int,
    best: Bools,
    tenures: Ints,
) -> float:
    """Tabu search: replace `best` by the best pattern met on the way from it, and give its value.

    `kept_by[j, k]` is the part of k's signal that j leaves.
    """
    ues, per_bit, best_value = len(weight), 1 / np.log(2.0), -np.inf
    member, members, rate = best.copy(), np.zeros(ues, np.int64), np.empty(ues)
    load, frozen_until = np.zeros(ues, np.int64), np.zeros(ues, np.int64)
    for k in range(ues):
        load[bs[k]] += member[k]
    for step in range(len(tenures)):
        sinr, size, value = alone.copy(), 0, 0.0
        for j in range(ues):
            if member[j]:
                members[size] = j
                size += 1
                for k in range(ues):
                    sinr[k] *= kept_by[j, k]
        for k in range(ues):
            rate[k] = min(np.log(1 + sinr[k]) * per_bit, cap)
            value += (weight[k] * rate[k] - harm[k]) * member[k]
        if size and value > best_value:  # an operator never falls silent altogether
            best_value = value
            for k in range(ues):
                best[k] = member[k]
        move, move_gain = -1, -np.inf
        for j in range(ues):
            if frozen_until[j] > step or (not member[j] and load[bs[j]] >= layers):
                continue
            gain = (weight[j] * rate[j] - harm[j]) * (-1 if member[j] else 1)
            for k in members[:size]:
                if kept_by[j, k] < 1:
                    after = sinr[k] / kept_by[j, k] if member[j] else sinr[k] * kept_by[j, k]
                    gain += weight[k] * (min(np.log(1 + after) * per_bit, cap) - rate[k])
            if gain > move_gain:
                move, move_gain = j, gain
        if move >= 0:
            member[move] = not member[move]
            load[bs[move]] += 1 if member[move] else -1
            frozen_until[move] = step + 1 + tenures[step]
    return best_value


def _converge(master: _Master, model: RateModel) -> Solution:
    """Add patterns while a tabu search from those in use finds one that helps."""
    rng, ues = np.random.default_rng(0), len(model.sinr)
    bs = np.unique(model.serving_bs, return_inverse=True)[1].astype(np.int64)
    problem = (model.sinr, np.ascontiguousarray(model.kept.T), model.harm, model.max_efficiency)
    steps = 24 + min(ues, model.layers * (bs.max() + 1))
    solution, idle = master.solve(), 0
    for _ in range(_ROUNDS):
        patterns = rng.choice(solution.patterns, _STARTS)
        values = [
            _climb(*problem, solution.weight, bs, model.layers, p, rng.integers(*_TENURES, steps))
            for p in patterns
        ]
        helps = np.array(values) > solution.objective + _WORTH_A_ROUND * ues
        if (idle := 0 if helps.any() else idle + 1) == _IDLE_ROUNDS:
            break
        master.add(np.unique(patterns[helps], axis=0))
        solution = master.solve()
    return solution


def rate_schedule(model: RateModel, objective: Objective) -> Schedule:
    """One operator's schedule. The pricing is heuristic, so no gap is proven."""
    master = _Master(model, objective)
    solution = _converge(master, model)
    if objective == "max-min-rate":
        master.hold_least_rate()
        solution = _converge(master, model)
    order = np.argsort(-solution.shares, kind="stable")
    return Schedule(solution.patterns[order], solution.shares[order])
