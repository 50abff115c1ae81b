"""The one reader of tables, which an importer drives with a declaration of its columns.

`read_table` opens a file of any format, finds the header, gives each kind of value its column and
its unit, and applies the user's filters. What a cell means is left to the importer.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

from fiveshades.basics import InputError
from fiveshades.importers.reading.columns import Columns, ColumnSpec
from fiveshades.importers.reading.header import (
    ColumnIndex,
    FlagNames,
    Header,
    TableOptions,
    columns_in,
    holds_only_units,
)
from fiveshades.importers.reading.layer_tables import layer_table, unwrapped
from fiveshades.importers.reading.limits import MAX_COLUMNS
from fiveshades.importers.reading.messages import Note, UnsuitableSourceError
from fiveshades.importers.reading.records import TableRecord
from fiveshades.importers.reading.row_filters import (
    Role,
    RowFilter,
    apply_row_filters,
    find_row_filters,
    rows_where,
)
from fiveshades.importers.reading.sheets import RawTable, Rows, Sheet, find_table
from fiveshades.importers.reading.sources import Content, SourceSpec, read_source

AnyRecord = TypeVar("AnyRecord", bound=TableRecord)
_TEXT_FORMATS = "CSV, TSV or xlsx"
_ALL_FORMATS = "CSV, TSV, xlsx, GeoJSON, a shapefile, a GeoPackage, Parquet or KML"


@dataclass(frozen=True, kw_only=True)
class TableSpec:
    """The declaration of one type of table: its columns, and the rules that are its own."""

    columns: Mapping[str, ColumnSpec]
    """The kinds of column. Those with `headings` are looked for in this order."""
    is_header: Callable[[Header], bool]
    """Tells the header from a title row."""
    explain_no_header: Callable[[str, list[str], Content], str]
    """Words the error for a file with no header, from its name, its first row and its content."""
    no_rows: str
    """Follows the file's name in the error for a header with no row under it."""
    flags: FlagNames = field(default_factory=FlagNames)
    """The flags that messages name."""
    restrict: Callable[[Header], Header] = lambda header: header
    """Leaves out the columns that are about something else, such as a link's far end."""
    find_related: Callable[[Header], ColumnIndex] = lambda header: {}
    """Finds the kinds that depend on each other, such as a pair of coordinates. It runs first."""
    narrow: Callable[[Header, str, list[int]], list[int]] = lambda header, kind, found: found
    """Narrows the columns that fit a kind's `headings`, before one of them is chosen."""
    role: Role | None = None
    """What the rows describe. If set, rows of the other role or out of service are dropped."""
    sample_rows: int | None = None
    """How many of the first rows help to tell columns apart, or None for all."""
    reads_maps: bool = True
    """Whether the layers of maps, JSON and Parquet are read too."""
    reads_unit_row: bool = True
    """Whether a row of units may stand under the header."""


@dataclass(frozen=True)
class OpenTable:
    """A table whose columns are known, and whose rows are yet to be read."""

    columns: Columns
    rows: Rows  # those that pass the user's `where`; they can be iterated only once
    crs: str | None  # of a map's points
    full_header: Header  # before `TableSpec.restrict`
    row_filters: list[RowFilter]

    def filtered(self, records: list[AnyRecord], note: Note) -> list[AnyRecord]:
        """Return the records that have the table's role and are in service."""
        return apply_row_filters(self.columns, self.row_filters, records, note)


def _table_in(content: Content, name: str, spec: TableSpec, options: TableOptions) -> RawTable:
    """Return the table in one file, sheet or layer, or raise `UnsuitableSourceError`."""

    def is_header(row: list[str]) -> bool:
        return len(row) <= MAX_COLUMNS and spec.is_header(Header.of(row, options, spec.flags))

    first_row: list[str] = []
    if isinstance(content, Sheet):
        found = find_table(content, is_header)
        if isinstance(found, RawTable):
            return found
        first_row = found
    elif spec.reads_maps:
        table = layer_table(content)
        if not is_header(table.header):
            table = layer_table(unwrapped(content))
        if is_header(table.header):
            return table
        first_row = table.header
    raise UnsuitableSourceError(spec.explain_no_header(name, first_row, content))


def _joined(tables: dict[str, RawTable], path: Path) -> RawTable:
    """Return several layers as one table, with a column `layer` that names each row's."""
    first = next(iter(tables.values()))
    if len(tables) == 1:
        return first
    if any((table.header, table.crs) != (first.header, first.crs) for table in tables.values()):
        raise InputError(
            f"Those layers of {path} differ in columns or system: name only like ones."
        )
    rows = ((line, [name, *row]) for name, table in tables.items() for line, row in table.rows)
    return RawTable(["layer", *first.header], rows, first.crs)


def _sampled_header(table: RawTable, spec: TableSpec, options: TableOptions) -> tuple[Header, Rows]:
    """Return a table's header with its sample of rows, and all the rows that hold values."""
    first_rows = list(islice(table.rows, spec.sample_rows))
    header = Header.of(table.header, options, spec.flags)
    if spec.reads_unit_row and first_rows:
        _, top_row = first_rows[0]
        if holds_only_units(top_row):
            header = replace(header, unit_row=top_row)
            del first_rows[0]
    return header.with_sample([row for _, row in first_rows]), chain(first_rows, table.rows)


def _check_user_names(header: Header) -> None:
    """Stop if the user's flags name a column that is not there."""
    for kind in header.options.columns:
        header.user_columns(kind)
    for name in header.options.ignored:
        header.require(name)


def _find_columns(header: Header, spec: TableSpec) -> Columns:
    """Return each kind's columns. A column that one kind has taken is lost to the later ones."""
    index = spec.find_related(header)
    for kind, column_spec in spec.columns.items():
        if column_spec.headings:
            remaining = header.without(columns_in(index))
            candidates = spec.narrow(remaining, kind, column_spec.candidates(remaining))
            index[kind] = remaining.choose(kind, candidates)
    return Columns(header, index, spec.columns)


def read_table(path: Path, spec: TableSpec, options: TableOptions, note: Note) -> OpenTable:
    """Return the table in a file, with the columns that `spec` declares and `options` names."""
    formats = _ALL_FORMATS if spec.reads_maps else _TEXT_FORMATS
    wanted = SourceSpec(spec.flags.layer, formats, partial(_table_in, spec=spec, options=options))
    table = _joined(read_source(path, wanted, options.layers, options.encoding, note), path)

    header, rows = _sampled_header(table, spec, options)
    _check_user_names(header)
    if not header.sample:
        raise InputError(f"{path.name} {spec.no_rows}.")

    row_filters = find_row_filters(header, spec.role) if spec.role else []
    header = header.without(row_filter.column for row_filter in row_filters)
    columns = _find_columns(spec.restrict(header), spec)
    if options.where:
        rows = rows_where(columns, rows)
    return OpenTable(columns, rows, table.crs, header, row_filters)
