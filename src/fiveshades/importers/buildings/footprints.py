"""Buildings' footprints: the outlines that are buildings above the ground, with their heights."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fiveshades.basics import InputError
from fiveshades.importers.buildings.bases import check_lifted, choose_bases
from fiveshades.importers.buildings.heights import (
    HeightProperties,
    HeightSource,
    choose_heights,
    unread_properties,
)
from fiveshades.importers.buildings.outlines import Outline, outlines_in, read_building_layers
from fiveshades.importers.buildings.tags import building_types, is_canopy, is_part
from fiveshades.importers.buildings.underground import UNDERGROUND_KEYS, above_ground
from fiveshades.importers.reading import Note, is_in_feet, report_drop

_OPEN_GROUND_KEYS = {"landuse", "leisure", "natural", "highway", "waterway", "boundary", "place"}


@dataclass(frozen=True)
class Footprint:
    """The area of a building or of a part of one, with its heights above the ground."""

    area: Any  # Shapely's geometry, in longitude and latitude
    bottom_m: float
    top_m: float | None  # None if the file does not say
    source: HeightSource  # of the top
    is_part: bool
    is_canopy: bool


@dataclass(frozen=True)
class FootprintReading:
    """The flags that settle what a file of buildings leaves open."""

    layers: Sequence[str] = ()
    height_property: str | None = None
    keep_going: bool = False
    keep_untagged: bool = False
    base_property: str | None = None


def _buildings_among(
    outlines: list[Outline], heights: HeightProperties, reading: FootprintReading, note: Note
) -> list[Outline]:
    """Return the outlines that are buildings. A whole map has parks and squares too."""
    file_tags_buildings = any(building_types(outline.tags) - {"no"} for outline in outlines)
    keeps_untagged = reading.keep_untagged or not file_tags_buildings
    buildings = []
    # This counts the areas whose tags say neither that they are buildings nor that they are not.
    doubtful = 0
    for outline in above_ground(outlines, heights):
        tags = outline.tags
        types = building_types(tags)
        if types == {"no"}:
            continue
        if types or keeps_untagged or is_part(tags):
            buildings.append(outline)
        elif _OPEN_GROUND_KEYS & tags.keys():
            continue
        elif heights.top(tags).height_m:
            buildings.append(outline)
        elif "amenity" not in tags:
            doubtful += 1
    if dropped := len(outlines) - len(buildings) - doubtful:
        note(f"Dropped {dropped:,} areas that are underground, or tagged as something else.")
    what = "areas with no `building` tag and no height (--keep-untagged)"
    mend = "Take them as buildings with that flag"
    report_drop(doubtful, doubtful + len(buildings), what, mend, reading.keep_going, note)
    return buildings


def _footprints_of(
    buildings: list[Outline],
    heights: HeightProperties,
    base_property: str | None,
    feature_ids: set[str],
    note: Note,
) -> list[Footprint]:
    """Return the buildings with their bottoms and tops, and note what else may bear on those."""
    all_tags = [building.tags for building in buildings]
    bases = choose_bases(all_tags, base_property, heights)
    may_float = [
        bool(building_types(tags)) or is_part(tags, feature_ids) or is_canopy(tags)
        for tags in all_tags
    ]
    check_lifted(all_tags, may_float, bases, note)
    if unread := unread_properties(all_tags, {*heights.units_m, *bases.units_m, *UNDERGROUND_KEYS}):
        note(
            f"Did not read the buildings' {', '.join(unread)[:300]} (--height-property, "
            "--base-property)."
        )
    footprints = []
    for area, tags in buildings:
        top = heights.top(tags)
        footprint = Footprint(
            area=area,
            bottom_m=bases.bottom_m(tags),
            top_m=top.height_m,
            source=top.source,
            is_part=is_part(tags, feature_ids),
            is_canopy=is_canopy(tags),
        )
        footprints.append(footprint)
    return footprints


def read_footprints(
    path: Path, crs: str | None, note: Note, reading: FootprintReading | None = None
) -> list[Footprint]:
    """Return a file's buildings above the ground. `crs` overrides its own coordinate system."""
    reading = reading or FootprintReading()
    layers = read_building_layers(path, reading.layers, note)
    outlines = []
    for layer in layers:
        outlines += outlines_in(layer, crs, path.name, reading.keep_going, note)
    all_tags = [outline.tags for outline in outlines]
    crs_in_feet = any(is_in_feet(crs or layer.crs) for layer in layers)
    heights = choose_heights(all_tags, reading.height_property, crs_in_feet, note)
    buildings = _buildings_among(outlines, heights, reading, note)
    if not buildings:
        raise InputError(f"{path} has no building outlines: export an area with buildings.")
    feature_ids = {tags["id"] for tags in all_tags if "id" in tags}
    return _footprints_of(buildings, heights, reading.base_property, feature_ids, note)
