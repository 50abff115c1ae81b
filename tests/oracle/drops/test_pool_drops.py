"""Drawing UEs from a pool's points, and the noise on their soundings."""

import numpy as np
import pytest

from fiveshades.basics import InputError
from fiveshades.oracle import DropGenerator, path_gains
from helpers import small_scenario


@pytest.mark.parametrize("seed", range(3))
def test_a_drop_gives_each_sector_unused_points_where_it_is_strongest(paris, seed):
    drop = paris.drop(seed).drop
    assert np.bincount(drop.serving_bs).tolist() == [10] * 27
    assert not drop.warnings
    index = {tuple(point): n for n, point in enumerate(paris.pool.points_m)}
    points = [index[tuple(position)] for position in drop.position_m]
    assert len(set(points)) == 270
    gain = np.array([path_gains(paris.pool, station)[points] for station in paris.stations])
    for ue, bs in enumerate(drop.serving_bs):
        assert gain[bs, ue] == gain[bs // 9 * 9 :][:9, ue].max() >= 1e-14
    assert np.array_equal(paris.drop(seed).drop.position_m, drop.position_m)
    assert not np.array_equal(paris.drop(seed + 1).drop.position_m, drop.position_m)


def test_a_short_sector_is_reported_and_not_padded(paris):
    drop = (
        DropGenerator(small_scenario(ues__per_sector=300, ues__min_path_gain_db=-100), paris.pool)
        .drop(0)
        .drop
    )
    counts = np.bincount(drop.serving_bs)
    assert len(drop.warnings) == (counts < 300).sum() > 0
    assert f"has {counts.min()} of 300 UEs" in "".join(drop.warnings)
    assert len(np.unique(drop.position_m, axis=0)) == counts.sum()


def test_an_operator_without_coverage_is_named(paris):
    with pytest.raises(InputError, match="Operator A covers no"):
        DropGenerator(small_scenario(ues__min_path_gain_db=-10), paris.pool).drop(0)


def test_sounding_noise_follows_from_the_pilots(paris):
    scenario = small_scenario(
        sounding__foreign_penalty_db=10, radio__array_rows=16, radio__simulated_prbs=64
    )
    channels = DropGenerator(scenario, paris.pool).drop(0)
    channel, estimate = channels.links(0, slice(None))
    error = (estimate - channel).astype(complex)
    variance = 10 ** ((-174 + 7) / 10) * 360e3 / (4 * 200 / 273)
    assert np.mean(np.abs(error[:6]) ** 2) / variance == pytest.approx(1, rel=0.03)
    assert np.mean(np.abs(error[6:]) ** 2) / variance == pytest.approx(10, rel=0.03)
    assert abs(np.mean(error[:6] ** 2)) < 0.03 * variance
    assert abs(np.mean(error[0] * error[1].conj())) < 0.06 * variance
    assert np.array_equal(channels.links(0, slice(6, 12))[1], estimate[6:12])
