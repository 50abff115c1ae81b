"""Reading two-line elements, and following a satellite over the scene with Skyfield."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.model.radio import MOMENTS, unit_vectors
from fiveshades.scenario.incumbents import Incumbent, time_of
from fiveshades.scenario.schema import Scene

_MAX_BYTES = 50_000_000
_SEARCH_DAYS, _VALID_DAYS = 7, 30
_LEAST_ELEVATION_DEG = 10.0
_ANGLE, _EXPONENT = r"[ \d]{2}\d\.\d{4}", r"[ +-][ \d]{5}[ +-]\d"
_LINES = (
    r"1 [ \w]{5}. .{8} \d\d[ \d]{2}\d\.\d{8} [ +\-0]\.\d{8} " rf"{_EXPONENT} {_EXPONENT} .{{7}}",
    rf"2 [ \w]{{5}} {_ANGLE} {_ANGLE} \d{{7}} {_ANGLE} {_ANGLE} [ \d]\d\.\d{{8}}.{{6}}",
)


class Elements(NamedTuple):
    """Of one satellite."""

    name: str
    first: str
    second: str

    @property
    def number(self) -> str:
        """In the catalogue."""
        return self.first[2:7].strip().lstrip("0")


def _text(one: Incumbent) -> str:
    if not one.tle_file:
        return one.tle or ""
    try:
        with Path(one.tle_file).open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(
            f"Cannot read {one.name}'s elements {one.tle_file}: {cause}. Check its path."
        ) from error
    if len(raw) > _MAX_BYTES:
        raise InputError(f"{one.tle_file} is over 50 MB: keep only the satellite's lines.")
    is_wide = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
    return raw.decode("utf-16" if is_wide else "utf-8-sig", "replace")


def _sets(text: str) -> Iterator[Elements]:
    """A set may follow a line with its name, which may begin with `0 `."""
    lines = ["", *filter(None, map(str.strip, text.replace("\xa0", " ").splitlines()))]
    for before, first, second in zip(lines, lines[1:], lines[2:], strict=False):
        if first.startswith("1 ") and second.startswith("2 "):
            name = "" if before.startswith("2 ") and len(before) > 60 else before
            yield Elements(name.removeprefix("0 "), first, second)


def _check(elements: Elements, where: str) -> None:
    """SGP4 reads by columns, and would take a shifted line for another orbit."""
    for number, (line, layout) in enumerate(zip(elements[1:], _LINES, strict=True), 1):
        checksum = sum(int(c) if c in "0123456789" else c == "-" for c in line[:-1]) % 10
        if not re.fullmatch(layout, line, re.ASCII) or line[-1] != str(checksum):
            raise InputError(
                f"Line {number} of the elements in {where} is damaged: its 69 columns or its "
                "checksum are wrong. Copy it again, with every space."
            )
    if elements.first[2:7] != elements.second[2:7]:
        raise InputError(f"The lines in {where} are of two satellites: copy them again.")


def elements_of(one: Incumbent) -> Elements:
    """The set that an incumbent names."""
    where = one.tle_file or f"{one.name}'s tle"
    sets = list(dict.fromkeys(_sets(_text(one))))
    if not sets:
        raise InputError(f"{where} has no two-line elements: they begin with `1 ` and `2 `.")
    wanted = (one.satellite or "").strip().casefold()
    named = [
        each
        for each in sets
        if not wanted
        or each.name.casefold() == wanted
        or each.number.casefold() == wanted.lstrip("0")
    ]
    if len(named) != 1:
        some = ", ".join(f"{s.name} ({s.number})".strip() for s in (named or sets)[:5])
        raise InputError(
            f"{len(named)} sets of elements in {where} fit {one.name}, which needs one. Give "
            f"`satellite` a name or number that only one has, or keep only that set. It has {some}."
        )
    _check(named[0], where)
    return named[0]


def _pass_days(
    satellite: Any, site: Any, start: Any, least_deg: float
) -> tuple[float, float] | None:
    """The first pass after the start, in days from it. One that never sets takes a day."""
    times, events = satellite.find_events(site, start, start + _SEARCH_DAYS, least_deg)
    days, events = [float(time - start) for time in times], list(events)
    if 0 in events and 2 in events[(rise := events.index(0)) :]:
        return days[rise], days[events.index(2, rise)]
    is_up = (satellite - site).at(start).altaz()[0].degrees >= least_deg
    return (0, days[events.index(2)] if 2 in events else 1) if is_up else None


def track_of(one: Incumbent, scene: Scene) -> Reals:
    """A satellite's places in the scene at even steps of time through its pass: [moment, xyz]."""
    from skyfield.api import EarthSatellite, load, wgs84

    assert scene.origin_deg
    elements, clock = elements_of(one), load.timescale(builtin=True)
    satellite, site = EarthSatellite(*elements[1:], ts=clock), wgs84.latlon(*scene.origin_deg)
    start = clock.from_datetime(time_of(one.after)) if one.after else satellite.epoch
    if abs(start - satellite.epoch) > _VALID_DAYS:
        raise InputError(
            f"{one.name}'s elements are of {satellite.epoch.utc_iso()}, and say little over "
            f"{_VALID_DAYS} days away: bring `after` nearer, or take other elements."
        )
    least_deg = _LEAST_ELEVATION_DEG if one.min_elevation_deg is None else one.min_elevation_deg
    if failure := satellite.at(start).message:
        raise InputError(f"{one.name}'s elements give no orbit ({failure}): take others.")
    if not (days := _pass_days(satellite, site, start, least_deg)):
        raise InputError(
            f"{one.name} does not rise {least_deg:g} degrees above the scene within {_SEARCH_DAYS} "
            "days: check scene.origin_deg, lower min_elevation_deg or leave the satellite out."
        )
    times = start + days[0] + (days[1] - days[0]) * (np.arange(MOMENTS) + 0.5) / MOMENTS
    elevation, bearing, distance = (satellite - site).at(times).altaz()
    azimuth_rad = np.radians(scene.north_deg) - bearing.radians
    return np.asarray(
        unit_vectors(np.pi / 2 - elevation.radians, azimuth_rad)[0] * distance.m[:, None]
    )
