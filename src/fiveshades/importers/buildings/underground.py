"""Telling what lies under the ground, which OpenStreetMap says in many ways."""

import re
from collections.abc import Sequence

import shapely

from fiveshades.importers.buildings.heights import HeightProperties
from fiveshades.importers.buildings.outlines import Outline
from fiveshades.importers.buildings.tags import Tags, building_types, is_canopy, is_part
from fiveshades.importers.reading import number

_YES = ("yes", "true", "1")
_BELOW = ("underground", "underwater")
_BURIED_TYPES = {"underground", "basement", "cellar", "underground_parking", "underground_garage"}
# A house with parking=underground only has such a car park. These types are the car park itself.
_CAR_PARKS = {"yes", "parking", "garage", "garages"}
_LEVELS_BELOW = ("buildinglevelsunderground", "buildingundergroundlevels", "numfloorsunderground")
UNDERGROUND_KEYS = ("underground", "isunderground", "level", "maxlevel", *_LEVELS_BELOW)
_NO_HEIGHT = re.compile(r"-(1|9+)(\.0*)?")  # exports write an unknown height as -1 or -999


def _lower(tags: Tags, key: str) -> str:
    return tags.get(key, "").lower()


def _is_negative(text: str) -> bool:
    """Return whether all levels of a list or range, such as -2;-1 or -3--1, are below zero."""
    levels = re.findall(r"(?:(?<![\d.])-)?\d+(?:\.\d+)?", text)
    return bool(levels) and all(float(level) < 0 for level in levels)


def _zero_levels_are_unknown(all_tags: Sequence[Tags]) -> bool:
    """Return whether an export seems to have filled its empty cells of levels with 0."""
    levels = [number(tags.get("buildinglevels", "")) for tags in all_tags]
    return None not in levels and levels.count(0) > len(levels) / 2


def _is_declared(tags: Tags, types: set[str]) -> bool:
    """Return whether a tag says outright that a building is underground, whatever its height."""
    return (
        _lower(tags, "location") in _BELOW
        or _lower(tags, "buildinglocation") in _BELOW
        or _lower(tags, "underground") in _YES
        or _lower(tags, "isunderground") in _YES
        or bool(types & _BURIED_TYPES)
    )


def _has_no_level_above(tags: Tags, *, zero_is_unknown: bool) -> bool:
    """Return whether the counts of levels say that none is above the ground."""
    levels = number(tags.get("buildinglevels") or tags.get("numfloors") or "")
    if levels == 0 and any(number(tags.get(key, "")) for key in _LEVELS_BELOW):
        return True
    if levels is None or "buildinglevels" not in tags:
        return False
    return levels < 0 or (levels == 0 and not zero_is_unknown)


def _is_implied(tags: Tags, types: set[str]) -> bool:
    """Return whether a tag, such as layer=-1, suggests that a building is underground.

    Standing buildings have such tags too, so the caller asks only about those without a height.
    """
    height = tags.get("height", "")
    return (
        any(_is_negative(tags.get(key, "")) for key in ("layer", "level", "maxlevel"))
        or (_is_negative(height) and not _NO_HEIGHT.fullmatch(height))
        or (_lower(tags, "parking") == "underground" and types <= _CAR_PARKS)
        or _lower(tags, "tunnel") == "yes"
    )


def _is_underground(tags: Tags, heights: HeightProperties, *, zero_is_unknown: bool) -> bool:
    """Return whether nothing of a building stands above the ground."""
    types = building_types(tags)
    if _is_declared(tags, types):
        return True
    if heights.top(tags).height_m:
        return False
    # A canopy has no level under its roof.
    is_sunk = not is_canopy(tags) and _has_no_level_above(tags, zero_is_unknown=zero_is_unknown)
    return is_sunk or _is_implied(tags, types)


def above_ground(outlines: list[Outline], heights: HeightProperties) -> list[Outline]:
    """Return the outlines that are not underground. A part with no height follows its building."""
    zero_is_unknown = _zero_levels_are_unknown([outline.tags for outline in outlines])
    above = []
    buried_areas = []
    for outline in outlines:
        if not _is_underground(outline.tags, heights, zero_is_unknown=zero_is_unknown):
            above.append(outline)
        elif not is_part(outline.tags):
            buried_areas.append(outline.area)
    if not buried_areas:
        return above
    buried = shapely.STRtree(buried_areas)
    standing = shapely.STRtree(
        [area for area, tags in above if building_types(tags) and not is_part(tags)]
    )

    def is_buried_part(outline: Outline) -> bool:
        if not is_part(outline.tags) or heights.top(outline.tags).height_m:
            return False
        point = outline.area.representative_point()
        return buried.query(point, "within").size > 0 and not standing.query(point, "within").size

    return [outline for outline in above if not is_buried_part(outline)]
