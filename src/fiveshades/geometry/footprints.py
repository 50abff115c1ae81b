"""The outlines of a scene's buildings, as seen from above."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from fiveshades.basics import Ints, Reals
from fiveshades.geometry.surface import Surface
from fiveshades.geometry.topology import label_components, label_rows

_GRID_M = 0.01  # outlines are rounded to it, which closes the cracks between triangles
_MIN_AREA_M2 = 0.5  # anything smaller is a sliver, such as a wall that leans a little


@dataclass(frozen=True)
class Footprint:
    """The outline of one connected roof."""

    polygon: Any  # Shapely's, in the scene's metres, with a hole for each courtyard
    height_m: float  # of the roof's highest point above the lowest ground at its corners


def _roof_labels(triangles_m: Reals) -> Ints:
    """Return a label for each triangle, which is the same for those that corners connect."""
    corner = label_rows(np.round(triangles_m.reshape(-1, 3), 3)).reshape(-1, 3)
    first = np.repeat(corner[:, 0], 2)
    return label_components(corner.max() + 1, first, corner[:, 1:].ravel())[corner[:, 0]]


def _roof_outlines(triangles_m: Reals) -> list[tuple[Any, float]]:
    """Return the polygon and the top's z of each connected roof, the lowest first."""
    labels = _roof_labels(triangles_m)
    order = np.argsort(labels, kind="stable")
    outlines = []
    for roof_m in np.split(triangles_m[order], np.flatnonzero(np.diff(labels[order])) + 1):
        outline = shapely.union_all(shapely.polygons(roof_m[:, :, :2]), grid_size=_GRID_M)
        top_m = float(roof_m[:, :, 2].max())
        parts = shapely.get_parts(outline)
        outlines += [(polygon, top_m) for polygon in parts if polygon.area >= _MIN_AREA_M2]
    return sorted(outlines, key=lambda outline: outline[1])


def _lowest_ground_m(surface: Surface, polygon: Any) -> float:
    """Return the lowest z of the ground at an outline's corners, or else that of the nearest."""
    corners_m = shapely.get_coordinates(polygon.exterior)
    ground_m, _ = surface.heights_m(corners_m)
    if np.isnan(ground_m).all():
        return surface.floor_m(tuple(corners_m[0]))
    return float(np.nanmin(ground_m))


def footprints_of(surface: Surface) -> list[Footprint]:
    """Return a footprint for each roof, the lowest first. Covered or buried ones have none."""
    triangles_m = surface.triangles_m[~surface.is_ground]
    outlines = _roof_outlines(triangles_m) if len(triangles_m) else []
    if not outlines:
        return []
    polygons = [polygon for polygon, _ in outlines]
    lower, upper = shapely.STRtree(polygons).query(polygons, predicate="covered_by")
    hidden = set(lower[lower < upper].tolist())  # floors, and the undersides of overhangs
    footprints = [
        Footprint(polygon, top_m - _lowest_ground_m(surface, polygon))
        for index, (polygon, top_m) in enumerate(outlines)
        if index not in hidden
    ]
    return [footprint for footprint in footprints if footprint.height_m > 0]
