"""Pydantic's errors as short messages that name a setting and its mend."""

import difflib
import reprlib
from collections.abc import Iterator
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fiveshades.scenario.names import shown
from fiveshades.scenario.schema import FORMAT_VERSION, Scenario
from fiveshades.scenario.sections import Dielectric
from fiveshades.scenario.yaml_text import Location

# These settings hold materials. The number is how many keys lead to one material: 2 for
# scene.material, and 3 for scene.materials.NAME.
_MATERIAL_DEPTHS: dict[Location, int] = {("scene", "material"): 2, ("scene", "materials"): 3}
_MAX_CAUSE_LENGTH = 400  # a cause may quote a user's text
_MAX_KEY_LENGTH = 100
_MENDS = {  # by the expected type, in place of Python's names for it
    "string": "Write text there, in quotes if it has signs",
    "int": "Write a whole number there, with no unit",
    "float": "Write a number there, with a decimal point and no unit",
    "bool": "Write true or false there",
    "tuple": "Write a list there, such as [1, 2]",
    "model": "Write `key: value` lines there",
    "dict": "Write `key: value` lines there",
}


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def section_class_at(location: Location) -> Any:
    """Return the class of the section at a location in a scenario."""
    if tuple(location[:2]) in _MATERIAL_DEPTHS:
        return Dielectric
    section: Any = Scenario
    for key in location:
        if isinstance(key, str):
            section = section.model_fields[key].annotation
            # This unwraps a type such as `tuple[Site, ...]` to the section within it.
            while not _is_section(section):
                section = get_args(section)[0]
    return section


def root_causes(failure: ValidationError) -> list[ErrorDetails]:
    """Return a validation's errors, but not that a list is too short for lack of valid entries."""
    errors = failure.errors()
    for error in errors:
        location = error["loc"]
        # Pydantic adds to the location which form of a material it tried.
        if depth := _MATERIAL_DEPTHS.get(location[:2]):
            error["loc"] = location[:depth] + location[depth + 1 :]
    parents = {error["loc"][:length] for error in errors for length in range(len(error["loc"]))}
    return [error for error in errors if error["loc"] not in parents]


def _settings_called(key: str, section: Any = Scenario, prefix: str = "") -> Iterator[str]:
    """Yield the names of all settings that end in a key, as `--set` takes them."""
    for name, field in section.model_fields.items():
        annotation = field.annotation
        if name == key:
            yield prefix + name
        if _is_section(annotation):
            yield from _settings_called(key, annotation, f"{prefix}{name}.")
        elif get_origin(annotation) is tuple:
            entry = get_args(annotation)[0]
            if _is_section(entry):
                placeholder = "NAME" if "name" in entry.model_fields else "0"
                yield from _settings_called(key, entry, f"{prefix}{name}.{placeholder}.")


def _unknown_key_message(name: str, location: Location) -> str:
    """Return a message that suggests the same key elsewhere, or else the nearest key here."""
    key = str(location[-1])[:_MAX_KEY_LENGTH]
    valid = list(section_class_at(location[:-1]).model_fields)
    meant = list(_settings_called(key)) or difflib.get_close_matches(key, valid, n=1, cutoff=0)
    return f"unknown key {name}. Did you mean {' or '.join(meant)}? Valid here: {', '.join(valid)}."


def _summary(value: Any) -> str:
    """Return a value as a message shows it. Of a big one it gives only the kind and the size."""
    if value is None:
        return "empty"
    if isinstance(value, dict):
        return f"a mapping of {len(value):,} key(s)"
    if isinstance(value, list | tuple):
        is_flat = not any(isinstance(entry, dict | list | tuple) for entry in value)
        is_short = is_flat and len(value) <= 4
        return reprlib.repr(list(value)) if is_short else f"a list of {len(value):,}"
    return reprlib.repr(value)


def error_message(error: ErrorDetails) -> str:
    """Return one of pydantic's errors as one line."""
    location = error["loc"]
    kind = error["type"]
    value = error["input"]
    path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in location)
    name = shown(path.lstrip("."), _MAX_KEY_LENGTH)
    if kind == "extra_forbidden":
        return _unknown_key_message(name, location)
    if kind == "missing":
        return f"{name} is missing: add it."
    if kind == "value_error":
        return f"{name or 'scenario'}: {shown(str(error['ctx']['error']), _MAX_CAUSE_LENGTH)}."
    if kind in ("too_long", "string_too_long"):
        unit = "characters" if kind == "string_too_long" else "entries"
        limit = error["ctx"]["max_length"]
        return f"{name} has {len(value):,} {unit}, and {limit:,} is the most: remove some."
    if location == ("version",):
        return f"version is {_summary(value)}: write `version: {FORMAT_VERSION}`, with no quotes."
    expected_type = kind.partition("_")[0] if kind.endswith(("_type", "_parsing")) else ""
    return f"{name} is {_summary(value)}. {_MENDS.get(expected_type, error['msg'])}."
