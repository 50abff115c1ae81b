"""One row's cells as the values of an incumbent, each in the unit that its cell or column names."""

import re
from collections.abc import Mapping

from fiveshades.importers.incumbents.columns import header_words
from fiveshades.importers.reading import FOOT_M, Ambiguous, Column, is_blank, plain

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
METRES = {"m": 1.0, "cm": 0.01, "km": 1e3, "ft": FOOT_M, "feet": FOOT_M}
DEGREES = dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0)
DECIBELS = dict.fromkeys(("db", "dbi", "dbd", "db/k"), 1.0)
PERCENT = dict.fromkeys(("%", "pct", "percent", "percentage"), 0.01)
_KINDS = {
    "fixed-link": "fixedlink fixed fs fx link microwave microwavelink p2p ptp pointtopoint",
    "earth-station": "earthstation es fss teleport groundstation vsat",
    "satellite": "satellite sat space spacestation leo meo geo gso ngso",
}
_QUANTITY = re.compile(r"(.*?\d\.?)\s*([A-Za-z°%][A-Za-z/]*)?")
_DESIGNATOR = re.compile(r"(\d{1,3})([HKMG])(\d{0,2})(?:[A-Z][\dX][A-Z][A-Z-]{0,2})")


class Unusable(ValueError):
    """A row that cannot be read without a guess. It says why, and how to mend it."""


def bare_number(cell: str) -> str:
    """Without any unit."""
    return match[1] if (match := _QUANTITY.fullmatch(cell[:200])) else cell


class Cells:
    """By kind of column. `numbers` knows the table's decimal sign."""

    def __init__(
        self, cells: Mapping[str, str], headers: Mapping[str, str], numbers: Column
    ) -> None:
        self._cells = {kind: cell for kind, cell in cells.items() if not is_blank(cell)}
        self._headers, self._numbers = headers, numbers

    def text(self, kind: str) -> str | None:
        """Unless it is blank."""
        return self._cells.get(kind)

    def unusable(self, kind: str, mend: str) -> Unusable:
        """The error for one cell."""
        return Unusable(f'"{self._cells[kind][:40]}" under {self._headers[kind]} {mend}')

    def unit(self, kind: str, units: Mapping[str, float]) -> str | None:
        """The cell's own, or else the one in its column's name."""
        match = _QUANTITY.fullmatch(self._cells.get(kind, "")[:200])
        if match and match[2]:
            if match[2].lower() not in units:
                raise self.unusable(kind, f"has an unknown unit: use {', '.join(units)}")
            return match[2].lower()
        name = self._headers.get(kind, "")
        named = (*header_words(name), *re.findall("[%°]", name))
        return next((word for word in reversed(named) if word in units), None)

    def has_word(self, kind: str, *wanted: str) -> bool:
        """Whether its column's name has one of them."""
        return bool(set(header_words(self._headers[kind])) & set(wanted))

    def number(self, kind: str, units: Mapping[str, float], bare: float | None = 1) -> float | None:
        """Times its unit's factor. `bare` is that of no unit, or None if one is needed."""
        if kind not in self._cells:
            return None
        try:
            value = self._numbers.read(bare_number(self._cells[kind]))
        except Ambiguous:
            mend = "could have thousands or decimals: write it with no thousands' mark"
            raise self.unusable(kind, mend) from None
        if value is None:
            raise self.unusable(kind, "is no number: write one, or leave the cell empty")
        factor = units[unit] if (unit := self.unit(kind, units)) else bare
        if factor is None:
            named = ", ".join(units)
            raise self.unusable(kind, f"has no unit: add one of {named} to it or to its column")
        return float(f"{value * factor:.12g}")

    def kind(self) -> str:
        """Of the incumbent. With no such cell, one that is no satellite is a fixed link."""
        if not (text := self.text("kind")):
            return "satellite" if self.text("g_over_t") else "fixed-link"
        for kind, spellings in _KINDS.items():
            if plain(text) in spellings.split():
                return kind
        raise self.unusable("kind", f"is no kind of incumbent: write {', '.join(_KINDS)}")

    def _frequency_hz(self, kind: str) -> float | None:
        """With no unit, only one puts it between 0.1 and 100 GHz."""
        value = self.number(kind, HERTZ)
        if value is None or self.unit(kind, HERTZ):
            return value
        fitting = (value * factor for factor in HERTZ.values() if 1e8 <= value * factor < 1e11)
        return float(f"{next(fitting, value):.12g}")

    def band_hz(self) -> tuple[float | None, float | None]:
        """The centre and the bandwidth, from those or from the edges."""
        low, high = self._frequency_hz("low"), self._frequency_hz("high")
        if low is not None and high is not None:
            return (low + high) / 2, high - low
        if (low, high) != (None, None):
            raise Unusable("it has only one edge of its band: give both, or neither")
        if coded := _DESIGNATOR.fullmatch(self.text("bandwidth") or ""):
            width = float(f"{coded[1]}.{coded[3]}") * 1e3 ** "HKMG".index(coded[2])
            return self._frequency_hz("centre"), width
        return self._frequency_hz("centre"), self.number("bandwidth", HERTZ, None)

    def time_share(self) -> float | None:
        """A number with no % is a fraction only where its column says so."""
        is_fraction = "time_share" in self._cells and self.has_word(
            "time_share", "share", "fraction"
        )
        return self.number("time_share", PERCENT, 1 if is_fraction else None)

    def gain_dbi(self) -> float | None:
        """From dBi, or from dBd."""
        gain = self.number("gain", DECIBELS)
        return gain and round(gain + 2.15 * (self.unit("gain", DECIBELS) == "dbd"), 6)

    def pattern(self) -> str | None:
        """As a scenario names it, from a text such as ITU-R F.699-8."""
        text = self.text("pattern")
        if text and (found := re.search(r"(?<!\d)(699|1245|465)(?!\d)", text)):
            return f"{'S' if found[1] == '465' else 'F'}.{found[1]}"
        return text
