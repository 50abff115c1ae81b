"""The cells of a table of arrivals, held column by column, since a trace may have millions."""

from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.importers.reading import AmbiguousNumberError, NumberFormat, OpenTable, cell_at


@dataclass
class UnreadColumn:
    """A column that has values, but holds none of the kinds that are read. Names may repeat."""

    name: str  # as the header has it
    label: str  # for messages, in which it differs from every other column's
    texts: list[str]


def _label(names: list[str], column: int) -> str:
    """Return a column's name for messages, with its place if the name alone does not find it."""
    name = names[column]
    place = f"column {column + 1}"
    if not name:
        return place
    return f"{name} ({place})" if names.count(name) > 1 else name


class ArrivalCells:
    """A table's cells as text: `text` by the kind of column, and the `unread` columns."""

    def __init__(self, path: Path, table: OpenTable) -> None:
        self.path = path
        self.columns = table.columns
        self.lines = []
        self._rows = []
        for line, row in table.rows:
            if self.columns.is_shifted(row):
                raise InputError(
                    f"{path}, line {line} has more cells than the header. Put quotes around a "
                    "number with a comma, or write it without."
                )
            self.lines.append(line)
            self._rows.append(row)
        self.text = {kind: self._texts(columns) for kind, columns in self.columns.index.items()}
        self.unread: list[UnreadColumn] = []
        names = self.columns.header.names
        for column in self.columns.unread_columns():
            texts = self._texts([column])
            if any(texts):
                self.unread.append(UnreadColumn(names[column], _label(names, column), texts))

    def _texts(self, columns: list[int]) -> list[str]:
        """Return each row's cells in those columns, joined by +, or "" if any of them is empty."""
        by_column = [[cell_at(row, column) for row in self._rows] for column in columns]
        if len(by_column) == 1:
            return by_column[0]
        return ["+".join(parts) if all(parts) else "" for parts in zip(*by_column, strict=True)]

    def keep_rows(self, is_kept: list[bool]) -> None:
        """Drop the rows that `is_kept` does not mark."""
        self.lines = list(compress(self.lines, is_kept))
        self._rows = list(compress(self._rows, is_kept))
        for kind, texts in self.text.items():
            self.text[kind] = list(compress(texts, is_kept))
        for column in self.unread:
            column.texts = list(compress(column.texts, is_kept))

    def error(self, kind: str, row: int, mend: str) -> InputError:
        """Return the error for one cell."""
        shown = self.text[kind][row][:50] or "empty"
        return InputError(
            f"{self.path}, line {self.lines[row]}: {self.columns.name(kind)} is {shown}. {mend}"
        )

    def numbers(
        self, kind: str, factor: float, limit: float, mend: str, *, is_whole: bool
    ) -> Reals:
        """Return a kind's values times `factor`. Each product must lie from 0 to `limit`."""
        number_format = NumberFormat(self.text[kind], is_whole=is_whole)
        (column,) = self.columns.index[kind]
        values = []
        for row, text in enumerate(self.text[kind]):
            value = self._rows[row][column] if text else None
            if type(value) not in (int, float):  # a workbook's numbers are never ambiguous
                try:
                    value = number_format.read(text)
                except AmbiguousNumberError as error:
                    raise self.error(kind, row, f"That {error}.") from None
            if value is None or not 0 <= value * factor <= limit:
                raise self.error(kind, row, mend)
            values.append(value * factor)
        return np.array(values, dtype=float)
