"""Recognizing the columns of times and of sizes by their names, which also give their units."""

import re
from collections.abc import Sequence

from fiveshades.importers.reading import words

_SPELLINGS_BY_SECONDS = {
    60.0: "min minutes",
    1.0: "s sec secs second seconds",
    1e-3: "ms msec millis milliseconds",
    1e-6: "us usec microseconds",
    1e-9: "ns nanoseconds",
}
_SPELLINGS_BY_BITS = {
    1.0: "bit bits",
    1e3: "kbit kbits kilobits",
    1e6: "mbit mbits megabits",
    8.0: "byte bytes octets",
    8e3: "kbyte kbytes kilobytes",
    8e6: "mbyte mbytes megabytes",
    8.0 * 2**10: "kib",
    8.0 * 2**20: "mib",
}
# These symbols are matched with their letter case, since kb or mb could mean bits.
_BITS_BY_SYMBOL = {"B": 8.0, "kB": 8e3, "KB": 8e3, "MB": 8e6, "GB": 8e9}
_TIME_NAMES = {"time", "t", "timestamp", "arrival", "at"}
_SIZE_NAMES = {"size", "length", "len", "volume"}
_FILLERS = {"in", "of", "file", "packet", "frame", "relative", "dl", "payload"}  # are ignored


def _unit_factor(
    name_words: Sequence[str], quantity_names: set[str], units: dict[float, str], default: float
) -> float | None:
    """Return the factor of the unit in a column's name, or `default` if it has only the quantity.

    Return None if the name has any word that is foreign to the quantity.
    """
    factors = {word: factor for factor, spellings in units.items() for word in spellings.split()}
    found = [factors[word] for word in name_words if word in factors]
    others = set(name_words) - quantity_names - _FILLERS - factors.keys()
    if others or len(found) > 1 or not (found or quantity_names & set(name_words)):
        return None
    return found[0] if found else default


def seconds_per_unit(name: str) -> float | None:
    """Return the seconds in the unit of a column of times, or None for any other column."""
    return _unit_factor(words(name.replace("\u03bc", "u")), _TIME_NAMES, _SPELLINGS_BY_SECONDS, 1.0)


def bits_per_unit(name: str) -> float | None:
    """Return the bits in the unit of a column of sizes (by default a byte), or else None."""
    # `words` would split KiB and MiB before the capital B.
    name = re.sub(r"(?<![A-Za-z])([KM])iB\b", r"\1ib", name)
    if symbol := re.search(rf"(?<![A-Za-z])({'|'.join(_BITS_BY_SYMBOL)})(?![A-Za-z])", name):
        rest = words(name[: symbol.start()] + " " + name[symbol.end() :])
        return None if set(rest) - _SIZE_NAMES - _FILLERS else _BITS_BY_SYMBOL[symbol[1]]
    return _unit_factor(words(name), _SIZE_NAMES, _SPELLINGS_BY_BITS, 8.0)


def lacks_unit(name: str) -> bool:
    """Return whether the name of a column of times or sizes states no unit."""
    return set(words(name)) <= _TIME_NAMES | _SIZE_NAMES | _FILLERS
