"""The outlines of buildings, from a scene's triangles."""

import numpy as np
import pytest
import shapely

from fiveshades.geometry import footprints_of
from fiveshades.geometry.surface import surface_of
from fiveshades.importers.buildings.blocks import Block
from fiveshades.importers.buildings.extrusion import block_triangles
from maps import box, sheet


def footprints(*shapes, ground_m=0):
    triangles = np.concatenate([sheet(-200, -200, 200, 200, ground_m), *shapes])
    return footprints_of(surface_of(triangles, "test"))


def test_each_roof_has_its_outline_its_courtyard_and_its_height():
    ring = shapely.box(-80, -80, -20, -20) - shapely.box(-60, -60, -40, -40)
    house, neighbour, block = footprints(
        block_triangles(Block(ring, 0, 30)), box(0, 0, 10, 20, 0, 8), box(10, 0, 30, 20, 0, 12)
    )
    assert house.polygon.equals(shapely.box(0, 0, 10, 20))
    assert neighbour.polygon.equals(shapely.box(10, 0, 30, 20))
    assert block.polygon.equals(ring)
    assert [house.height_m, neighbour.height_m, block.height_m] == [8, 12, 30]


def test_a_height_counts_from_the_ground_and_an_underside_is_no_building():
    (house,) = footprints(box(0, 0, 10, 20, 500, 512), ground_m=lambda x, _: 500 + x / 5)
    assert house.height_m == pytest.approx(12)
    (bridge,) = footprints(box(0, 0, 10, 20, 6, 15))
    assert bridge.height_m == 15


def test_bare_ground_has_none():
    assert footprints() == []
