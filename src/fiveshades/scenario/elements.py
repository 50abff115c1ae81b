"""Finding a satellite's orbital elements in a file of two-line elements (TLEs) or of OMMs."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from fiveshades.basics import InputError
from fiveshades.scenario.names import shown
from fiveshades.scenario.omm import MeanElements, OmmFields, read_omms
from fiveshades.scenario.sections import Incumbent
from fiveshades.storage import decode_text

_MAX_BYTES = 50_000_000
_SETS_LISTED = 5  # in a message

# These match the fixed columns of a TLE. Line 1 has the catalogue number, designator, epoch, two
# derivatives of the mean motion and the drag term. Line 2 has the number, inclination, ascending
# node, eccentricity, argument of perigee, mean anomaly and mean motion.
_ANGLE = r"[ \d]{2}\d\.\d{4}"
_EXPONENT = r"[ +-][ \d]{5}[ +-]\d"
_LINE_LAYOUTS = (
    r"1 [ \w]{5}. .{8} \d\d[ \d]{2}\d\.\d{8} [ +\-0]\.\d{8} " rf"{_EXPONENT} {_EXPONENT} .{{7}}",
    rf"2 [ \w]{{5}} {_ANGLE} {_ANGLE} \d{{7}} {_ANGLE} {_ANGLE} [ \d]\d\.\d{{8}}.{{6}}",
)
_NUMBER_COLUMNS = slice(2, 7)  # of both lines
_THEORY_COLUMN = 62  # of the first line
_SGP4_XP = "4"  # in that column, for elements of the extended theory SGP4-XP
_MAX_NAME_LENGTH = 60  # a longer line that begins with `2 ` ends the previous TLE
# In a catalogue number of five characters, a leading letter stands for 10 to 33.
_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"


def _checksum(line: str) -> str:
    """Return a line's check digit: the sum of its other digits and minus signs, modulo 10."""
    body = line[:-1]
    digits = sum(int(character) for character in body if character in "0123456789")
    return str((digits + body.count("-")) % 10)


class TwoLineElements(NamedTuple):
    """One satellite's TLE."""

    name: str
    first: str
    second: str

    @property
    def number(self) -> str:
        """Return the satellite's catalogue number, as the lines spell it."""
        return self.first[_NUMBER_COLUMNS].strip()

    def check(self, source: str) -> None:
        """Raise `InputError` for damage, since SGP4 would take a shifted line for another orbit."""
        for number, (line, layout) in enumerate(zip(self.orbit(), _LINE_LAYOUTS, strict=True), 1):
            if not re.fullmatch(layout, line, re.ASCII) or line[-1] != _checksum(line):
                raise InputError(
                    f"Line {number} of the elements in {source} is damaged: its 69 columns or its "
                    "checksum are wrong. Copy it again, with every space."
                )
        if self.first[_NUMBER_COLUMNS] != self.second[_NUMBER_COLUMNS]:
            raise InputError(f"The lines in {source} are of two satellites: copy them again.")
        if self.first[_THEORY_COLUMN] == _SGP4_XP:
            raise InputError(
                f"The elements in {source} are for SGP4-XP, and SGP4 would give a wrong orbit for "
                "those: take ordinary ones."
            )

    def orbit(self) -> list[str]:
        """Return the text that identifies the orbit, which is the two lines."""
        return [self.first, self.second]

    def satellite(self, timescale: Any) -> Any:
        """Return Skyfield's satellite with these elements."""
        from skyfield.api import EarthSatellite

        return EarthSatellite(self.first, self.second, ts=timescale)


OrbitalElements = TwoLineElements | MeanElements


def _elements_text(incumbent: Incumbent) -> str:
    """Return the text of an incumbent's `tle`, or of the file that it names."""
    path = incumbent.tle_file
    if not path:
        return incumbent.tle or ""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(
            f"Cannot read {incumbent.name}'s elements {path}: {cause}. Check its path."
        ) from error
    if len(raw) > _MAX_BYTES:
        raise InputError(f"{path} is over 50 MB: keep only the satellite's lines.")
    return decode_text(raw, name=path)


def _read_tles(text: str) -> Iterator[TwoLineElements]:
    """Yield the TLEs in a text. A line before one may give its name, as `NAME` or `0 NAME`."""
    stripped = (line.strip() for line in text.replace("\xa0", " ").splitlines())
    lines = ["", *(line for line in stripped if line)]
    for previous, first, second in zip(lines, lines[1:], lines[2:], strict=False):
        if first.startswith("1 ") and second.startswith("2 "):
            follows_a_tle = previous.startswith("2 ") and len(previous) > _MAX_NAME_LENGTH
            name = "" if follows_a_tle else previous.removeprefix("0 ")
            yield TwoLineElements(name, first, second)


def _elements_in(omm: OmmFields) -> OrbitalElements:
    """Return an OMM's mean elements, or the TLE that Space-Track adds if it has no others."""
    if "MEAN_MOTION" in omm or "TLE_LINE1" not in omm:
        return MeanElements.of(omm)
    name = omm.get("OBJECT_NAME") or omm.get("TLE_LINE0", "").removeprefix("0 ")
    return TwoLineElements(name, omm["TLE_LINE1"], omm.get("TLE_LINE2", ""))


def _in_digits(number: str) -> str:
    """Return a catalogue number in one spelling: 00123 gives 123, and A0123 gives 100123."""
    if re.fullmatch(rf"[{_ALPHA_5}]\d{{4}}", number.upper()):
        return f"{10 + _ALPHA_5.index(number[0].upper())}{number[1:]}"
    return number.removesuffix(".0").lstrip("0")


def _is_called(elements: OrbitalElements, wanted: str) -> bool:
    """Return whether a satellite has the wanted name or catalogue number."""
    if elements.name.casefold().split() == wanted.casefold().split():
        return True
    return bool(elements.number) and _in_digits(elements.number) == _in_digits(wanted)


def elements_of(incumbent: Incumbent) -> OrbitalElements:
    """Return the one set of orbital elements that an incumbent names, checked."""
    source = incumbent.tle_file or f"{incumbent.name}'s tle"
    text = _elements_text(incumbent)
    found = [*map(_elements_in, read_omms(text, source)), *_read_tles(text)]
    distinct = list(dict.fromkeys(found))
    if not distinct:
        raise InputError(
            f"{source} has no two-line elements, which begin with `1 ` and `2 `, and no OMM, which "
            "has a MEAN_MOTION. Give either, as CelesTrak or Space-Track has it."
        )
    wanted = (incumbent.satellite or "").strip()
    matching = [elements for elements in distinct if not wanted or _is_called(elements, wanted)]
    if len(matching) != 1:
        examples = ", ".join(
            shown(f"{elements.name} ({_in_digits(elements.number)})".strip())
            for elements in (matching or distinct)[:_SETS_LISTED]
        )
        raise InputError(
            f"{len(matching)} sets of elements in {source} fit {incumbent.name}, which needs one. "
            "Give `satellite` a name or number that only one has, or keep only that set. It has "
            f"{examples}."
        )
    (elements,) = matching
    elements.check(source)
    return elements
