"""A form's controls, made from the JSON schema of a request's body.

The page knows only the kinds of control, so a new field of a request reaches it with no page code.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from pydantic import BaseModel, Field

from fiveshades.basics import Record

Value = bool | int | float | str | None

# By the end of a field's name: the unit that the page shows, and the API's units in one of those.
_UNITS = {
    "_period_s": ("ms", 1e-3),
    "_delay_s": ("ms", 1e-3),
    "_per_s": ("UEs/s", 1.0),
    "_s": ("s", 1.0),
    "_db": ("dB", 1.0),
    "_bytes": ("kB", 1e3),
    "_mbps": ("Mbit/s", 1.0),
    "_kmh": ("km/h", 1.0),
}


class Control(Record):
    """One input of a form. Its numbers are in the API's units."""

    id: str
    name: str  # of the request's field
    operator: str | None = None  # in a field that lists operators, or maps them to choices
    title: str  # of the field
    help: str
    kind: Literal["switch", "choice", "number", "integer"]
    choices: list[Value] = Field(
        default_factory=list
    )  # a number may have some too, as words that stand in its place
    unit: str = ""
    scale: float = 1.0  # the API's units in one `unit`
    minimum: float | None = None
    minimum_is_excluded: bool = False
    maximum: float | None = None
    default: Value = None
    placeholder: str = ""  # what holds while the input is empty
    prominent: bool = False  # the others are folded away
    idle: str | None = None  # why it can never act in this scenario

    @property
    def label(self) -> str:
        """Return its name on the page."""
        return self.title if self.operator is None else f"{self.title}: {self.operator}"

    def read(self, fields: Mapping[str, Any]) -> Value:
        """Return its value among a request's fields."""
        value = fields[self.name]
        if self.operator is not None:
            value = self.operator in value if self.kind == "switch" else value.get(self.operator)
        return value  # type: ignore[no-any-return]

    def written(self, fields: Mapping[str, Any], value: Value) -> dict[str, Any]:
        """Return a request's fields with this control at a value."""
        if self.operator is None:
            return {**fields, self.name: value}
        members = fields[self.name]
        if self.kind == "switch":
            names = [name for name in members if name != self.operator]
            return {**fields, self.name: [*names, self.operator] if value else names}
        choices = {name: choice for name, choice in members.items() if name != self.operator}
        if value is not None:
            choices[self.operator] = value
        return {**fields, self.name: choices}


def range_of(schema: Mapping[str, Any]) -> dict[str, Any]:
    """Return a `Control`'s fields for the bounds of a number's schema."""
    bounds = {
        key: bound for option in schema.get("anyOf", [schema]) for key, bound in option.items()
    }
    return {
        "minimum": bounds.get("minimum", bounds.get("exclusiveMinimum")),
        "minimum_is_excluded": "exclusiveMinimum" in bounds,
        "maximum": bounds.get("maximum"),
    }


def _kind_of(name: str, schema: Mapping[str, Any]) -> dict[str, Any]:
    """Return a `Control`'s fields for the type of a single value."""
    options = schema.get("anyOf", [schema])
    types = {option.get("type") for option in options}
    choices = [choice for option in options for choice in option.get("enum", [])]
    choices += [option["const"] for option in options if "const" in option]
    if "boolean" in types:
        return {"kind": "switch"}
    if types & {"number", "integer"}:
        unit, scale = next((_UNITS[end] for end in _UNITS if name.endswith(end)), ("", 1.0))
        kind = "number" if "number" in types else "integer"
        return {"kind": kind, "choices": choices, "unit": unit, "scale": scale, **range_of(schema)}
    if not choices:
        raise TypeError(f"The live page has no control for the type of {name}.")
    return {"kind": "choice", "choices": [None, *choices] if "null" in types else choices}


def controls_of(body: type[BaseModel], operators: Sequence[str] = ()) -> Iterator[Control]:
    """Yield the controls of a request's body.

    A list has a switch for each operator, and a mapping has a choice for each.
    """
    for name, schema in body.model_json_schema()["properties"].items():
        description = " ".join(schema.get("description", "").replace("`", "").split())
        common = {"name": name, "title": schema["title"], "help": description}
        if schema.get("type") == "array":
            for_each: dict[str, Any] = {"kind": "switch", "default": False}
        elif schema.get("type") == "object":
            for_each = {
                "kind": "choice",
                "choices": [None, *schema["additionalProperties"]["enum"]],
            }
        else:
            yield Control(
                id=name, default=schema.get("default"), **common, **_kind_of(name, schema)
            )
            continue
        for index, operator in enumerate(operators):
            yield Control(id=f"{name}-{index}", operator=operator, **common, **for_each)
