"""One row of a table, whose cells are asked for by kind."""

from collections.abc import Iterator
from contextlib import contextmanager

from fiveshades.basics import InputError
from fiveshades.importers.reading.columns import Columns
from fiveshades.importers.reading.header import cell_at
from fiveshades.importers.reading.messages import RowError
from fiveshades.importers.reading.sheets import Row
from fiveshades.importers.reading.text import is_blank
from fiveshades.importers.reading.units import Unit, unit_named


class TableRecord:
    """One row's cells by kind. The user's default for a kind stands in for a blank cell."""

    def __init__(self, columns: Columns, line: int, row: Row) -> None:
        self.columns = columns
        self.line = line
        self.row = row

    @property
    def is_shifted(self) -> bool:
        """Whether an unquoted separator within a cell has shifted all the cells after it."""
        return self.columns.is_shifted(self.row)

    def cell(self, kind: str) -> str:
        """Return the row's own cell for a kind. The cells of several columns are joined."""
        parts = [cell_at(self.row, column) for column in self.columns.index.get(kind, ())]
        return self.columns.specs[kind].joiner.join(parts).strip() if parts else ""

    def has(self, *kinds: str) -> bool:
        """Return whether the row has a cell of its own for any of the kinds."""
        return not all(is_blank(self.cell(kind)) for kind in kinds)

    def default(self, kind: str) -> str | None:
        """Return the user's default for a kind, as from `--site-default`, and mark it as used.

        Return None if there is none, or if the row has a cell of that kind or of one of its
        `rivals`.
        """
        value = self.columns.header.options.defaults.get(kind)
        if value is None or self.has(kind, *self.columns.specs[kind].rivals):
            return None
        self.columns.used_defaults.add(kind)
        return value

    def text(self, kind: str) -> str | None:
        """Return the row's cell or the default, or None if there is neither."""
        return self.cell(kind) if self.has(kind) else self.default(kind)

    def error(self, kind: str, problem: str) -> RowError:
        """Return the error for one cell, or for the default in its place."""
        if not self.has(kind):
            return RowError(f"{self.columns.flags.default} {kind}={self.text(kind)} {problem}")
        return RowError(f'"{self.cell(kind)[:40]}" under {self.columns.name(kind)} {problem}')

    @contextmanager
    def stopping_on_error(self) -> Iterator[None]:
        """Turn a `RowError` into an `InputError` that names this row."""
        try:
            yield
        except RowError as error:
            raise InputError(f"Row {self.line}: {error}.") from None

    def column_unit(self, kind: str) -> Unit | None:
        """Return the unit that the table states for this row's cell, outside that cell."""
        columns = self.columns
        if kind in columns.header.options.defaults and not self.has(kind):
            return None
        header_unit = columns.units.get(kind)
        unit_column = columns.unit_columns.get(kind)
        if unit_column is None or not self.has(kind):
            return header_unit
        text = cell_at(self.row, unit_column)
        unit = unit_named(text)
        if unit is None and is_blank(text):
            return header_unit
        measure = columns.specs[kind].measure
        where = f'has "{text[:20]}" under {columns.header.names[unit_column]}'
        mend = f"state one unit with {columns.unit_flag(kind)}"
        if unit is None or (measure and not unit.suits(measure)):
            raise self.error(kind, f"{where}, which is no unit of it: correct that, or {mend}")
        if header_unit and header_unit != unit:
            raise self.error(kind, f"{where}, against its column's name: {mend}")
        return unit

    def factor(self, kind: str) -> float:
        """Return the factor that converts this row's bare number to the standard unit."""
        unit = self.column_unit(kind)
        return unit.factor if unit else 1
