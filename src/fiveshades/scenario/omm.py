"""Reading Orbit Mean-Elements Messages (OMM), as CelesTrak and Space-Track give them.

They come as CSV, JSON, XML, or lines of `KEY = value`. All four use the same keys.
"""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from math import inf
from typing import Any
from xml.etree import ElementTree

from fiveshades.basics import InputError
from fiveshades.scenario.names import shown
from fiveshades.scenario.sections import parse_time

OmmFields = dict[str, str]  # one message's values, by its keys as the standard spells them
# A text is taken for OMMs if it has one of these keys, with any sign in place of the underscore.
_OMM_KEY = re.compile("MEAN.MOTION|TLE.LINE1", re.IGNORECASE)
_ORBIT_KEYS = {"MEAN_MOTION", "INCLINATION", "TLE_LINE1"}  # a record with none is no orbit
_ANGLE_RANGE_DEG = (-360, 360)
_RANGES = {
    "MEAN_MOTION": (0.01, 18),  # revolutions a day
    "ECCENTRICITY": (0, 0.9999999),
    "INCLINATION": (0, 180),
    "RA_OF_ASC_NODE": _ANGLE_RANGE_DEG,
    "ARG_OF_PERICENTER": _ANGLE_RANGE_DEG,
    "MEAN_ANOMALY": _ANGLE_RANGE_DEG,
    "BSTAR": (-100, 100),
}
# Elements of another theory or frame would give another orbit. The first value is the usual one.
_CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SGP", "TLE"),
    "EPHEMERIS_TYPE": ("0", "1", "2", "3", "SGP", "SGP4"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}
# Skyfield asks for these, and SGP4's positions depend on none of them.
_WITHOUT_EFFECT = {
    **dict.fromkeys(("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH", "NORAD_CAT_ID"), "0"),
    **dict.fromkeys(("MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"), "0"),
    "CLASSIFICATION_TYPE": "U",
    "OBJECT_ID": "",
}


@dataclass(frozen=True)
class MeanElements:
    """One satellite's mean orbital elements, from its OMM."""

    name: str
    number: str  # in the catalogue
    values: tuple[tuple[str, str], ...]  # of the keys that bear on its orbit

    @classmethod
    def of(cls, omm: OmmFields) -> "MeanElements":
        """Return the elements in one OMM."""
        keys = ("EPOCH", *_RANGES, *_CONVENTIONS)
        values = tuple((key, omm[key]) for key in keys if key in omm)
        return cls(omm.get("OBJECT_NAME", ""), omm.get("NORAD_CAT_ID", ""), values)

    def check(self, source: str) -> None:
        """Raise `InputError` unless SGP4 can take these elements."""
        values = dict(self.values)
        for key, allowed in _CONVENTIONS.items():
            if values.get(key, allowed[0]).upper() not in allowed:
                raise InputError(
                    f"{key} in {source} is {shown(values[key])}, and SGP4 would give a wrong orbit "
                    f"for that: take elements whose {key} is {allowed[0]}."
                )
        for key in ("EPOCH", *_RANGES):
            if key not in values:
                raise InputError(f"The OMM in {source} has no {key}: download it again, whole.")
        for key, (lowest, highest) in _RANGES.items():
            if not lowest <= _number(values[key]) <= highest:
                raise InputError(
                    f"{key} in {source} is {shown(values[key])}, and should be a number from "
                    f"{lowest:g} to {highest:g}: download the file again."
                )
        if not _epoch(values["EPOCH"]):
            raise InputError(
                f"EPOCH in {source} is {shown(values['EPOCH'])}: write it with its seconds, as in "
                "2026-06-01T12:00:00. A spreadsheet may have changed it: use the file as it came."
            )

    def orbit(self) -> list[str]:
        """Return the epoch and the elements, in one spelling for all formats."""
        values = dict(self.values)
        epoch = f"{_epoch(values['EPOCH']):%Y-%m-%dT%H:%M:%S.%f}"
        return [epoch, *(repr(_number(values[key])) for key in _RANGES)]

    def satellite(self, timescale: Any) -> Any:
        """Return Skyfield's satellite with these elements."""
        from skyfield.api import EarthSatellite

        fields = dict(zip(("EPOCH", *_RANGES), self.orbit(), strict=True))
        return EarthSatellite.from_omm(timescale, fields | _WITHOUT_EFFECT)


def _number(text: str) -> float:
    """Return the number in a text, or infinity if it holds none."""
    try:  # no element reaches 1,000, so a comma is a decimal one
        return float(text.replace(",", "."))
    except ValueError:
        return inf


def _epoch(text: str) -> datetime | None:
    """Return the time in a text if it has its seconds. The date may be a day of the year."""
    text = text.upper().replace("/", "-")
    with suppress(ValueError, OverflowError):
        if by_day := re.fullmatch(r"(\d{4}-\d{3})(T.*)", text):
            day, time = by_day.groups()
            text = f"{datetime.strptime(day, '%Y-%j'):%Y-%m-%d}{time}"
        if re.search(r"[T ]\d\d:\d\d:\d\d", text):
            return parse_time(text)
    return None


def _normalized(pairs: Iterable[tuple[str, object]]) -> OmmFields:
    """Return the fields that are not empty, under the standard's spelling of their keys."""
    texts = ((key, "" if value is None else str(value).strip()) for key, value in pairs)
    return {re.sub(r"\W", "_", key.strip().upper()): text for key, text in texts if text}


def _from_json(text: str) -> Iterator[OmmFields]:
    content = json.loads(text)
    for record in content if isinstance(content, list) else [content]:
        if isinstance(record, dict):
            yield _normalized(record.items())


def _from_xml(text: str) -> Iterator[OmmFields]:
    # Python's XML parser, Expat, itself refuses entities that expand without bound.
    for segment in ElementTree.fromstring(text).iterfind(".//{*}segment"):
        yield _normalized((field.tag.rpartition("}")[2], field.text) for field in segment.iter())


def _from_keys_and_values(text: str) -> Iterator[OmmFields]:
    for message in text.split("CCSDS_OMM_VERS"):
        pairs = re.findall(r"^[ \t]*(\w+)[ \t]*=(.*)$", message, re.MULTILINE)
        yield _normalized((key, _without_unit(key, value)) for key, value in pairs)


def _without_unit(key: str, value: str) -> str:
    """Return an element's value without the unit in brackets that may follow it."""
    return value.partition("[")[0] if key in _RANGES else value


def _from_csv(text: str) -> Iterator[OmmFields]:
    """Yield a table's rows. Lines may come before its header, and the header may come again."""
    lines = text.splitlines()
    start = next(index for index, line in enumerate(lines) if _OMM_KEY.search(line))
    separator = max(",;\t|", key=lines[start].count)
    header, *rows = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True)
    for row in rows:
        if any(map(str.strip, row[len(header) :])):
            raise ValueError(f"the row of {shown(row[0])} has more cells than the header")
        if row != header:
            yield _normalized(zip(header, row, strict=False))


def read_omms(text: str, source: str) -> list[OmmFields]:
    """Return the OMMs in a text, which may have none. `source` is its name in errors."""
    if not _OMM_KEY.search(text):
        return []
    text = text.strip()
    if text.startswith(("[", "{")):
        read = _from_json
    elif text.startswith("<"):
        read = _from_xml
    elif re.search(r"^[ \t]*MEAN_MOTION[ \t]*=", text, re.MULTILINE):
        read = _from_keys_and_values
    else:
        read = _from_csv
    try:
        return [omm for omm in read(text) if _ORBIT_KEYS & omm.keys()]
    except (ValueError, RecursionError, ElementTree.ParseError, csv.Error) as error:
        raise InputError(f"The OMM in {source} is damaged ({error}): download it again.") from error
