"""Scenes, points and traced paths, against the real Sionna RT."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml

import maps
from fiveshades import study
from fiveshades.basics import InputError
from fiveshades.geometry import load_surface
from fiveshades.importers.buildings import scene_files
from fiveshades.importers.buildings.blocks import Block
from fiveshades.model.radio import Panel, Subarray, frequency_response
from fiveshades.oracle import cache_file, trace, write_pool
from fiveshades.oracle.cache import find_pool, trace_settings
from fiveshades.oracle.mast_paths import MastPaths
from fiveshades.oracle.pool import read_pool
from fiveshades.oracle.scene_geometry import outdoor_points
from fiveshades.scenario import dump_scenario, masts, prb_offsets_hz
from helpers import small_scenario
from processes import fiveshades, need

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # Sionna's own imports
MAST = (69.0, 85.0, 25.0)
CANYON = {"scene__source": "simple_street_canyon", "ues__x_m": (-90, 90), "ues__y_m": (-60, 60)}


def relative_errors(ours, theirs):
    norm = np.linalg.norm(theirs, axis=(1, 2))
    assert (norm > 0).sum() >= len(norm) / 2
    return np.linalg.norm(ours - theirs, axis=(1, 2)) / np.maximum(norm, 1e-30)


def responses(mast, points, panel, offsets_hz):
    return np.array([frequency_response(mast.toward(p), panel, offsets_hz) for p in points])


PANELS = {
    "the paper's": Panel(16, 16, 120, 10),
    "small and steep": Panel(2, 5, -100, 35),
    "polarized sub-arrays": Panel(12, 4, 120, 20, 2, Subarray(3, 0.7, 6)),
}


@pytest.mark.parametrize("panel", PANELS.values(), ids=PANELS)
def test_synthesized_channels_equal_sionnas_cfr_of_a_tilted_sector(sionna, etoile, paris, panel):
    tracing = paris.scenario.tracing
    points = paris.pool.points_m[:10]
    offsets_hz = prb_offsets_hz(paris.scenario.radio)
    mast = sionna.trace_mast(etoile, tracing, MAST, points, lambda _: None)

    etoile.tx_array = sionna.rt.PlanarArray(
        num_rows=panel.rows,
        num_cols=panel.columns,
        vertical_spacing=panel.subarray.spacing,
        pattern="tr38901",
        polarization={1: "V", 2: "cross"}[panel.polarizations],
    )
    (transmitter,) = etoile.transmitters.values()
    transmitter.orientation = np.radians([panel.azimuth_deg, panel.tilt_deg, 0]).tolist()
    cfr = sionna.LosslessPathSolver(tracing)(etoile).cfr(
        offsets_hz, normalize_delays=False, out_type="numpy"
    )
    # Sionna has every element. A chain feeds its elements as in TR 38.901, equation 7.3-1.
    rows, spacing, tilt_deg = vars(panel.subarray).values()
    height = spacing * ((rows - 1) / 2 - np.arange(rows))
    feed = np.exp(2j * np.pi * height * np.sin(np.radians(tilt_deg))) / np.sqrt(rows)
    theirs = cfr[:, 0, 0, :, 0].swapaxes(1, 2).reshape(10, len(offsets_hz), -1, rows) @ feed
    assert relative_errors(responses(mast, range(10), panel, offsets_hz), theirs).max() < 1e-3


@pytest.mark.slow
def test_the_shipped_pool_agrees_with_a_fresh_trace(sionna, etoile, paris):
    assert np.allclose(outdoor_points(paris.scenario), paris.pool.points_m, atol=1e-3)
    rng = np.random.default_rng(0)
    offsets_hz = prb_offsets_hz(paris.scenario.radio)
    errors = []
    for station in paris.stations[::4]:
        points = rng.choice(2000, 10, replace=False)
        fresh = sionna.trace_mast(
            etoile,
            paris.scenario.tracing,
            station.position_m,
            paris.pool.points_m[points],
            lambda _: None,
        )
        shipped = responses(paris.pool.masts[station.position_m], points, station.panel, offsets_hz)
        errors += list(
            relative_errors(shipped, responses(fresh, range(10), station.panel, offsets_hz))
        )
    # Another processor rounds delays differently, which turns phases by milliradians.
    assert np.quantile(errors, 0.9) < 0.02


@pytest.mark.slow
def test_a_full_path_buffer_is_noticed_and_loses_nothing(sionna, etoile, paris):
    tracing = paris.scenario.tracing
    points = paris.pool.points_m[:10]
    expected = sionna.trace_mast(etoile, tracing, MAST, points, lambda _: None).start[-1]
    assert sionna.LosslessPathSolver(tracing, buffer=1000)(etoile).valid.numpy().sum() == expected


def test_points_stand_on_open_ground(sionna, etoile, paris):
    x, y, z = paris.pool.points_m.T
    up = sionna.mi.Ray3f(sionna.mi.Point3f(x, y, z), sionna.mi.Vector3f(0, 0, 1))
    assert not etoile.mi_scene.ray_test(up).numpy().any()
    assert z == pytest.approx(1.5, abs=1e-3)


@pytest.mark.usefixtures("sionna")
@pytest.mark.slow
def test_trace_fills_the_cache_and_resumes(tmp_path):
    scenario = small_scenario(
        tracing__pool_points=30, tracing__rays=5000, scene__material="concrete", **CANYON
    )
    (tmp_path / "s.yaml").write_text(dump_scenario(scenario))
    assert find_pool(scenario) is None
    fiveshades("trace", "--scenario", tmp_path / "s.yaml", "-o", tmp_path / "pool.npz")
    first = read_pool(tmp_path / "pool.npz")
    assert first.provenance["sionna-rt"].startswith("2.2")

    cache_file(trace_settings(scenario), masts(scenario)[1]).unlink()
    seen = []
    again = trace(scenario, lambda done, total: seen.append((done, total)))
    assert seen[-1] == (30, 30)
    for position, mast in first.masts.items():
        assert len(mast.paths.gain) > 30
        assert np.array_equal(mast.paths.gain, again.masts[position].paths.gain)


@pytest.mark.slow
@pytest.mark.usefixtures("sionna")
@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"scene__source": "atlantis"}, "munich"),
        ({"scene__material": "cheese"}, "no ITU material"),
        (CANYON | {"ues__x_m": (5000, 6000)}, "inside the scene"),
    ],
)
def test_a_scene_that_cannot_be_traced_names_the_mend(settings, reason):
    with pytest.raises(InputError, match=reason):
        trace(small_scenario(**settings))


@pytest.mark.parametrize("llvm", ["none", "old"])
@pytest.mark.slow
def test_tracing_without_a_usable_llvm_gives_the_install_command(llvm, tmp_path):
    library = tmp_path / "missing.so"
    if llvm == "old":
        library = next(Path("/usr/lib").glob("*/libLLVM-15.so.1"), None)
        need(library, "LLVM 15 is not installed")
    env = {"DRJIT_LIBLLVM_PATH": str(library), "CUDA_VISIBLE_DEVICES": ""}
    assert "apt-get install libllvm19" in fiveshades("trace", status=2, env=env).stderr
    fiveshades("run", "--scenario", "paris-small", "--shade", "S0", env=env)


@pytest.mark.slow
def test_a_batch_gives_each_receiver_the_paths_that_it_gets_alone(sionna, etoile, paris):
    def traced(points):
        return sionna.trace_mast(etoile, paris.scenario.tracing, MAST, points, lambda _: None)

    points = paris.pool.points_m[:40]
    together = traced(points)
    assert np.array_equal(traced(points).paths.gain, together.paths.gain)
    paths = together.paths
    places = np.column_stack([paths.delay_s, paths.zenith_rad, paths.azimuth_rad])
    tied = np.flatnonzero((places[1:] == places[:-1]).all(axis=1))
    assert len(tied) > 10
    assert (paths.gain[tied, 1].real <= paths.gain[tied + 1, 1].real).all()  # not left to chance
    for point in np.argsort(-np.diff(together.start))[:5]:
        alone = traced(points[[point]]).paths
        assert len(alone.gain) > 20
        assert np.array_equal(alone.gain, together.toward(point).gain)


@pytest.mark.parametrize("scene", ["san_francisco", "simple_street_canyon_with_cars"])
@pytest.mark.slow
def test_ues_stand_on_terrain_and_on_no_roof_or_car(sionna, scene):
    surface = load_surface(scene)
    west, east, south, north = surface.box
    area = {"ues__x_m": (west / 2, east / 2), "ues__y_m": (south / 2, north / 2)}
    points = outdoor_points(small_scenario(scene__source=scene, tracing__pool_points=150, **area))
    ground, top = surface.heights_m(points[:, :2].astype(float))
    assert points[:, 2] == pytest.approx(ground + 1.5, abs=0.01)
    assert top == pytest.approx(ground, abs=0.01)
    assert (np.ptp(ground) > 10) == (scene == "san_francisco")


@pytest.fixture
def blender_export(tmp_path):
    """Return a scene with Blender's visual materials, a renderer's settings and Windows' paths."""
    (tmp_path / "meshes").mkdir()
    for name, content in scene_files([Block(shapely.box(0, 0, 10, 10), 0, 9)]).items():
        (tmp_path / "meshes" / name).write_bytes(content)
    shapes = {"ground": "mat-itu_wet_ground", "buildings": "mat-itu_brick.002"}
    (tmp_path / "city.xml").write_text(
        '<scene version="2.1.0"><integrator type="path"/><emitter type="constant"/>'
        '<bsdf type="diffuse" id="mat-unused"/>'
        + "".join(
            f'<bsdf type="twosided" id="{material}"><bsdf type="diffuse"/></bsdf>'
            f'<shape type="ply" id="{name}.001">'
            f'<string name="filename" value="meshes\\{name}.ply"/>'
            f'<ref id="{material}" name="bsdf"/></shape>'
            for name, material in shapes.items()
        )
        + "</scene>"
    )
    return str(tmp_path / "city.xml")


def test_a_blender_export_loads_and_an_undefined_material_can_be_replaced(sionna, blender_export):
    def materials(**settings):
        scene = sionna.load_scene(small_scenario(scene__source=blender_export, **settings))
        return {item.radio_material.itu_type for item in scene.objects.values()}

    assert materials() == {"wet_ground", "brick"}
    with pytest.raises(InputError, match=r"mat-itu_wet_ground.*1 to 10 GHz.*wet_ground: concrete"):
        materials(radio__carrier_hz=28e9)
    assert materials(radio__carrier_hz=28e9, scene__materials={"wet_ground": "wood"}) == {
        "wood",
        "brick",
    }
    with pytest.raises(InputError, match="Did you mean brick"):
        materials(scene__materials={"brik": "wood"})


@pytest.mark.usefixtures("sionna")
@pytest.mark.slow
def test_unequal_operators_on_a_shared_mast_in_a_users_scene(blender_export, tmp_path):
    mast = {
        "position_m": [5, 5, 14],
        "sectors": [{"azimuth_deg": 45, "tilt_deg": 20, "tx_power_dbm": 20}],
    }
    content = {
        "version": 1,
        "scene": {"source": blender_export},
        "ues": {"x_m": [-25, 35], "y_m": [-25, 35], "per_sector": 2},
        "tracing": {"pool_points": 60, "rays": 2000},
        "radio": {"carrier_hz": 3.5e9, "array_rows": 2, "array_columns": 3},
        "operators": [
            {"name": "Big", "band_share": 3, "sites": [{"position_m": [5, 5, 14]}]},
            {"name": "Small", "ues_per_sector": 5, "sites": [mast]},
        ],
    }
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(content))
    split = study.run(tmp_path / "s.yaml")["S0"]
    assert [operator.ues for operator in split.operators] == [6, 5]
    assert split.cells[-1].band_used == pytest.approx(0.25)
    alone = content | {"operators": content["operators"][:1]}
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(alone))
    results = study.run(tmp_path / "s.yaml", mu=1)
    assert results["S4"].ues == results["S1"].ues
    assert results["S4"].exchanged_bytes == 0


@pytest.mark.slow
def test_a_scene_from_footprints_blocks_reflects_and_diffracts(sionna, tmp_path):
    for name, content in scene_files([Block(shapely.box(0, -5, 10, 5), 0, 20)]).items():
        (tmp_path / name).write_bytes(content)
    scenario = small_scenario(scene__source=str(tmp_path / "scene.xml"), tracing__max_depth=1)
    scene = sionna.load_scene(scenario)
    behind = (11, 4.9, 10)
    before = (-10, 1, 10)
    assert len(sionna.load_scene(scenario, merge_shapes=False).objects) == 2
    mast = sionna.trace_mast(
        scene, scenario.tracing, (-20, 1, 10), np.array([before, (5, 5.5, 10), behind]), print
    )
    lengths_m = [mast.toward(n).delay_s * 299_792_458 for n in range(3)]
    assert (
        np.isclose(lengths_m[0][:, None], [10, 30, np.hypot(10, 20)], atol=1e-3).any(axis=0).all()
    )
    assert lengths_m[1].min() == pytest.approx(np.hypot(20, 4) + np.hypot(5, 0.5), abs=1e-3)
    assert not (lengths_m[2] < np.hypot(31, 3.9) + 1e-3).any()


def test_sionna_itself_loads_a_scene_from_footprints(sionna, tmp_path):
    for name, content in scene_files([Block(shapely.box(0, -5, 10, 5), 0, 20)]).items():
        (tmp_path / name).write_bytes(content)
    assert len(sionna.rt.load_scene(str(tmp_path / "scene.xml")).objects) == 2


HAMLET = [maps.sheet(-50, -50, 50, 50, 0), maps.box(-5, -20, 5, 20, 0, 15)]


@pytest.mark.slow
def test_faces_that_share_no_vertices_diffract_as_welded_ones(sionna, tmp_path):
    def delays_s(**how):
        source = maps.write_scene(tmp_path, HAMLET, **how)
        scenario = small_scenario(scene__source=source, tracing__rays=20_000)
        scene = sionna.load_scene(scenario)
        behind = np.array([(20, 3, 1.5)])
        return sionna.trace_mast(scene, scenario.tracing, (-30, 0, 40), behind, print).paths.delay_s

    expected = delays_s(welded=True)
    over_the_roof_m = np.hypot(np.hypot(35, 25) + np.hypot(15, 13.5), 3)
    assert expected.min() * 299_792_458 == pytest.approx(over_the_roof_m, abs=1e-2)
    assert delays_s(welded=False) == pytest.approx(expected, rel=1e-5)


def test_materials_outside_the_usual_bands(sionna, tmp_path):
    def properties(carrier_hz, **settings):
        source = maps.write_scene(tmp_path, HAMLET)
        scenario = small_scenario(scene__source=source, radio__carrier_hz=carrier_hz, **settings)
        (item,) = sionna.load_scene(scenario).objects.values()
        return item.radio_material.relative_permittivity[0], item.radio_material.conductivity[0]

    floorboard = properties(60e9, scene__material="floorboard")
    assert floorboard == pytest.approx((3.66, 0.0044 * 60**1.3515), rel=1e-5)
    with pytest.raises(InputError, match=r"--material concrete=5\.24,0\.0369") as refusal:
        properties(750e6)
    advice = yaml.safe_load(re.search("`(materials: .*?)`", str(refusal.value))[1])
    assert properties(750e6, scene__materials=advice["materials"]) == pytest.approx((5.24, 0.0369))


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "is_kept"), [(None, True), ("road", False), ("loose", False)])
def test_an_earlier_tracers_paths_are_kept_where_they_are_right(fault, is_kept, paris, tmp_path):
    area = {"ues__x_m": (-50, 50), "ues__y_m": (-50, 50)}
    before = small_scenario(scene__source=maps.write_scene(tmp_path, HAMLET), **area)
    points_m = outdoor_points(before)
    road = [maps.sheet(10, -50, 40, 50, 0.6)] if fault == "road" else []
    maps.write_scene(tmp_path, HAMLET + road, welded=fault != "loose")
    settings = trace_settings(before)
    for mast in masts(before):
        paths = {mast: MastPaths(np.zeros(2001, int), paris.pool.masts[mast].toward(0))}
        write_pool(
            replace(paris.pool, settings=settings, points_m=points_m, masts=paths),
            cache_file(settings, mast, tracer=1),
        )
    assert (find_pool(before) is not None) == is_kept
