"""A declaration of columns is all that the reader of tables needs for a new type of table."""

import json

import pytest

from fiveshades.basics import InputError
from fiveshades.importers.reading import (
    ColumnSpec,
    FlagNames,
    Measure,
    TableOptions,
    TableRecord,
    TableSpec,
    read_table,
)

COLUMNS = {
    "name": ColumnSpec(headings=[lambda heading: heading.has("cable")]),
    "length": ColumnSpec(
        Measure.LENGTH,
        headings=[lambda heading: heading.has("length"), lambda heading: heading.has("run")],
    ),
}
CABLES = TableSpec(
    columns=COLUMNS,
    is_header=lambda header: bool(COLUMNS["name"].candidates(header)) and len(header.names) > 1,
    explain_no_header=lambda name, first_row, _: f"{name} begins with {first_row}.",
    no_rows="lists no cable",
    flags=FlagNames("--column", "--default", "--where", "--layer"),
    role="transmitter",
)


def lengths_m(tmp_path, text, notes=None, **options):
    """Return the length of each cable in a table, by its name."""
    note = ([] if notes is None else notes).append
    (tmp_path / "cables").write_text(text, "utf-8")
    table = read_table(tmp_path / "cables", CABLES, TableOptions(**options), note)
    records = table.filtered([TableRecord(table.columns, *row) for row in table.rows], note)
    lengths = {
        record.text("name"): float(record.text("length")) * record.factor("length")
        for record in records
    }
    table.columns.note_unread_and_defaults(note)
    return lengths


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("cable,length\nA,20\n", {}),
        ("Our stock\n\nLength (cm);Cable\n2000;A\n", {}),
        ("cable,length\n,km\nA,0.02\n", {}),
        ("cable,length,length_unit\nA,2000,cm\n", {}),
        ("cable,run,length\nA,5,20\n", {}),
        ("cable,run,length\nA,20,\n", {}),
        ("cable,length,status\nA,20,active\nB,7,removed\n", {}),
        (json.dumps([{"cable": "A", "size": {"length": 20}}]), {}),
        ("cable,L\nA,200\n", {"columns": {"length": "L:dm"}}),
        ("cable,length\nA,\n", {"defaults": {"length": "20"}}),
        ("cable,length,site\nA,20,north\nB,7,south\n", {"where": [("site", "North")]}),
    ],
)
def test_headers_units_and_filters_follow_from_the_declaration(tmp_path, text, options):
    assert lengths_m(tmp_path, text, **options) == {"A": pytest.approx(20)}


def test_unread_columns_are_noted(tmp_path):
    notes = []
    lengths_m(tmp_path, "cable,colour,length\nA,red,20\n", notes)
    assert notes == ["Did not read colour."]


@pytest.mark.parametrize(
    ("text", "options", "reason"),
    [
        ("wire,length\nA,20\n", {}, r"cables begins with \['wire', 'length'\]"),
        ("cable,length\n", {}, "cables lists no cable"),
        ("cable,length a,length b\nA,20,30\n", {}, "length a or length b. Name one with --column"),
        ("cable,length\nA,20\n", {"columns": {"length": "L"}}, "There is no column L"),
        ("cable,length\nA,20\n", {"columns": {"length": "length:MHz"}}, "is in MHz"),
    ],
)
def test_a_refusal_speaks_in_the_declarations_terms(tmp_path, text, options, reason):
    with pytest.raises(InputError, match=reason):
        lengths_m(tmp_path, text, **options)
