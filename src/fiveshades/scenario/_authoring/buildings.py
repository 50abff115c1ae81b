"""From footprints to blocks: areas in scene metres, each with a bottom and a top."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from fiveshades.model._errors import InputError
from fiveshades.scenario._authoring.footprints import Footprint
from fiveshades.scenario._authoring.projection import Origin, to_scene_m
from fiveshades.scenario._authoring.text import Note, metres

LEVEL_M = 3.0
REACH_M = 1500  # from the origin, along each axis; farther buildings are left out
_HEIGHT = (
    "height",
    "buildingheight",
    "heightm",
    "measuredheight",
    "renderheight",
    "hauteur",
    "hohe",
    "hoehe",
)
_LEVELS = ("buildinglevels", "levels", "numfloors", "floors", "stories", "storeys")
_MAX_HEIGHT_M, _MIN_AREA_M2 = 1000, 1.0


@dataclass(frozen=True)
class Block:
    """A prism."""

    polygon: Any
    bottom_m: float
    top_m: float


def _first(tags: dict[str, str], keys: tuple[str, ...], scale: float = 1) -> float | None:
    values = (scale * (metres(tags[key]) or 0) for key in keys if key in tags)
    return next((value for value in values if 0 < value <= _MAX_HEIGHT_M), None)


def _top_m(tags: dict[str, str]) -> tuple[float | None, str]:
    if height := _first(tags, _HEIGHT):
        return height, "height"
    if height := _first(tags, _LEVELS, LEVEL_M):
        return height + (_first(tags, ("rooflevels",), LEVEL_M) or 0), "levels"
    return None, "unreadable" if tags.keys() & {*_HEIGHT, *_LEVELS} else "default"


def _is_above_ground(tags: dict[str, str]) -> bool:
    kinds = {tags[key].lower() for key in ("building", "buildingpart") if key in tags}
    buried = tags.get("location") == "underground" or (
        tags.get("layer", "").startswith("-") and not _top_m(tags)[0]
    )
    return kinds != {"no"} and not buried


def _is_part(tags: dict[str, str]) -> bool:
    return tags.get("buildingpart", "no").lower() != "no" and "building" not in tags


def _polygons(area: Any) -> list[Any]:
    parts = shapely.get_parts(shapely.get_parts(area))
    return [part for part in parts if part.geom_type == "Polygon" and part.area >= _MIN_AREA_M2]


def centre_of(footprints: list[Footprint]) -> Origin:
    """The middle of most buildings, which a stray one does not move."""
    points = shapely.get_coordinates(shapely.centroid([footprint.area for footprint in footprints]))
    longitude, latitude = np.quantile(points, [0.02, 0.98], axis=0, method="nearest").mean(axis=0)
    return round(float(latitude), 6), round(float(longitude), 6)


def make_blocks(
    footprints: list[Footprint], origin: Origin, default_m: float, note: Note
) -> list[Block]:
    """Parts take the place of their building where they cover it, and by default its height."""
    kept = [footprint for footprint in footprints if _is_above_ground(footprint.tags)]
    areas = shapely.transform(
        [footprint.area for footprint in kept], lambda xy: to_scene_m(xy, origin)
    )
    areas = shapely.make_valid(areas, method="structure")
    near = shapely.within(areas, shapely.box(-REACH_M, -REACH_M, REACH_M, REACH_M))
    if len(kept) < len(footprints):
        note(
            f"Dropped {len(footprints) - len(kept)} outlines that are underground or no buildings."
        )
    if not near.all():
        note(
            f"Dropped {(~near).sum():,} buildings more than {REACH_M} m from the origin (--origin)."
        )
    tags, areas = [f.tags for f, is_near in zip(kept, near, strict=True) if is_near], areas[near]
    tree, is_part = shapely.STRtree(areas), [_is_part(own) for own in tags]

    blocks, sources = [], Counter[str]()
    for n, area in enumerate(areas):
        others = [m for m in tree.query(area, "intersects") if is_part[m] != is_part[n]]
        top_m, source = _top_m(tags[n])
        if is_part[n]:
            around = [m for m in others if areas[m].intersection(area).area > area.area / 2]
            if source == "default" and around:
                top_m, source = _top_m(tags[around[0]])
        elif others:
            area = area.difference(shapely.union_all(areas[others]))
        top_m = top_m or default_m
        bottom_m = (
            _first(tags[n], ("minheight",)) or _first(tags[n], ("buildingminlevel",), LEVEL_M) or 0
        )
        if polygons := _polygons(area.simplify(0.05)):
            blocks += [
                Block(polygon, bottom_m if bottom_m < top_m else 0, top_m) for polygon in polygons
            ]
            sources[source] += 1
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
