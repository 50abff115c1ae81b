"""A table's header, with what the user's flags and the first rows say about each column.

A *column* is a position in the header, from 0. A *kind* is what a column may hold, such as
"height". Flags name kinds, as in `--column height=NAME`.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import NamedTuple

from fiveshades.basics import InputError
from fiveshades.importers.reading.headings import Heading, heading_of
from fiveshades.importers.reading.messages import listing
from fiveshades.importers.reading.numbers import number
from fiveshades.importers.reading.sheets import Row
from fiveshades.importers.reading.text import is_blank, plain, tidy
from fiveshades.importers.reading.units import unit_named

HeadingTest = Callable[[Heading], object]  # a true result means that the heading passes
ColumnIndex = dict[str, list[int]]  # the columns of each kind


class FlagNames(NamedTuple):
    """The command-line flags for one type of table, for messages. A flag that it lacks is ""."""

    column: str = ""
    default: str = ""
    where: str = ""
    layer: str = ""


@dataclass(frozen=True)
class TableOptions:
    """What the user's flags say about a table's file, columns and rows."""

    columns: Mapping[str, str] = field(default_factory=dict)  # NAME[:UNIT], by kind
    encoding: str | None = None
    _: KW_ONLY
    layers: Sequence[str] = ()
    ignored: Sequence[str] = ()  # the names of columns to leave unread
    defaults: Mapping[str, str] = field(default_factory=dict)  # for blank cells, by kind
    where: Sequence[tuple[str, str]] = ()  # a column's name, and a value that keeps a row


class UserChoice(NamedTuple):
    """What a flag such as `--column height=NAME:UNIT` refers to."""

    columns: list[int] | None  # None if the header lacks one of the names
    unit: str = ""  # a unit, or the name of a column of units


def cell_at(row: Row, column: int) -> str:
    """Return a row's cell in a column, as text. A short row's last cells are empty."""
    return tidy(row[column]) if column < len(row) else ""


def is_numeric(cell: str) -> bool:
    """Return whether a cell begins with a number, as "-4.5 dB" does and "L6" does not."""
    return bool(re.match(r"\W*\d", cell))


def holds_only_units(row: Row) -> bool:
    """Return whether a row has some unit, and no number besides."""
    cells = list(map(tidy, row))
    others = [cell for cell in cells if not unit_named(cell)]
    has_digits = any(re.search(r"\d", cell) for cell in others if plain(cell) != "wgs84")
    return len(others) < len(cells) and not has_digits


def columns_in(index: ColumnIndex) -> set[int]:
    """Return the columns of all the kinds in an index."""
    return {column for columns in index.values() for column in columns}


@dataclass(frozen=True)
class Header:
    """The names of a table's columns, and a sample of its rows, for finding each kind's column.

    Searches see only the `available` columns. Methods that narrow those return a new header.
    """

    names: list[str]
    options: TableOptions
    flags: FlagNames
    available: tuple[int, ...] = ()
    sample: Sequence[Row] = ()  # rows whose cells help to tell columns apart
    unit_row: Row = field(default_factory=list)  # the row of units under the names, if any
    _cells: dict[int, list[str]] = field(default_factory=dict)  # a cache for `cells`

    @classmethod
    def of(cls, names: list[str], options: TableOptions, flags: FlagNames) -> "Header":
        """Return a header in which all columns are available that the user's flags do not name."""
        header = cls(names, options, flags)
        taken = {
            column for kind in options.columns for column in header.user_choice(kind).columns or ()
        }
        ignored = set(map(plain, options.ignored))
        available = (
            column
            for column, name in enumerate(names)
            if column not in taken and plain(name) not in ignored
        )
        return replace(header, available=tuple(available))

    def __getitem__(self, column: int) -> Heading:
        heading = heading_of(self.names[column])
        if self.unit_row and (unit := unit_named(cell_at(self.unit_row, column))):
            return replace(heading, unit=unit)
        return heading

    # Searching among the available columns.

    def matching(self, test: HeadingTest) -> list[int]:
        """Return the available columns whose headings pass the test."""
        return [column for column in self.available if test(self[column])]

    def restricted_to(self, test: HeadingTest) -> "Header":
        """Return the header in which only the columns that pass the test are still available."""
        return replace(self, available=tuple(self.matching(test)))

    def without(self, columns: Iterable[int]) -> "Header":
        """Return the header in which those columns are no longer available."""
        taken = set(columns)
        available = (column for column in self.available if column not in taken)
        return replace(self, available=tuple(available))

    # The sample of rows.

    def with_sample(self, rows: Sequence[Row]) -> "Header":
        """Return the header with another sample of rows."""
        return replace(self, sample=rows, _cells={})

    def cells(self, column: int) -> list[str]:
        """Return the sample's cells in a column that are not blank."""
        if column not in self._cells:
            cells = [cell_at(row, column) for row in self.sample]
            blanks = set(filter(is_blank, set(cells)))
            self._cells[column] = [cell for cell in cells if cell not in blanks]
        return self._cells[column]

    def numbers(self, column: int) -> list[float]:
        """Return the sample's plain numbers in a column, whatever its unit."""
        return [value for value in map(number, self.cells(column)) if value is not None]

    def has_digits(self, column: int) -> bool:
        """Return whether any sampled cell of a column begins with a number, whatever its name."""
        return any(map(is_numeric, self.cells(column)))

    def value(self, row: Row, column: int) -> float | None:
        """Return a cell's plain number, converted from the unit in its column's name."""
        value = number(cell_at(row, column))
        unit = self[column].unit
        return unit.convert(value) if unit and value is not None else value

    # The columns that the user names.

    def position_of(self, name: str) -> int | None:
        """Return the column of that name, in any letter case, or None."""
        if name in self.names:
            return self.names.index(name)
        alike = (column for column, other in enumerate(self.names) if plain(other) == plain(name))
        return next(alike, None)

    def require(self, name: str) -> int:
        """Return the column of a name that the user has typed, or stop if there is none."""
        column = self.position_of(name)
        if column is None:
            raise InputError(f"There is no column {name}. The header has: {listing(self.names)}.")
        return column

    def is_user_set(self, *kinds: str) -> bool:
        """Return whether the user has named a column, or "none", for any of the kinds."""
        return any(kind in self.options.columns for kind in kinds)

    def user_choice(self, kind: str) -> UserChoice:
        """Return the columns and the unit that the user has typed for a kind, if any.

        The user may type NAME, NAME:UNIT, several names joined by +, or "none".
        """
        if not self.is_user_set(kind):
            return UserChoice([])
        typed = self.options.columns[kind]
        interpretations = [(typed, "")]
        name, _, unit = typed.rpartition(":")
        if name and (unit_named(unit) or self.position_of(unit) is not None):
            if typed in self.names:  # the colon is a part of the column's name
                interpretations.append((name, unit))
            else:
                interpretations.insert(0, (name, unit))
        for name, unit in interpretations:
            for parts in ([name], name.split("+")):
                found = [column for column in map(self.position_of, parts) if column is not None]
                if len(found) == len(parts):
                    return UserChoice(found, unit)
        return UserChoice([] if typed.lower() == "none" else None)

    def user_columns(self, kind: str) -> list[int]:
        """Return the columns that the user has named for a kind, or stop if one is missing."""
        columns = self.user_choice(kind).columns
        return [self.require(self.options.columns[kind])] if columns is None else columns

    # Choosing among candidates.

    def choose(self, kind: str, candidates: list[int]) -> list[int]:
        """Return the user's columns for a kind, or else the one candidate, or none.

        Of several candidates, empty ones and those that repeat another's values do not count.
        """
        if self.is_user_set(kind):
            return self.user_columns(kind)
        if len(candidates) < 2:
            return candidates
        filled = list(filter(self.cells, candidates)) or candidates[:1]
        filled = list(filter(self.has_digits, filled)) or filled
        fullest = max(filled, key=lambda column: len(self.cells(column)))
        if all(self._agree(fullest, column) for column in filled if column != fullest):
            return [fullest]
        names = " or ".join(self.names[column] for column in filled)
        flag = self.flags.column
        raise InputError(
            f"The {kind} could be {names}. Name one with {flag} {kind}=NAME, or pass one over "
            f"with {flag} ignore=NAME."
        )

    def _agree(self, first: int, second: int) -> bool:
        """Return whether two columns say the same wherever both are filled."""

        def agree_in(row: Row) -> bool:
            first_value = self.value(row, first)
            second_value = self.value(row, second)
            if first_value is None or second_value is None:
                cells = {cell_at(row, first), cell_at(row, second)}
                return len(cells) == 1 or any(map(is_blank, cells))
            is_converted = self[first].unit != self[second].unit
            # Columns in different units may each be rounded, so they need only agree within 2%.
            return math.isclose(first_value, second_value, rel_tol=0.02 if is_converted else 1e-9)

        return all(map(agree_in, self.sample))


def best_tier(tiers: Iterable[list[int]], is_filled: Callable[[int], object]) -> list[int]:
    """Return the first list of candidates with a filled column, or else the first with any.

    `tiers` are lists of candidate columns, in order of preference.
    """
    found = [tier for tier in tiers if tier]
    if len(found) < 2:
        return found[0] if found else []
    return next((tier for tier in found if any(map(is_filled, tier))), found[0])
