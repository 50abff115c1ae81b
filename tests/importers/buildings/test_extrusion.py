"""Blocks as triangles."""

import numpy as np
import pytest
import shapely

from fiveshades.importers.buildings.blocks import Block
from fiveshades.importers.buildings.extrusion import block_triangles


@pytest.mark.parametrize("seed", range(5))
def test_a_block_is_closed_and_faces_outward(seed):
    points = shapely.points(np.random.default_rng(seed).uniform(0, 30, (12, 2)))
    polygon = shapely.box(-20, -20, 50, 50).difference(
        shapely.union_all(shapely.buffer(points, 4, quad_segs=2))
    )
    polygon = max(shapely.get_parts(polygon), key=lambda part: part.area)
    volume = np.linalg.det(block_triangles(Block(polygon, 3, 10))).sum() / 6
    assert volume == pytest.approx(7 * polygon.area)
