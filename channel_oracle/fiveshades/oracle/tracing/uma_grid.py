"""3GPP's grid of 19 hexagonal cells, and its wrap-around.

One site is at the origin, and the next one east of it. Copies of the 19 cells tile the plane, and
a point hears the nearest copy of each mast. `isd_m` is the inter-site distance.

Sionna 2.2's `gen_tr38901_multicell_topology` has the same sites. It is not used here, since its
copies are turned by 90 degrees against them: on a grid of 500 m, some lie 300 m from a site.
"""

import numpy as np

from fiveshades.basics import Bools, Reals
from fiveshades.scenario import Position

# Each is [step, xy] in inter-site distances: two steps of equal length, 60 degrees apart.
_SITE_STEPS = np.array([[1, 0], [1 / 2, np.sqrt(3) / 2]])
_COPY_STEPS = np.array([[3, 2], [-2, 5]]) @ _SITE_STEPS
_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
# The 19 sites are at most 2 inter-site distances from the origin, and the next ones 2.65.
_OUTERMOST_SITE = 2.1


def _nearest_node(xy_m: Reals, steps_m: Reals) -> Reals:
    """Return the nearest node of a hexagonal lattice to each place: [place, xy].

    It is one of the four corners of the lattice's rhombus that holds the place.
    """
    rhombus = np.floor(xy_m @ np.linalg.inv(steps_m))
    corners_m = (rhombus[:, None] + _CORNERS) @ steps_m
    nearest = np.linalg.norm(corners_m - xy_m[:, None], axis=2).argmin(axis=1)
    return np.asarray(corners_m[np.arange(len(xy_m)), nearest])


def half_extent_m(isd_m: float) -> Reals:
    """Return how far the 19 cells reach from the origin, along x and along y."""
    return np.array([5 / 2 * isd_m, 4 / np.sqrt(3) * isd_m])


def in_cells(xy_m: Reals, isd_m: float) -> Bools:
    """Return whether each place [place, xy] lies in one of the 19 cells."""
    site_m = _nearest_node(xy_m, isd_m * _SITE_STEPS)
    return np.asarray(np.linalg.norm(site_m, axis=1) < _OUTERMOST_SITE * isd_m)


def off_grid_m(xy_m: Reals, isd_m: float) -> Reals:
    """Return each place's distance from the nearest site of the endless grid: [place]."""
    return np.asarray(np.linalg.norm(xy_m - _nearest_node(xy_m, isd_m * _SITE_STEPS), axis=1))


def nearest_copies_m(mast: Position, points_m: Reals, isd_m: float | None) -> Reals:
    """Return where each point sees a mast: [point, xyz]. Without a grid, that is where it is."""
    copies_m = np.tile(np.array(mast, dtype=float), (len(points_m), 1))
    if isd_m:
        copies_m[:, :2] += _nearest_node(points_m[:, :2] - copies_m[:, :2], isd_m * _COPY_STEPS)
    return copies_m
