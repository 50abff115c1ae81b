"""Scheduling for predicted rates, by column generation that is bounded by work."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from fiveshades.basics import Bools, Reals
from fiveshades.model.kernels.search import climb_rates
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling.generation import Master, Solution
from fiveshades.model.scheduling.prediction import RateModel

LEAST_MCS = 0.15  # bit/s/Hz, as CQI 1 of 3GPP TS 38.214
_KNEES = 1e-3 * 1.15 ** np.arange(83)  # of the logarithm, which is then within 0.0025
_MIN_FIRST = 1000  # per UE: the weight of the least rate, so that the rest only breaks ties
# The last tenth of the least rate would cost all other UEs most of theirs.
MIN_KEPT = 0.9
_BONUS = 2.0  # beside the logarithm, for a rate that reaches the least MCS
_ROUNDS, _IDLE_ROUNDS, _STARTS, _TENURES = 60, 3, 8, (3, 12)
_WARM_ROUNDS = 8
_WORTH_A_ROUND = 1e-3  # per UE, in the logarithm of its rate


class _Master(Master):
    """max sum_k d_k log r_k - the harm to foreign UEs, for rates r and demands d.

    The logarithm is piecewise linear, so this is a linear program and few patterns get a share.
    For max-min, beta d_k <= r_k comes first. A UE that could not decode even alone is left out of
    that, or it would hold beta near 0 whatever the schedule.
    """

    def __init__(self, model: RateModel, max_min: bool, guards_weak: bool, demand: Reals) -> None:
        self._model, ues = model, len(model.sinr)
        super().__init__(ues, 1e-7)
        alone = model.rates(np.eye(ues, dtype=bool)).diagonal()
        self._floored = np.flatnonzero((alone >= LEAST_MCS) & max_min)
        rows = ues + len(self._floored)
        self.lp.addRows(rows, np.zeros(rows), np.full(rows, np.inf), 0, [], [], [])
        self.lp.addRow(1, 1, 0, [], [])
        widths = np.diff(_KNEES, prepend=0)
        slopes = np.append(1 / _KNEES[0], np.diff(np.log(_KNEES)) / widths[1:])
        slopes += guards_weak * _BONUS / LEAST_MCS * (_KNEES - widths < LEAST_MCS)
        count = ues * len(slopes)
        costs, bounds = -np.outer(demand, slopes).ravel(), (np.zeros(count), np.tile(widths, ues))
        entries = np.arange(count), np.repeat(np.arange(ues), len(slopes)), -np.ones(count)
        self.lp.addCols(count, costs, *bounds, count, *entries)
        if floored := len(self._floored):
            entry = floored, np.arange(ues, rows), -demand[self._floored]
            self.lp.addCol(-_MIN_FIRST * ues, 0, np.inf, *entry)
        self._beta = self.lp.getNumCol() - 1
        self.add(np.eye(ues, dtype=bool))

    def columns(self, patterns: Bools) -> Iterable[tuple[float, Reals]]:
        columns = (np.concatenate([r, r[self._floored], [1]]) for r in self._model.rates(patterns))
        return zip(patterns @ self._model.harm, columns, strict=True)

    def prices(self, duals: Reals) -> tuple[float, Reals]:
        ues = len(self._model.sinr)
        return -duals[-1], (duals[:ues] + np.bincount(self._floored, duals[ues:-1], ues)).clip(0)

    def hold_least_rate(self) -> None:
        """Keep most of the beta that was reached, and from now on seek proportional fairness."""
        if len(self._floored):
            least = MIN_KEPT * self.lp.getSolution().col_value[self._beta]
            self.lp.changeColBounds(self._beta, least, least)


def _converge(master: _Master, model: RateModel, rounds: int) -> Solution:
    """Add patterns while a tabu search from those in use finds one that helps."""
    rng, ues, idle = np.random.default_rng(0), len(model.sinr), 0
    bs = np.unique(model.serving_bs, return_inverse=True)[1].astype(np.int64)
    problem = (model.sinr, np.ascontiguousarray(model.kept.T), model.harm, model.max_efficiency)
    steps = 24 + min(ues, model.layers * (bs.max() + 1))

    def price(solution: Solution) -> Bools | None:
        nonlocal idle
        patterns = rng.choice(solution.patterns, _STARTS)
        climb = partial(climb_rates, *problem, solution.weight, bs, model.layers)
        values = np.array([climb(p, rng.integers(*_TENURES, steps)) for p in patterns])
        helps = values > solution.objective + _WORTH_A_ROUND * ues
        idle = 0 if helps.any() else idle + 1
        return np.unique(patterns[helps], axis=0) if idle < _IDLE_ROUNDS else None

    return master.generate(price, rounds)


def rate_schedule(
    model: RateModel,
    *,
    max_min: bool,
    guards_weak: bool = False,
    demand: Reals | None = None,
    previous: Bools | None = None,
) -> Schedule:
    """Return one operator's schedule. The pricing is heuristic, so no gap is proven.

    A UE's `demand` weights its utility and the harm of its beam alike. From `previous` patterns,
    the search takes only a few rounds.
    """
    if demand is None:
        demand = np.ones(len(model.sinr))
    model = replace(model, harm=model.harm * demand)
    master = _Master(model, max_min, guards_weak, demand)
    rounds = _ROUNDS
    if previous is not None:
        master.add(previous)
        rounds = _WARM_ROUNDS
    if max_min:
        _converge(master, model, rounds)
        master.hold_least_rate()
    return _converge(master, model, rounds).schedule()
