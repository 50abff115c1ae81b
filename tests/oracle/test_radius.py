"""Pools that end at `reach.radius_m`."""

from dataclasses import asdict, replace

import numpy as np
import pytest

from fiveshades.model.radio import path_amplitudes
from fiveshades.oracle import (
    DropGenerator,
    cache_file,
    open_source,
    path_gains,
    trace,
    write_pool,
)
from fiveshades.oracle.cache import find_pool, trace_settings, untraced_masts
from fiveshades.oracle.pool import read_masts, read_pool
from fiveshades.oracle.tracing import scene_pool
from fiveshades.scenario import masts, with_settings
from helpers import small_scenario
from pools import MOVING, assert_same_pool, two_blocks


def within(scenario, radius_m):
    return with_settings(scenario, {"reach.radius_m": radius_m})


def distances_m(pool, mast):
    return np.linalg.norm(pool.points_m[:, :2] - np.array(mast[:2]), axis=1)


@pytest.fixture(scope="module")
def cut():
    """Return a drop generator whose pool is the shipped one, cut to 200 m."""
    scenario = small_scenario(reach__radius_m=200)
    return DropGenerator(scenario, open_source(scenario))


def test_a_radius_takes_the_paths_of_far_points_and_leaves_the_others(paris, cut):
    assert cut.pool.settings == paris.pool.settings | {"radius_m": 200}
    station = cut.stations[0]
    rng = np.random.default_rng(0)
    ours, whole = (drops.pool.masts[station.position_m] for drops in (cut, paris))
    is_near = distances_m(cut.pool, station.position_m) <= 200
    assert np.array_equal(ours.counts(), whole.counts() * is_near)
    assert len(ours.start) <= is_near.sum() + 1 < 1000
    points = np.concatenate([[0, 1999], rng.integers(2000, size=300)])
    plain = [np.sum(np.abs(path_amplitudes(whole.toward(p), station.panel)) ** 2) for p in points]
    expected = pytest.approx(plain * is_near[points], rel=1e-5, abs=0)
    assert path_gains(cut.pool, station, points) == expected
    assert ours.gains(station.panel)[points] == expected

    steps_m = rng.uniform(-3, 3, (len(points), 3)) * [1, 1, 0]
    moved, unlimited = (mast.after_move(points, steps_m, 7e9) for mast in (ours, whole))
    assert not np.array_equal(moved.counts(), ours.counts()[points])  # paths began or ended
    assert np.array_equal(moved.counts(), unlimited.counts() * is_near[points])
    expected = unlimited.at(np.flatnonzero(is_near[points])).paths
    np.testing.assert_equal(asdict(moved.paths), asdict(expected))


def test_a_point_at_the_radius_is_within_it(paris):
    mast = masts(paris.scenario)[0]
    paths = paris.pool.masts[mast].at(np.argsort(-paris.pool.masts[mast].counts())[:2])
    points_m = np.add(mast, [[30, 40, -20], [30, 40.01, 0]])
    pool = replace(paris.pool, points_m=points_m, masts={mast: paths}).within(50)
    assert pool.masts[mast].counts().tolist() == [paths.counts()[0], 0]


def test_a_sectors_candidates_are_where_it_is_the_strongest_within_the_radius(cut):
    gain = np.array([path_gains(cut.pool, station) for station in cut.stations])
    for bs, (station, points) in enumerate(zip(cut.stations, cut.candidates, strict=True)):
        sectors = np.flatnonzero(cut.network.operator == station.operator)
        is_best = sectors[gain[sectors].argmax(axis=0)] == bs
        assert np.array_equal(points, np.flatnonzero(is_best & (gain[bs] >= 1e-14)))
        assert 0 < distances_m(cut.pool, station.position_m)[points].max() <= 200


@pytest.fixture
def traced(paris, tmp_path, monkeypatch):
    """Return the jobs of a tracer that copies the paths to the shipped pool's first 60 points."""
    monkeypatch.setenv("FIVESHADES_CACHE", str(tmp_path))
    jobs = []

    def tracer(job, *_):
        jobs.append(job)
        radius_m = job.scenario.reach.radius_m
        settings = trace_settings(small_scenario(tracing__seed=77, reach__radius_m=radius_m))
        for mast in job.masts:
            few = {mast: paris.pool.masts[mast].at(np.arange(60))}
            pool = replace(paris.pool, points_m=paris.pool.points_m[:60], masts=few)
            write_pool(
                replace(pool.within(radius_m), settings=settings), cache_file(settings, mast)
            )

    monkeypatch.setattr(scene_pool, "_run_tracer", tracer)
    return jobs


def test_a_trace_serves_its_own_radius_and_smaller_ones_alike(traced, tmp_path):
    full = small_scenario(tracing__seed=77)
    narrow = open_source(within(full, 200))
    assert untraced_masts(full) == untraced_masts(within(full, 200.5)) == masts(full)
    assert not list(cache_file(trace_settings(full), masts(full)[0]).parent.glob("*.npz"))
    for wider in (1000, None):
        for file in tmp_path.rglob("*.npz"):
            file.unlink()
        whole = open_source(within(full, wider))
        assert whole.settings.get("radius_m") == wider
        assert_same_pool(open_source(within(full, 200)), narrow)
    assert [job.scenario.reach.radius_m for job in traced] == [200, 1000, None]


def test_ues_that_move_get_the_paths_of_a_wider_trace_that_lacks_what_is_nearby(
    traced, monkeypatch
):
    still = small_scenario(tracing__seed=77)
    expected = open_source(still).within(200)

    def tracer(*_):
        files = [cache_file(expected.settings, mast) for mast in masts(still)]
        assert_same_pool(read_masts(files, None), expected)
        raise InterruptedError

    monkeypatch.setattr(scene_pool, "_run_tracer", tracer)
    with pytest.raises(InterruptedError):
        open_source(with_settings(within(still, 200), MOVING))


def test_a_cut_pool_is_stored_as_it_is(cut, tmp_path):
    mast = masts(cut.scenario)[0]
    pool = replace(cut.pool, masts={mast: cut.pool.masts[mast]})
    write_pool(pool, tmp_path / "p.npz")
    assert_same_pool(read_pool(tmp_path / "p.npz"), pool)


@pytest.mark.slow
@pytest.mark.usefixtures("sionna")
def test_tracing_to_a_radius_gives_what_a_full_trace_has_there(tmp_path, monkeypatch):
    """The trace thins its paths at random, and its second mast reaches no point."""
    method = {"tracing.shared_rays": True, "tracing.scattering": 0.4, "tracing.max_paths": 9}
    still = with_settings(two_blocks(tmp_path, [(-30, 3, 28), (400, 0, 30)]), method)
    scenario = with_settings(still, MOVING)
    seen = []
    monkeypatch.setenv("FIVESHADES_CACHE", str(tmp_path / "cache"))
    near = trace(within(scenario, 35), lambda *progress: seen.append(progress))
    assert seen[-1][0] == seen[-1][1]
    reached, unreached = (near.masts[mast] for mast in masts(scenario))
    assert 10 < (reached.counts() > 0).sum() < 50
    assert len(reached.nearby.point) > 0 == len(unreached.paths.gain)
    stored = read_pool(cache_file(near.settings, masts(scenario)[0]))
    assert_same_pool(stored, stored.within(35))
    assert find_pool(scenario) is None
    assert_same_pool(near, trace(scenario).within(35))
