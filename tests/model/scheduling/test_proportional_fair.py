"""Schedules for predicted rates, against the optimum over all patterns."""

import itertools

import numpy as np
import pytest
import scipy.optimize

from fiveshades.model.scheduling.prediction import RateModel
from fiveshades.model.scheduling.proportional_fair import LEAST_MCS, MIN_KEPT, rate_schedule

BS = np.repeat([0, 1, 2], [4, 3, 2])


def random_model(seed):
    """Return a model of nine UEs at three BSs with two layers."""
    rng = np.random.default_rng(seed)
    after_null = np.where(rng.random((9, 9)) < 0.4, rng.uniform(0.01, 1, (9, 9)), 1)
    np.fill_diagonal(after_null, 1)
    return RateModel(
        10 ** rng.uniform(-0.5, 3.5, 9), after_null, rng.exponential(0.5, 9), BS, 2, 7.4
    )


def plain_rates(model, patterns):
    """Return `RateModel.rates` by a plain loop."""
    rates = np.zeros(patterns.shape)
    for p, k in zip(*np.nonzero(patterns), strict=True):
        rates[p, k] = min(np.log2(1 + model.sinr[k] * model.after_null[k, patterns[p]].prod()), 7.4)
    return rates


ALL_PATTERNS = np.array(
    [p for p in itertools.product([False, True], repeat=9) if np.bincount(BS, p).max() <= 2]
)


def best_least_rate(rates):
    """Return the largest least rate that any mix of patterns gives, from rates [pattern, ue]."""
    patterns, ues = rates.shape
    answer = scipy.optimize.linprog(
        [0] * patterns + [-1],
        np.c_[-rates.T, np.ones(ues)],
        np.zeros(ues),
        [[1] * patterns + [0]],
        [1],
    )
    return -answer.fun


@pytest.mark.parametrize("seed", range(8))
def test_proportional_fairness_reaches_the_optimum_over_all_patterns(seed):
    model = random_model(seed)
    rates = plain_rates(model, ALL_PATTERNS)
    costs = ALL_PATTERNS @ model.harm
    shares = np.full(len(ALL_PATTERNS), 1 / len(ALL_PATTERNS))
    for _ in range(3000):  # mirror ascent on the exact logarithm
        slope = rates @ (1 / (shares @ rates)) - costs
        shares *= np.exp(0.05 * (slope - slope.max()))
        shares /= shares.sum()
    assert slope.max() - shares @ slope < 0.01  # so this is within 0.01 of the optimum
    best = np.log(shares @ rates).sum() - shares @ costs

    schedule = rate_schedule(model, max_min=False)
    value = np.log(schedule.shares @ plain_rates(model, schedule.patterns)).sum()
    assert value - schedule.shares @ schedule.patterns @ model.harm == pytest.approx(best, abs=0.04)
    assert schedule.shares.sum() == pytest.approx(1)
    assert len(schedule.shares) <= 10
    assert all(np.bincount(BS, pattern).max() <= 2 for pattern in schedule.patterns)


@pytest.mark.parametrize("seed", range(8))
def test_max_min_keeps_its_part_of_the_best_least_rate(seed):
    model = random_model(seed)
    schedule = rate_schedule(model, max_min=True)
    least = (schedule.shares @ plain_rates(model, schedule.patterns)).min()
    assert least == pytest.approx(
        MIN_KEPT * best_least_rate(plain_rates(model, ALL_PATTERNS)), rel=2e-3
    )


def test_a_ue_out_of_reach_does_not_hold_the_others_down():
    model = random_model(0)
    model.sinr[0] = 1e-9
    schedule = rate_schedule(model, max_min=True)
    rates = schedule.shares @ plain_rates(model, schedule.patterns)
    assert rates[1:].min() >= 0.99 * MIN_KEPT * best_least_rate(
        plain_rates(model, ALL_PATTERNS)[:, 1:]
    )
    assert rates[0] < LEAST_MCS < rates[1:].min()


def test_a_lone_ue_gets_everything():
    model = RateModel(np.array([50.0]), np.ones((1, 1)), np.zeros(1), np.array([3]), 4, 7.4)
    for max_min in (False, True):
        schedule = rate_schedule(model, max_min=max_min)
        assert schedule.shares @ schedule.patterns == pytest.approx([1])


@pytest.mark.parametrize("seed", range(3))
def test_with_queues_a_warm_search_reaches_the_weighted_optimum(seed):
    model = random_model(seed)
    demand = np.where(np.random.default_rng(seed).random(9) < 0.5, 1, 0.1)

    def utility(shares, patterns):
        rates = shares @ plain_rates(model, patterns)
        return demand @ np.log(rates) - shares @ patterns @ (demand * model.harm)

    # Exponentiated gradient ascent over all patterns.
    rates = plain_rates(model, ALL_PATTERNS)
    harm = ALL_PATTERNS @ (demand * model.harm)
    shares = np.full(len(ALL_PATTERNS), 1 / len(ALL_PATTERNS))
    for _ in range(5000):
        gradient = rates @ (demand / (shares @ rates)) - harm
        shares *= np.exp(0.05 * (gradient - gradient.max()))
        shares /= shares.sum()
    for_full_buffers = rate_schedule(model, max_min=False)
    schedule = rate_schedule(
        model, max_min=False, demand=demand, previous=for_full_buffers.patterns
    )
    assert utility(schedule.shares, schedule.patterns) == pytest.approx(
        utility(shares, ALL_PATTERNS), abs=0.03
    )
    assert (
        utility(for_full_buffers.shares, for_full_buffers.patterns)
        < utility(shares, ALL_PATTERNS) - 0.1
    )
