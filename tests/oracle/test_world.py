import json

import numpy as np
import pytest

from fiveshades.basics import InputError
from fiveshades.oracle import DropGenerator, cache_file, path_gains
from fiveshades.oracle.cache import SHIPPED, trace_settings
from fiveshades.oracle.pool import read_pool
from helpers import small_scenario


def test_the_shipped_pool_is_small_and_credited(paris):
    assert sum(file.stat().st_size for file in SHIPPED.glob("*.npz")) < 50e6
    assert "OpenStreetMap" in paris.pool.provenance["credit"]
    assert (len(paris.pool.masts), len(paris.pool.points_m)) == (9, 2000)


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


def key(mast=(0, 0, 30), **settings):
    return cache_file(trace_settings(small_scenario(**settings)), mast)


def test_the_cache_key_holds_all_that_affects_paths_and_nothing_else(monkeypatch):
    changes = {
        "scene__source": "munich",
        "scene__material": "concrete",
        "radio__carrier_hz": 3.5e9,
        "ues__x_m": (0, 1),
        "ues__y_m": (0, 1),
        "ues__height_m": 2,
        "tracing__pool_points": 5,
        "tracing__rays": 500,
        "tracing__max_depth": 1,
        "tracing__diffraction": False,
        "tracing__refraction": True,
        "tracing__seed": 1,
        "tracing__shared_rays": True,
        "tracing__edge_diffraction": True,
        "tracing__scattering": 0.4,
        "tracing__max_paths": 50,
    }
    keys = [key(), key(mast=(0, 0, 31)), *(key(**{name: v}) for name, v in changes.items())]
    assert key(radio__array_rows=2, scheduler__layers=1, ues__per_sector=1) == keys[0]
    monkeypatch.setattr("fiveshades.oracle.cache.version", lambda _: "99")
    assert len({*keys, key()}) == len(keys) + 1


def test_the_cache_key_follows_a_scenes_meshes_and_not_its_folder(tmp_path):
    keys = []
    for folder, mesh in (("a", "one"), ("b", "one"), ("c", "two")):
        scene = tmp_path / folder / "scene.xml"
        scene.parent.mkdir()
        scene.write_text('<scene><shape><string name="filename" value="m.ply"/></shape></scene>')
        scene.with_name("m.ply").write_text(mesh)
        keys.append(key(scene__source=str(scene)))
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize("length", [0, 10, 100_000])
def test_a_damaged_pool_names_the_mend(tmp_path, length):
    (tmp_path / "p.npz").write_bytes((SHIPPED / "paris.npz").read_bytes()[:length])
    with pytest.raises(InputError, match="delete it"):
        read_pool(tmp_path / "p.npz")


def test_a_newer_pool_asks_for_an_upgrade(tmp_path):
    np.savez(tmp_path / "p.npz", header=json.dumps({"version": 3}))
    with pytest.raises(InputError, match="upgrade fiveshades"):
        read_pool(tmp_path / "p.npz")
