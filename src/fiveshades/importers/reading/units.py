"""The units that tables state, in a column's name, in a cell or in a column of their own."""

import math
import re
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache

from fiveshades.importers.reading.text import plain, words

FOOT_M = 0.3048


class Measure(Enum):
    """What a unit measures. Each value lists the usual units, for messages."""

    LENGTH = "m, cm, km or ft"
    ANGLE = "deg, 0.1deg or rad"
    FREQUENCY = "Hz, kHz, MHz or GHz"
    RATIO = "dB, dBi or dBd"
    TEMPERATURE = "K"
    SHARE = "% or fraction"
    POWER = "dBm or dBW"
    OTHER = "another unit"


@dataclass(frozen=True)
class Unit:
    """A unit, and how to convert it to metres, degrees, hertz, dB, kelvin or a fraction."""

    name: str
    measure: Measure | None  # None for a bare scale, such as "tenths"
    factor: float = 1
    offset: float = 0

    @property
    def is_standard(self) -> bool:
        """Whether converting from this unit changes no value."""
        return self.factor == 1 and self.offset == 0

    def suits(self, measure: Measure) -> bool:
        """Return whether a value of that measure can be in this unit."""
        return self.measure in (measure, None)

    def convert(self, value: float) -> float:
        """Return the value in the standard unit, without the product's rounding noise."""
        return float(f"{value * self.factor + self.offset:.12g}")


# Each unit with its spellings, as `plain` writes them.
_SPELLINGS = {
    Unit("m", Measure.LENGTH): "m meter meters metre metres metro metros metri metry mtr",
    Unit("mm", Measure.LENGTH, 1e-3): "mm millimeters millimetres",
    Unit("cm", Measure.LENGTH, 0.01): "cm centimeters centimetres",
    Unit("dm", Measure.LENGTH, 0.1): "dm decimeters decimetres",
    Unit("km", Measure.LENGTH, 1e3): "km kilometer kilometers kilometre kilometres",
    Unit("in", Measure.LENGTH, FOOT_M / 12): "in inch inches",
    Unit("ft", Measure.LENGTH, FOOT_M): "ft feet foot usft ftus pieds pies piedi fuss voet stopy",
    Unit("yd", Measure.LENGTH, 3 * FOOT_M): "yd yards",
    Unit("mi", Measure.LENGTH, 5280 * FOOT_M): "mi mile miles",
    Unit("deg", Measure.ANGLE): "deg degs degree degrees degre degres grad grados gradi graden",
    Unit("0.1deg", Measure.ANGLE, 0.1): "ddeg decideg decidegree decidegrees zehntelgrad",
    Unit("0.01deg", Measure.ANGLE, 0.01): "cdeg centideg centidegree centidegrees",
    Unit("rad", Measure.ANGLE, 180 / math.pi): "rad rads radian radians radianes radiant bogenmass",
    Unit("mrad", Measure.ANGLE, 0.18 / math.pi): "mrad milliradians",
    Unit("gon", Measure.ANGLE, 0.9): "gon gons gradian gradians",
    Unit("Hz", Measure.FREQUENCY): "hz hertz",
    Unit("kHz", Measure.FREQUENCY, 1e3): "khz kilohertz",
    Unit("MHz", Measure.FREQUENCY, 1e6): "mhz megahertz",
    Unit("GHz", Measure.FREQUENCY, 1e9): "ghz gigahertz",
    Unit("dB", Measure.RATIO): "db dbi dbperk",
    Unit("dBd", Measure.RATIO, offset=2.15): "dbd",
    Unit("K", Measure.TEMPERATURE): "k kelvin",
    Unit("%", Measure.SHARE, 0.01): "pct percent percentage",
    Unit("fraction", Measure.SHARE): "fraction",
    Unit("dBm", Measure.POWER): "dbm",
    Unit("dBW", Measure.POWER): "dbw",
    Unit("W", Measure.POWER): "watt watts mw kw",
    # No reader converts these: a mil has several sizes, and a storey has none.
    **{
        Unit(name, Measure.OTHER): spellings
        for name, spellings in {
            "mils": "mil mils",
            "storeys": "floors storeys stories etages",
            "a linear ratio": "linear lin",
            "dBK": "dbk",
            "°C or °F": "celsius fahrenheit",
            "wavelengths": "wavelengths lambda",
        }.items()
    },
}
UNITS = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
HERTZ = tuple(unit for unit in _SPELLINGS if unit.measure is Measure.FREQUENCY)
# The ways in which a name may say that its cells count tenths, hundredths or thousandths.
_SCALES = {
    0.1: r"0[.,]1|0_1(?=_?deg)|1?/ ?10|10ths?|deci(?=[ _-]+deg)|"
    "tenths?|zehntel|dixi[eè]mes?|d[eé]cimas",
    0.01: r"0[.,]01|1?/ ?100|100ths?|hundredths?|hundertstel|centi[eè]mes?",
    0.001: r"0[.,]001|1?/ ?1000|thousandths?",
}


def spell_out(text: str) -> str:
    """Return the text with the signs of units as words, which `plain` and `words` keep."""
    text = re.sub(r"(?i)db ?(/|_per_) ?k(?![a-z])", " dbperk ", text)
    text = re.sub(r"° ?C\b", " celsius ", text)
    text = re.sub(r"° ?F\b", " fahrenheit ", text)
    text = re.sub(r"° ?K\b", " kelvin ", text)
    return text.replace("°", " deg ").replace("%", " pct ")


def split_scale(text: str) -> tuple[float, str]:
    """Return the scale that a text states, as in "0.1 degree", and the text without it."""
    for scale, pattern in _SCALES.items():
        remainder, count = re.subn(
            rf"(?i)(?<![\d.,])({pattern})(?!\d)( of an?\b| of\b)?", " ", text
        )
        if count:
            return scale, remainder
    return 1, text


def scaled(unit: Unit | None, scale: float) -> Unit | None:
    """Return the unit times a scale. With no unit, a scale suits every measure."""
    if scale == 1:
        return unit
    if unit is None:
        return Unit(f"steps of {scale:g}", None, scale)
    return replace(unit, name=f"{scale:g}{unit.name}", factor=scale * unit.factor)


@lru_cache(maxsize=256)
def unit_named(text: str) -> Unit | None:
    """Return the unit that a text such as "ft" or "0.1 deg" is, or None if it is not one."""
    scale, symbol = split_scale(spell_out(text[:40]))
    if plain(symbol) and plain(symbol) not in UNITS:
        return None
    unit = UNITS.get(plain(symbol))
    if unit is None and re.search(r"\d$", text):
        return None  # a bare 0.1 is a value, and no scale
    return scaled(unit, scale)


def in_feet(name: str) -> bool:
    """Return whether a column's name says that it is in feet."""
    return bool({"ft", "feet"} & set(words(name))) or plain(name).endswith(("htft", "feet"))


def with_unit(typed: str) -> tuple[str, float | None]:
    """Return the name in NAME, NAME:m or NAME:ft, and the unit in metres if there is one."""
    name, _, unit = typed.rpartition(":")
    units_m = {"m": 1, "ft": FOOT_M, "feet": FOOT_M}
    if name and unit.lower() in units_m:
        return name, units_m[unit.lower()]
    return typed, None
