"""What a study records of its scenario and software, and how a user gets that scenario back."""

import platform
import shlex
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fiveshades.basics import InputError
from fiveshades.scenario import (
    NULL,
    Scenario,
    checked,
    dump_scenario,
    fingerprint,
    load_scenario,
    map_paths,
    read_setting,
    with_settings,
    write_yaml,
)
from fiveshades.storage import replacing
from fiveshades.study.sweep.plugin_source import plugins_of, source_code

SCENARIO_FILE = "study-scenario.yaml"
_MOST_FLAGS = 12  # beyond that, the scenario's file is easier to give


@cache
def software_versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that compute the results."""
    packages = ("fiveshades", "numpy", "scipy", "highspy", "numba")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def plugin_copies(scenario: Scenario) -> dict[str, dict[str, str | None]]:
    """Return each plug-in's name and its module's source, which is None if there is none."""
    return {
        kind: {"name": plugin_label(name), "source": source_code(kind, name)}
        for kind, name in plugins_of(scenario).items()
    }


def plugin_label(name: str) -> str:
    """Return a plug-in's name without its folder, such as `mine.py:precode`."""
    return Path(name).name


def keep_scenario(folder: Path, scenario: Scenario) -> Path | None:
    """Write a scenario's file into the folder, unless one is there.

    Return the file's path if it holds this scenario, and else None.
    """
    file = folder / SCENARIO_FILE
    with suppress(InputError):
        if not file.exists():
            with replacing(file) as stream:
                stream.write(dump_scenario(scenario).encode())
        if fingerprint(load_scenario(file)) == fingerprint(scenario):
            return file
    return None


def resume_advice(folder: Path, manifest: dict[str, Any], requested: Scenario) -> str:
    """Return a sentence on how to go on with the scenario that a study's manifest records."""
    with suppress(InputError, KeyError):
        stored = checked(manifest["scenario"])
        if fingerprint(stored) == manifest["scenario_fingerprint"]:
            flags = _flags_toward(stored, requested)
            if flags:
                return f"Choose another folder, or go on with its settings by adding: {flags}"
            file = keep_scenario(folder, stored)
            if file:
                flag = shlex.join(["--scenario", str(file)])
                return f"Choose another folder, or leave out any --set and go on with: {flag}"
    return "Choose another folder."


def _flags_toward(stored: Scenario, requested: Scenario) -> str | None:
    """Return the `--set` flags that turn one scenario into the stored one, if a few can."""
    # A file that has only moved is the same input, so paths are compared by their last part.
    stored_values = dict(_settings(map_paths(stored, _file_name)))
    requested_values = dict(_settings(map_paths(requested, _file_name)))
    with_whole_paths = dict(_settings(stored))
    texts = {
        name: write_yaml(with_whole_paths[name], one_line=True)
        for name, value in stored_values.items()
        if name not in requested_values or requested_values[name] != value
    }
    with suppress(InputError):
        changes = {name: read_setting(name, text) for name, text in texts.items()}
        changes |= {name: NULL for name, value in changes.items() if value is None}
        restored = with_settings(requested, changes)
        if len(texts) <= _MOST_FLAGS and fingerprint(restored) == fingerprint(stored):
            return " ".join(shlex.join(["--set", f"{name}={text}"]) for name, text in texts.items())
    return None


def _file_name(path: str) -> str:
    return Path(path).name


def _settings(scenario: Scenario) -> Iterator[tuple[str, Any]]:
    """Yield every setting that `--set` can name, with its value."""
    for section, content in scenario.model_dump(mode="json").items():
        if isinstance(content, dict):
            yield from ((f"{section}.{key}", value) for key, value in content.items())
        elif isinstance(content, list):  # of operators or incumbents
            for item in content:
                yield from ((f"{section}.{item['name']}.{key}", item[key]) for key in item)
