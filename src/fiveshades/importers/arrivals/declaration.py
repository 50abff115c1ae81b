"""The declaration of a table of arrivals, in which each row is one file for one UE."""

from functools import partial
from pathlib import Path

from fiveshades.basics import InputError
from fiveshades.importers.arrivals.units import bits_per_unit, seconds_per_unit
from fiveshades.importers.reading import (
    ColumnSpec,
    Content,
    FlagNames,
    Header,
    HeadingTest,
    RawTable,
    Sheet,
    TableOptions,
    TableSpec,
    find_table,
    plain,
    tidy,
)

UE_SETTING = "traffic.ue_column"  # the scenario's setting that names a column of UEs' labels


def _called(*names: str) -> HeadingTest:
    return lambda heading: plain(heading.name) in names


_COLUMNS = {
    "time": ColumnSpec(headings=[lambda heading: seconds_per_unit(heading.name)]),
    "UE": ColumnSpec(headings=[_called("ue", "ueid", "ueindex", "user", "userid")]),
    "size": ColumnSpec(headings=[lambda heading: bits_per_unit(heading.name)]),
    "operator": ColumnSpec(headings=[_called("operator", "mno", "op")]),
}
# The kinds that a table needs, each with the advice for a table that lacks it.
_REQUIRED = {
    "time": "Name the time's column time_s, or with another unit, such as time_ms.",
    "UE": (
        "If a column has the UEs' numbers from 0, name it ue. If it has other labels, such as "
        f"RNTIs or addresses, give --set {UE_SETTING}=NAME."
    ),
    "size": "Name the size's column bytes, or with another unit: bits, size_kB or size_MB.",
}


def label_columns(header: Header, ue_column: str) -> list[int]:
    """Return the column called `ue_column`, or all those that it joins with `+`, or none.

    They stay available to the other kinds, since a label may be such as `operator+imsi`.
    """
    names = list(map(plain, header.names))
    for wanted in ([plain(ue_column)], list(map(plain, ue_column.split("+")))):
        if all(name and names.count(name) == 1 for name in wanted):
            return [names.index(name) for name in wanted]
    return []


def _missing_kinds(header: Header, ue_column: str | None) -> list[str]:
    found = {kind: _COLUMNS[kind].candidates(header) for kind in _REQUIRED}
    if ue_column:
        found["UE"] = label_columns(header, ue_column)
    return [kind for kind, columns in found.items() if not columns]


def _nearest_header(sheet: Sheet, ue_column: str | None) -> Header | None:
    """Return the row that lacks the fewest of the required kinds, if it has any of them."""

    def as_header(row: list[str]) -> Header:
        return Header.of(row, TableOptions(), FlagNames())

    def lacks_at_most(count: int, row: list[str]) -> bool:
        return len(row) > 1 and len(_missing_kinds(as_header(row), ue_column)) <= count

    for count in range(1, len(_REQUIRED)):
        table = find_table(sheet, partial(lacks_at_most, count))
        if isinstance(table, RawTable):
            return as_header(table.header)
    return None


def _explain_no_header(
    name: str, first_row: list[str], content: Content, ue_column: str | None
) -> str:
    """Return the error for a file without a whole header, which names the columns that it lacks."""
    header = _nearest_header(content, ue_column) if isinstance(content, Sheet) else None
    if header is None:
        return (
            f"{name} has no header with a time, a UE and a size (its first row is "
            f"{', '.join(first_row)[:200]}). Name the columns time_s, ue and bytes."
        )
    missing = _missing_kinds(header, ue_column)
    advice = dict(_REQUIRED)
    if ue_column:
        advice["UE"] = f"{UE_SETTING} is {tidy(ue_column)[:50]}: name one of them."
    return (
        f"{name} has no column for the {' or the '.join(missing)}. Its columns are "
        f"{', '.join(header.names)[:200]}. {' '.join(advice[kind] for kind in missing)}"
    )


def _only_candidate(header: Header, kind: str, found: list[int], path: Path) -> list[int]:
    """Return a kind's candidates, but stop for several, since no flag could choose among them."""
    if len(found) > 1:
        names = " and ".join(header.names[column] for column in found)
        raise InputError(f"In {path}, {names} could each be the {kind}: keep one.")
    return found


def arrival_table_spec(path: Path, ue_column: str | None) -> TableSpec:
    """Return the declaration. With a `ue_column`, the UE is left to `label_columns`."""
    return TableSpec(
        columns=_COLUMNS | {"UE": ColumnSpec()} if ue_column else _COLUMNS,
        is_header=lambda header: not _missing_kinds(header, ue_column),
        explain_no_header=partial(_explain_no_header, ue_column=ue_column),
        no_rows="has no row below its header: add one for each file",
        narrow=partial(_only_candidate, path=path),
        reads_maps=False,
        reads_unit_row=False,
    )
