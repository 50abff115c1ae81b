"""From footprints to blocks: areas in scene metres, each with a bottom and a top."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from fiveshades.basics import InputError
from fiveshades.importers.buildings.footprints import Footprint
from fiveshades.importers.buildings.heights import LEVEL_M
from fiveshades.importers.reading import Frame, Note, Origin

REACH_M = 1500  # from the origin, along each axis; farther buildings are left out
_MIN_AREA_M2, _CANOPY_M = 1.0, 0.3


@dataclass(frozen=True)
class Block:
    """A prism."""

    polygon: Any
    bottom_m: float
    top_m: float


def _polygons(area: Any) -> list[Any]:
    parts = shapely.get_parts(shapely.get_parts(area))
    return [part for part in parts if part.geom_type == "Polygon" and part.area >= _MIN_AREA_M2]


def centre_of(footprints: list[Footprint]) -> Origin:
    """The middle of most buildings, which a stray one does not move."""
    points = shapely.get_coordinates(shapely.centroid([footprint.area for footprint in footprints]))
    longitude, latitude = np.quantile(points, [0.02, 0.98], axis=0, method="nearest").mean(axis=0)
    return round(float(latitude), 6), round(float(longitude), 6)


def _in_reach(footprints: list[Footprint], origin: Origin) -> tuple[list[Footprint], Any]:
    """The footprints near the origin, and their areas in scene metres."""
    areas = shapely.transform(
        [footprint.area for footprint in footprints], Frame(origin).to_scene_m
    )
    near = (np.abs(shapely.bounds(areas)) <= REACH_M).all(axis=1)
    kept = [footprint for footprint, is_near in zip(footprints, near, strict=True) if is_near]
    return kept, shapely.make_valid(areas[near], method="structure")


def refuse_wide_file(footprints: list[Footprint], origin: Origin) -> None:
    """Stop if an origin that was only guessed would leave most buildings out."""
    if (near := len(_in_reach(footprints, origin)[0])) < len(footprints) / 2:
        raise InputError(
            f"Only {near:,} of {len(footprints):,} buildings are within {REACH_M:,} m of the "
            "file's middle, which is as far as a scene reaches. Say where it should lie, as in "
            f"--origin {origin[0]},{origin[1]}."
        )


def _span_m(footprint: Footprint, top_m: float) -> tuple[float, float]:
    """Bottom and top. A height that does not reach above the bottom counts from there."""
    bottom_m = footprint.bottom_m
    if footprint.is_canopy:
        top_m = max(top_m if footprint.top_m or not bottom_m else 0, bottom_m + _CANOPY_M)
        return bottom_m or top_m - _CANOPY_M, top_m
    return bottom_m, top_m if top_m > bottom_m else bottom_m + top_m


def make_blocks(
    footprints: list[Footprint], origin: Origin, default_m: float, note: Note
) -> list[Block]:
    """Parts take the place of their building where they cover it, and by default its height."""
    kept, areas = _in_reach(footprints, origin)
    if far := len(footprints) - len(kept):
        note(f"Dropped {far:,} buildings more than {REACH_M} m from the origin (--origin).")
    tree, blocks, sources = shapely.STRtree(areas), [], Counter[str]()
    for footprint, area in zip(kept, areas, strict=True):
        others = [
            m
            for m in sorted(tree.query(area, "intersects"))
            if kept[m].is_part != footprint.is_part
        ]
        measured = footprint
        if footprint.is_part:
            around = [m for m in others if areas[m].intersection(area).area > area.area / 2]
            measured = kept[around[0]] if around and footprint.source == "default" else footprint
        elif solid := [m for m in others if not kept[m].is_canopy]:
            area = area.difference(shapely.union_all(areas[solid]))
        span_m = _span_m(footprint, measured.top_m or default_m)
        if polygons := _polygons(area.simplify(0.05)):
            blocks += [Block(polygon, *span_m) for polygon in polygons]
            sources[measured.source] += 1
    if not blocks:
        raise InputError("No building is left to make a scene of: check the file, and --origin.")
    unreadable = f", {sources['unreadable']} of them for an unreadable value" * bool(
        sources["unreadable"]
    )
    note(
        f"Made {sources.total():,} buildings and parts: {sources['height']:,} with their height, "
        f"{sources['levels']:,} from levels of {LEVEL_M:g} m, and "
        f"{sources['default'] + sources['unreadable']:,} with the default of {default_m:g} m "
        f"(--default-height){unreadable}."
    )
    return blocks
