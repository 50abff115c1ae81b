"""Paths to incumbents, against geometry."""

import numpy as np
import pytest

from fiveshades.basics import InputError
from fiveshades.model.radio import LIGHT_M_PER_S, arrival_directions
from fiveshades.oracle import open_source
from fiveshades.oracle.incumbents import pools
from fiveshades.scenario import checked, with_settings
from pools import two_blocks

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::DeprecationWarning")]
MAST = (15.0, 0.0, 10.0)  # between a wall at x = 5, which is 15 m high, and one at x = 25
DISH = {"kind": "fixed-link", "azimuth_deg": 270, "gain_dbi": 40, "noise_figure_db": 4}
SKY = {"azimuth_deg": 90, "elevation_deg": 30, "distance_m": 38e6, "g_over_t_db_per_k": 10}


def test_rays_reach_a_dish_in_the_scene_one_beyond_it_and_a_satellite(
    sionna, tmp_path, monkeypatch
):
    incumbents = [
        DISH | {"name": "near", "position_m": (12, 15, 8)},
        DISH | {"name": "far", "position_m": (15, 60_000, 300)},
        SKY | {"name": "sky", "kind": "satellite"},
    ]
    scenario = checked(two_blocks(tmp_path, [MAST]).model_dump() | {"incumbents": incumbents})
    near, far, sky = open_source(scenario).incumbents
    wavelength_m = LIGHT_M_PER_S / 7e9
    for pool in (near, far, sky):
        paths = pool.masts[MAST].toward(0)
        way_m = pool.points_m[0] - MAST
        direct = paths.delay_s.argmin()
        distance_m = np.linalg.norm(way_m)
        assert np.linalg.norm(paths.gain[direct]) == pytest.approx(
            wavelength_m / 4 / np.pi / distance_m, 0.01
        )
        assert arrival_directions(paths)[direct] == pytest.approx(-way_m / distance_m, abs=1e-3)

    lengths_m = near.masts[MAST].toward(0).delay_s * LIGHT_M_PER_S
    for image_m in ((15, 0, -10), (-5, 0, 10), (35, 0, 10)):  # in the ground and in both walls
        assert np.abs(lengths_m - np.linalg.norm(near.points_m[0] - image_m)).min() < 0.02
    paths = sky.masts[MAST].toward(0)
    off_ground = np.abs(np.degrees(paths.zenith_rad) - 120) + np.abs(
        np.degrees(paths.azimuth_rad) - 90
    )
    assert off_ground.min() < 0.1
    assert np.abs(arrival_directions(paths) + sky.points_m[0] / 38e6).max() < 1e-3

    monkeypatch.setattr(pools, "_run_tracer", None)  # limits and noise need no new paths
    other = with_settings(scenario, {"incumbents.near.limit_db": -6, "incumbents.far.loss_db": 9})
    assert np.array_equal(open_source(other).incumbents[1].points_m, far.points_m)
    with pytest.raises(InputError, match=r"near is inside a building.*z = 15\.0"):
        open_source(with_settings(scenario, {"incumbents.near.position_m": (0, 0, 8)}))
