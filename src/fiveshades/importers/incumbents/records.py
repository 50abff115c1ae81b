"""One row's cells as the figures of an incumbent, each in the unit that the table states."""

import re
from collections import Counter
from functools import cached_property

from fiveshades.importers import sites
from fiveshades.importers.reading import (
    HERTZ,
    AmbiguousNumberError,
    Columns,
    Measure,
    NumberFormat,
    Row,
    RowError,
    TableRecord,
    Unit,
    unit_named,
)

_QUANTITY = re.compile(r"(.*?\d\.?)\s*([A-Za-z°%][A-Za-z/]*)?")  # a number, and perhaps its unit
# An ITU emission designator: 28M0D7W is 28.0 MHz wide.
_EMISSION_DESIGNATOR = re.compile(r"(\d{1,3})([HKMG])(\d{0,2})(?:[A-Z][\dX][A-Z\d][A-Z-]{0,2})")
# Plausible frequencies span three decades, so that only one unit puts a number among them.
_LOWEST_HZ = 1e8
_HIGHEST_HZ = 1e11
_NARROWEST_HZ = 1e3  # of a bandwidth


def _number_and_unit(cell: str) -> tuple[str, str | None]:
    """Return a cell's number as text, and the unit after it if there is one."""
    quantity, _ = sites.split_datum(cell)
    match = _QUANTITY.fullmatch(quantity[:200])
    return (match[1], match[2]) if match else (quantity, None)


class NumberConventions:
    """What a whole table shows about its numbers: their decimal sign, and unstated units."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        numeric = [kind for kind in columns.index if columns.specs[kind].measure]
        cells = {cell for kind in numeric for cell in self._cells(kind)}
        self.format = NumberFormat([_number_and_unit(cell)[0] for cell in cells], is_whole=False)

    def _cells(self, kind: str) -> list[str]:
        columns = self._columns.index.get(kind, ())
        return [cell for column in columns for cell in self._columns.header.cells(column)]

    @cached_property
    def frequency_unit(self) -> Unit | None:
        """The unit that puts most of the bare frequencies between 0.1 and 100 GHz."""
        votes = Counter[Unit | None]()
        for kind in ("centre", "low", "high"):
            if kind not in self._columns.units:
                for cell, count in Counter(self._cells(kind)).items():
                    try:
                        votes[_plausible_unit(self.format.read(cell) or 0)] += count
                    except AmbiguousNumberError:
                        continue
        return max(HERTZ, key=votes.__getitem__) if set(votes) - {None} else None


def _plausible_unit(frequency: float) -> Unit | None:
    """Return the unit in which a bare frequency is between 0.1 and 100 GHz."""
    return next(
        (unit for unit in HERTZ if _LOWEST_HZ <= unit.convert(frequency) < _HIGHEST_HZ), None
    )


class IncumbentRecord(TableRecord):
    """A row whose cells are read strictly: one that cannot be read raises `RowError`."""

    def __init__(
        self, columns: Columns, line: int, row: Row, conventions: NumberConventions
    ) -> None:
        super().__init__(columns, line, row)
        self._conventions = conventions

    def unit(self, kind: str) -> Unit | None:
        """Return the cell's own unit, or else the one that the table states for it."""
        _, symbol = _number_and_unit(self.text(kind) or "")
        if not symbol:
            return self.column_unit(kind)
        unit = unit_named(symbol)
        measure = self.columns.specs[kind].measure or Measure.OTHER
        if unit is None or not unit.suits(measure):
            raise self.error(kind, f"has an unknown unit for a {kind}: use {measure.value}")
        return unit

    def _bare_number(self, kind: str) -> float | None:
        """Return the cell's number as it is written, or None if the cell is blank."""
        if (text := self.text(kind)) is None:
            return None
        try:
            value = self._conventions.format.read(_number_and_unit(text)[0])
        except AmbiguousNumberError as error:
            raise self.error(kind, str(error)) from None
        if value is None:
            raise self.error(kind, f"is no number: write one{self.skip_advice(kind)}")
        return value

    def skip_advice(self, kind: str) -> str:
        """Return the end of a message, with the flag that leaves a kind's column unread."""
        return f", or give {self.columns.flag(kind, 'none')}" if self.has(kind) else ""

    def number(self, kind: str) -> float | None:
        """Return a cell in the standard unit of its kind, which a bare number is taken to have."""
        if (value := self._bare_number(kind)) is None:
            return None
        unit = self.unit(kind)
        return unit.convert(value) if unit else value

    def number_with_unit(self, kind: str) -> float | None:
        """Return a cell in the standard unit, for a kind whose unit must be stated."""
        value = self.number(kind)
        unit = None if value is None else self.unit(kind)
        if value is not None and not (unit and unit.measure):
            measure = self.columns.specs[kind].measure or Measure.OTHER
            mend = f"add {measure.value} to it"
            if self.has(kind):
                mend += f", or give {self.columns.unit_flag(kind)}"
            raise self.error(kind, f"has no unit: {mend}")
        return value

    def _frequency_hz(self, kind: str) -> float | None:
        """Return a frequency. One with no unit gets the unit that makes it plausible."""
        value = self.number(kind)
        if value is None or self.unit(kind):
            return value
        unit = self._conventions.frequency_unit if self.has(kind) else _plausible_unit(value)
        return unit.convert(value) if unit else value

    def _bandwidth_hz(self, centre_hz: float | None) -> float | None:
        """Return the bandwidth, from an emission designator or from a number with its unit."""
        if designator := _EMISSION_DESIGNATOR.fullmatch(self.text("bandwidth") or ""):
            whole, prefix, decimals = designator.groups()
            return float(f"{whole}.{decimals}") * 1e3 ** "HKMG".index(prefix)
        width = self.number("bandwidth")
        if width and centre_hz and not self.unit("bandwidth"):
            possible = [unit for unit in HERTZ if _NARROWEST_HZ <= unit.convert(width) <= centre_hz]
            # A bare width is accepted only if it must be in Hz, as in kHz it would exceed the
            # centre.
            if possible == [HERTZ[0]]:
                return width
        return self.number_with_unit("bandwidth")

    def band_hz(self) -> tuple[float | None, float | None]:
        """Return the centre and the bandwidth, from the band's edges if the row has them."""
        lower_hz = self._frequency_hz("low")
        upper_hz = self._frequency_hz("high")
        if lower_hz is not None and upper_hz is not None:
            return (lower_hz + upper_hz) / 2, upper_hz - lower_hz
        centre_hz = self._frequency_hz("centre")
        if (lower_hz, upper_hz) != (None, None) and centre_hz is None:
            raise RowError("it has only one edge of its band: give both, or neither")
        return centre_hz, self._bandwidth_hz(centre_hz)

    def is_outside(self, low_hz: float, high_hz: float) -> bool:
        """Return whether the row's band is known to have no part between those frequencies."""
        try:
            centre_hz, width_hz = self.band_hz()
        except RowError:
            return self._is_centre_outside(low_hz, high_hz)
        if centre_hz is None or width_hz is None:
            return self._is_centre_outside(low_hz, high_hz)
        return centre_hz + width_hz / 2 <= low_hz or centre_hz - width_hz / 2 >= high_hz

    def _is_centre_outside(self, low_hz: float, high_hz: float) -> bool:
        """Return whether a band of unknown width is outside even if it spans 20% of its centre."""
        try:
            centre_hz = self._frequency_hz("centre")
        except RowError:
            return False
        return centre_hz is not None and not low_hz / 1.1 < centre_hz < high_hz / 0.9

    def time_share(self) -> float | None:
        """Return the share of time. A bare number is a fraction only if its column says so."""
        if self.has("time_share") and self.columns.heading("time_share").has("share"):
            return self.number("time_share")
        return self.number_with_unit("time_share")

    def pattern(self) -> str | None:
        """Return the pattern as a scenario names it, from a text such as ITU-R F.699-8."""
        if not (text := self.text("pattern")):
            return None
        if found := re.search(r"(?<!\d)(699|1245|465)(?!\d)", text):
            return f"{'S' if found[1] == '465' else 'F'}.{found[1]}"
        mend = f"write F.699, F.1245 or S.465{self.skip_advice('pattern')}"
        raise self.error("pattern", f"is no pattern that is modelled: {mend}")
