"""Shared rays, eaves, diffuse tiles and wavefronts, against Sionna's own solver."""

from dataclasses import replace

import numpy as np
import pytest

import maps
from fiveshades.basics import InputError
from fiveshades.geometry import load_surface
from fiveshades.model.radio import (
    LIGHT_M_PER_S,
    Panel,
    Wavefront,
    frequency_response,
    moved,
    unit_vectors,
)
from fiveshades.oracle import DropGenerator, open_source, trace
from fiveshades.oracle.rays import is_hidden
from fiveshades.scenario import Scenario, load_scenario, masts, with_settings
from helpers import small_scenario
from processes import fiveshades

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::DeprecationWarning")]
MAST = (-30.0, 3.0, 28.0)
POINTS = np.array([(15, 4, 1.5), (-15, -9, 1.5), (11, 27, 1.5), (19, -13, 1.5)])
GROUND = maps.sheet(-60, -60, 60, 60, 0)
BLOCKS = [maps.box(-5, -20, 5, 20, 0, 15), maps.box(25, -31, 37, 33, 0, 22)]


@pytest.fixture
def traced(sionna, tmp_path):
    def paths(shapes=(GROUND, *BLOCKS), points=POINTS, **tracing):
        settings = {f"tracing__{name}": value for name, value in tracing.items()}
        scenario = small_scenario(scene__source=maps.write_scene(tmp_path, shapes), **settings)
        paths.scene = sionna.load_scene(scenario, merge_shapes=False)
        mast = sionna.trace_mast(paths.scene, scenario.tracing, MAST, points, lambda _: None)
        return [mast.toward(n) for n in range(len(points))]

    return paths


def test_sorting_out_hidden_candidates_loses_no_path(traced, monkeypatch):
    def count_and_keep(*arguments):
        hidden.append(is_hidden(*arguments))
        return np.zeros_like(hidden[-1])

    points = np.random.default_rng(0).uniform([-55, -55, 1.5], [55, 55, 1.5], (100, 3))
    hidden = []
    settings = {"points": points, "shared_rays": True, "edge_diffraction": True, "rays": 20_000}
    ours = traced(**settings)
    monkeypatch.setattr("fiveshades.oracle.sionna_rt.finders.is_hidden", count_and_keep)
    np.testing.assert_equal(list(map(vars, ours)), list(map(vars, traced(**settings))))
    assert np.concatenate(hidden).mean() > 0.2
    assert sum(len(link.gain) for link in ours) > 1000


def one_mast(**settings):
    content = small_scenario(**settings).model_dump()
    operators = [{"name": "A", "sites": [{"position_m": MAST}]}]
    return Scenario.model_validate(content | {"operators": operators})


def power(paths):
    return (np.abs(paths.gain).astype(float) ** 2).sum(axis=1)


def matches(ours, theirs, tolerance=2e-3):
    """Return for each of their paths the nearest of ours in length and angles, and if it fits."""
    our_features, their_features = (
        np.column_stack(
            [
                p.delay_s * LIGHT_M_PER_S,
                unit_vectors(p.zenith_rad, p.azimuth_rad)[0],
                unit_vectors(p.arrival_zenith_rad, p.arrival_azimuth_rad)[0],
            ]
        )
        for p in (ours, theirs)
    )
    distance = np.linalg.norm(their_features[:, None] - our_features, axis=2)
    return distance.argmin(axis=1), distance.min(axis=1) < tolerance


def test_shared_rays_find_sionnas_paths_with_sionnas_gains(traced):
    for ours, theirs in zip(traced(shared_rays=True), traced(rays=500_000), strict=True):
        index, found = matches(ours, theirs)
        assert found.sum() >= 8
        assert power(theirs)[~found].sum() < 1e-4 * power(theirs).sum()
        error = replace(theirs, gain=ours.gain[index] - theirs.gain)
        assert power(error)[found].sum() < 2e-3 * power(theirs).sum()
        assert power(ours).sum() == pytest.approx(power(theirs).sum(), rel=0.02)


def test_an_eave_between_two_shapes_diffracts_as_if_they_were_one(traced):
    is_roof = np.ptp(BLOCKS[0][:, :, 2], axis=1) == 0
    apart = (GROUND, BLOCKS[0][is_roof], BLOCKS[0][~is_roof], BLOCKS[1])
    whole = traced(shared_rays=True)[0]
    eaves = traced(apart, shared_rays=True, edge_diffraction=True)[0]
    index, found = matches(eaves, whole)
    assert found.all()
    assert eaves.gain[index] == pytest.approx(whole.gain, rel=0.01, abs=1e-10)
    assert power(eaves).sum() == pytest.approx(power(whole).sum(), rel=0.02)
    over_the_roof = whole.take(np.argsort(whole.delay_s)[:1])
    for shared in (True, False):
        for edges in (True, False):
            paths = traced(apart, shared_rays=shared, edge_diffraction=edges)[0]
            assert matches(paths, over_the_roof)[1].all() == edges


def test_tiles_scatter_the_power_of_sionnas_diffuse_paths(sionna, traced):
    settings = {"shared_rays": True, "max_depth": 1, "diffraction": False}
    smooth = traced(**settings)
    rough = traced(scattering=0.4, max_paths=100_000, **settings)
    scene = traced.scene
    sionna.place(scene, MAST, POINTS)
    scene.tx_array = sionna.rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="VH")
    only_diffuse = dict.fromkeys(["los", "specular_reflection", "refraction"], False)
    theirs = sionna.rt.PathSolver()(
        scene, max_depth=1, samples_per_src=300_000, diffuse_reflection=True, **only_diffuse
    )
    expected = (np.abs(theirs.cir(out_type="numpy")[0]) ** 2).reshape(len(POINTS), -1).sum(axis=1)
    ours = [power(p)[p.wavefront == Wavefront.DIFFUSE].sum() for p in rough]
    assert np.abs(10 * np.log10(ours / expected)).max() < 0.5
    before, after = (
        sum(power(p)[p.wavefront == Wavefront.MIRRORED].sum() for p in links)
        for links in (smooth, rough)
    )
    assert after / before == pytest.approx(1 - 0.4**2, rel=0.01)


@pytest.mark.parametrize("shared", [False, True])
def test_moved_paths_are_those_that_sionna_finds_there(traced, shared):
    step = np.array([0.6, -0.8, 0])
    links = traced(points=np.vstack([POINTS, POINTS + step]), shared_rays=shared)
    kinds = set()
    for start, fresh in zip(links[:4], links[4:], strict=True):
        ours = moved(start, step, 7e9)
        index, found = matches(ours, fresh)
        assert power(fresh)[found].sum() > 0.95 * power(fresh).sum()
        overlap = np.vdot(ours.gain[index[found]], fresh.gain[found])
        assert abs(np.angle(overlap)) < 0.1
        kinds |= set(fresh.wavefront[found])
    assert kinds == {Wavefront.UPRIGHT, Wavefront.MIRRORED, Wavefront.EDGE}


@pytest.mark.parametrize("shared", [False, True])
def test_scenes_without_edges_and_points_without_paths(traced, shared):
    points = np.array([(0, 0, 1.5), (0, 0, -5)])
    for depth, count in ((0, 1), (3, 2)):
        links = traced([GROUND], points, shared_rays=shared, max_depth=depth, rays=1000)
        assert [len(link.gain) for link in links] == [count, 0]
    (link,) = traced([GROUND], points[1:], shared_rays=shared, scattering=0.4, rays=1000)
    assert len(link.gain) == 0


@pytest.mark.usefixtures("sionna")
def test_a_scenes_own_scattering_is_traced_or_warned_of(tmp_path):
    source = maps.write_scene(tmp_path, [GROUND])
    settings = {"scene__source": source, "ues__x_m": (-50, 50), "ues__y_m": (-50, 50)}
    settings |= {"tracing__pool_points": 40, "tracing__rays": 2000}
    with pytest.raises(InputError, match="Give a number"):
        trace(one_mast(tracing__scattering="scene", **settings))
    rough = (
        '<bsdf type="itu-radio-material" id="mat-itu_concrete"><string name="type" '
        'value="concrete"/><float name="scattering_coefficient" value="0.5"/></bsdf>'
    )
    xml = tmp_path / "scene.xml"
    xml.write_text(xml.read_text().replace('<bsdf type="diffuse" id="mat-itu_concrete"/>', rough))
    for scattering in (None, "scene"):
        scenario = one_mast(tracing__scattering=scattering, **settings)
        drops = DropGenerator(scenario, trace(scenario))
        assert any("scatter" in line for line in drops.drop(0).drop.warnings) == (not scattering)
        assert (Wavefront.DIFFUSE in drops.pool.masts[masts(scenario)[0]].paths.wavefront) == bool(
            scattering
        )


def test_the_shipped_field_pool_agrees_with_a_fresh_trace(sionna):
    scenario = load_scenario("paris-field")
    pool = open_source(scenario)
    mast = masts(scenario)[1]
    scene = sionna.load_scene(scenario)
    fresh = sionna.trace_mast(scene, scenario.tracing, mast, pool.points_m[:30], lambda _: None)
    ours, theirs = (
        np.array([power(paths.toward(n)).sum() for n in range(30)])
        for paths in (pool.masts[mast], fresh)
    )
    assert (ours > 0).sum() > 20
    assert np.isclose(ours, theirs, rtol=0.02, atol=0).mean() >= 0.9


def test_paris_field_needs_no_llvm(tmp_path):
    env = {"DRJIT_LIBLLVM_PATH": str(tmp_path / "missing.so"), "CUDA_VISIBLE_DEVICES": ""}
    small = ["radio.array_rows=2", "radio.array_columns=4", "ues.per_sector=1"]
    settings = [word for setting in small for word in ("--set", setting)]
    done = fiveshades("run", "--scenario", "paris-field", "--shade", "S0", *settings, env=env)
    assert "S0" in done.stdout


def test_reflections_begin_and_end_where_sionna_finds_them(sionna, tmp_path):
    area = {"ues__x_m": (-25, 24), "ues__y_m": (-40, 40), "tracing__diffraction": False}
    source = maps.write_scene(tmp_path, (GROUND, *BLOCKS))
    still = one_mast(scene__source=source, tracing__pool_points=150, tracing__rays=20_000, **area)
    before = trace(still).masts[MAST]
    pool = open_source(with_settings(still, {"ues.speed_kmh": 3, "sounding.age_s": 1}))
    assert before.nearby is None
    assert np.array_equal(pool.masts[MAST].paths.gain, before.paths.gain)

    steps_m = np.tile([0.2, 2.7, 0], (150, 1))
    ends_m = pool.points_m + steps_m
    outdoors = np.flatnonzero(load_surface(source).heights_m(ends_m[:, :2])[1] < 1)
    fresh = sionna.trace_mast(sionna.load_scene(still), still.tracing, MAST, ends_m, lambda _: None)

    def errors(mast):
        near = mast.after_move(np.arange(150), steps_m, 7e9)
        panel = Panel(4, 4, 0, 10)
        ours, theirs = (
            np.array([frequency_response(m.toward(n), panel, np.zeros(1)) for n in outdoors])
            for m in (near, fresh)
        )
        return np.sum(np.abs(ours - theirs) ** 2) / np.sum(np.abs(theirs) ** 2)

    assert errors(pool.masts[MAST]) < errors(before) / 5


def test_a_reflection_in_the_scenes_first_triangle_is_not_taken_for_the_line_of_sight(traced):
    """The two points are mirrored in one half of the ground each."""
    points = np.array([(-20, 40, 10.0), (40, -50, 10.0)])
    found = traced([GROUND], points, shared_rays=True, diffraction=False)
    assert [len(paths.delay_s) for paths in found] == [2, 2]
