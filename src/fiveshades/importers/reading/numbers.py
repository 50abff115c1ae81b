"""Numbers, angles and lengths as people type them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from fiveshades.importers.reading.text import MAX_VALUE_LENGTH, tidy
from fiveshades.importers.reading.units import FOOT_M

_UNSIGNED = r"\d{1,15}(?:[.,]\d{1,30})?"
_SIGNED = re.compile(r"[-+]?(\d{1,15}(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?")
# A number whose digits may be grouped in thousands, as in 1,500 or 1 234,5. Group 1 is the mark.
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([ ,.'_])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_ANGLE_MARK = "[\\s°º'\u2032\u2019\"\u2033\u201d:-]"
_SEXAGESIMAL = re.compile(
    rf"(?P<before>[-+NSEW]?)\s*(?P<degrees>{_UNSIGNED})"
    rf"(?:{_ANGLE_MARK}++(?P<minutes>{_UNSIGNED}))?"
    rf"(?:{_ANGLE_MARK}++(?P<seconds>{_UNSIGNED}))?"
    rf"{_ANGLE_MARK}*+(?P<after>[NSEW]?)"
)
_METRIC = re.compile(rf"(?P<value>{_UNSIGNED}) ?(?P<unit>m|meters?|metres?)?\.?")
_IMPERIAL = re.compile(
    rf"(?P<feet>{_UNSIGNED}) ?(?:'|\u2032|ft\.?|feet|foot) ?"
    rf"(?:(?P<inches>{_UNSIGNED}) ?(?:\"|\u2033|''|in)?)?"
)
_LENGTH_QUALIFIER = re.compile(r"^(~|ca?\.?|approx\.?|about) ?| ?\(?(agl|above ground)\)?$")


def number(text: str) -> float | None:
    """Return the value of a number with a decimal point or comma, or None for other text."""
    text = text.removeprefix("'").replace(",", ".")
    return float(text) if _SIGNED.fullmatch(text) else None


def _number_or_zero(text: str | None) -> float:
    return number(text or "0") or 0


def degrees(text: str) -> float | None:
    """Return an angle such as -37.8, 48,87°, 2.29 E, 48°52'26"N, 21E00'05" or 485226N, or None."""
    text = text[:MAX_VALUE_LENGTH].upper()
    if infixed := re.fullmatch(r"(\d{1,3})([NSEW])(\d\d)(\d\d)?(\D.*)?", text):
        whole, hemisphere, minutes, seconds, rest = infixed.groups("")
        text = f"{hemisphere}{whole} {minutes} {seconds}{rest}".strip()
    elif (value := number(text)) is not None:
        return value
    elif packed := re.fullmatch(r"(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?) ?([NSEW])", text):
        text = " ".join(packed.groups())
    return _sexagesimal_deg(text)


def _sexagesimal_deg(text: str) -> float | None:
    """Return an angle that has degrees, perhaps minutes and seconds, and a sign or hemisphere."""
    match = _SEXAGESIMAL.fullmatch(text)
    if not match:
        return None
    whole = _number_or_zero(match["degrees"])
    minutes = _number_or_zero(match["minutes"])
    seconds = _number_or_zero(match["seconds"])
    has_inner_fraction = (whole % 1 and match["minutes"]) or (minutes % 1 and match["seconds"])
    if max(minutes, seconds) >= 60 or has_inner_fraction:
        return None
    sign = -1 if {match["before"], match["after"]} & {"-", "S", "W"} else 1
    return sign * (whole + minutes / 60 + seconds / 3600)


class CoordinatePair(NamedTuple):
    """Two coordinates, in the order in which one cell has them."""

    first: float
    second: float
    is_geometry: bool  # written as WKT or GeoJSON, which have the longitude first


def coordinate_pair(cell: str) -> CoordinatePair | None:
    """Return the coordinates in a cell such as "48.87, 2.29" or "POINT (2.29 48.87)", or None."""
    geometry = re.search(r"point ?z? ?\(([^)]*)\)|coordinates\W*\[([^]]*)\]", cell[:300], re.I)
    inner = (geometry[1] or geometry[2] or "") if geometry else cell[:300].strip("()[] ")
    lengths = (2, 3) if geometry else (2,)  # a geometry may have a z
    for separator in (r"[;/]", r",\s+", r"\s+", r"(?<=[NSEW])[\s,]+", ","):
        parts = re.split(separator, inner.strip())
        if len(parts) not in lengths:
            continue
        values = [value for part in parts if (value := degrees(part.strip())) is not None]
        if len(values) == len(parts):
            return CoordinatePair(values[0], values[1], is_geometry=bool(geometry))
    return None


def metres(value: object, unit_m: float = 1) -> float | None:
    """Return a length such as 12, 3m, 2,4 m, 40 ft or 7'6" in metres, or None.

    A bare number counts in `unit_m`. Of several lengths, as in 10;15 or 10-15, the largest counts.
    """
    text = tidy(value).lower()
    if (bare := number(text)) is not None:
        return bare * unit_m if bare >= 0 else None
    text = _LENGTH_QUALIFIER.sub("", text[:MAX_VALUE_LENGTH])
    lengths_m = []
    for part in map(str.strip, re.split(r";|/|(?<=[\w'])\s*-\s*", text)):
        if match := _METRIC.fullmatch(part):
            lengths_m.append(_number_or_zero(match["value"]) * (1 if match["unit"] else unit_m))
        elif match := _IMPERIAL.fullmatch(part):
            feet = _number_or_zero(match["feet"]) + _number_or_zero(match["inches"]) / 12
            lengths_m.append(FOOT_M * feet)
        else:
            return None
    return max(lengths_m)


class AmbiguousNumberError(ValueError):
    """A number such as 1,500, among cells that do not show whether that is 1.5 or 1500."""


class NumberFormat:
    """The decimal sign and the thousands' mark of a set of cells, as far as they show those.

    `is_whole` says that the cells should be whole numbers, as bytes are. Then 1.500 is as ambiguous
    as 1,500, and otherwise its point is taken as a decimal point.
    """

    def __init__(self, cells: Sequence[str], *, is_whole: bool) -> None:
        self._decimal_signs = {
            sign
            for cell in cells
            for sign in ".,"
            if sign in cell and number(cell) is not None and not _GROUPED.fullmatch(cell)
        }
        self._thousands_marks = {
            grouped[1]
            for cell in cells
            if (grouped := _GROUPED.fullmatch(cell)) and number(cell) is None
        }
        self._is_whole = is_whole

    def read(self, cell: str) -> float | None:
        """Return a cell's value, or None if it is no number. Raise if it is ambiguous."""
        grouped = _GROUPED.fullmatch(cell)
        if not grouped:
            return number(cell)
        mark = grouped[1]
        marks_thousands = mark not in self._decimal_signs and (
            mark in self._thousands_marks or self._decimal_signs
        )
        if marks_thousands or number(cell) is None:
            return number(cell.replace(mark, ""))
        if mark in self._decimal_signs or (mark == "." and not self._is_whole):
            return number(cell)
        raise AmbiguousNumberError("could be a fraction or thousands: write it as 1500 or as 1.5")
