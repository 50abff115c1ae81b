"""A building's top, from whatever its properties are called."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from fiveshades.basics import InputError
from fiveshades.importers.buildings.tags import Tags
from fiveshades.importers.reading import FOOT_M, Note, in_feet, metres, plain, with_unit, words

HeightSource = Literal["height", "levels", "unreadable", "default"]

LEVEL_M = 3.0  # the height of one storey
_MAX_HEIGHT_M = 1000

# The properties that are read, in order of preference.
_HEIGHT_KEYS = (
    "height",
    "buildingheight",
    "heightm",
    "heightft",
    "heightfeet",
    "measuredheight",
    "renderheight",
    "hauteur",
    "hohe",
    "hoehe",
    "heightroof",
)
_KEYS_IN_FEET = ("heightroof", "heightft", "heightfeet")  # New York's `heightroof` does not say so
_LEVEL_KEYS = (
    "buildinglevels",
    "levels",
    "numfloors",
    "floors",
    "stories",
    "storeys",
    "buildingl",  # a shapefile cuts names to ten characters
    "buildingle",
)
_ROOF_HEIGHT_KEYS = ("roofheight", "roofheigh")
_ROOF_LEVEL_KEYS = ("rooflevels", "rooflevel")
_UNKNOWN_VALUE = re.compile(r"(-1|-9+|0)(\.0*)?")  # as exports fill an empty cell

# Patterns for the names of properties that are not read. The user is asked about one that is
# `_LIKE_A_HEIGHT` if most buildings have it, and is told of those that `_MAY_BEAR_ON_HEIGHT`.
_LIKE_A_HEIGHT = re.compile(
    "height|hgt|haut|hohe|hoehe|hoog|altura|altezza|wysok|(bld|bldg|roof)ht$"
)
_NOT_THE_TOP = re.compile("^(min|max|source)height|^roofheight|source|accura")
_UNIT_KEY = re.compile("(height|z|vertical)?(units?|uom)")
_MAY_BEAR_ON_HEIGHT = re.compile(
    f"{_LIKE_A_HEIGHT.pattern}|elev|altitude|level|floor|stor(e?y|ie)|etage|geschoss|ground|^base"
    "|unit$|units$|^z(min|max)|(min|max)z$|status|demoli"
)
_IRRELEVANT = re.compile("source|accura|^addr|elevator")


def first_length_m(tags: Tags, units_m: Mapping[str, float]) -> float | None:
    """Return the first plausible length among properties, given the unit of each one's numbers."""
    for key, unit_m in units_m.items():
        length_m = metres(tags[key], unit_m) if key in tags else None
        if length_m and length_m <= _MAX_HEIGHT_M:
            return length_m
    return None


def unit_name(unit_m: float) -> str:
    """Return the name of a unit of so many metres."""
    return "metres" if unit_m == 1 else "feet"


class BuildingTop(NamedTuple):
    """A building's height above the ground, and what it was taken from."""

    height_m: float | None
    source: HeightSource


@dataclass(frozen=True)
class HeightProperties:
    """The properties from which one file's heights are read."""

    units_m: dict[str, float]  # in order of preference, each with the unit of a bare number
    is_users_choice: bool = False

    @property
    def bare_unit_m(self) -> float:
        """Return the unit of the file's other lengths: feet if all of its heights are in feet."""
        return FOOT_M if set(self.units_m.values()) == {FOOT_M} else 1

    def _roof_m(self, tags: Tags) -> float:
        """Return the height of a roof above its walls, or 0 if the tags have none."""
        units_m = dict.fromkeys(_ROOF_HEIGHT_KEYS, self.bare_unit_m)
        return first_length_m(tags, units_m | dict.fromkeys(_ROOF_LEVEL_KEYS, LEVEL_M)) or 0

    def top(self, tags: Tags) -> BuildingTop:
        """Return a building's top, from its height or else from its levels and its roof."""
        if height_m := first_length_m(tags, self.units_m):
            return BuildingTop(height_m, "height")
        walls_m = first_length_m(tags, dict.fromkeys(_LEVEL_KEYS, LEVEL_M)) or 0
        is_only_a_roof = tags.get("buildinglevels") == "0" and self._roof_m(tags)
        if walls_m or is_only_a_roof:
            return BuildingTop(walls_m + self._roof_m(tags), "levels")
        values = [tags[key] for key in (*self.units_m, *_LEVEL_KEYS) if key in tags]
        is_unknown = all(map(_UNKNOWN_VALUE.fullmatch, values))
        return BuildingTop(None, "default" if is_unknown else "unreadable")


def named_property(flag: str, keys: Collection[str], bare_unit_m: float) -> dict[str, float]:
    """Return the property in a user's NAME, NAME:m, NAME:ft or none, with its unit in metres."""
    name, stated_unit_m = with_unit(flag)
    if name.lower() == "none":
        return {}
    if plain(name) not in keys:
        raise InputError(
            f"No building has the property {name}. They have: {', '.join(sorted(keys))[:500]}."
        )
    if in_feet(name):
        bare_unit_m = FOOT_M
    elif words(name)[-1:] == ("m",):
        bare_unit_m = 1
    return {plain(name): stated_unit_m or bare_unit_m}


def unread_properties(all_tags: list[Tags], read_keys: Collection[str]) -> list[str]:
    """Return the properties that may say how tall a building is, and that nothing has read."""
    known = {*read_keys, *_LEVEL_KEYS, *_ROOF_HEIGHT_KEYS, *_ROOF_LEVEL_KEYS}
    keys = {key for tags in all_tags for key in tags} - known
    return sorted(
        key for key in keys if _MAY_BEAR_ON_HEIGHT.search(key) and not _IRRELEVANT.search(key)
    )


def choose_heights(
    all_tags: list[Tags], flag: str | None, crs_in_feet: bool, note: Note
) -> HeightProperties:
    """Return how to read the heights. `flag` is the user's NAME, NAME:m, NAME:ft or none."""
    keys = sorted({key for tags in all_tags for key in tags})
    if flag:
        units_m = named_property(flag, keys, 1)
        if not units_m:
            return HeightProperties({})
    else:
        units_m = {
            key: FOOT_M if key in _KEYS_IN_FEET else 1 for key in _HEIGHT_KEYS if key in keys
        }
        _refuse_doubtful_unit(all_tags, keys, units_m, crs_in_feet)
        _refuse_likelier_property(all_tags, keys, HeightProperties(units_m))
    if units_m:
        sources = (f"{key} in {unit_name(unit_m)}" for key, unit_m in units_m.items())
        note(f"Took heights from {', then '.join(sources)} (--height-property NAME or NAME:ft).")
    elif not set(keys) & set(_LEVEL_KEYS):
        note(
            f"Found no height among the properties: {', '.join(keys)[:300] or 'there are none'} "
            "(--height-property NAME or NAME:ft)."
        )
    return HeightProperties(units_m, is_users_choice=bool(flag))


def _says_feet(unit: str | None) -> bool:
    return bool({"ft", "feet", "foot"}.intersection(words(unit or "")))


def _refuse_doubtful_unit(
    all_tags: list[Tags], keys: list[str], units_m: dict[str, float], crs_in_feet: bool
) -> None:
    """Raise `InputError` if a height has no unit, and something else in the file is in feet."""
    unitless = [key for key, unit_m in units_m.items() if unit_m == 1 and key != "heightm"]
    saying_feet = [
        key
        for key in keys
        if _UNIT_KEY.fullmatch(key) and any(_says_feet(tags.get(key)) for tags in all_tags)
    ]
    if unitless and (crs_in_feet or saying_feet):
        cause = "The coordinates are in feet" if crs_in_feet else f"{saying_feet[0]} says feet"
        raise InputError(
            f"{cause}, so {unitless[0]} may be in feet too. Say which, with "
            f"--height-property {unitless[0]}:ft or --height-property {unitless[0]}:m."
        )


def _refuse_likelier_property(
    all_tags: list[Tags], keys: list[str], heights: HeightProperties
) -> None:
    """Raise `InputError` if an unknown property seems to give far more buildings a height."""
    with_height = sum(heights.top(tags).source == "height" for tags in all_tags)
    for key in keys:
        if _LIKE_A_HEIGHT.search(key) and not _NOT_THE_TOP.search(key) and key not in _HEIGHT_KEYS:
            with_property = sum(bool(metres(tags[key])) for tags in all_tags if key in tags)
            if with_property > max(len(all_tags) / 2, 2 * with_height):
                raise InputError(
                    f"The property {key} may be the buildings' height. If it is, above the ground, "
                    f"give --height-property {key}:m or --height-property {key}:ft. If not, give "
                    "another property, or --height-property none."
                )
