"""Write the manual's generated pages, or with `--check` only say whether they are current.

The pages are committed, so that they read on a git host too.
"""

import argparse
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from fiveshades.basics import InputError
from fiveshades.model import CONFLICTS, Feature
from fiveshades.model.sharing import ALL_SHADES, Options, make_policy

DOCS = Path(__file__).resolve().parent
NOTICE = "<!-- Written by docs/generate.py. Do not edit. -->"

Schema = dict[str, Any]

SETTINGS_INTRO = """\
These are the keys of a [scenario file](../guides/own-city.md#the-file).
`--set SECTION.KEY=VALUE` changes one for a single command, and names a list's item by its name or
index, as in `operators.B.sites.0.position_m.2=40`. An empty default means that the key is unset.
[The schema](../scenario.schema.json) also has the types and ranges, for editors."""

CAPABILITIES_INTRO = """\
Every feature runs on snapshots (`run`, `study` and the testbed's epochs) and in simulated time
(`simulate`, `study --timeline` and the testbed's timeline), and combines with every other, except
as the table says. A combination that does not work is refused with that reason.
*Arrays of a drop* are those of `export`, `study.drop` and `study.tf_dataset`."""

# A value that turns on each option that is not a switch.
OPTION_EXAMPLES = {
    "objective": "proportional-fair",
    "inr_cap_db": 20,
    "budget_bytes": 700_000,
    "operator_shades": {"A": "S1"},
    "cheaters": ["B"],
    "method": "tuned",
    "private_share": 0.5,
}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table."""

    def line(cells: Sequence[str]) -> str:
        escaped = (" ".join(cell.split()).replace("|", r"\|") for cell in cells)
        return f"| {' | '.join(escaped)} |"

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)])


def alternatives(setting: Schema) -> Iterator[Schema]:
    """Yield a setting's schema and those nested in it: its unions' members and its items."""
    yield setting
    for member in setting.get("anyOf", []) + setting.get("oneOf", []):
        yield from alternatives(member)
    if "items" in setting:
        yield from alternatives(setting["items"])


def record_of(setting: Schema, schema: Schema) -> Schema | None:
    """Return the definition of the record that a setting holds, or None for a plain value."""
    for alternative in alternatives(setting):
        if "$ref" in alternative:
            definition: Schema = schema["$defs"][alternative["$ref"].rpartition("/")[2]]
            return definition
    return None


def default_text(setting: Schema, required: bool) -> str:
    """Return a setting's default as a scenario file would give it."""
    if required:
        return "required"
    default = setting.get("default")
    if default is None or isinstance(default, list | dict) or default == "":
        return ""
    if isinstance(default, float):
        return f"`{default:g}`".replace("e+0", "e")
    return f"`{default}`" if isinstance(default, str) else f"`{json.dumps(default)}`"


def meaning_text(setting: Schema) -> str:
    """Return a setting's description, with any fixed choices that it does not name itself."""
    description: str = setting["description"]
    choices = [
        f"`{choice}`"
        for alternative in alternatives(setting)
        for choice in alternative.get("enum", [])
    ]
    if all(choice in description for choice in choices):
        return description
    return f"{description} One of {', '.join(choices)}."


def setting_rows(record: Schema, schema: Schema, prefix: str = "") -> Iterator[list[str]]:
    """Yield a row for each key of a record, followed by rows for the keys nested in it."""
    for key, setting in record["properties"].items():
        required = key in record.get("required", [])
        yield [f"`{prefix}{key}`", default_text(setting, required), meaning_text(setting)]
        if nested := record_of(setting, schema):
            index = "N." if setting.get("type") == "array" else ""
            yield from setting_rows(nested, schema, f"{prefix}{key}.{index}")


def settings_page() -> str:
    """Return the page of settings: a table for each section of the scenario's schema."""
    schema = json.loads((DOCS / "scenario.schema.json").read_text("utf-8"))
    header = ["Key", "Default", "Meaning"]
    plain_settings = {}
    sections = []
    for key, setting in schema["properties"].items():
        if record := record_of(setting, schema):
            rows = setting_rows(record, schema)
            sections += [f"## `{key}`", setting["description"], table(header, rows)]
        else:
            plain_settings[key] = setting
    plain_rows = setting_rows({**schema, "properties": plain_settings}, schema)
    return "\n\n".join(["# Settings", SETTINGS_INTRO, table(header, plain_rows), *sections])


def shade_takes(shade: str, option: str) -> bool:
    """Return whether the model accepts a policy of one shade with one option."""
    is_switch = Options.model_fields[option].annotation is bool
    options = Options(**{option: True if is_switch else OPTION_EXAMPLES[option]})
    try:
        make_policy(shade, options=options)
    except InputError:
        return False
    return True


def capabilities_page() -> str:
    """Return the page of what runs where: the model's conflicts, and each option's shades."""
    features = "; ".join(feature.value for feature in Feature)
    conflict_rows = [
        [
            conflict.feature.value,
            ", ".join(feature.value for feature in conflict.excludes),
            conflict.reason,
        ]
        for conflict in CONFLICTS
    ]
    shade_rows = [
        [f"`{option}`", ", ".join(shade for shade in ALL_SHADES if shade_takes(shade, option))]
        for option in Options.model_fields
    ]
    parts = [
        "# Capabilities",
        CAPABILITIES_INTRO,
        table(["Feature", "Cannot go with", "Because"], conflict_rows),
        f"The features are: {features}.",
        "## Options by shade",
        "Each [option](commands.md#options) acts only in these shades.",
        table(["Option", "Shades"], shade_rows),
    ]
    return "\n\n".join(parts)


PAGES: dict[str, Callable[[], str]] = {
    "reference/settings.md": settings_page,
    "reference/capabilities.md": capabilities_page,
}


def main() -> None:
    """Write each page, or with `--check` exit with an error that names the stale ones."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if stale")
    check_only = parser.parse_args().check
    stale = []
    for name, make_page in PAGES.items():
        path = DOCS / name
        text = f"{make_page()}\n\n{NOTICE}\n"
        if not check_only:
            path.write_text(text, "utf-8")
        elif not path.exists() or path.read_text("utf-8") != text:
            stale.append(f"docs/{name}")
    if stale:
        sys.exit(f"Out of date: {', '.join(stale)}. Run `python docs/generate.py`.")


if __name__ == "__main__":
    main()
