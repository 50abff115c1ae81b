"""Triangles as seen from above: which of them lie over or under a point, and how high."""

import numpy as np
import shapely

from fiveshades.basics import Ints, Reals


def twice_area(a: Reals, b: Reals, c: Reals) -> Reals:
    """Signed, from above."""
    u, v = b[..., :2] - a[..., :2], c[..., :2] - a[..., :2]
    return np.asarray(u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0])


class Overhead:
    """An index of triangles [triangle, corner, xyz], none of which is vertical."""

    def __init__(self, triangles_m: Reals) -> None:
        self._triangles_m = triangles_m
        self._tree = shapely.STRtree(shapely.polygons(triangles_m[:, :, :2]))

    def hits(self, xy_m: Reals) -> tuple[Ints, Ints, Reals]:
        """For each crossing of a point's vertical with a triangle: the point, the triangle, z."""
        parts = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for start in range(0, len(xy_m), 20_000):  # bounds the candidates in memory
            point, triangle = self._tree.query(shapely.points(xy_m[start : start + 20_000]))
            xy, (a, b, c) = xy_m[start + point], self._triangles_m[triangle].swapaxes(0, 1)
            weights = np.array([twice_area(xy, b, c), twice_area(a, xy, c), twice_area(a, b, xy)])
            weights /= twice_area(a, b, c)
            z = a[:, 2] + weights[1] * (b - a)[:, 2] + weights[2] * (c - a)[:, 2]
            inside = (weights >= -1e-9).all(axis=0)
            parts.append((start + point[inside], triangle[inside], z[inside]))
        point, triangle, z = (np.concatenate(column) for column in zip(*parts, strict=True))
        return point, triangle, z


def highest(point: Ints, z_m: Reals, count: int) -> Reals:
    """The largest z of each of `count` points, or NaN for one that has none."""
    top = np.full(count, np.nan)
    np.fmax.at(top, point, z_m)
    return top
