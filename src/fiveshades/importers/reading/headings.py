"""Splitting a column's name into its words and its unit."""

import re
from dataclasses import dataclass
from functools import lru_cache

from fiveshades.importers.reading.limits import MAX_COLUMNS
from fiveshades.importers.reading.text import MAX_VALUE_LENGTH, plain, words
from fiveshades.importers.reading.units import UNITS, Measure, Unit, scaled, spell_out, split_scale

# These are also other words or initials, so they are units only at the end or in brackets.
_SHORT_UNITS = {"m", "k", "in", "mi", "mil", "mm", "dm", "mw", "rad", "lin", "pies", "foot", "mile"}
# A short unit may also stand before one of these words, as in "Height m AGL".
_AFTER_UNIT = "agl|asl|amsl|msl|nn|nhn|npm|npt|above|over|rx|tx"
_REWRITINGS = (
    (r"(?i)(?<![a-z])i ?/ ?n(?![a-z])", " inr "),  # I/N
    # N/S and E/W become one word each.
    (r"(?i)(?<![a-z])(n)[_/ ](s)(?![a-z])|(?<![a-z])(e)[_/ ](w)(?![a-z])", r" \1\2\3\4 "),
    # Dotted abbreviations, such as a.g.l. and a.m.s.l., become one word.
    (r"(?i)(?<![a-z])([a-z])\. ?([a-z])\. ?([a-z])(?:\. ?([a-z]))?(?![a-z])", r" \1\2\3\4 "),
    (r"(?i)(?<![a-z])([kmg])[ _-](hz)(?![a-z])", r"\1\2"),  # as some programs split kHz
    # Split decibels, such as d_b_i, become one word.
    (r"(?i)(?<![a-z])d[ _-]b[ _-]?([idmw]?)(?![a-z])", r"db\1"),
    # The next three split words that are run together, as in mAGL, heightft and rxlat.
    (r"(?i)(?<![a-z])(m|ft)(agl|asl|amsl)(?![a-z])", r" \1 \2 "),
    (r"(?i)(height|ht|azimuth|tilt|^[xyz])(ft|feet|[ck]m|met(er|re)s|rad|deg(rees?)?)$", r"\1 \2"),
    (r"(?i)^([rt]x)(?=lat|lon|height|ant|gain|az|el|freq)", r"\1 "),
    (r"(?i)(?<![\d.,])[1-9][\d.,]* ?[mg]hz(?![a-z])", " "),  # a band, as in "Tilt 800 MHz"
)


@dataclass(frozen=True)
class Heading:
    """A column's name. `words` are as `plain` writes them, and leave the unit out."""

    name: str
    words: tuple[str, ...]
    unit: Unit | None

    def has(self, pattern: str) -> bool:
        """Return whether a word, or several in a row, match the regular expression."""
        return bool(re.search(f"(?<!\\S)(?:{pattern})(?!\\S)", " ".join(self.words)))

    def suits(self, measure: Measure) -> bool:
        """Return whether the name states either no unit, or one that fits that measure."""
        return self.unit is None or self.unit.suits(measure)

    def is_in(self, measure: Measure) -> bool:
        """Return whether the name states a unit of that measure. A name without a unit fails."""
        return self.unit is not None and self.unit.measure is measure


def _spaced(name: str) -> str:
    """Return the name with units and abbreviations as words of their own."""
    name = spell_out(name)
    for pattern, replacement in _REWRITINGS:
        name = re.sub(pattern, replacement, name)
    mixed_case = r"[kKMG]Hz|dB(?:[idmWK](?![a-z]))?"
    return re.sub(mixed_case, lambda unit: f" {unit[0].lower()} ", name)


def _is_unit(name_words: tuple[str, ...], position: int, bracketed: list[tuple[str, ...]]) -> bool:
    """Return whether the word at a position in a name is a unit."""
    word = name_words[position]
    if word not in _SHORT_UNITS:
        return word in UNITS
    if word == "in":
        return (word,) in bracketed
    if word == "m" and any(other.endswith("tilt") for other in name_words):
        return False  # it stands for "mechanical"
    is_last = position == len(name_words) - 1 or re.fullmatch(_AFTER_UNIT, name_words[position + 1])
    return bool(position and is_last) or any(word in inside for inside in bracketed)


@lru_cache(maxsize=2 * MAX_COLUMNS)
def heading_of(name: str) -> Heading:
    """Return the words and the unit of a name such as "Actual Tilt(0.1degree)"."""
    scale, text = split_scale(_spaced(name[:MAX_VALUE_LENGTH]))
    name_words = words(text)
    bracketed = [words(inside) for inside in re.findall(r"[(\[]([^)\]]*)", text)]
    unit_positions = [
        position for position in range(len(name_words)) if _is_unit(name_words, position, bracketed)
    ]
    units = [UNITS[name_words[position]] for position in unit_positions]
    # A density such as dBm/MHz is a power, and not a frequency.
    powers = [unit for unit in units if unit.measure is Measure.POWER]
    unit = scaled((powers or units)[-1] if units else None, scale)
    # A name with "x10" or "(10 m)" gets a unit that suits no measure, as it does not say whether
    # the cells or the unit are multiplied.
    multiple = r"(?i)(?:(?<![a-z])x|[\u00d7*]) ?10+(?!\d)|[(\[]10+ ?[a-z]+[)\]]"
    found = re.search(multiple, name[:MAX_VALUE_LENGTH])
    if found and plain(name) != plain(found[0]):
        unit = Unit(f'"{found[0]}"', Measure.OTHER)
    return Heading(
        name,
        tuple(word for position, word in enumerate(name_words) if position not in unit_positions),
        unit,
    )
