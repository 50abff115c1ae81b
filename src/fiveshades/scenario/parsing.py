"""Reading a scenario's YAML, with errors that point at the line and name the mend."""

import re
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml.nodes import Node

from fiveshades.basics import InputError
from fiveshades.scenario.error_messages import error_message, root_causes, section_class_at
from fiveshades.scenario.schema import FORMAT_VERSION, Scenario
from fiveshades.scenario.yaml_text import locate, read_yaml

_MAX_ERRORS_SHOWN = 20


def checked(content: dict[str, Any]) -> Scenario:
    """Return the scenario that nested dicts and lists describe, or raise `InputError`."""
    try:
        return Scenario.model_validate(content)
    except ValidationError as error:
        causes = root_causes(error)[:_MAX_ERRORS_SHOWN]
        raise InputError("\n".join(map(error_message, causes))) from error


def parse_scenario(raw: bytes, path: Path) -> Scenario:
    """Return the scenario in a file's bytes. `path` is for the messages."""
    tree, content = read_yaml(raw, str(path))
    if tree is None or not isinstance(content, dict):
        raise InputError(f"{path} is not a scenario: one starts with `version: {FORMAT_VERSION}`.")
    if isinstance(content.get("version"), int) and content["version"] > FORMAT_VERSION:
        raise InputError(f"{path} has format version {content['version']}: upgrade fiveshades.")
    _restore_typed_text(content, tree)
    if errors := _validation_errors(content):
        lines = (
            f"{path}, line {locate(tree, error['loc']).line}: {error_message(error)}"
            for error in errors[:_MAX_ERRORS_SHOWN]
        )
        raise InputError("\n".join(lines))
    return checked(content)


def read_setting(name: str, text: str) -> Any:
    """Return one setting's value from its YAML. A setting that holds text needs no quotes."""
    section = re.split(r"[.\[]", name)[0]
    _, _, key = name.rpartition(".")
    try:
        annotation = section_class_at([section]).model_fields[key].annotation
    except (KeyError, IndexError):
        annotation = None
    # `null` takes an optional setting back, whatever that holds.
    is_text = annotation is str or (annotation == str | None and text != "null")
    if is_text and not text.startswith(("'", '"')):
        return text
    _, value = read_yaml(text, f"--set {name}")
    return value


def _validation_errors(content: dict[str, Any]) -> list[ErrorDetails]:
    try:
        Scenario.model_validate(content)
    except ValidationError as error:
        return root_causes(error)
    return []


def _restore_typed_text(content: Any, tree: Node) -> None:
    """Put back what was typed where a setting takes text and YAML read a number, such as 1.10."""
    for error in _validation_errors(content):
        if error["type"] == "string_type" and isinstance(error["input"], int | float):
            location = error["loc"]
            typed = locate(tree, location).text
            if typed is not None:
                parent = reduce(getitem, location[:-1], content)
                parent[location[-1]] = typed
