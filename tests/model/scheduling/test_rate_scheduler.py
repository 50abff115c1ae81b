import itertools

import numpy as np
import pytest
import scipy.optimize

from fiveshades.model.scheduling.prediction import RateModel
from fiveshades.model.scheduling.proportional_fair import LEAST_MCS, MIN_KEPT, rate_schedule

BS = np.repeat([0, 1, 2], [4, 3, 2])


def random_model(seed):
    rng = np.random.default_rng(seed)
    kept = np.where(rng.random((9, 9)) < 0.4, rng.uniform(0.01, 1, (9, 9)), 1)
    np.fill_diagonal(kept, 1)
    return RateModel(10 ** rng.uniform(-0.5, 3.5, 9), kept, rng.exponential(0.5, 9), BS, 2, 7.4)


def plain_rates(model, patterns):
    rates = np.zeros(patterns.shape)
    for p, k in zip(*np.nonzero(patterns), strict=True):
        rates[p, k] = min(np.log2(1 + model.sinr[k] * model.after_null[k, patterns[p]].prod()), 7.4)
    return rates


ALL = np.array(
    [p for p in itertools.product([False, True], repeat=9) if np.bincount(BS, p).max() <= 2]
)


def best_least_rate(rates):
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
    rates, costs = plain_rates(model, ALL), ALL @ model.harm
    shares = np.full(len(ALL), 1 / len(ALL))
    for _ in range(3000):  # mirror ascent on the exact logarithm
        slope = rates @ (1 / (shares @ rates)) - costs
        shares *= np.exp(0.05 * (slope - slope.max()))
        shares /= shares.sum()
    assert slope.max() - shares @ slope < 0.01  # so this is within 0.01 of the optimum
    best = np.log(shares @ rates).sum() - shares @ costs

    found = rate_schedule(model, max_min=False)
    value = np.log(found.shares @ plain_rates(model, found.patterns)).sum()
    assert value - found.shares @ found.patterns @ model.harm == pytest.approx(best, abs=0.04)
    assert found.shares.sum() == pytest.approx(1)
    assert len(found.shares) <= 10
    assert all(np.bincount(BS, pattern).max() <= 2 for pattern in found.patterns)


@pytest.mark.parametrize("seed", range(8))
def test_max_min_keeps_its_part_of_the_best_least_rate(seed):
    model = random_model(seed)
    found = rate_schedule(model, max_min=True)
    least = (found.shares @ plain_rates(model, found.patterns)).min()
    assert least == pytest.approx(MIN_KEPT * best_least_rate(plain_rates(model, ALL)), rel=2e-3)


def test_a_ue_out_of_reach_does_not_hold_the_others_down():
    model = random_model(0)
    model.sinr[0] = 1e-9
    found = rate_schedule(model, max_min=True)
    rates = found.shares @ plain_rates(model, found.patterns)
    assert rates[1:].min() >= 0.99 * MIN_KEPT * best_least_rate(plain_rates(model, ALL)[:, 1:])
    assert rates[0] < LEAST_MCS < rates[1:].min()


def test_a_lone_ue_gets_everything():
    model = RateModel(np.array([50.0]), np.ones((1, 1)), np.zeros(1), np.array([3]), 4, 7.4)
    for max_min in (False, True):
        found = rate_schedule(model, max_min=max_min)
        assert found.shares @ found.patterns == pytest.approx([1])


@pytest.mark.parametrize("seed", range(3))
def test_with_queues_a_warm_search_reaches_the_weighted_optimum(seed):
    model = random_model(seed)
    demand = np.where(np.random.default_rng(seed).random(9) < 0.5, 1, 0.1)

    def utility(shares, patterns):
        rates = shares @ plain_rates(model, patterns)
        return demand @ np.log(rates) - shares @ patterns @ (demand * model.harm)

    # Exponentiated gradient ascent over all patterns.
    rates, harm = plain_rates(model, ALL), ALL @ (demand * model.harm)
    shares = np.full(len(ALL), 1 / len(ALL))
    for _ in range(5000):
        gradient = rates @ (demand / (shares @ rates)) - harm
        shares *= np.exp(0.05 * (gradient - gradient.max()))
        shares /= shares.sum()
    for_full_buffers = rate_schedule(model, max_min=False)
    found = rate_schedule(model, max_min=False, demand=demand, previous=for_full_buffers.patterns)
    assert utility(found.shares, found.patterns) == pytest.approx(utility(shares, ALL), abs=0.03)
    assert utility(for_full_buffers.shares, for_full_buffers.patterns) < utility(shares, ALL) - 0.1
