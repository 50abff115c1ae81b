"""Scheduling for predicted rates, by column generation that is bounded by work."""

from dataclasses import replace

import numpy as np

from fiveshades.basics import Bools, Reals
from fiveshades.model.kernels.search import climb_rates
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling.generation import MasterProblem, Solution
from fiveshades.model.scheduling.prediction import RateModel

LEAST_MCS = 0.15  # the least rate in bit/s/Hz that a UE can decode, as CQI 1 of 3GPP TS 38.214
# The rates in bit/s/Hz at which the piecewise linear logarithm bends. Between them it is within
# 0.0025 of the true one.
_KNEES = 1e-3 * 1.15 ** np.arange(83)
_MIN_FIRST = 1000  # per UE: the weight of the least rate, so that the rest only breaks ties
# The share of the best least rate that a max-min schedule keeps. The last tenth would cost all
# other UEs most of their rates.
MIN_KEPT = 0.9
_BONUS = 2.0  # with `guards_weak`, the extra utility that a rate earns on its way up to `LEAST_MCS`
_TOLERANCE = 1e-7  # of the LP
_COLD_ROUNDS = 60  # of column generation, at most
_WARM_ROUNDS = 8  # from a previous schedule
_IDLE_ROUNDS = 3  # in a row with no better pattern, after which the search ends
_STARTS = 8  # of the tabu search, in each round
_SHORTEST_TENURE = 3  # steps for which a move is tabu
_LONGEST_TENURE = 11
_WORTH_A_ROUND = 1e-3  # times the number of UEs, the least gain in value for which a pattern counts


class _FairMaster(MasterProblem):
    """The master problem max sum_k d_k log r_k - the harm to foreign UEs.

    r is the rate and d the demand. The logarithm is piecewise linear, so this is a linear program
    and few patterns get a share. For max-min, each UE has a floor beta d_k <= r_k, and raising beta
    comes first. A UE that could not decode even alone has no floor, or it would hold beta near 0
    whatever the schedule.

    The rows are each UE's rate, each floor beta d_k, and the sum of the shares. The columns are the
    pieces of each UE's logarithm, beta, and the patterns.
    """

    def __init__(self, model: RateModel, max_min: bool, guards_weak: bool, demand: Reals) -> None:
        ues = len(model.sinr)
        super().__init__(ues, _TOLERANCE)
        self._model = model
        each_alone = np.eye(ues, dtype=bool)
        can_decode = model.rates(each_alone).diagonal() >= LEAST_MCS
        self._floored = np.flatnonzero(can_decode & max_min)  # the UEs that have a floor

        rows = ues + len(self._floored)
        self.lp.addRows(rows, np.zeros(rows), np.full(rows, np.inf), 0, [], [], [])
        self.lp.addRow(1, 1, 0, [], [])
        self._add_logarithms(demand, guards_weak)
        if len(self._floored):
            floor_rows = np.arange(ues, rows)
            cost = -_MIN_FIRST * ues
            self.lp.addCol(cost, 0, np.inf, len(floor_rows), floor_rows, -demand[self._floored])
        self._beta_column = self.lp.getNumCol() - 1
        self.add(each_alone)

    def _add_logarithms(self, demand: Reals, guards_weak: bool) -> None:
        """Add a column for each linear piece of each UE's utility, which uses up its rate."""
        ues = len(demand)
        widths = np.diff(_KNEES, prepend=0)
        slopes = np.append(1 / _KNEES[0], np.diff(np.log(_KNEES)) / widths[1:])
        if guards_weak:
            slopes[_KNEES - widths < LEAST_MCS] += _BONUS / LEAST_MCS
        count = ues * len(slopes)
        costs = -np.outer(demand, slopes).ravel()
        lower = np.zeros(count)
        upper = np.tile(widths, ues)
        # Each column has one entry, which is -1 in its UE's row.
        first_entry = np.arange(count)
        row = np.repeat(np.arange(ues), len(slopes))
        self.lp.addCols(count, costs, lower, upper, count, first_entry, row, -np.ones(count))

    def columns(self, patterns: Bools) -> tuple[Reals, Reals]:
        """Return each pattern's harm, and its entry in every row."""
        rates = self._model.rates(patterns)
        columns = np.column_stack([rates, rates[:, self._floored], np.ones(len(patterns))])
        return patterns @ self._model.harm, columns

    def prices(self, duals: Reals) -> tuple[float, Reals]:
        """Return the value that a pattern has to beat, and the value of each UE's rate."""
        ues = len(self._model.sinr)
        rate_duals = duals[:ues]
        floor_duals = np.bincount(self._floored, duals[ues:-1], ues)
        share_dual = duals[-1]
        return -share_dual, (rate_duals + floor_duals).clip(0)

    def hold_least_rate(self) -> None:
        """Keep most of the beta that was reached, and from now on seek proportional fairness."""
        if len(self._floored):
            least = MIN_KEPT * self.lp.getSolution().col_value[self._beta_column]
            self.lp.changeColBounds(self._beta_column, least, least)


class _TabuPricing:
    """The search for better patterns: a tabu search from some of those in use."""

    def __init__(self, model: RateModel) -> None:
        self._model = model
        self._rng = np.random.default_rng(0)
        self._idle_rounds = 0
        self._bs = np.unique(model.serving_bs, return_inverse=True)[1].astype(np.int64)  # from 0
        self._after_null_by_victim = np.ascontiguousarray(model.after_null.T)
        most_members = min(len(model.sinr), model.layers * (self._bs.max() + 1))
        self._steps = 24 + most_members

    def _climb(self, pattern: Bools, weight: Reals) -> float:
        """Improve a pattern in place, and return its value at the UEs' weights."""
        model = self._model
        tenures = self._rng.integers(_SHORTEST_TENURE, _LONGEST_TENURE + 1, self._steps)
        return climb_rates(
            model.sinr,
            self._after_null_by_victim,
            model.harm,
            model.max_efficiency,
            weight,
            self._bs,
            model.layers,
            pattern,
            tenures,
        )

    def __call__(self, solution: Solution) -> Bools | None:
        """Return the patterns that would improve a solution, or None to end the search."""
        patterns = self._rng.choice(solution.patterns, _STARTS)
        values = np.array([self._climb(pattern, solution.weight) for pattern in patterns])
        helps = values > solution.objective + _WORTH_A_ROUND * len(self._model.sinr)
        self._idle_rounds = 0 if helps.any() else self._idle_rounds + 1
        if self._idle_rounds >= _IDLE_ROUNDS:
            return None
        return np.unique(patterns[helps], axis=0)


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
    the search takes only a few rounds. With `max_min`, the least rate is raised first. With
    `guards_weak`, lifting a UE toward `LEAST_MCS` earns a bonus.
    """
    if demand is None:
        demand = np.ones(len(model.sinr))
    model = replace(model, harm=model.harm * demand)
    master = _FairMaster(model, max_min, guards_weak, demand)
    rounds = _COLD_ROUNDS
    if previous is not None:
        master.add(previous)
        rounds = _WARM_ROUNDS
    if max_min:
        master.generate(_TabuPricing(model), rounds)
        master.hold_least_rate()
    return master.generate(_TabuPricing(model), rounds).schedule()
