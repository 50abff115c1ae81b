"""Keeping a link small, with fewer paths and fewer digits."""

import numpy as np
import pytest

from fiveshades.model.radio import Paths
from fiveshades.oracle.thinning import compact, thinned
from helpers import gaussian


def test_thinning_keeps_the_strongest_paths_and_the_power_from_each_side():
    rng = np.random.default_rng(0)
    gain = gaussian(rng, 2000, 2) * 10 ** rng.normal(0, 0.7, (2000, 1))
    azimuth = rng.uniform(-np.pi, np.pi, 2000)
    paths = Paths(gain * 10 ** (azimuth[:, None] / 3), np.arange(2000.0), azimuth, azimuth)

    def by_side(paths):
        power = (np.abs(paths.gain) ** 2).sum(axis=1)
        return np.histogram(paths.azimuth_rad, 3, (-np.pi, np.pi), weights=power)[0]

    draws = [thinned(paths, 96, rng) for _ in range(60)]
    assert max(len(draw.gain) for draw in draws) <= 96
    assert by_side(draws[0]).sum() == pytest.approx(by_side(paths).sum(), rel=1e-5)
    assert np.mean([by_side(draw) for draw in draws], 0) == pytest.approx(by_side(paths), rel=0.1)
    strongest = np.argsort(-np.linalg.norm(paths.gain, axis=1))[:32]
    assert np.array_equal(draws[0].gain[:32], paths.gain[strongest])


def test_rounding_changes_no_path_by_more_than_it_says(small_pool):
    paths = next(iter(small_pool.masts.values())).toward(0)
    short = compact(paths)
    assert len(paths.gain) > 3
    error = np.abs((short.gain - paths.gain).view(np.float32)).max(axis=1)
    assert (error <= 0.002 * np.abs(paths.gain).max(axis=1)).all()
    assert short.delay_s == pytest.approx(paths.delay_s, abs=15e-12)
    assert short.azimuth_rad == pytest.approx(paths.azimuth_rad, abs=np.radians(0.004))
