"""From footprints to blocks: areas in scene metres, each with a bottom and a top."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from fiveshades.basics import InputError
from fiveshades.importers.buildings.footprints import Footprint
from fiveshades.importers.buildings.heights import LEVEL_M
from fiveshades.importers.reading import Note, Origin, SceneFrame

_MAX_OFFSET_M = 1500  # from the origin, along each axis; farther buildings are left out
_MIN_AREA_M2 = 1.0
_CANOPY_THICKNESS_M = 0.3
_SIMPLIFY_M = 0.05  # the most by which an outline moves when corners are dropped


@dataclass(frozen=True)
class Block:
    """An upright prism: a polygon in scene metres, between two heights above the ground."""

    polygon: Any
    bottom_m: float
    top_m: float


def centre_of(footprints: list[Footprint]) -> Origin:
    """Return the latitude and longitude of most buildings' middle, ignoring a few strays."""
    points = shapely.get_coordinates(shapely.centroid([footprint.area for footprint in footprints]))
    longitude, latitude = np.quantile(points, [0.02, 0.98], axis=0, method="nearest").mean(axis=0)
    return round(float(latitude), 6), round(float(longitude), 6)


def _near_origin(footprints: list[Footprint], origin: Origin) -> tuple[list[Footprint], Any]:
    """Return the footprints that a scene around an origin holds, and their areas in its metres."""
    in_degrees = [footprint.area for footprint in footprints]
    areas = shapely.transform(in_degrees, SceneFrame(origin).to_scene_m)
    is_near = (np.abs(shapely.bounds(areas)) <= _MAX_OFFSET_M).all(axis=1)
    near = [footprints[index] for index in np.flatnonzero(is_near)]
    return near, shapely.make_valid(areas[is_near], method="structure")


def refuse_wide_file(footprints: list[Footprint], origin: Origin) -> None:
    """Raise `InputError` if an origin that was only guessed would leave most buildings out."""
    near, _ = _near_origin(footprints, origin)
    if len(near) < len(footprints) / 2:
        latitude, longitude = origin
        raise InputError(
            f"Only {len(near):,} of {len(footprints):,} buildings are within {_MAX_OFFSET_M:,} m "
            "of the file's middle, which is as far as a scene reaches. Say where it should lie, as "
            f"in --origin {latitude},{longitude}."
        )


def _polygons(area: Any) -> list[Any]:
    """Return the polygons of a geometry or of a collection of multipolygons, without slivers."""
    parts = shapely.get_parts(shapely.get_parts(area))
    return [part for part in parts if part.geom_type == "Polygon" and part.area >= _MIN_AREA_M2]


def _bottom_and_top_m(footprint: Footprint, height_m: float) -> tuple[float, float]:
    """Return a block's bottom and top.

    A height that is not above the bottom is measured from the bottom. A canopy that lacks its
    bottom or its top is a thin slab.
    """
    bottom_m = footprint.bottom_m
    if not footprint.is_canopy:
        return bottom_m, height_m if height_m > bottom_m else bottom_m + height_m
    if bottom_m and not footprint.top_m:
        return bottom_m, bottom_m + _CANOPY_THICKNESS_M
    top_m = max(height_m, bottom_m + _CANOPY_THICKNESS_M)
    return bottom_m or top_m - _CANOPY_THICKNESS_M, top_m


class _Overlaps:
    """An index of footprints in scene metres, which relates buildings to their parts."""

    def __init__(self, footprints: list[Footprint], areas: Any) -> None:
        self._footprints = footprints
        self._areas = areas
        self._tree = shapely.STRtree(areas)

    def _touching(self, area: Any, *, parts: bool) -> list[int]:
        """Return the indices of the parts, or of the whole buildings, that intersect an area."""
        indices = sorted(self._tree.query(area, "intersects"))
        return [index for index in indices if self._footprints[index].is_part == parts]

    def building_around(self, part_area: Any) -> Footprint | None:
        """Return the first building that covers more than half of a part, if any does."""
        for index in self._touching(part_area, parts=False):
            if self._areas[index].intersection(part_area).area > part_area.area / 2:
                return self._footprints[index]
        return None

    def without_parts(self, building_area: Any) -> Any:
        """Return what no part covers of a building's area. A canopy covers nothing."""
        parts = self._touching(building_area, parts=True)
        solid = [index for index in parts if not self._footprints[index].is_canopy]
        if not solid:
            return building_area
        return building_area.difference(shapely.union_all(self._areas[solid]))


def _heights_note(sources: Counter[str], default_m: float) -> str:
    """Return a note on how many buildings got their height from each source."""
    unreadable = sources["unreadable"]
    of_those = f", {unreadable} of them for an unreadable value" if unreadable else ""
    return (
        f"Made {sources.total():,} buildings and parts: {sources['height']:,} with their height, "
        f"{sources['levels']:,} from levels of {LEVEL_M:g} m, and "
        f"{sources['default'] + unreadable:,} with the default of {default_m:g} m "
        f"(--default-height){of_those}."
    )


def make_blocks(
    footprints: list[Footprint], origin: Origin, default_m: float, note: Note
) -> list[Block]:
    """Return the blocks of the footprints near an origin. `default_m` stands for a missing height.

    A part takes the place of its building where it covers it, and by default has its height.
    """
    near, areas = _near_origin(footprints, origin)
    if far := len(footprints) - len(near):
        note(f"Dropped {far:,} buildings more than {_MAX_OFFSET_M} m from the origin (--origin).")
    overlaps = _Overlaps(near, areas)
    blocks = []
    sources: Counter[str] = Counter()
    for footprint, area in zip(near, areas, strict=True):
        height_from = footprint
        if not footprint.is_part:
            area = overlaps.without_parts(area)
        elif footprint.source == "default":
            height_from = overlaps.building_around(area) or footprint
        bottom_m, top_m = _bottom_and_top_m(footprint, height_from.top_m or default_m)
        if polygons := _polygons(area.simplify(_SIMPLIFY_M)):
            blocks += [Block(polygon, bottom_m, top_m) for polygon in polygons]
            sources[height_from.source] += 1
    if not blocks:
        raise InputError("No building is left to make a scene of: check the file, and --origin.")
    note(_heights_note(sources, default_m))
    return blocks
