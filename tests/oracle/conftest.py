"""A small pool for the tests of pools and of their cache."""

from dataclasses import replace

import numpy as np
import pytest

from fiveshades.oracle.mast_paths import MastPaths
from fiveshades.oracle.path_changes import PathChanges


@pytest.fixture
def small_pool(paris):
    """Return the pool of `paris`, cut to its first three points."""
    by_mast = {}
    for position, mast in paris.pool.masts.items():
        count = np.searchsorted(mast.nearby.point, 3)
        path = mast.nearby.path[:count]
        born = mast.nearby.born.take(slice((path < 0).sum()))
        nearby = PathChanges(mast.nearby.point[:count], path, mast.nearby.rings[:count], born)
        by_mast[position] = MastPaths(mast.start[:4], mast.paths.take(slice(mast.start[3])), nearby)
    return replace(paris.pool, points_m=paris.pool.points_m[:3], masts=by_mast)
