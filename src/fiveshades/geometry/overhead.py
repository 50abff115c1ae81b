"""Triangles as seen from above: which of them lie over or under a point, and how high."""

from typing import NamedTuple

import numpy as np
import shapely

from fiveshades.basics import Ints, Reals

_POINTS_PER_BATCH = 20_000  # bounds the candidates in memory


def twice_area(a: Reals, b: Reals, c: Reals) -> Reals:
    """Return twice the signed area of the triangles with these corners, as seen from above."""
    ab = b[..., :2] - a[..., :2]
    ac = c[..., :2] - a[..., :2]
    return np.asarray(ab[..., 0] * ac[..., 1] - ab[..., 1] * ac[..., 0])


class VerticalHits(NamedTuple):
    """The crossings of the vertical lines through some points with triangles. Each is [hit]."""

    point: Ints
    triangle: Ints
    z_m: Reals


class OverheadIndex:
    """A spatial index of triangles [triangle, corner, xyz], none of which is vertical."""

    def __init__(self, triangles_m: Reals) -> None:
        self._triangles_m = triangles_m
        self._tree = shapely.STRtree(shapely.polygons(triangles_m[:, :, :2]))

    def hits(self, xy_m: Reals) -> VerticalHits:
        """Return every crossing of a triangle with the vertical line through a point."""
        batches = [VerticalHits(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for start in range(0, len(xy_m), _POINTS_PER_BATCH):
            batches.append(self._batch_hits(xy_m, start))
        return VerticalHits(*(np.concatenate(column) for column in zip(*batches, strict=True)))

    def _batch_hits(self, xy_m: Reals, start: int) -> VerticalHits:
        point, triangle = self._tree.query(shapely.points(xy_m[start : start + _POINTS_PER_BATCH]))
        point = start + point
        p = xy_m[point]
        a, b, c = self._triangles_m[triangle].swapaxes(0, 1)
        barycentric = np.array([twice_area(p, b, c), twice_area(a, p, c), twice_area(a, b, p)])
        barycentric /= twice_area(a, b, c)
        z_m = a[:, 2] + barycentric[1] * (b - a)[:, 2] + barycentric[2] * (c - a)[:, 2]
        is_inside = (barycentric >= -1e-9).all(axis=0)
        return VerticalHits(point[is_inside], triangle[is_inside], z_m[is_inside])


def highest(group: Ints, z_m: Reals, group_count: int) -> Reals:
    """Return the largest z in each group, or NaN for a group that has none."""
    top_m = np.full(group_count, np.nan)
    np.fmax.at(top_m, group, z_m)
    return top_m
