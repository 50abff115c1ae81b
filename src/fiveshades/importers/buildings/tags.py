"""A map feature's properties as tags, and what the tags say that the feature is."""

import json
import re
from collections.abc import Container
from contextlib import suppress
from typing import Any

from fiveshades.importers.reading import plain, tidy

Tags = dict[str, str]  # by keys in lower case and without signs, such as `buildinglevels`

_BUILDING_KEYS = ("building", "buildingpart", "buildingp")  # a shapefile cuts names short
_OTHER_TAGS = re.compile(r'"([^"]{1,99})"=>"([^"]{0,99})"')  # as ogr2ogr packs OpenStreetMap's
_CANOPIES = {"roof", "carport", "canopy"}


def _nested_tags(value: Any) -> dict[Any, Any]:
    """Return the tags that an export has packed into one property."""
    if isinstance(value, str):  # GDAL gives an object as its text
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    if isinstance(value, list) and all(isinstance(pair, tuple) for pair in value):  # a Parquet map
        return dict(value)
    return value if isinstance(value, dict) else {}


def tags_of(properties: dict[str, Any]) -> Tags:
    """Return a feature's properties as tags, with the nested ones and without the empty ones."""
    pairs = [
        *_OTHER_TAGS.findall(str(properties.get("other_tags"))),
        *properties.items(),
        *_nested_tags(properties.get("tags")).items(),
    ]
    tags = {}
    for key, value in pairs:
        is_missing = value is None or value != value  # only NaN differs from itself
        if not is_missing and (text := tidy(value)):
            tags[plain(key)] = text
    return tags


def building_types(tags: Tags) -> set[str]:
    """Return the types that the tags give a building, such as `house`.

    A value with a digit is taken for an id, and is left out.
    """
    values = (tags[key].lower() for key in _BUILDING_KEYS if key in tags)
    return {value for value in values if not re.search(r"\d", value)}


def is_canopy(tags: Tags) -> bool:
    """Return whether the tags describe a roof without walls."""
    return bool({*building_types(tags), tags.get("class"), tags.get("type")} & _CANOPIES)


def is_part(tags: Tags, feature_ids: Container[str] = ()) -> bool:
    """Return whether the tags describe a part of a building. Overture's parts name their parent."""
    parent_id = tags.get("buildingid", "")
    has_parent = parent_id in feature_ids and parent_id != tags.get("id")
    if has_parent or tags.get("type") == "building_part":
        return True
    part_tag = tags.get("buildingpart") or tags.get("buildingp") or "no"
    return part_tag.lower() not in ("no", "false", "0") and "building" not in tags
