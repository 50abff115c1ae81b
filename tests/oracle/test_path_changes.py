"""Paths that begin and end as a UE moves away from its point."""

from dataclasses import replace

import numpy as np
import pytest

from fiveshades.model.radio import moved
from fiveshades.oracle.path_changes import RING_RADII_M, PathChanges, presence


def test_a_path_ends_and_another_begins_as_a_ue_crosses_a_border(small_pool):
    mast = next(iter(small_pool.masts.values()))
    point = np.diff(mast.start).argmax()
    traced = mast.toward(point)
    born = mast.paths.take(np.array([0]))
    east_m = np.outer(np.cos(np.arange(32) * np.pi / 16), RING_RADII_M)
    beyond = np.packbits(east_m > 1.2, axis=1, bitorder="little")[:, 0]
    changes = PathChanges(
        point=np.full(2, point),
        path=np.array([mast.start[point] + 1, -1]),
        rings=np.array([~beyond, beyond]),
        born=born,
    )
    mast = replace(mast, nearby=changes)

    steps_m = np.array([[0, 0, 0], [0.9, 0.1, 0], [-3, 1, 0], [2.5, -1, 0], [9, 0, 0]])
    after = mast.after_move(np.full(5, point), steps_m, 7e9)
    for ue, step_m in enumerate(steps_m):
        expected = moved(traced, step_m, 7e9).gain
        if step_m[0] > 1.2:
            expected = np.vstack([np.delete(expected, 1, 0), moved(born, step_m, 7e9).gain])
        assert after.toward(ue).gain == pytest.approx(expected, rel=1e-5, abs=1e-15)


def test_a_paths_presence_is_continuous_along_a_track():
    rings = np.random.default_rng(0).integers(0, 256, (1, 32), np.uint8).repeat(20_000, axis=0)
    share = presence(rings, np.ones(20_000, int), np.linspace([-5, 0.4, 0], [5, -0.2, 0], 20_000))
    assert (share.min(), share.max()) == pytest.approx((0, 1), abs=1e-6)
    assert np.abs(np.diff(share)).max() < 0.05
