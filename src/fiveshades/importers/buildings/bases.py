"""How far above the ground a building begins, as a bridge between towers or an overhang does."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fiveshades.basics import InputError
from fiveshades.importers.buildings.heights import (
    LEVEL_M,
    HeightProperties,
    first_length_m,
    named_property,
    unit_name,
)
from fiveshades.importers.buildings.tags import Tags
from fiveshades.importers.reading import FOOT_M, Note, number

_FLAG = "--base-property"
_KEYS_WITH_UNIT = {"minheightm": 1, "minheightft": FOOT_M, "minheightfeet": FOOT_M}
_KEYS_WITHOUT_UNIT = ("minheight", "buildingminheight", "renderminheight")
_LEVEL_UNITS_M = {"buildingminlevel": LEVEL_M, "minfloor": LEVEL_M}
# If the height is such a statistic of a roof, a `minheight` is the roof's lowest point, not a base.
_STATISTIC = re.compile("(max|avg|average|mean|median)height|height(max|avg|mean|median)")


@dataclass(frozen=True)
class BaseProperties:
    """The properties from which the bases of one file's buildings are read."""

    units_m: dict[str, float]  # in order of preference, each with the unit of a bare number
    is_users_choice: bool = False

    def bottom_m(self, tags: Tags) -> float:
        """Return the base's height, which is 0 for what stands on the ground."""
        return first_length_m(tags, self.units_m) or 0

    def describe(self) -> str:
        """Return the properties with their units, for a note."""
        return ", then ".join(
            key if key in _LEVEL_UNITS_M else f"{key} in {unit_name(unit_m)}"
            for key, unit_m in self.units_m.items()
        )


def _mend(key: str) -> str:
    return (
        f"If it is the base's height above the ground, give {_FLAG} {key}:m or {_FLAG} {key}:ft. "
        f"If not, give {_FLAG} none."
    )


def choose_bases(
    all_tags: Sequence[Tags], flag: str | None, heights: HeightProperties
) -> BaseProperties:
    """Return how to read the bases. `flag` is the user's NAME, NAME:m, NAME:ft or none."""
    keys = {key for tags in all_tags for key in tags}
    if flag:
        named = named_property(flag, keys, heights.bare_unit_m)
        units_m = {key: _LEVEL_UNITS_M.get(key, unit_m) for key, unit_m in named.items()}
        return BaseProperties(units_m, is_users_choice=True)
    units_m = dict.fromkeys(_KEYS_WITHOUT_UNIT, heights.bare_unit_m) | _KEYS_WITH_UNIT
    if any(map(_STATISTIC.match, heights.units_m)):
        units_m = {}
    present = {key: unit_m for key, unit_m in (units_m | _LEVEL_UNITS_M).items() if key in keys}
    if heights.bare_unit_m != 1 and not heights.is_users_choice:
        for key in _KEYS_WITHOUT_UNIT:
            if key in present and any(number(tags.get(key, "")) for tags in all_tags):
                raise InputError(f"The heights are in feet, so {key} may be too. {_mend(key)}")
    return BaseProperties(present)


def check_lifted(
    all_tags: Sequence[Tags], may_float: Sequence[bool], bases: BaseProperties, note: Note
) -> None:
    """Note how many buildings begin above the ground, and stop if most float for no known reason.

    `may_float` marks parts, canopies and OpenStreetMap's buildings, whose bases are well defined.
    """
    is_lifted = [bases.bottom_m(tags) > 0 for tags in all_tags]
    length_units_m = {
        key: unit_m for key, unit_m in bases.units_m.items() if key not in _LEVEL_UNITS_M
    }
    floating = sum(
        bool(first_length_m(tags, length_units_m)) and not is_allowed
        for tags, is_allowed in zip(all_tags, may_float, strict=True)
    )
    if floating > len(all_tags) / 2 and not bases.is_users_choice:
        key = next(iter(length_units_m))
        raise InputError(
            f"{key} would lift {floating:,} of {len(all_tags):,} buildings off the ground, so "
            "that rays pass under them. It may be the height of their eaves, or of the ground "
            f"above the sea. {_mend(key)}"
        )
    if any(is_lifted):
        note(
            f"Lifted {sum(is_lifted):,} of {len(all_tags):,} outlines off the ground by "
            f"{bases.describe()} ({_FLAG} NAME:m, NAME:ft or none)."
        )
