"""Against the real Sionna RT."""

from pathlib import Path

import numpy as np
import pytest

from fiveshades.model._antenna import Panel, frequency_response
from fiveshades.model._errors import InputError
from fiveshades.oracle._cache import cache_file, find_pool, trace_settings
from fiveshades.oracle._pool import read_pool
from fiveshades.oracle._tracer import require_backend
from fiveshades.oracle._tracing import trace
from fiveshades.scenario._files import dump_scenario
from fiveshades.scenario._layout import masts, prb_offsets_hz
from helpers import small_scenario
from processes import fiveshades, need

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # Sionna's own imports
MAST = (69.0, 85.0, 25.0)


@pytest.fixture(scope="module")
def sionna():
    try:
        require_backend()
    except InputError as error:
        need(False, str(error))
    from fiveshades.oracle import _sionna

    return _sionna


@pytest.fixture(scope="module")
def etoile(sionna, paris):
    return sionna.load_scene(paris.scenario)


def relative_errors(ours, theirs):
    norm = np.linalg.norm(theirs, axis=(1, 2))
    assert (norm > 0).sum() >= len(norm) / 2
    return np.linalg.norm(ours - theirs, axis=(1, 2)) / np.maximum(norm, 1e-30)


def responses(mast, points, panel, offsets_hz):
    return np.array([frequency_response(mast.toward(p), panel, offsets_hz) for p in points])


@pytest.mark.parametrize("panel", [Panel(16, 16, 120, 10), Panel(2, 5, -100, 35)], ids=str)
def test_synthesized_channels_equal_sionnas_cfr_of_a_tilted_sector(sionna, etoile, paris, panel):
    tracing, points = paris.scenario.tracing, paris.pool.points_m[:10]
    offsets_hz = prb_offsets_hz(paris.scenario.radio)
    mast = sionna.trace_mast(etoile, tracing, MAST, points, lambda _: None)

    etoile.tx_array = sionna.rt.PlanarArray(
        num_rows=panel.rows, num_cols=panel.columns, pattern="tr38901", polarization="V"
    )
    (transmitter,) = etoile.transmitters.values()
    transmitter.orientation = np.radians([panel.azimuth_deg, panel.tilt_deg, 0]).tolist()
    cfr = sionna.Solver(tracing)(etoile).cfr(offsets_hz, normalize_delays=False, out_type="numpy")
    theirs = cfr[:, 0, 0, :, 0].swapaxes(1, 2)
    assert relative_errors(responses(mast, range(10), panel, offsets_hz), theirs).max() < 1e-3


def test_the_shipped_pool_agrees_with_a_fresh_trace(sionna, etoile, paris):
    assert np.allclose(sionna.outdoor_points(paris.scenario), paris.pool.points_m, atol=1e-3)
    rng, offsets_hz = np.random.default_rng(0), prb_offsets_hz(paris.scenario.radio)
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


def test_a_full_path_buffer_is_noticed_and_loses_nothing(sionna, etoile, paris):
    tracing, points = paris.scenario.tracing, paris.pool.points_m[:10]
    expected = sionna.trace_mast(etoile, tracing, MAST, points, lambda _: None).start[-1]
    assert sionna.Solver(tracing, buffer=1000)(etoile).valid.numpy().sum() == expected


def test_points_stand_on_open_ground(sionna, etoile, paris):
    x, y, z = paris.pool.points_m.T
    up = sionna.mi.Ray3f(sionna.mi.Point3f(x, y, z), sionna.mi.Vector3f(0, 0, 1))
    assert not etoile.mi_scene.ray_test(up).numpy().any()
    assert z == pytest.approx(1.5, abs=1e-3)


@pytest.mark.usefixtures("sionna")
def test_trace_fills_the_cache_and_resumes(tmp_path):
    scenario = small_scenario(
        tracing__pool_points=30, tracing__rays=5000, scene__material="concrete"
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


@pytest.mark.usefixtures("sionna")
@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"scene__source": "atlantis"}, "munich"),
        ({"scene__material": "cheese"}, "such as concrete"),
        ({"ues__x_m": (5000, 6000)}, "inside the scene"),
    ],
)
def test_a_scene_that_cannot_be_traced_names_the_mend(settings, reason):
    with pytest.raises(InputError, match=reason):
        trace(small_scenario(**settings))


@pytest.mark.parametrize("llvm", ["none", "old"])
def test_tracing_without_a_usable_llvm_gives_the_install_command(llvm, tmp_path):
    library = tmp_path / "missing.so"
    if llvm == "old":
        library = next(Path("/usr/lib").glob("*/libLLVM-15.so.1"), None)
        need(library, "LLVM 15 is not installed")
    env = {"DRJIT_LIBLLVM_PATH": str(library), "CUDA_VISIBLE_DEVICES": ""}
    assert "apt-get install libllvm19" in fiveshades("trace", status=2, env=env).stderr
    fiveshades("run", "--scenario", "paris-small", "--shade", "S0", env=env)
