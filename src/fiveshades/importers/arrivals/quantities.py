"""Times and sizes in a table: the unit that a column's name gives."""

import re
from collections.abc import Sequence

from fiveshades.importers.reading import words

_SECONDS = {
    60.0: "min minutes",
    1.0: "s sec secs second seconds",
    1e-3: "ms msec millis milliseconds",
    1e-6: "us usec microseconds",
    1e-9: "ns nanoseconds",
}
_BITS = {
    1.0: "bit bits",
    1e3: "kbit kbits kilobits",
    1e6: "mbit mbits megabits",
    8.0: "byte bytes octets",
    8e3: "kbyte kbytes kilobytes",
    8e6: "mbyte mbytes megabytes",
    8.0 * 2**10: "kib",
    8.0 * 2**20: "mib",
}
# In small letters these could be bits.
_BY_CASE = {"B": 8.0, "kB": 8e3, "KB": 8e3, "MB": 8e6, "GB": 8e9}
_TIME_NAMES = {"time", "t", "timestamp", "arrival", "at"}
_SIZE_NAMES = {"size", "length", "len", "volume"}
_FILLERS = {"in", "of", "file", "packet", "frame", "relative", "dl", "payload"}


def _unit(
    parts: Sequence[str], names: set[str], units: dict[float, str], bare: float
) -> float | None:
    factors = {word: factor for factor, spellings in units.items() for word in spellings.split()}
    found = [factors[part] for part in parts if part in factors]
    others = set(parts) - names - _FILLERS - factors.keys()
    if others or len(found) > 1 or not (found or names & set(parts)):
        return None
    return found[0] if found else bare


def seconds_in(name: str) -> float | None:
    """In one of a column's units, if it holds times. With no unit they are seconds."""
    return _unit(words(name.replace("\u03bc", "u")), _TIME_NAMES, _SECONDS, 1.0)


def bits_in(name: str) -> float | None:
    """In one of a column's units, if it holds sizes. With no unit they are bytes."""
    name = re.sub(r"(?<![A-Za-z])([KM])iB\b", r"\1ib", name)
    if cased := re.search(rf"(?<![A-Za-z])({'|'.join(_BY_CASE)})(?![A-Za-z])", name):
        rest = words(name[: cased.start()] + " " + name[cased.end() :])
        return None if set(rest) - _SIZE_NAMES - _FILLERS else _BY_CASE[cased[1]]
    return _unit(words(name), _SIZE_NAMES, _BITS, 8.0)


def lacks_unit(name: str) -> bool:
    """Of a column that holds times or sizes."""
    return set(words(name)) <= _TIME_NAMES | _SIZE_NAMES | _FILLERS
