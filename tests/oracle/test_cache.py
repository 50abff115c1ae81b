"""The cache's keys, and which of its files or of the shipped pools a scenario gets."""

import json
from dataclasses import replace
from hashlib import sha256

import numpy as np
import pytest

from fiveshades.oracle import cache, cache_file, write_pool
from fiveshades.oracle.cache import SHIPPED, find_pool, trace_settings, untraced_masts
from fiveshades.oracle.tracing import scene_pool
from fiveshades.scenario import digest, load_scenario, masts, with_settings
from helpers import small_scenario

FORMAT_1_FIELDS = ("gain", "delay_s", "zenith_rad", "azimuth_rad")
UNSHIPPED = {"tracing__seed": 77}  # so that no shipped pool serves


@pytest.fixture
def old_cache(small_pool, tmp_path, monkeypatch):
    """Write files as release 0.1.0 did, with gains that tell them from newer ones."""
    monkeypatch.setenv("FIVESHADES_CACHE", str(tmp_path))
    scenario = small_scenario(**UNSHIPPED)
    settings = trace_settings(scenario)
    for position in masts(scenario):
        mast = small_pool.masts[position]
        file = cache_file(settings, position).with_name(f"{digest(position)}.npz")
        file.parent.mkdir(parents=True, exist_ok=True)
        np.savez(
            file,
            header=json.dumps({"version": 1, "settings": settings, "provenance": {}}),
            points_m=small_pool.points_m,
            masts_m=[position],
            path_counts=[np.diff(mast.start)],
            **{name: getattr(mast.paths, name) for name in FORMAT_1_FIELDS[1:]},
            gain=2 * mast.paths.gain,
        )

    def trace_again(job, *_):
        for position in job.masts:
            traced = replace(
                small_pool, settings=settings, masts={position: small_pool.masts[position]}
            )
            write_pool(traced, cache_file(settings, position))

    monkeypatch.setattr(scene_pool, "_run_tracer", trace_again)


@pytest.mark.usefixtures("old_cache")
def test_format_1_serves_until_arrivals_are_needed_and_afterwards_too(small_pool):
    plain = small_scenario(ues__speed_kmh=3, **UNSHIPPED)
    for needs in ({"ues.antennas": 2}, {"sounding.age_s": 0.1}, {"sounding.period_s": 0.1}):
        needy = with_settings(plain, needs)
        assert untraced_masts(needy) == masts(plain)
    position = masts(plain)[0]
    gain = small_pool.masts[position].paths.gain
    assert find_pool(needy) is None
    assert scene_pool.find_or_trace_scene(needy).masts[position].paths.wavefront is not None
    old = find_pool(plain).masts[position].paths
    assert old.arrival_zenith_rad is None
    assert np.array_equal(old.gain, 2 * gain)
    assert np.array_equal(
        scene_pool.trace_scene(plain, force=True).masts[position].paths.gain, gain
    )


def test_paris_has_the_paths_and_the_cache_key_of_format_1(paris):
    content = sha256()
    for mast in paris.pool.masts.values():
        for name in FORMAT_1_FIELDS:
            content.update(getattr(mast.paths, name).tobytes())
    assert content.hexdigest()[:16] == "9a9327cabb488b05"
    assert digest(trace_settings(paris.scenario)) == "383cf7d75cf5190e097e"


def test_each_shipped_scenario_unpacks_only_its_own_pool(small_pool, monkeypatch, tmp_path):
    monkeypatch.setenv("FIVESHADES_CACHE", str(tmp_path))
    unpacked = []
    monkeypatch.setattr(cache, "_read_shipped", lambda file: unpacked.append(file) or small_pool)
    for name in ("paris", "paris-field"):
        find_pool(load_scenario(name))
    assert unpacked == [SHIPPED / "paris.npz", SHIPPED / "paris-field.npz"]


def test_the_shipped_pool_is_small_and_credited(paris):
    assert sum(file.stat().st_size for file in SHIPPED.glob("*.npz")) < 50e6
    assert "OpenStreetMap" in paris.pool.provenance["credit"]
    assert (len(paris.pool.masts), len(paris.pool.points_m)) == (9, 2000)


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
