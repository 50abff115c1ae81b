"""Following a satellite over the scene with Skyfield."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.model.incumbents import MOMENTS
from fiveshades.model.radio import unit_vectors
from fiveshades.scenario.elements import OrbitalElements, elements_of
from fiveshades.scenario.sections import MAX_INCUMBENTS, Incumbent, Scene, parse_time

SpanDays = tuple[float, float]  # a pass's beginning and end, in days from the search's start

_SEARCH_DAYS = 7
# Elements are used for at most so many days before or after their epoch.
_VALID_DAYS = 30
_ENDLESS_DAYS = 1  # the length that is taken of a pass that never ends
_SECONDS_PER_DAY = 86_400
_STEP_DAYS = 30 / _SECONDS_PER_DAY  # between samples of the elevation
_EARTH_TURNS_PER_DAY = 1.00273790935  # against the stars
_DEFAULT_MIN_ELEVATION_DEG = 10.0
_RISE, _PEAK, _SET = range(3)  # Skyfield's events


@dataclass(frozen=True)
class _Pass:
    """A satellite's pass over a site."""

    from_site: Any  # Skyfield's vector from the site to the satellite
    start: Any  # Skyfield's time, from which `days` count
    days: SpanDays
    is_corrected: bool  # whether Skyfield's own events give another span


def _elevations_deg(satellite: Any, site: Any, start: Any, days: Reals) -> Reals:
    """Return a satellite's elevation at each of many times, and -90 once it has decayed.

    Skyfield's own conversion would take seconds for so many times.
    """
    model = satellite.model
    # SGP4 takes a Julian date as a whole part and a fraction, and gives positions in its inertial
    # frame, TEME.
    fractions = model.jdsatepochF + (start - satellite.epoch) + days
    errors, teme_km, _ = model.sgp4_array(np.full(len(days), model.jdsatepoch), fractions)
    # In SGP4's frame the site turns about z, by the mean sidereal time.
    sidereal_rad = 2 * np.pi * (start.gmst / 24 + _EARTH_TURNS_PER_DAY * days)
    x_km, y_km, z_km = teme_km.T
    earth_fixed_km = (x_km + 1j * y_km) * np.exp(-1j * sidereal_rad)
    offset_km = np.column_stack([earth_fixed_km.real, earth_fixed_km.imag, z_km]) - site.itrs_xyz.km
    zenith_rad = np.array([np.pi / 2 - site.latitude.radians])
    up = unit_vectors(zenith_rad, np.array([site.longitude.radians]))[0, 0]
    sine = offset_km @ up / np.linalg.norm(offset_km, axis=1)
    return np.where(errors == 0, np.degrees(np.arcsin(sine.clip(-1, 1))), -90)


def _first_span(rises: Reals, sets: Reals, *, is_up: bool) -> SpanDays | None:
    """Return the first whole pass, or else the one under way, or else one that never ends.

    `rises` and `sets` are in days from the search's start, and `is_up` says whether the satellite
    is above the minimum elevation at that start.
    """
    if len(rises):
        later_sets = sets[sets > rises[0]]
        if later_sets.size:
            return float(rises[0]), float(later_sets[0])
    if is_up:
        return 0, float(sets[0]) if len(sets) else _ENDLESS_DAYS
    if len(rises):
        return float(rises[0]), min(float(rises[0]) + _ENDLESS_DAYS, _SEARCH_DAYS)
    return None


def _sampled_span(days: Reals, excess_deg: Reals) -> SpanDays | None:
    """Return the first pass from samples of the elevation above the minimum."""
    is_up = excess_deg >= 0
    before = np.flatnonzero(is_up[:-1] != is_up[1:])  # the sample before each crossing
    share = excess_deg[before] / (excess_deg[before] - excess_deg[before + 1])
    crossings = days[before] + share * np.diff(days)[before]
    is_setting = is_up[before]
    return _first_span(crossings[~is_setting], crossings[is_setting], is_up=bool(is_up[0]))


def _search_pass(satellite: Any, site: Any, start: Any, min_elevation_deg: float) -> _Pass | None:
    """Return the first pass after the start.

    On eccentric orbits Skyfield's search misses risings and settings, so samples decide which pass
    it is. Where the two agree we take Skyfield's times, which are finer.
    """
    times, events = satellite.find_events(site, start, start + _SEARCH_DAYS, min_elevation_deg)
    event_days = np.array([time - start for time in times], dtype=float)
    # With the peaks, a pass that is shorter than a step has a sample too.
    days = np.union1d(np.arange(0, _SEARCH_DAYS, _STEP_DAYS), event_days[events == _PEAK])
    excess_deg = _elevations_deg(satellite, site, start, days) - min_elevation_deg
    sampled = _sampled_span(days, excess_deg)
    if sampled is None:
        return None
    is_up = bool(excess_deg[0] >= 0)
    found = _first_span(event_days[events == _RISE], event_days[events == _SET], is_up=is_up)
    if found and np.allclose(found, sampled, rtol=0, atol=_STEP_DAYS):
        return _Pass(satellite - site, start, found, is_corrected=False)
    return _Pass(satellite - site, start, sampled, is_corrected=True)


@lru_cache(maxsize=MAX_INCUMBENTS)
def _first_pass(
    incumbent: Incumbent, elements: OrbitalElements, origin_deg: tuple[float, float]
) -> _Pass:
    """Return a satellite's first pass over a scene's origin, or raise `InputError`."""
    from skyfield.api import load, wgs84

    timescale = load.timescale(builtin=True)
    satellite = elements.satellite(timescale)
    start = (
        timescale.from_datetime(parse_time(incumbent.after)) if incumbent.after else satellite.epoch
    )
    if abs(start - satellite.epoch) > _VALID_DAYS:
        raise InputError(
            f"{incumbent.name}'s elements are of {satellite.epoch.utc_iso()}, and say little "
            f"over {_VALID_DAYS} days away: bring `after` nearer, or take other elements."
        )
    min_elevation_deg = (
        _DEFAULT_MIN_ELEVATION_DEG
        if incumbent.min_elevation_deg is None
        else incumbent.min_elevation_deg
    )
    if failure := satellite.at(start).message:
        raise InputError(f"{incumbent.name}'s elements give no orbit ({failure}): take others.")
    found = _search_pass(satellite, wgs84.latlon(*origin_deg), start, min_elevation_deg)
    if not found:
        raise InputError(
            f"{incumbent.name} does not rise {min_elevation_deg:g} degrees above the scene within "
            f"{_SEARCH_DAYS} days: check scene.origin_deg, lower min_elevation_deg or leave the "
            "satellite out."
        )
    return found


def _pass_of(incumbent: Incumbent, scene: Scene) -> _Pass:
    assert scene.origin_deg
    return _first_pass(incumbent, elements_of(incumbent), scene.origin_deg)


def corrected_pass_s(incumbent: Incumbent, scene: Scene) -> list[int] | None:
    """Return a pass's span in seconds if Skyfield's search alone gives another, or else None.

    The span enters the keys of stored paths and results. Those that were stored without it follow
    Skyfield's search, and must not be reused for such a satellite.
    """
    found = _pass_of(incumbent, scene)
    return [round(_SECONDS_PER_DAY * day) for day in found.days] if found.is_corrected else None


def track_m(incumbent: Incumbent, scene: Scene) -> Reals:
    """Return a satellite's positions [moment, xyz] in the scene, at even steps through its pass."""
    found = _pass_of(incumbent, scene)
    begin, end = found.days
    times = found.start + begin + (end - begin) * (np.arange(MOMENTS) + 0.5) / MOMENTS
    elevation, bearing, distance = found.from_site.at(times).altaz()
    azimuth_rad = np.radians(scene.north_deg) - bearing.radians
    directions = unit_vectors(np.pi / 2 - elevation.radians, azimuth_rad)[0]
    return np.asarray(directions * distance.m[:, None])
