"""Rays that are launched once give the paths of Sionna's own search, to the last bit."""

import numpy as np
import pytest

MAST = (-20.0, 60.0, 35.0)
ABOVE_EVERYTHING = (0.0, 0.0, 1e6)  # from where no ray of a thousand hits the scene
CASES = {
    "default": (MAST, {}),
    "through walls": (MAST, {"refraction": True}),
    "free edges": (MAST, {"edge_diffraction": True, "seed": 3}),
    "one mirror": (MAST, {"diffraction": False, "max_depth": 1}),
    "no bounce": (ABOVE_EVERYTHING, {"rays": 1000}),
}


@pytest.mark.slow
@pytest.mark.parametrize(("mast", "settings"), CASES.values(), ids=CASES)
def test_the_paths_are_those_of_sionnas_own_search(sionna, etoile, paris, mast, settings):
    from fiveshades.oracle.sionna_rt.path_solver import extract_paths

    tracing = paris.scenario.tracing.model_copy(update={"rays": 30_000} | settings)
    points_m = paris.pool.points_m[:12]
    ours = sionna.trace_mast(etoile, tracing, mast, points_m, lambda _: None)
    theirs = extract_paths(sionna.LosslessPathSolver(tracing)(etoile), mast, points_m)

    assert theirs.start[-1] > 0
    assert ours.start.tolist() == theirs.start.tolist()
    for field, values in vars(theirs.paths).items():
        assert np.array_equal(getattr(ours.paths, field), values), field


@pytest.mark.slow
def test_a_points_paths_do_not_depend_on_the_other_points(sionna, etoile, paris):
    tracing = paris.scenario.tracing
    points_m = paris.pool.points_m[:50]
    together = sionna.trace_mast(etoile, tracing, MAST, points_m, lambda _: None)
    point = int(np.diff(together.start).argmax())
    alone = sionna.trace_mast(etoile, tracing, MAST, points_m[[point]], lambda _: None)
    assert alone.paths.delay_s == pytest.approx(together.toward(point).delay_s, rel=1e-6)
