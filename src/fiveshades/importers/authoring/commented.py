"""A scenario as YAML in which every setting is explained."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import BaseModel

from fiveshades.scenario import Incumbent, OperatorSettings, Scenario, Sector, Site, write_yaml

_COMMENT_WIDTH = 96


def _inline(value: object) -> str:
    return write_yaml(value, one_line=True)


def _comment(text: str | None, indent: str = "") -> list[str]:
    """Return a text as lines of comment. A line break in a user's text cannot end the comment."""
    one_line = "".join(character if character.isprintable() else " " for character in text or "")
    lines = textwrap.wrap(one_line, _COMMENT_WIDTH, break_on_hyphens=False)
    return [f"{indent}# {line}" for line in lines]


def _section(name: str, section: BaseModel) -> Iterator[str]:
    """Yield the lines of a section, with a comment over each setting."""
    yield from _comment(type(section).__doc__)
    yield f"{name}:"
    for key, value in section.model_dump(mode="json").items():
        yield from _comment(type(section).model_fields[key].description, "  ")
        yield f"  {key}: {_inline(value)}"


def _legend(entry_class: type[BaseModel]) -> Iterator[str]:
    """Yield comments that explain the keys of a list's entries, once for all of them."""
    for key, field in entry_class.model_fields.items():
        yield from _comment(f"{key}: {field.description}")


def _list_entry(settings: dict[str, Any]) -> Iterator[str]:
    """Yield the lines of one entry of a top-level list."""
    for index, (key, value) in enumerate(settings.items()):
        bullet = "-" if index == 0 else " "
        yield f"  {bullet} {key}: {_inline(value)}"


def _operators(operators: Sequence[OperatorSettings]) -> Iterator[str]:
    for entry_class in (OperatorSettings, Site, Sector):
        yield from _legend(entry_class)
    yield "operators:"
    for operator in operators:
        yield from _list_entry(operator.model_dump(exclude={"sites"}))
        yield "    sites:"
        for site in operator.sites:
            yield f"      - position_m: {_inline(list(site.position_m))}"
            yield "        sectors:"
            for sector in site.sectors:
                yield f"          - {_inline(sector.model_dump(exclude_none=True))}"


def _incumbents(incumbents: Sequence[Incumbent]) -> Iterator[str]:
    yield from _legend(Incumbent)
    yield "incumbents:"
    for incumbent in incumbents:
        yield from _list_entry(incumbent.model_dump(mode="json", exclude_none=True))


def commented_yaml(scenario: Scenario, notes: Sequence[str]) -> str:
    """Return the file that `scenario new` writes. The notes at its top say how it came about."""
    lines = [line for note in notes for line in _comment(note)]
    lines += [f"version: {scenario.version}", f"name: {_inline(scenario.name)}"]
    for name, value in scenario:
        if isinstance(value, BaseModel):
            lines += ["", *_section(name, value)]
    lines += ["", *_operators(scenario.operators)]
    if scenario.incumbents:
        lines += ["", *_incumbents(scenario.incumbents)]
    return "\n".join(lines) + "\n"
