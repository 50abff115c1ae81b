"""A scene that is traced in a moment, and comparing pools."""

from dataclasses import asdict

import numpy as np

import maps
from fiveshades.scenario import checked
from helpers import small_scenario

MOVING = {"ues.speed_kmh": 3, "sounding.age_s": 1}


def two_blocks(folder, masts):
    """Return a scenario of one operator and 60 points, in a scene that is written to a folder."""
    folder.mkdir(exist_ok=True)
    blocks = [maps.box(-5, -20, 5, 20, 0, 15), maps.box(25, -31, 37, 33, 0, 22)]
    scenario = small_scenario(
        scene__source=maps.write_scene(folder, [maps.sheet(-60, -60, 60, 60, 0), *blocks]),
        ues__x_m=(-25, 24),
        ues__y_m=(-40, 40),
        tracing__pool_points=60,
        tracing__rays=5000,
    )
    operators = [{"name": "A", "sites": [{"position_m": mast} for mast in masts]}]
    return checked(scenario.model_dump() | {"operators": operators})


def assert_same_pool(ours, theirs):
    """Assert that two pools are equal, array for array."""
    assert (ours.settings, ours.provenance) == (theirs.settings, theirs.provenance)
    assert np.array_equal(ours.points_m, theirs.points_m)
    assert list(ours.masts) == list(theirs.masts)
    for mast, other in zip(ours.masts.values(), theirs.masts.values(), strict=True):
        assert np.array_equal(mast.counts(), other.counts())
        np.testing.assert_equal(asdict(mast.paths), asdict(other.paths))
        our_changes = asdict(mast.nearby) if mast.nearby else None
        their_changes = asdict(other.nearby) if other.nearby else None
        np.testing.assert_equal(our_changes, their_changes)
