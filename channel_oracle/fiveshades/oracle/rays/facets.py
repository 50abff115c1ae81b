"""A scene's triangles, joined into the flat facets that act as mirrors, and rays cast at them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fiveshades.basics import Bools, Ints, Reals

CLEARANCE_M = 2e-3  # by which a ray starts off a surface, so that it does not hit that one
RAYS_AT_ONCE = 500_000
_FLAT_RAD = 2e-4  # single precision bends a flat wall by less
_BOX_MARGIN_M = 0.01


class RayCaster(Protocol):
    """A scene that tells what rays hit. Positions and directions are [ray, xyz]."""

    def cast(self, origins_m: Reals, directions: Reals) -> tuple[Ints, Reals]:
        """Return each ray's first triangle and its distance, which is infinite for a miss."""

    def line_of_sight(self, starts_m: Reals, ends_m: Reals) -> Bools:
        """Return whether nothing lies between each start and each end: [end, start]."""


@dataclass(frozen=True)
class Facets:
    """A scene's triangles. Those of one shape that touch and lie in one plane form a facet.

    A facet has the index of its largest triangle.
    """

    corners_m: Reals  # [triangle, corner, xyz]
    shape: Ints  # [triangle]: its mesh, which has one material
    normal: Reals  # [triangle, xyz], of either sign, and zero without an area
    line: Ints  # [triangle, side]: the same for sides with the same ends. Side n starts at corner n
    facet: Ints  # [triangle]
    box_m: Reals  # [triangle, low and high, xyz]: at a facet's index, the box around that facet


def unit(vectors: Reals) -> Reals:
    """Return vectors [..., xyz] scaled to length 1. A zero vector stays zero."""
    return np.asarray(vectors / np.sqrt(np.vecdot(vectors, vectors) + 1e-30)[..., None])


def group_equal_rows(rows: Ints) -> tuple[Ints, Ints]:
    """Return the first row of each group of equal rows, and each row's group.

    The groups are in the lexicographic order of their rows.
    """
    order = np.lexsort(rows.T[::-1])
    is_first = np.ones(len(rows), bool)
    is_first[1:] = np.diff(rows[order], axis=0).any(axis=1)
    group = np.empty(len(rows), int)
    group[order] = is_first.cumsum() - 1
    return order[is_first], group


def launch_directions(count: int, start: int, stop: int) -> tuple[Reals, Reals]:
    """Return the directions [ray, xyz] and solid angles of rays `start` to `stop` among `count`.

    They form a Fibonacci lattice that is densest at the horizon, where all that is far lies.
    """
    index = np.arange(start, min(stop, count))
    uniform_z = 1 - (2 * index + 1) / count
    azimuth_rad = index * np.pi * (3 - np.sqrt(5))  # steps of the golden angle
    # This maps [-1, 1] onto itself with a slope of 0.05 at the horizon, where the rays are thus 20
    # times as dense as on an even lattice. The slope scales each ray's solid angle.
    z = 0.05 * uniform_z + 0.95 * uniform_z**5
    z_derivative = 0.05 + 4.75 * uniform_z**4
    horizontal = np.sqrt(1 - z**2)
    x = horizontal * np.cos(azimuth_rad)
    y = horizontal * np.sin(azimuth_rad)
    return np.column_stack([x, y, z]), 4 * np.pi / count * z_derivative


def find_facets(corners_m: Reals, shape: Ints) -> Facets:
    """Return the facets of triangles [triangle, corner, xyz], which belong to shapes [triangle]."""
    cross = np.cross(corners_m[:, 1] - corners_m[:, 0], corners_m[:, 2] - corners_m[:, 0])
    area_m2 = np.linalg.norm(cross, axis=1) / 2
    normal = unit(cross) * (area_m2 > 1e-8)[:, None]
    line = _number_lines(corners_m)
    group = _flat_groups(line, normal, shape)
    by_area = np.argsort(-area_m2, kind="stable")
    _, largest_of_group = np.unique(group[by_area], return_index=True)
    facet = by_area[largest_of_group][group]
    return Facets(corners_m, shape, normal, line.reshape(-1, 3), facet, _boxes_m(corners_m, facet))


def _number_lines(corners_m: Reals) -> Ints:
    """Return a number for each side [triangle x side], the same for sides with the same ends.

    Corners that round to the same millimetre are one.
    """
    _, vertex = group_equal_rows(np.round(corners_m.reshape(-1, 3) * 1e3).astype(int))
    vertex = vertex.reshape(-1, 3)
    ends = np.sort(np.stack([vertex, np.roll(vertex, -1, axis=1)], axis=2), axis=2)
    _, line = group_equal_rows(ends.reshape(-1, 2))
    return line


def _flat_groups(line: Ints, normal: Reals, shape: Ints) -> Ints:
    """Return each triangle's group. Parallel triangles of one shape that share a line are one."""
    sides = np.argsort(line, kind="stable")
    triangle = sides[:-1] // 3
    neighbour = sides[1:] // 3
    is_flat = np.abs(np.vecdot(normal[triangle], normal[neighbour])) > np.cos(_FLAT_RAD)
    joined = is_flat & (np.diff(line[sides]) == 0) & (shape[triangle] == shape[neighbour])
    links = (triangle[joined], neighbour[joined])
    graph = coo_array((np.ones(joined.sum()), links), (len(shape), len(shape)))
    _, group = connected_components(graph, directed=False)
    return np.asarray(group)


def _boxes_m(corners_m: Reals, facet: Ints) -> Reals:
    """Return the bounding boxes, as in `Facets.box_m`."""
    low_m = corners_m.min(axis=1)
    high_m = corners_m.max(axis=1)
    np.minimum.at(low_m, facet, corners_m.min(axis=1))
    np.maximum.at(high_m, facet, corners_m.max(axis=1))
    return np.stack([low_m - _BOX_MARGIN_M, high_m + _BOX_MARGIN_M], axis=1)
