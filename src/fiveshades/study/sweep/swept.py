"""What --vary sweeps: settings of the scenario and options of the policy, and their product."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from fiveshades.basics import InputError, Record
from fiveshades.model.sharing import check_weight, make_options
from fiveshades.scenario import (
    NULL,
    Scenario,
    named_files,
    read_setting,
    shown,
    with_paths_from,
    with_settings,
    write_yaml,
)
from fiveshades.study.sweep.compared_methods import OPTION_NAMES, WEIGHTS

MAX_POINTS = 1000
Label = str | int | float  # a swept value as tables have it


class Sweep(Record):
    """A setting such as `scheduler.layers` or an option such as `robust`, with its values."""

    key: str
    texts: tuple[str, ...] = Field(min_length=1)
    """Each value as `--set` takes it."""

    @property
    def is_option(self) -> bool:
        """Return whether the key is an option of the policy, and no setting of the scenario."""
        return self.key in OPTION_NAMES


@dataclass(frozen=True)
class SweepPoint:
    """One value of each sweep, and the scenario and the options that follow.

    Attributes:
        texts: Each value as it was typed, by its key.
        labels: Each value as tables have it: a number, or a text in which a file has no folder.
        files: The absolute path of each value that names a user's file, by its key.
    """

    texts: Mapping[str, str]
    labels: Mapping[str, Label]
    files: Mapping[str, Path]
    scenario: Scenario
    options: Mapping[str, Any]

    @property
    def title(self) -> str:
        """Return a text such as `scheduler.layers = 2`, which is empty if nothing is swept."""
        return ", ".join(f"{key} = {self.value_title(key)}" for key in self.labels)

    def value_title(self, key: str) -> str:
        """Return a swept value for a reader: as it was typed, but a file without its folder."""
        label = self.labels[key]
        return label if isinstance(label, str) else self.texts[key]


def read_sweep(text: str) -> Sweep:
    """Return the sweep of a --vary, such as `ues.x_m=[-400, 250],[-200, 100]`."""
    key, _, values = text.partition("=")
    texts = tuple(value.strip() for value in _split_values(values))
    if not key.strip() or not all(texts):
        raise InputError(f"Cannot read --vary {shown(text)}: write it as scheduler.layers=2,4.")
    return Sweep(key=key.strip(), texts=texts)


def sweep_of(key: str, values: Iterable[Any]) -> Sweep:
    """Return the sweep of some values as Python has them, which may be NumPy's or paths."""
    listed = [] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)
    if not listed:
        raise InputError(f"Cannot sweep {shown(key)} over {values!r}: give a list of values.")
    return Sweep(key=key, texts=tuple(write_yaml(_plain(value), one_line=True) for value in listed))


def _plain(value: Any) -> Any:
    """Return a value in the types that YAML has."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return str(value) if isinstance(value, Path) else value


def _split_values(text: str) -> Iterator[str]:
    """Yield the parts of a text between those commas that no bracket or quote encloses."""
    start = 0
    depth = 0
    quote = ""
    for index, character in enumerate(text):
        if quote:
            quote = "" if character == quote else quote
        elif character in "'\"" and (depth or not text[start:index].strip()):
            quote = character  # an apostrophe within a word opens no quote
        elif character in "[{":
            depth += 1
        elif character in "]}":
            depth -= 1
        elif character == "," and not depth:
            yield text[start:index]
            start = index + 1
    yield text[start:]


def sweep_points(scenario: Scenario, sweeps: Sequence[Sweep]) -> list[SweepPoint]:
    """Return every combination of the sweeps' values, checked. With no sweep there is one."""
    _check_keys(sweeps)
    count = prod(len(sweep.texts) for sweep in sweeps)
    if count > MAX_POINTS:
        raise InputError(
            f"--vary gives {count:,} combinations, and a study takes {MAX_POINTS:,}: sweep fewer."
        )
    points: list[SweepPoint] = []
    for values in product(*(sweep.texts for sweep in sweeps)):
        texts = {sweep.key: text for sweep, text in zip(sweeps, values, strict=True)}
        try:
            point = _point(scenario, sweeps, texts)
        except InputError as error:
            raise InputError(f"{_as_typed(texts)}: {error}") from error
        _check_is_new(point, points)
        points.append(point)
    return points


def _as_typed(texts: Mapping[str, str]) -> str:
    return " ".join(f"--vary {shown(key)}={shown(text)}" for key, text in texts.items())


def _check_keys(sweeps: Sequence[Sweep]) -> None:
    keys = [sweep.key for sweep in sweeps]
    for sweep in sweeps:
        key = sweep.key
        if keys.count(key) > 1:
            raise InputError(f"{shown(key)} is swept twice: give all its values to one --vary.")
        if key in ("method", "shade"):
            raise InputError(f"--vary does not take {key}: give its values to --{key}.")
        if not sweep.is_option and "." not in key:
            raise InputError(
                f"--vary cannot sweep '{shown(key)}': name a setting such as scheduler.layers, or "
                f"one of the options {', '.join(OPTION_NAMES)}."
            )


def _check_is_new(point: SweepPoint, earlier_points: Sequence[SweepPoint]) -> None:
    for earlier in earlier_points:
        is_same = earlier.options == point.options and earlier.scenario == point.scenario
        if is_same or earlier.labels == point.labels:
            mend = "leave one out" if is_same else "rename one of the files"
            raise InputError(
                f"{_as_typed(earlier.texts)} and {_as_typed(point.texts)} cannot be told apart: "
                f"{mend}."
            )


def _point(scenario: Scenario, sweeps: Sequence[Sweep], texts: Mapping[str, str]) -> SweepPoint:
    settings = {}
    options = {}
    labels = {}
    for sweep in sweeps:
        key = sweep.key
        value = read_setting(key, texts[key])
        labels[key] = _label(sweep, texts[key])
        if sweep.is_option:
            options[key] = _checked_option(key, value)
        else:
            settings[key] = NULL if value is None else value
    changed = with_settings(scenario, settings)
    files = {}
    for key, value in settings.items():
        for path in named_files(changed).values():
            if isinstance(value, str) and path in (Path(value), Path(value.rpartition(":")[0])):
                files[key] = path.resolve()
                # Without its folder, the label is the same when the study runs on its own copies.
                labels[key] = Path(value).name
    return SweepPoint(texts, labels, files, with_paths_from(changed, Path.cwd()), options)


def _label(sweep: Sweep, text: str) -> Label:
    """Return a value as a number if all of its sweep's are, so that a column has one type."""
    types = {type(read_setting(sweep.key, other)) for other in sweep.texts}
    value = read_setting(sweep.key, text)
    if types == {int}:
        return int(value)
    if types <= {int, float}:
        return float(value)
    return value if isinstance(value, str) else text


def check_not_swept(names: Iterable[str], sweeps: Sequence[Sweep]) -> None:
    """Refuse a fixed value of a setting or an option, if a sweep would replace it."""
    for name in names:
        if any(sweep.key == name for sweep in sweeps):
            raise InputError(f"{shown(name)} is both set and swept: leave out one of the two.")


def checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a study's fixed options in one spelling, without those at their defaults."""
    checked = {}
    for name, value in options.items():
        if name in ("method", "xi"):  # a study has no flag for one value of either
            mend = "give the methods apart" if name == "method" else "sweep it, even over one value"
            raise InputError(f"{name} is no fixed option of a comparison: {mend}.")
        spelt = _checked_option(name, value)
        if spelt != _checked_option(name, None):
            checked[name] = spelt
    return checked


def _checked_option(name: str, value: Any) -> Any:
    """Return an option's or a weight's value in one spelling, or refuse it. None is its default."""
    if name not in WEIGHTS:
        return getattr(make_options({name: value}), name)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{name} cannot be {shown(str(value))}: give a number.")
    check_weight(name, value)
    return float(value)
