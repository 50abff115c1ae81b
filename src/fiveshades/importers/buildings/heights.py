"""A building's bottom and top, from whatever its properties are called."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fiveshades.basics import InputError
from fiveshades.importers.reading import FOOT_M, Note, in_feet, metres, plain, with_unit

Tags = dict[str, str]  # under `plain` keys
LEVEL_M = 3.0
_MAX_HEIGHT_M = 1000
_HEIGHT = (
    *("height", "buildingheight", "heightm", "heightft", "heightfeet", "measuredheight"),
    *("renderheight", "hauteur", "hohe", "hoehe", "heightroof"),
)
_LEVELS = (
    *("buildinglevels", "levels", "numfloors", "floors", "stories", "storeys"),
    *("buildingl", "buildingle"),  # a shapefile cuts names to ten characters
)
_LIKE_A_HEIGHT = re.compile(
    "height|hgt|haut|hohe|hoehe|hoog|altura|altezza|wysok|(bld|bldg|roof)ht$"
)
_OF_ANOTHER_KIND = re.compile("^(min|max|source)height|^roofheight|source|accura")


@dataclass(frozen=True)
class Heights:
    """How the heights of one file are read."""

    scales: dict[str, float]  # the properties in order of preference, and metres per bare unit

    def _first(self, tags: Tags, keys: Sequence[str], scale: float | None = None) -> float | None:
        for key in (key for key in keys if key in tags):
            length = metres(tags[key], scale or self.scales.get(key, 1)) or 0
            if 0 < length <= _MAX_HEIGHT_M:
                return length
        return None

    def top_m(self, tags: Tags) -> tuple[float | None, str]:
        """The height, and its source: height, levels, unreadable or default."""
        if height := self._first(tags, list(self.scales)):
            return height, "height"
        if height := self._first(tags, _LEVELS, LEVEL_M):
            roof = self._first(tags, ["roofheight", "roofheigh"]) or self._first(
                tags, ["rooflevels", "rooflevel"], LEVEL_M
            )
            return height + (roof or 0), "levels"
        given = [tags[key] for key in (*self.scales, *_LEVELS) if key in tags]
        is_unknown = all(re.fullmatch(r"(-1|-9+|0)(\.0*)?", value) for value in given)
        return None, "default" if is_unknown else "unreadable"

    def bottom_m(self, tags: Tags) -> float:
        """0 for what stands on the ground."""
        lowest = self._first(tags, ["minheight", "renderminheight"])
        return lowest or self._first(tags, ["buildingminlevel", "minfloor"], LEVEL_M) or 0


def choose_heights(tags: list[Tags], flag: str | None, crs_in_feet: bool, note: Note) -> Heights:
    """`flag` is the user's NAME or NAME:ft."""
    keys = sorted({key for own in tags for key in own})
    if flag:
        name, scale = with_unit(flag)
        if name.lower() == "none":
            return Heights({})
        if plain(name) not in keys:
            raise InputError(
                f"No building has the property {name}. They have: {', '.join(keys)[:500]}."
            )
        scales = {plain(name): scale or (FOOT_M if in_feet(name) else 1)}
    else:
        # New York's `heightroof` is in feet, and does not say so.
        feet = ("heightroof", "heightft", "heightfeet")
        scales = {key: FOOT_M if key in feet else 1 for key in _HEIGHT if key in keys}
        _refuse_doubt(tags, keys, Heights(scales), crs_in_feet)
    if scales:
        read = (f"{key} in {'metres' if s == 1 else 'feet'}" for key, s in scales.items())
        note(f"Took heights from {', then '.join(read)} (--height-property NAME or NAME:ft).")
    elif not set(keys) & set(_LEVELS):
        note(
            f"Found no height among the properties: {', '.join(keys)[:300] or 'there are none'} "
            "(--height-property NAME or NAME:ft)."
        )
    return Heights(scales)


def _refuse_doubt(tags: list[Tags], keys: list[str], heights: Heights, crs_in_feet: bool) -> None:
    unitless = [key for key, s in heights.scales.items() if s == 1 and key != "heightm"]
    if crs_in_feet and unitless:
        raise InputError(
            f"The coordinates are in feet, so {unitless[0]} may be too. Say which, with "
            f"--height-property {unitless[0]}:ft or --height-property {unitless[0]}:m."
        )
    known = sum(heights.top_m(own)[1] == "height" for own in tags)
    for key in keys:
        if _LIKE_A_HEIGHT.search(key) and not _OF_ANOTHER_KIND.search(key) and key not in _HEIGHT:
            count = sum(bool(metres(own[key])) for own in tags if key in own)
            if count > max(len(tags) / 2, 2 * known):
                raise InputError(
                    f"The property {key} may be the buildings' height. If it is, above the ground, "
                    f"give --height-property {key}:m or --height-property {key}:ft. If not, give "
                    "another property, or --height-property none."
                )
