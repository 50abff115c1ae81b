"""Reading a scenario's YAML, with errors that point at the line and name the mend."""

import difflib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fiveshades.model._errors import InputError
from fiveshades.scenario._schema import FORMAT_VERSION, Scenario


def checked(content: dict[str, Any]) -> Scenario:
    """A scenario from its content, or an `InputError`."""
    try:
        return Scenario.model_validate(content)
    except ValidationError as error:
        raise InputError("\n".join(map(_explain, _causes(error)))) from error


def parse_scenario(raw: bytes, path: Path) -> Scenario:
    """Read a file's content. `path` is for the messages."""
    try:
        # Given bytes, PyYAML tells UTF-8 from UTF-16 by the byte-order mark.
        tree, content = yaml.compose(raw, yaml.SafeLoader), yaml.safe_load(raw)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}.") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} is not YAML text: save it as UTF-8. ({error})") from error
    if tree is None or not isinstance(content, dict):
        raise InputError(f"{path} is not a scenario: one starts with `version: {FORMAT_VERSION}`.")
    if isinstance(content.get("version"), int) and content["version"] > FORMAT_VERSION:
        raise InputError(f"{path} has format version {content['version']}: upgrade fiveshades.")
    _refuse_repeated_keys(tree, path, set())
    try:
        return Scenario.model_validate(content)
    except ValidationError as error:
        lines = (f"{path}, line {_line(tree, e['loc'])}: {_explain(e)}" for e in _causes(error))
        raise InputError("\n".join(lines)) from error


def _causes(error: ValidationError) -> list[ErrorDetails]:
    """The errors, without a list being called too short because its items are invalid."""
    errors = error.errors()
    parents = {e["loc"][:n] for e in errors for n in range(len(e["loc"]))}
    return [e for e in errors if e["loc"] not in parents]


def _refuse_repeated_keys(node: yaml.Node, path: Path, visited: set[int]) -> None:
    # YAML readers keep the last value and say nothing.
    if isinstance(node, yaml.ScalarNode) or id(node) in visited:
        return
    visited.add(id(node))
    keys = set()
    for item in node.value:
        if isinstance(node, yaml.MappingNode):
            key, item = item
            if key.value in keys:
                line = key.start_mark.line + 1
                raise InputError(f"{path}, line {line}: {key.value} is given twice: remove one.")
            keys.add(key.value)
        _refuse_repeated_keys(item, path, visited)


def _line(node: yaml.Node, location: Sequence[int | str]) -> int:
    """The line of the deepest part of `location` that the file has."""
    mark = node.start_mark
    for part in location:
        if isinstance(node, yaml.MappingNode):
            found = [pair for pair in node.value if pair[0].value == str(part)]
        elif isinstance(node, yaml.SequenceNode) and isinstance(part, int):
            found = [(item, item) for item in node.value[part : part + 1]]
        else:
            found = []
        if not found:
            break
        mark, node = found[0][0].start_mark, found[0][1]
    return int(mark.line) + 1


def _keys_at(location: Sequence[int | str]) -> list[str]:
    model: Any = Scenario
    for part in location:
        if isinstance(part, str):
            model = model.model_fields[part].annotation
            while not (isinstance(model, type) and issubclass(model, BaseModel)):
                model = get_args(model)[0]
    return list(model.model_fields)


def _explain(error: ErrorDetails) -> str:
    location = error["loc"]
    name = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")
    if error["type"] == "extra_forbidden":
        keys = _keys_at(location[:-1])
        nearest = difflib.get_close_matches(str(location[-1]), keys, n=1, cutoff=0)[0]
        return f"unknown key {name}. Did you mean {nearest}? Valid here: {', '.join(keys)}."
    if error["type"] == "missing":
        return f"{name} is missing: add it."
    if error["type"] == "value_error":
        return f"{name or 'scenario'}: {error['ctx']['error']}."
    return f"{name} is {str(error['input'])[:60]}. {error['msg']}."
