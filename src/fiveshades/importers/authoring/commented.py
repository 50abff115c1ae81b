"""A scenario as YAML in which every setting is explained."""

import textwrap
from collections.abc import Iterator, Sequence

from pydantic import BaseModel

from fiveshades.scenario import Incumbent, Operator, Scenario, Sector, Site, write_yaml


def _flow(value: object) -> str:
    return write_yaml(value, one_line=True)


def _comment(text: str | None, indent: str = "") -> list[str]:
    return [
        f"{indent}# {line}"
        for line in textwrap.wrap(
            "".join(c if c.isprintable() else " " for c in text or ""), 96, break_on_hyphens=False
        )
    ]


def _settings(model: BaseModel, indent: str) -> Iterator[str]:
    for name, value in model.model_dump(mode="json").items():
        yield from _comment(type(model).model_fields[name].description, indent)
        yield f"{indent}{name}: {_flow(value)}"


def _operators(operators: Sequence[Operator]) -> Iterator[str]:
    for model in (Operator, Site, Sector):
        for name, field in model.model_fields.items():
            yield from _comment(f"{name}: {field.description}")
    yield "operators:"
    for operator in operators:
        for index, (name, value) in enumerate(operator.model_dump(exclude={"sites"}).items()):
            yield f"  {' ' if index else '-'} {name}: {_flow(value)}"
        yield "    sites:"
        for site in operator.sites:
            yield f"      - position_m: {_flow(list(site.position_m))}"
            yield "        sectors:"
            yield from (
                f"          - {_flow(s.model_dump(exclude_none=True))}" for s in site.sectors
            )


def _incumbents(incumbents: Sequence[Incumbent]) -> Iterator[str]:
    if not incumbents:
        return
    yield ""
    for name, field in Incumbent.model_fields.items():
        yield from _comment(field.description and f"{name}: {field.description}")
    yield "incumbents:"
    for one in incumbents:
        for index, (name, value) in enumerate(
            one.model_dump(mode="json", exclude_none=True).items()
        ):
            yield f"  {' ' if index else '-'} {name}: {_flow(value)}"


def commented_yaml(scenario: Scenario, notes: Sequence[str]) -> str:
    """The file that `scenario new` writes. The notes say how it came about."""
    lines = [line for note in notes for line in _comment(note)]
    lines += [f"version: {scenario.version}", f"name: {_flow(scenario.name)}"]
    for name, section in scenario:
        if isinstance(section, BaseModel):
            lines += ["", *_comment(type(section).__doc__), f"{name}:", *_settings(section, "  ")]
    return "\n".join(
        [*lines, "", *_operators(scenario.operators), *_incumbents(scenario.incumbents), ""]
    )
