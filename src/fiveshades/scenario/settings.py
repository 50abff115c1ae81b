"""Changing a scenario's settings by their names, such as `operators.B.array_rows`."""

import re
from functools import reduce
from operator import getitem
from typing import Any

from fiveshades.basics import InputError
from fiveshades.scenario.channel_scenario import refit_radio
from fiveshades.scenario.error_messages import section_class_at
from fiveshades.scenario.names import shown
from fiveshades.scenario.parsing import checked
from fiveshades.scenario.schema import Scenario

NULL = object()  # the value that unsets a setting, where None would keep the old value

# In these sections None unsets an optional setting. In the others, callers rely on it to keep one.
_UNSET_BY_NONE = (
    "radio",
    "sounding",
    "reports",
    "tracing",
    "operators",
    "reach",
    "traffic",
    "incumbents",
    "protection",
)
# The lists whose entries have names, each with a key for the example in messages.
_NAMED_LISTS = {"operators": "array_rows", "incumbents": "limit_db"}
_MAX_LISTED_CHARACTERS = 300


def with_settings(scenario: Scenario, settings: dict[str, Any]) -> Scenario:
    """Return a checked copy of a scenario with settings such as {"scheduler.layers": 2}.

    None keeps the old value, but unsets an optional setting of a section in `_UNSET_BY_NONE`.
    """
    content = _mutable_copy(scenario.model_dump())
    for name, value in settings.items():
        location = _location_of(scenario, content, name)
        if value is not None or _is_unset_by_none(location):
            parent = reduce(getitem, location[:-1], content)
            parent[location[-1]] = None if value is NULL else _mutable_copy(value)
    refit_radio(content, [name for name, value in settings.items() if value is not None])
    return checked(content)


def _mutable_copy(content: Any) -> Any:
    """Return a copy of nested dicts and tuples in which every entry can be changed."""
    if isinstance(content, dict):
        return {key: _mutable_copy(value) for key, value in content.items()}
    if isinstance(content, tuple | list):
        return [_mutable_copy(entry) for entry in content]
    return content


def _is_unset_by_none(location: list[str | int]) -> bool:
    """Return whether None unsets the setting at a location, rather than keeping its value."""
    key = location[-1]
    if location[0] not in _UNSET_BY_NONE or not isinstance(key, str):
        return False
    field = section_class_at(location[:-1]).model_fields.get(key)
    return field is not None and field.default is None


def _split(path: str) -> list[str]:
    """Return a path's keys and indices. It may have indices as errors print them: `sites[0]`."""
    return re.sub(r"\[(\d+)\]", r".\1", path).split(".")


def _named_entry(scenario: Scenario, section: str, setting: str) -> tuple[int, str]:
    """Return the index of the operator or incumbent that a setting names, and the path after it."""
    names = [entry.name for entry in getattr(scenario, section)]
    if not names:
        raise InputError(
            f"The scenario has no {section} for '{shown(setting)}': list them in its file."
        )
    path = setting.removeprefix(section)
    # A name may hold dots, so the longest is tried first. Names go before indices.
    longest_first = sorted(names, key=len, reverse=True)
    prefixes = [(names.index(name), f".{name}.") for name in longest_first]
    for index in range(len(names)):
        prefixes += [(index, f".{index}."), (index, f"[{index}].")]
    for index, prefix in prefixes:
        if path.startswith(prefix):
            return index, path.removeprefix(prefix)
    missing = "key" if path.removeprefix(".") in names else section.removesuffix("s")
    raise InputError(
        f"The setting '{shown(setting)}' names no {missing}. Write it as "
        f"{section}.{names[0]}.{_NAMED_LISTS[section]}, with one of "
        f"{shown(', '.join(names), _MAX_LISTED_CHARACTERS)}, or with a place in that list, from 0."
    )


def _index_in(entries: list[Any], text: str, list_name: str | int, setting: str) -> int:
    """Return the index into a list that a part of a setting's name spells."""
    if text not in map(str, range(len(entries))):
        raise InputError(
            f"The setting '{shown(setting)}' names no entry of {list_name}, which has "
            f"{len(entries)}. Give its place in that list, from 0, or set the whole list."
        )
    return int(text)


def _location_of(scenario: Scenario, content: dict[str, Any], setting: str) -> list[str | int]:
    """Return the keys and indices that lead to a setting in the scenario's `content`.

    The last key may be unknown: checking the scenario then names the nearest one.
    """
    section = _split(setting)[0]
    location: list[str | int] = [section]
    value = content.get(section)
    if section in _NAMED_LISTS:
        index, path = _named_entry(scenario, section, setting)
        location.append(index)
        value = content[section][index]
    elif isinstance(value, dict) and "." in setting:
        _, _, path = setting.partition(".")
    else:
        raise InputError(f"Unknown setting '{shown(setting)}': name one such as scheduler.layers.")
    for key in _split(path):
        if isinstance(value, list):
            index = _index_in(value, key, location[-1], setting)
            location.append(index)
            value = value[index]
        elif isinstance(value, dict):
            location.append(key)
            value = value.get(key)
        else:
            raise InputError(
                f"Unknown setting '{shown(setting)}': {shown(str(location[-1]))} has no parts "
                "here. Check its spelling, or set it whole."
            )
    return location
