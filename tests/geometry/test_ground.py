"""Where UEs can stand, in scenes of every make."""

import numpy as np
import pytest

from fiveshades.basics import InputError
from fiveshades.geometry.surface import surface_of
from maps import box, sheet

PLANE, HOUSE = sheet(-150, -150, 150, 150, 0), box(40, 40, 70, 70, 0, 12)
WALL = sheet(-9, -150, 0, 150, -150)[:, :, ::-1]  # along the plane's west edge


def slope(x, y):
    return 30 + 0.1 * x + 0 * y


def tiles(z):
    corners = [(x, y) for x in range(-150, 150, 30) for y in range(-150, 150, 30)]
    return [sheet(x, y, x + 29.9, y + 29.9, z) for x, y in corners]


def around_a_hole():
    """Return one surface, with no ground under the house."""
    rectangles = [
        (-150, -150, 150, 40),
        (-150, 70, 150, 150),
        (-150, 40, 40, 70),
        (70, 40, 150, 70),
    ]
    return [sheet(*rectangle, 0) for rectangle in rectangles]


# The shapes, and the z of the open ground at some points: None where nobody can stand.
SCENES = {
    "road": ([PLANE - [0, 0, 1], sheet(-150, -9, 150, 9, 0.4), HOUSE], {(1, 1): 0.4, (1, 20): -1}),
    "pavement with kerbs": ([PLANE, box(-99, -9, 99, 9, 0, 1), HOUSE], {(1, 1): 1}),
    "tiles with gaps": ([*tiles(0), HOUSE], {(-140, -140): 0, (140, 140): 0}),
    "tiles on a slope": (
        [*tiles(slope), box(40, 40, 70, 70, 20, 50)],
        {(-140, 5): 16, (140, 5): 44},
    ),
    "terrain over a plane": (
        [PLANE, sheet(-150, -150, 150, 150, slope, 8), box(40, 40, 70, 70, 0, 50)],
        {(100, 5): 40},
    ),
    "terrain over a far wider plane": (
        [PLANE * 10, sheet(-150, -150, 150, 150, slope, 8), box(40, 40, 70, 70, 0, 50)],
        {(100, 5): 40, (900, 5): 0},
    ),
    "level terrain over a wider plane": (
        [PLANE * 4 - [0, 0, 20], PLANE, HOUSE],
        {(100, 5): 0},
    ),
    "no ground under the house": ([*around_a_hole(), HOUSE], {(100, 55): 0, (1, 1): 0}),
    "slab": ([box(-150, -150, 150, 150, -5, 0), HOUSE], {(1, 1): 0}),
    "cellars": (
        [PLANE, HOUSE, *(box(x, -99, x + 9, 0, -20, -1) for x in range(-90, 90, 20))],
        {(1, 9): 0},
    ),
    "road in short pieces": (
        [PLANE, HOUSE, *(sheet(x, -3, x + 5.9, 3, 1.1) for x in range(0, 90, 6))],
        {(1, 1): 1.1},
    ),
    "terrace behind a high wall": (
        [PLANE - [300, 0, 9], PLANE, HOUSE, WALL],
        {(1, 1): 0, (-200, 0): -9},
    ),
    "car": ([PLANE, HOUSE, box(0, 0, 4, 2, 0.2, 1.4)], {(1, 1): None, (6, 1): 0}),
    "wide canopy": ([PLANE, HOUSE, box(-140, -140, 30, 30, 4.7, 5)], {(1, 1): None, (99, 1): 0}),
    "podium that fills the scene": (
        [PLANE, box(-130, -130, 130, 130, 0, 6), HOUSE],
        {(1, 1): None, (140, 1): 0},
    ),
    "roof with eaves": ([PLANE, HOUSE[2:], sheet(39, 39, 71, 71, 12)], {(1, 1): 0}),
}


@pytest.mark.parametrize("name", SCENES)
def test_the_ground_is_found_by_its_geometry(name):
    shapes, expected = SCENES[name]
    expected = expected | {(55, 56): None}  # the house
    ground, top = surface_of(np.concatenate(shapes), name).heights_m(
        np.array(list(expected), float)
    )
    found = [round(z, 3) if z == over else None for z, over in zip(ground, top, strict=True)]
    assert found == list(expected.values())


@pytest.mark.parametrize("floors", [False, True])
@pytest.mark.parametrize("count", [1, 6])
def test_roofs_alone_are_no_ground(count, floors):
    blocks = [box(60 * n, 0, 60 * n + 59, 80, 0.01 * floors, 9 + n) for n in range(count)]
    with pytest.raises(InputError, match="has no ground"):
        surface_of(np.concatenate(blocks), "blocks")


def test_a_mast_on_a_house_with_no_ground_under_it_counts_from_the_nearest():
    surface = surface_of(np.concatenate([*around_a_hole(), HOUSE]) + np.array([0, 0, 7]), "")
    assert surface.floor_m((55, 55)) == 7
