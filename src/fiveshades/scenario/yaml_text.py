"""YAML 1.2, within limits that keep a small file from taking minutes or gigabytes."""

import io
import json
import re
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.composer import Composer
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.events import AliasEvent
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.representer import SafeRepresenter

from fiveshades.basics import InputError
from fiveshades.scenario.names import shown

MAX_BYTES = 4_000_000
MAX_DEPTH = 32
MAX_VALUES = 500_000  # with every alias spelt out

Location = Sequence[int | str]  # the keys and indices that lead to a value


class _LineError(Exception):
    """A fault at a mark in the text. Its message is the cause with the mend."""

    def __init__(self, mark: Any, message: str) -> None:
        super().__init__(message)
        self.line = mark.line + 1


class _BoundedComposer(Composer):
    """A composer that limits a document's depth and size. An alias counts as its target."""

    def __init__(self, loader: Any = None) -> None:
        super().__init__(loader)
        self._depth = 0
        self._value_count = 0
        # Each finished node's number of values and of levels, by its id.
        self._sizes: dict[int, int] = {}
        self._heights: dict[int, int] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Return the next node, or raise `_LineError` once the document passes a limit."""
        event = self.parser.peek_event()
        count_before = self._value_count
        self._depth += 1
        self._check_limits(event, self._depth)
        node = super().compose_node(parent, index)
        self._depth -= 1
        if not isinstance(event, AliasEvent):
            self._value_count += 1
            self._sizes[id(node)] = self._value_count - count_before
            child_heights = (self._heights[id(child)] for child in _children(node))
            self._heights[id(node)] = 1 + max(child_heights, default=0)
            _check_keys(node)
        elif id(node) in self._sizes:
            self._value_count += self._sizes[id(node)]
        else:
            raise _LineError(event.start_mark, f"the alias *{event.anchor} holds itself: remove it")
        self._check_limits(event, self._depth + self._heights[id(node)])
        return node

    def _check_limits(self, event: Any, depth: int) -> None:
        if depth > MAX_DEPTH:
            cause = (
                f"values nest more than {MAX_DEPTH} deep, which is the limit: check the brackets"
            )
            raise _LineError(event.start_mark, cause)
        if self._value_count > MAX_VALUES:
            cause = (
                f"with its aliases spelt out it has over {MAX_VALUES:,} values, which is the "
                "limit: use fewer aliases within aliases"
            )
            raise _LineError(event.start_mark, cause)


def _children(node: Node) -> list[Node]:
    if isinstance(node, MappingNode):
        return [child for key_and_value in node.value for child in key_and_value]
    return list(node.value) if isinstance(node, SequenceNode) else []


def _check_keys(node: Node) -> None:
    """Raise `_LineError` for a mapping with a key that is repeated, or is no plain word."""
    if not isinstance(node, MappingNode):
        return
    keys = set()
    for key, _ in node.value:
        if not isinstance(key, ScalarNode):
            raise _LineError(key.start_mark, "a key must be a plain word: check the brackets")
        if key.value in keys:
            raise _LineError(key.start_mark, f"{shown(key.value)} is given twice: remove one")
        keys.add(key.value)


class _Constructor(SafeConstructor):
    """A constructor without dates, as YAML 1.2 has none. So 2024-13-45 is text."""


# Dates, and the `=` that YAML 1.1 tags as `value`, are read as text.
for _tag in ("timestamp", "value"):
    _Constructor.add_constructor(f"tag:yaml.org,2002:{_tag}", SafeConstructor.construct_yaml_str)


def read_yaml(source: bytes | str, name: str) -> tuple[Node | None, Any]:
    """Return a document's tree, which knows the lines, and its content. `name` is for messages."""
    if len(source) > MAX_BYTES:
        raise InputError(f"{name} has over {MAX_BYTES / 1e6:g} MB, which is the limit for YAML.")
    yaml = YAML(typ="safe", pure=True)
    yaml.Composer = _BoundedComposer
    yaml.Constructor = _Constructor
    try:
        # ruamel.yaml warns of a reused anchor, which is valid YAML.
        with warnings.catch_warnings(action="ignore"):
            # Given bytes, ruamel.yaml tells UTF-8 from UTF-16 by the byte-order mark.
            tree = yaml.compose(source)
            return tree, tree and yaml.constructor.construct_document(tree)
    except _LineError as error:
        raise InputError(f"{name}, line {error.line}: {error}.") from error
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = f"not valid YAML: {shown(str(error.problem), 200)}"
        if "another document" in cause:
            cause = "`---` starts a second document, and a scenario is one: remove that line"
        elif "'\\t'" in cause:
            cause = "not valid YAML: indent with spaces, and not with tabs"
        raise InputError(f"{name}, line {line}: {cause}.") from error
    except YAMLError as error:
        raise InputError(f"{name} is not YAML text: save it as UTF-8.") from error
    except (ValueError, TypeError, LookupError, AssertionError, OverflowError) as error:
        # What the library raises for a tag, a number or a directive that it cannot follow.
        cause = str(error)[:100]
        raise InputError(f"{name} is not valid YAML ({cause}): put text in quotes.") from error


class SourcePlace(NamedTuple):
    """The place of a value in a YAML document."""

    line: int  # counted from 1
    text: str | None  # as it was typed, if the value is a scalar and the document has it


def locate(node: Node, location: Location) -> SourcePlace:
    """Return the place of a location, or that of its deepest parent which the document has."""
    mark = node.start_mark
    for key in location:
        if isinstance(node, MappingNode):
            matches = [(label, value) for label, value in node.value if label.value == str(key)]
        elif isinstance(node, SequenceNode) and isinstance(key, int):
            matches = [(entry, entry) for entry in node.value[key : key + 1]]
        else:
            matches = []
        if not matches:
            return SourcePlace(int(mark.line) + 1, None)
        label, node = matches[-1]
        mark = label.start_mark
    return SourcePlace(int(mark.line) + 1, node.value if isinstance(node, ScalarNode) else None)


class _Representer(SafeRepresenter):
    """A representer whose output YAML 1.1 reads alike, since other programs may use that."""

    def represent_str(self, data: str) -> Any:
        """Quote all text but plain words that YAML 1.1 does not take for booleans."""
        is_word = re.fullmatch(r"[^\W\d][\w./ -]*", data)
        is_boolean = re.fullmatch("y|n|yes|no|on|off", data, re.I)
        quote = None if is_word and not is_boolean else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", data, quote)

    def represent_float(self, data: float) -> Any:
        """Write a decimal point before any exponent, as YAML 1.1 needs."""
        text = re.sub(r"^(-?\d+)e", r"\1.0e", json.dumps(data))
        return self.represent_scalar("tag:yaml.org,2002:float", text)

    def ignore_aliases(self, data: Any) -> bool:
        """Spell out a value that stands twice, in place of an alias."""
        return True


_Representer.add_representer(str, _Representer.represent_str)
_Representer.add_representer(float, _Representer.represent_float)


def write_yaml(content: Any, *, one_line: bool = False) -> str:
    """Return content as YAML in its own order, with the innermost collections on one line."""
    text = io.StringIO()
    yaml = YAML(typ="safe", pure=True)
    yaml.Representer = _Representer
    yaml.width = 10**9
    yaml.default_flow_style = one_line or None
    yaml.representer.sort_base_mapping_type_on_output = False
    if not one_line or isinstance(content, dict | list):
        yaml.dump(content, text)
        return text.getvalue().strip() if one_line else text.getvalue()
    yaml.dump([content], text)  # alone, a scalar gets a mark for the document's end
    return text.getvalue().strip().removeprefix("[").removesuffix("]")
