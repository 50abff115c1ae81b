"""The declaration of a column, and the columns that a table is read by, each with its unit."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from fiveshades.basics import InputError
from fiveshades.importers.reading.header import (
    ColumnIndex,
    Header,
    HeadingTest,
    best_tier,
    cell_at,
    columns_in,
    is_numeric,
)
from fiveshades.importers.reading.headings import Heading
from fiveshades.importers.reading.messages import Note, listing
from fiveshades.importers.reading.sheets import Row
from fiveshades.importers.reading.units import Measure, Unit, unit_named

GEOMETRY = ("geometry longitude", "geometry latitude")  # the columns that a map's point becomes
_UNIT_WORD = "units?|uom|\\w*einheit|unites?|unidad(es|e)?|unita|jednostka|eenheid"
# Words in a name such as "Length unit", which do not tie that column of units to one other column.
_GENERAL_SUBJECT = "lengths?|distances?|coord\\w*|pos\\w*|xyz?|angles?|angular|measure\\w*"
_MAX_SUSPECTS = 10  # the most suspect columns that one error lists


@dataclass(frozen=True)
class ColumnSpec:
    """The declaration of one kind of column: what it holds, and how its heading is recognized."""

    measure: Measure | None = None  # None for a column that is not converted, such as text
    _: KW_ONLY
    # In order of preference. A kind without any is left to `TableSpec.find_related`.
    headings: Sequence[HeadingTest] = ()
    # Kinds that say the same in another way. A row that has one of them gets no default for this.
    rivals: Sequence[str] = ()
    unit_group: str | None = None  # the kinds of one group may share a column of units
    is_coordinate: bool = False  # if so, a coordinate system may give it any unit
    joiner: str = ";"  # stands between the cells of several columns

    def candidates(self, header: Header) -> list[int]:
        """Return the available columns that fit this kind best, by their names and units."""
        if measure := self.measure:
            header = header.restricted_to(lambda heading: heading.suits(measure))
        return best_tier(map(header.matching, self.headings), header.cells)


class SuspectColumns(NamedTuple):
    """Columns that are not read, but that would change the result if they held a kind."""

    kind: str
    candidates: list[int]
    advice: str = ""  # follows the flag that would read such a column
    # Whether a column of only zeros is suspect. A tilt of 0 changes nothing, but an azimuth does.
    counts_zero: bool = True


class Columns:
    """The columns that each kind is read from, with the units that the table states for them.

    A kind has several columns if they hold the parts of an angle, or a sector each.
    """

    def __init__(self, header: Header, index: ColumnIndex, specs: Mapping[str, ColumnSpec]) -> None:
        self.header = header
        self.flags = header.flags
        self.specs = specs
        self.index = {kind: columns for kind, columns in index.items() if columns}
        self.units: dict[str, Unit] = {}  # by kind, from a column's name or a flag
        self.unit_columns: dict[str, int] = {}  # by kind, where each row has its own unit
        self.used_defaults: set[str] = set()  # the kinds whose default some row has needed
        self.also_read: set[int] = set()  # of no kind, such as a column that filters rows
        for kind in self.index:
            self._settle_unit(kind)
        self._find_unit_columns()

    def name(self, kind: str) -> str:
        """Return the name of a kind's column, or of several with + between them."""
        return "+".join(self.header.names[column] for column in self.index[kind])

    def heading(self, kind: str) -> Heading:
        """Return the heading of a kind's first column."""
        return self.header[self.index[kind][0]]

    def flag(self, kind: str, typed: str) -> str:
        """Return the flag that names a kind's column, ready to be pasted into a shell."""
        return f"{self.flags.column} {shlex.quote(f'{kind}={typed}')}"

    def unit_flag(self, kind: str, unit: str = "UNIT") -> str:
        """Return the flag that states a unit for a kind's present column."""
        return self.flag(kind, f"{self.name(kind)}:{unit}")

    def states_unit(self, kind: str) -> bool:
        """Return whether a name, a flag or a column of units gives the unit of a kind."""
        return kind in self.units or kind in self.unit_columns

    def is_shifted(self, row: Row) -> bool:
        """Return whether a row has cells beyond the header, as after an unquoted separator."""
        return any(cell_at(row, column) for column in range(len(self.header.names), len(row)))

    # Units.

    def _settle_unit(self, kind: str) -> None:
        """Take a kind's unit from the user's `:UNIT`, or else from its column's name."""
        measure = self.specs[kind].measure
        typed = self.header.user_choice(kind).unit
        if measure is None:
            if typed:
                raise InputError(f"The {kind} has no unit: leave :{typed} out.")
            return
        if typed and not unit_named(typed):
            self.unit_columns[kind] = self.header.require(typed)
            return
        if typed:
            stated = [unit_named(typed)]
        else:
            stated = [self.header[column].unit for column in self.index[kind]]
        units = {unit for unit in stated if unit}
        if self.specs[kind].is_coordinate and not typed:
            # With a coordinate system, an x may be in degrees and a latitude in metres.
            is_joined = len(stated) > 1
            units = {unit for unit in units if unit.suits(measure) and not is_joined}
        if len(units) > 1 or not all(unit.suits(measure) for unit in units):
            raise InputError(
                f"{self.name(kind)} is in {' and '.join(sorted(unit.name for unit in units))}, "
                f"but the {kind} needs one of {measure.value}. Name another column, or the true "
                f"unit as in {self.unit_flag(kind)}."
            )
        if units:
            self.units[kind] = units.pop()

    def _find_unit_columns(self) -> None:
        """Give each column of units, such as `height_unit`, to the kinds that it describes."""
        header = self.header
        measured = [kind for kind in self.index if self.specs[kind].measure]
        if not measured:
            return
        for column in sorted(set(header.available) - self._read_columns()):
            if header[column].has(f"{_UNIT_WORD}|type"):
                for kind in self._kinds_described_by(column, measured):
                    if not header.user_choice(kind).unit:
                        self.unit_columns[kind] = column

    def _kinds_described_by(self, column: int, measured: list[str]) -> list[str]:
        """Return the kinds whose unit stands in a column called "... unit" or "... type"."""
        heading = self.header[column]
        cells = set(self.header.cells(column))
        subject = {
            word for word in heading.words if not re.fullmatch(f"{_UNIT_WORD}|type|of", word)
        }
        kinds = [kind for kind in measured if subject and self._is_about(kind, subject)]
        units = {unit for unit in map(unit_named, cells) if unit}
        holds_units = bool(cells) and all(map(unit_named, cells))
        if not heading.has(_UNIT_WORD):
            # A "Frequency type" may hold MHz, but an "Antenna type" of M is no metre.
            is_spelt_out = all(len(cell) > 1 for cell in cells)
            kinds = kinds if holds_units and is_spelt_out else []
        elif holds_units and not kinds:
            kinds = self._kinds_by_measure(column, units, subject)
        if holds_units:
            kinds = [kind for kind in kinds if self._suits(kind, units)] or kinds
        return kinds

    def _is_about(self, kind: str, subject: set[str]) -> bool:
        """Return whether the words of a unit column's name, its `subject`, refer to a kind.

        Each must be the start of a word in the name of the kind's column, or of the kind itself.
        """
        kind_words = (*self.heading(kind).words, kind)
        return all(any(word.startswith(start) for word in kind_words) for start in subject)

    def _suits(self, kind: str, units: Iterable[Unit]) -> bool:
        measure = self.specs[kind].measure
        return any(measure and unit.suits(measure) for unit in units)

    def _may_take_units(self, kind: str, units: set[Unit]) -> bool:
        """Return whether a kind has no unit yet, and could be in one of these."""
        spec = self.specs[kind]
        is_lat_or_lon = spec.is_coordinate and spec.measure is Measure.ANGLE
        return not self.states_unit(kind) and self._suits(kind, units) and not is_lat_or_lon

    def _share_a_unit(self, kinds: list[str]) -> bool:
        groups = {self.specs[kind].unit_group for kind in kinds}
        return len(kinds) == 1 or (len(groups) == 1 and None not in groups)

    def _kinds_by_measure(self, column: int, units: set[Unit], subject: set[str]) -> list[str]:
        """Return the kinds that a column such as `Unit` describes. Stop if that is not clear.

        `units` are the units in its cells, and `subject` the words of its name other than "unit".
        """
        header = self.header
        name = header.names[column]
        unread = set(self.unread_columns()) - {column}
        if subject and any(subject <= set(header[other].words) for other in unread):
            return []  # it describes a column that is not read
        kinds = [kind for kind in self.index if self._may_take_units(kind, units)]
        if header.names.count(name) > 1:  # each follows the column that it describes
            return [kind for kind in kinds if self.index[kind] == [column - 1]]
        is_general = all(re.fullmatch(_GENERAL_SUBJECT, word) for word in subject)
        follows_unread = column - 1 in unread and header.has_digits(column - 1)
        if not kinds or (is_general and self._share_a_unit(kinds) and not follows_unread):
            return kinds
        if all(unit.is_standard for unit in units):
            return []  # whichever it describes, no value changes
        raise InputError(
            f"{name} could hold the unit of {' or '.join(map(self.name, kinds))}. Say so for "
            f"each, as in {self.unit_flag(kinds[0], name)}, or pass it over with "
            f"{self.flag('ignore', name)}."
        )

    # What is read, and what is not.

    def _read_columns(self) -> set[int]:
        return columns_in(self.index) | set(self.unit_columns.values()) | self.also_read

    def unread_columns(self) -> list[int]:
        """Return the columns that are not read."""
        return sorted(set(range(len(self.header.names))) - self._read_columns())

    def unread_names(self) -> list[str]:
        """Return the names of the columns that are not read, if they have one."""
        names = (self.header.names[column] for column in self.unread_columns())
        return list(filter(None, names))

    def described(self, kinds: Iterable[str] | None = None) -> str:
        """Return each kind with its column, and with its unit where values are converted."""
        if kinds is None:
            kinds = [kind for kind in self.index if self.name(kind) not in GEOMETRY]
        parts = []
        for kind in kinds:
            text = f"{kind}={self.name(kind)}"
            unit = self.units.get(kind)
            if kind in self.unit_columns:
                text += f" in {self.header.names[self.unit_columns[kind]]}"
            elif unit and not unit.is_standard and unit.name not in text:
                text += f" in {unit.name}"
            parts.append(text)
        return ", ".join(parts) or "none"

    def note_unread_and_defaults(self, note: Note) -> None:
        """Note which columns were not read, and what became of each of the user's defaults."""
        if unread := self.unread_names():
            note(f"Did not read {listing(unread)}.")
        for kind, value in self.header.options.defaults.items():
            flag = f"{self.flags.default} {kind}={value}"
            if kind in self.used_defaults:
                note(f"Gave the rows without their own {kind} that of {flag}.")
            else:
                mend = f" To replace theirs, add {self.flag(kind, 'none')}."
                note(f"Warning: no row needed {flag}.{mend if kind in self.index else ''}")

    def refuse_suspects(self, suspects: Iterable[SuspectColumns], rows: Sequence[Row]) -> None:
        """Stop if a suspect column is not read, and has a number in any of `rows`."""
        read = self._read_columns()
        lines = []
        for suspect in suspects:
            for column in sorted(set(suspect.candidates) - read):
                cells = filter(is_numeric, {cell_at(row, column) for row in rows})
                if any(suspect.counts_zero or re.search("[1-9]", cell) for cell in cells):
                    lines.append(self._describe_suspect(suspect, self.header.names[column]))
        if lines:
            raise InputError("\n".join(lines[:_MAX_SUSPECTS]))

    def _describe_suspect(self, suspect: SuspectColumns, name: str) -> str:
        rival = f", as may {self.name(suspect.kind)}" if suspect.kind in self.index else ""
        return (
            f"The column {name} may hold the {suspect.kind}{rival}. Read it with "
            f"{self.flag(suspect.kind, name)}{suspect.advice}, or pass it over with "
            f"{self.flag('ignore', name)}."
        )
