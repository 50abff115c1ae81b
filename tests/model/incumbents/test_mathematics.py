"""The dishes' patterns, and the pieces of the protection against plain formulas."""

import numpy as np
import pytest

from fiveshades.model.incumbents import (
    PATTERNS,
    IncumbentGainMap,
    IncumbentReceiver,
    divide,
    size_for,
)
from fiveshades.model.incumbents.gain_map import covariance_of, power_patterns
from fiveshades.model.incumbents.nulls import NullSteering, low_rank
from fiveshades.model.incumbents.protection import largest_power_share
from fiveshades.model.incumbents.ranges import protected_ranges
from fiveshades.model.radio import Band, Panel, steering_vectors
from helpers import gaussian

# Pattern, peak, D / lambda, and gains by angle. Those of F.699 below 48 degrees are what pycraf
# gives. The others are the recommendations' constants, and their formulas at round angles.
PUBLISHED = [
    ("F.699", 52, 150, {0: 52, 0.3: 46.938, 0.6: 34.641, 1: 32, 2.5: 22.051, 30: -4.928, 48: -10}),
    ("F.699", 42, 45, {0.6: 40.178, 1.7: 27.369, 2: 26.798, 2.5: 25.519, 10: 10.468, 47: -6.335}),
    ("F.699", 47, 92.5, {0.3: 45.075, 1: 31.492, 1.7: 26.577, 30: -4.589}),
    ("F.699", 47.7, 100, {10: 7, 48: -10, 180: -10}),
    ("F.699", 42, size_for(42), {47.9: -7.158, 48: -7.15}),
    ("F.1245", 52, 150, {0: 52, 0.58: 34.641, 1: 29, 10: 4, 48: -13, 180: -13}),
    ("F.1245", 47.7, 100, {0.5: 41.45, 1: 29, 10: 4, 60: -13}),
    ("F.1245", 42, size_for(42), {1: 35.271, 2: 22.899, 10: 5.425, 60: -11.575}),
    ("S.465", 50, 117, {0: 50, 1: 32, 2: 24.474, 10: 7, 20: -0.526, 47.9: -10.008, 48: -10}),
    ("S.465", 36, 28, {0: 36, 2: 28.16, 3.1: 19.716, 10: 7, 180: -10}),
]


@pytest.mark.parametrize(("name", "peak", "size", "gains"), PUBLISHED)
def test_patterns_have_their_published_values(name, peak, size, gains):
    found = PATTERNS[name](np.array(list(gains), float), peak, size)
    assert found == pytest.approx(list(gains.values()), abs=2e-3)


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize("peak", [25, 33, 42, 47, 50, 62])
def test_a_dish_that_turns_away_never_receives_more(name, peak):
    """The worst case of a pointing error rests on that."""
    gains = PATTERNS[name](np.linspace(0, 180, 36_001), peak, size_for(peak))
    assert gains[0] == peak
    assert (gains <= np.minimum.accumulate(gains) + 0.04).all()


def test_a_kernel_gives_the_power_along_all_paths_and_their_covariance():
    rng = np.random.default_rng(0)
    panel = Panel(3, 5, 0, 0)
    shape = (5, 3)
    local = rng.uniform(-1, 1, (9, 3))
    gain = rng.random(9)
    beams = gaussian(rng, 4, 15)
    gain_map = IncumbentGainMap(np.array([0, 2, 2, 6, 9]), local[:, 1:], gain, moments=2)
    steering = steering_vectors(local, panel).astype(complex)
    by_path = gain[:, None] * np.abs(steering.conj() @ beams.T) ** 2
    plain = [by_path[a:b].sum(axis=0) for a, b in ((0, 2), (2, 2), (2, 6), (6, 9))]
    kernels = gain_map.kernels(shape)
    assert kernels @ power_patterns(beams, shape).T == pytest.approx(
        np.reshape(plain, (2, 2, 4)), 1e-5
    )
    covariance = (steering[6:].T * gain[6:]) @ steering[6:].conj()
    assert covariance_of(kernels[1, 1], shape) == pytest.approx(covariance, abs=1e-5)
    assert gain_map.totals()[1, 1] == pytest.approx(gain[6:].sum())


def test_nulls_solve_their_least_squares_problem():
    rng = np.random.default_rng(1)
    ues = gaussian(rng, 5, 8)
    beams = gaussian(rng, 3, 8)
    groups = gaussian(rng, 3, 2, 8)
    covariances = [rows.T @ rows.conj() for rows in groups]
    factors = [low_rank(covariance, 1e-9) for covariance in covariances]
    assert [len(rows) for rows in factors] == [2, 2, 2]
    metric = ues.T @ ues.conj()
    metric += (0.3 + 0.1 * metric.trace().real / 8) * np.eye(8)
    level = 8 / np.linalg.inv(metric).trace().real
    plain = np.linalg.solve(metric + level * (covariances[0] + covariances[2]), metric @ beams.T).T
    plain *= (np.linalg.norm(beams, axis=1) / np.linalg.norm(plain, axis=1))[:, None]
    assert NullSteering(factors, [ues], 0.3, 0.1)(beams, (0, 2)) == pytest.approx(plain)


@pytest.mark.parametrize("seed", range(20))
def test_the_power_that_is_kept_is_the_most_that_fits(seed):
    rng = np.random.default_rng(seed)
    expected = rng.random((4, 3)) * (rng.random((4, 1)) < 0.8)
    levels = rng.choice([0, 0.01, 0.3, 1], 4)
    budget = 10 ** rng.uniform(-3, 0.5)
    tried = np.linspace(0, 1, 20_001)
    fits = (np.minimum(levels, tried[:, None]) @ expected <= budget).all(axis=1)
    assert largest_power_share(expected, levels, budget) == pytest.approx(
        tried[fits].max(), abs=1e-4
    )


def test_a_division_gives_out_the_whole_limit_for_the_least_sum_of_cuts():
    rng = np.random.default_rng(2)
    requests = np.array([[0.1, 900], [0.2, 100], [0, 0], [0, 4.0]])
    parts = divide(np.array(1.0), requests)
    assert (parts.sum(), parts[2]) == (pytest.approx(1), 0)
    rest = (parts - requests[:, 0])[[0, 1, 3]]
    wanted = requests[[0, 1, 3], 1]
    others = 0.7 * rng.dirichlet(np.ones(3), 2000)
    assert (wanted / rest).sum() <= (wanted / others).sum(axis=1).min()
    assert divide(np.array(0.15), requests) == pytest.approx([0.05, 0.1, 0, 0])


@pytest.mark.parametrize("seed", range(20))
def test_each_part_that_reaches_an_incumbent_is_one_of_its_own(seed):
    rng = np.random.default_rng(seed)
    band = Band(0.25, 0.5, range(1))
    edges = np.sort(rng.uniform(-0.1, 1.1, (3, 2)))
    incumbents = tuple(IncumbentReceiver("", "fixed-link", *pair, -10, 0.2) for pair in edges)
    parts = protected_ranges(incumbents, band, 6, 136, per_prb=seed % 2)
    common = np.clip(edges[:, 1], 0.25, 0.75) - np.clip(edges[:, 0], 0.25, 0.75)
    assert parts.overlaps.sum(axis=1) == pytest.approx(common / np.diff(edges)[:, 0])
    segments = parts.segments
    assert np.bincount(segments.prb, segments.shares) == pytest.approx(np.full(6, 1 / 6))
    shares = np.bincount(segments.part, segments.shares)
    assert ((parts.overlaps > 0) @ shares >= common / 0.5 - 1e-9).all()


def test_a_narrow_incumbent_takes_only_its_real_prbs():
    narrow = IncumbentReceiver("", "fixed-link", 10.5 / 100, 12.5 / 100, -10, 0.2)
    parts = protected_ranges((narrow,), Band(0, 1, range(1)), 4, 100, per_prb=False)
    assert parts.of_prb.tolist() == [0, 1, 1, 1]
    assert parts.segments.prb.tolist() == [0, 1, 2, 3, 0]
    assert parts.segments.part.tolist() == [0, 1, 1, 1, 1]
    assert parts.segments.shares == pytest.approx([0.03, 0.25, 0.25, 0.25, 0.22])
