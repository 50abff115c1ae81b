"""The pool's two formats, which of them a scenario gets, and how a link is kept small."""

import json
from dataclasses import asdict, replace
from hashlib import sha256

import numpy as np
import pytest

from fiveshades.basics import InputError
from fiveshades.model.radio import Paths, moved
from fiveshades.oracle import cache, cache_file, tracing, write_pool
from fiveshades.oracle.cache import SHIPPED, find_pool, trace_settings, untraced_masts
from fiveshades.oracle.mast import MastPaths
from fiveshades.oracle.nearby import RADII_M, Nearby, presence
from fiveshades.oracle.pool import read_contents, read_pool
from fiveshades.oracle.thinning import compact, thinned
from fiveshades.scenario import digest, load_scenario, masts, with_settings
from helpers import gaussian, small_scenario

FIRST_FIELDS = ("gain", "delay_s", "zenith_rad", "azimuth_rad")
OWN = {"tracing__seed": 77}  # so that no shipped pool serves


@pytest.fixture
def pool(paris):
    """Of three points."""
    few = {}
    for position, mast in paris.pool.masts.items():
        count = np.searchsorted(mast.nearby.point, 3)
        point, path, rings = (array[:count] for array in list(vars(mast.nearby).values())[:3])
        nearby = Nearby(point, path, rings, mast.nearby.born.take(slice((path < 0).sum())))
        few[position] = MastPaths(mast.start[:4], mast.paths.take(slice(mast.start[3])), nearby)
    return replace(paris.pool, points_m=paris.pool.points_m[:3], masts=few)


@pytest.fixture
def old_cache(pool, tmp_path, monkeypatch):
    """Files as release 0.1.0 wrote them, with gains that tell them from newer ones."""
    monkeypatch.setenv("FIVESHADES_CACHE", str(tmp_path))
    settings = trace_settings(scenario := small_scenario(**OWN))
    for position in masts(scenario):
        mast = pool.masts[position]
        file = cache_file(settings, position).with_name(f"{digest(position)}.npz")
        file.parent.mkdir(parents=True, exist_ok=True)
        np.savez(
            file,
            header=json.dumps({"version": 1, "settings": settings, "provenance": {}}),
            points_m=pool.points_m,
            masts_m=[position],
            path_counts=[np.diff(mast.start)],
            **{name: getattr(mast.paths, name) for name in FIRST_FIELDS[1:]},
            gain=2 * mast.paths.gain,
        )

    def trace_again(job, *_):
        for position in map(tuple, json.loads(job)["masts"]):
            one = replace(pool, settings=settings, masts={position: pool.masts[position]})
            write_pool(one, cache_file(settings, position))

    monkeypatch.setattr(tracing, "_run_tracer", trace_again)


def test_a_pool_is_read_as_it_was_written(pool, tmp_path):
    write_pool(pool, tmp_path / "p.npz")
    again = read_pool(tmp_path / "p.npz")
    assert (again.settings, again.provenance) == (pool.settings, pool.provenance)
    assert read_contents(tmp_path / "p.npz") == (pool.settings, set(pool.masts), True)
    for position, mast in pool.masts.items():
        assert np.array_equal(again.masts[position].start, mast.start)
        np.testing.assert_equal(asdict(again.masts[position].paths), asdict(mast.paths))
        np.testing.assert_equal(asdict(again.masts[position].nearby), asdict(mast.nearby))
    assert sum(len(mast.nearby.born.gain) for mast in again.masts.values()) > 10


def test_a_path_ends_and_another_begins_as_a_ue_crosses_a_border(pool):
    mast = next(iter(pool.masts.values()))
    point = np.diff(mast.start).argmax()
    own, born = mast.toward(point), mast.paths.take(np.array([0]))
    east_m = np.outer(np.cos(np.arange(32) * np.pi / 16), RADII_M)
    beyond = np.packbits(east_m > 1.2, axis=1, bitorder="little")[:, 0]
    changes = np.full(2, point), np.array([mast.start[point] + 1, -1]), np.array([~beyond, beyond])
    mast = replace(mast, nearby=Nearby(*changes, born))

    steps_m = np.array([[0, 0, 0], [0.9, 0.1, 0], [-3, 1, 0], [2.5, -1, 0], [9, 0, 0]])
    near = mast.near(np.full(5, point), steps_m, 7e9)
    for ue, step_m in enumerate(steps_m):
        expected = moved(own, step_m, 7e9).gain
        if step_m[0] > 1.2:
            expected = np.vstack([np.delete(expected, 1, 0), moved(born, step_m, 7e9).gain])
        assert near.toward(ue).gain == pytest.approx(expected, rel=1e-5, abs=1e-15)


def test_a_paths_presence_is_continuous_along_a_track():
    rings = np.random.default_rng(0).integers(0, 256, (1, 32), np.uint8).repeat(20_000, axis=0)
    share = presence(rings, np.ones(20_000, int), np.linspace([-5, 0.4, 0], [5, -0.2, 0], 20_000))
    assert (share.min(), share.max()) == pytest.approx((0, 1), abs=1e-6)
    assert np.abs(np.diff(share)).max() < 0.05


@pytest.mark.usefixtures("old_cache")
def test_format_1_serves_until_arrivals_are_needed_and_afterwards_too(pool):
    plain = small_scenario(ues__speed_kmh=3, **OWN)
    for needs in ({"ues.antennas": 2}, {"sounding.age_s": 0.1}, {"sounding.period_s": 0.1}):
        assert untraced_masts(needy := with_settings(plain, needs)) == masts(plain)
    position = masts(plain)[0]
    gain = pool.masts[position].paths.gain
    assert find_pool(needy) is None
    assert tracing.ensure_pool(needy).masts[position].paths.wavefront is not None
    old = find_pool(plain).masts[position].paths
    assert old.arrival_zenith_rad is None
    assert np.array_equal(old.gain, 2 * gain)
    assert np.array_equal(tracing.trace(plain, force=True).masts[position].paths.gain, gain)


def test_paris_has_the_paths_and_the_cache_key_of_format_1(paris):
    content = sha256()
    for mast in paris.pool.masts.values():
        for name in FIRST_FIELDS:
            content.update(getattr(mast.paths, name).tobytes())
    assert content.hexdigest()[:16] == "9a9327cabb488b05"
    assert digest(trace_settings(paris.scenario)) == "383cf7d75cf5190e097e"


def test_each_shipped_scenario_unpacks_only_its_own_pool(pool, monkeypatch, tmp_path):
    monkeypatch.setenv("FIVESHADES_CACHE", str(tmp_path))
    unpacked = []
    monkeypatch.setattr(cache, "_read_shipped", lambda file: unpacked.append(file) or pool)
    for name in ("paris", "paris-field"):
        find_pool(load_scenario(name))
    assert unpacked == [SHIPPED / "paris.npz", SHIPPED / "paris-field.npz"]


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


def test_rounding_changes_no_path_by_more_than_it_says(pool):
    paths = next(iter(pool.masts.values())).toward(0)
    short = compact(paths)
    assert len(paths.gain) > 3
    error = np.abs((short.gain - paths.gain).view(np.float32)).max(axis=1)
    assert (error <= 0.002 * np.abs(paths.gain).max(axis=1)).all()
    assert short.delay_s == pytest.approx(paths.delay_s, abs=15e-12)
    assert short.azimuth_rad == pytest.approx(paths.azimuth_rad, abs=np.radians(0.004))


@pytest.mark.parametrize(
    ("settings", "mend"),
    [
        ({"tracing__edge_diffraction": True, "tracing__diffraction": False}, "turn both on"),
        ({"tracing__shared_rays": True, "tracing__refraction": True}, "refraction off"),
        ({"tracing__scattering": 0.4, "tracing__max_depth": 0}, "raise max_depth"),
        ({"tracing__scattering": 1.5}, "scattering"),
        ({"tracing__scattering": True}, "scattering"),
    ],
)
def test_settings_that_cannot_be_traced_name_the_mend(settings, mend):
    with pytest.raises(InputError, match=mend):
        small_scenario(**settings)
