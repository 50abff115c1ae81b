"""The max-min scheduler and its pricing, against a list of all patterns."""

import numpy as np
import pytest

from all_patterns import all_patterns, best_objective, problem, qualities
from fiveshades.model.kernels.search import branch_and_bound, tabu_search
from fiveshades.model.radio.resources import resource_grid
from fiveshades.model.scheduling import correlation_matrix
from fiveshades.model.scheduling.max_min import max_min_schedule
from fiveshades.model.scheduling.milp import solve_pricing_milp
from helpers import gaussian


@pytest.mark.parametrize("pricing", ["heuristic", "exact", "milp"])
@pytest.mark.parametrize("seed", range(12))
def test_column_generation_equals_the_lp_over_all_patterns(seed, pricing):
    rho, bs, layers = problem(seed, ues=1 if seed == 0 else 9)
    schedule = max_min_schedule(rho, bs + 5, layers, pricing)
    service = schedule.shares @ qualities(rho, schedule.patterns)
    assert service.min() + 1e-4 * service.sum() == pytest.approx(
        best_objective(rho, bs, layers), abs=1e-7
    )
    assert schedule.min_service == pytest.approx(service.min())
    assert schedule.proven_gap < 1e-6
    assert schedule.shares.sum() == pytest.approx(1)
    assert max(np.bincount(bs[p]).max() for p in schedule.patterns) <= layers


@pytest.mark.parametrize("seed", range(6))
def test_the_proven_gap_holds_when_work_runs_out(seed, monkeypatch):
    monkeypatch.setattr("fiveshades.model.scheduling.max_min._MAX_ROUNDS", {"heuristic": 1})
    rho, bs, layers = problem(seed, ues=10)
    schedule = max_min_schedule(rho, bs, layers, "heuristic")
    service = schedule.shares @ qualities(rho, schedule.patterns)
    reached = service.min() + 1e-4 * service.sum()
    best = best_objective(rho, bs, layers)
    assert reached < best <= reached * (1 + schedule.proven_gap) + 1e-9


@pytest.mark.parametrize("ues", [200, pytest.param(400, marks=pytest.mark.slow)])
def test_a_large_operator_gets_the_known_optimum(monkeypatch, ues):
    monkeypatch.setattr("fiveshades.model.scheduling.max_min._MAX_ROUNDS", {"heuristic": 3})
    bs = np.arange(ues) // 10  # no UE disturbs another, so each can have 4 tenths
    schedule = max_min_schedule(np.zeros((ues, ues)), bs, 4, "heuristic")
    assert schedule.min_service == pytest.approx(0.4, rel=0.01)


@pytest.mark.parametrize("seed", range(25))
def test_pricing_agrees_with_brute_force(seed):
    rho, bs, layers = problem(seed)
    rng = np.random.default_rng(seed)
    patterns = all_patterns(bs, layers)
    weight = rng.random(len(bs)) ** 3
    best = (qualities(rho, patterns) @ weight).max()

    assert branch_and_bound(rho, weight, bs, layers, best + 1e-9, 10**9)[2]
    pattern, value, proven, _ = branch_and_bound(rho, weight, bs, layers, best - 1e-9, 10**9)
    assert not proven
    assert qualities(rho, [pattern]) @ weight == pytest.approx(best) == value

    pattern, bound = solve_pricing_milp(rho, weight, bs, layers, 10**6)
    assert qualities(rho, [pattern]) @ weight == pytest.approx(best)
    assert bound == pytest.approx(best)

    starts = rng.choice(patterns, len(bs))
    kicks = np.arange(len(bs))
    found, values = tabu_search(
        rho, weight, bs, layers, starts, kicks, rng.integers(2, 5, (len(bs), 40))
    )
    assert qualities(rho, found) @ weight == pytest.approx(values)
    assert max(np.bincount(bs[p]).max() for p in found) <= layers
    assert values.max() == pytest.approx(best)


@pytest.mark.parametrize("same_bs_only", [False, True])
def test_correlation_is_that_of_principal_eigenvectors(same_bs_only):
    h = gaussian(np.random.default_rng(0), 5, 4, 8).astype("c8")
    serves = np.array([False, True, True, False, True])
    u = [np.linalg.eigh(sum(np.outer(x, x.conj()) for x in ue))[1][:, -1] for ue in h]
    expected = [
        [
            abs(np.vdot(u[k], u[j])) if j != k and (serves[j] or not same_bs_only) else 0
            for j in range(5)
        ]
        for k in (1, 2, 4)
    ]
    rho = correlation_matrix([h[::-1], h].__getitem__, serves.astype(int), same_bs_only)
    assert np.allclose(rho[serves], expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_the_grid_gives_each_pattern_its_share_in_total_and_in_every_slot(seed):
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet(np.full(40, 0.3))
    slots = rng.integers(1, 30)
    prbs = rng.integers(1, 300)
    grid = resource_grid(shares, slots, prbs)
    assert grid.shape == (slots, prbs)
    assert np.abs(np.bincount(grid.ravel(), minlength=40) - shares * grid.size).max() < 1
    assert np.ptp([np.bincount(slot, minlength=40) for slot in grid], axis=0).max() <= 1
