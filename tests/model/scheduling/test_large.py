"""The scheduler for many UEs and its proven bounds, against a list of all patterns."""

import numpy as np
import pytest
from scipy.sparse import block_diag, csr_array

from all_patterns import all_patterns, best_objective, problem, qualities
from fiveshades.model.kernels.search import SparseSearch, value_bound
from fiveshades.model.scheduling.bounds import GapProver
from fiveshades.model.scheduling.equations import max_min_objective, service
from fiveshades.model.scheduling.large import large_schedule
from fiveshades.model.scheduling.max_min import max_min_schedule
from fiveshades.model.scheduling.neighbourhoods import blocks

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("large scheduler")]  # one worker compiles


def sparse_problem(seed, ues=10):
    rho, bs, layers = problem(seed, ues)
    return rho * (np.random.default_rng(seed).random(rho.shape) < 0.3 + seed % 3 * 0.35), bs, layers


def objective(rho, schedule):
    return max_min_objective(service(rho, schedule.patterns, schedule.shares))


def copies(seed, count):
    """Return equal districts that do not disturb each other, and one's best least service."""
    rho, bs, layers = sparse_problem(seed)
    least = max_min_schedule(rho, bs, layers, "exact").min_service
    all_bs = (bs + 3 * np.arange(count)[:, None]).ravel()
    return csr_array(block_diag([rho] * count)), all_bs, layers, least


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_on_a_pattern_is_the_best_value_or_more_if_cut_short(seed, monkeypatch):
    monkeypatch.setattr("fiveshades.model.kernels.search.subsets._GROUP_UES", 2 + seed % 4)
    rho, bs, layers = sparse_problem(seed)
    weight = np.random.default_rng(seed).random(len(bs)) ** (seed % 5)
    best = (qualities(rho, all_patterns(bs, layers)) @ weight).max()
    for ceiling in (0, 0.99 * best):
        assert best <= value_bound(rho, weight, bs, layers, ceiling, 0.01, 10**9) <= best * 1.001
    assert best <= value_bound(rho, weight, bs, layers, 0, 0.01, 2)


@pytest.mark.parametrize("seed", range(10))
def test_the_sparse_search_never_loses_and_knows_its_qualities(seed):
    rho, bs, layers = sparse_problem(seed, ues=30)
    rng = np.random.default_rng(seed)
    search = SparseSearch(csr_array(rho), bs, layers)
    pattern = np.zeros(30, bool)
    for _ in range(5):
        weight = rng.random(30) ** 3
        before = qualities(rho, [pattern])[0] @ weight
        found = search.improve(pattern, weight, rng.permutation(30), np.zeros(30))
        assert found == pytest.approx(qualities(rho, [pattern])[0], abs=1e-6)
        assert found @ weight >= max(before - 1e-6, 1e-3)
        assert np.bincount(bs[pattern]).max() <= layers


@pytest.mark.parametrize("epsilon", [1e-4, 0.3])
@pytest.mark.parametrize("seed", range(8))
def test_neighbourhoods_bound_the_lp_over_all_patterns(seed, epsilon, monkeypatch):
    """The bound holds from a poor schedule and wrong duals. A large epsilon tests the blocks."""
    settings = {"EPSILON": epsilon, "_BLOCK_UES": 4 + seed, "_BOTTLENECK_UES": 3 + seed}
    for name, value in settings.items():
        monkeypatch.setattr(f"fiveshades.model.scheduling.bounds.{name}", value)
    rho, bs, layers = sparse_problem(seed, ues=9)
    rng = np.random.default_rng(seed)
    alone = np.eye(9, dtype=bool)
    prover = GapProver(csr_array(rho), bs, layers, alone, 10**6 if seed % 2 else 3, seed == 4)
    assert prover.bound(1 / 9, rng.dirichlet(np.ones(9))) >= best_objective(
        rho, bs, layers, epsilon
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_small_schedule_is_close_to_the_best_and_within_its_gap(seed):
    rho, bs, layers = sparse_problem(seed, ues=1 if seed == 0 else 9)
    mixed = np.random.default_rng(seed).permutation(len(bs))
    rho = rho[np.ix_(mixed, mixed)]
    bs = bs[mixed]
    schedule = large_schedule(rho, 7 - 2 * bs, layers, "heuristic", None)
    reached = objective(rho, schedule)
    assert reached - 1e-9 <= best_objective(rho, bs, layers) <= reached * (1 + schedule.proven_gap)
    assert schedule.proven_gap < 0.03
    assert schedule.shares.sum() == pytest.approx(1)
    assert max(np.bincount(bs[p]).max() for p in schedule.patterns) <= layers


def test_blocks_part_the_ues_by_whole_bss():
    rho, bs, _, _ = copies(1, 12)
    bs = np.unique(bs, return_inverse=True)[1]
    parts = blocks(rho, bs, 10)
    assert sorted(np.concatenate(parts)) == list(range(120))
    assert {tuple(ues) for ues in parts} == set(map(tuple, np.arange(120).reshape(12, 10)))


def test_many_districts_get_what_one_gets_whether_sparse_dense_or_warm():
    rho, bs, layers, least = copies(1, 30)
    cold, dense = (max_min_schedule(r, bs, layers, "heuristic") for r in (rho, rho.toarray()))
    assert np.array_equal(cold.patterns, dense.patterns)
    assert np.array_equal(cold.shares, dense.shares)
    warm = max_min_schedule(rho, bs, layers, "heuristic", cold.patterns & (np.arange(300) % 9 > 0))
    for schedule in (cold, warm):
        served = service(rho.toarray(), schedule.patterns, schedule.shares)
        assert 0.95 * least < served.min() == pytest.approx(schedule.min_service)
        assert schedule.proven_gap < 0.05
        assert len(schedule.shares) <= 128


@pytest.mark.parametrize(("per_bs", "layers"), [(10, 4), (210, 1)])
def test_ues_that_disturb_no_other_share_the_layers(per_bs, layers):
    schedule = max_min_schedule(
        csr_array((210, 210)), np.arange(210) // per_bs, layers, "heuristic"
    )
    assert schedule.min_service == pytest.approx(layers / per_bs, rel=0.01)
    assert schedule.proven_gap < 0.01
