"""Where a scenario's metres lie on Earth."""

import math
from dataclasses import dataclass

import numpy as np
import pyproj

from fiveshades.basics import InputError, Reals
from fiveshades.importers.reading import Origin, SceneFrame
from fiveshades.scenario import CITY_ORIGINS_DEG, Scenario, geometry_source, shown

_EARTH = pyproj.Geod(ellps="WGS84")
_BLENDER_OSM_RADIUS_M = 6_378_137
_SAME_ORIGIN_M = 10  # a stated origin that is farther than this from a city's own gets a warning


@dataclass(frozen=True)
class Georeference:
    """The conversion of a scene's positions and azimuths to WGS 84 and compass bearings."""

    frame: SceneFrame
    turn_deg: float  # of the scene's axes from the frame's, counterclockwise
    warnings: tuple[str, ...] = ()

    def to_lon_lat(self, xy_m: Reals) -> Reals:
        """Return points [point, (x, y)] as [point, (longitude, latitude)] in degrees."""
        turned_m = (xy_m[:, 0] + 1j * xy_m[:, 1]) * np.exp(1j * math.radians(self.turn_deg))
        return self.frame.to_lon_lat(np.column_stack([turned_m.real, turned_m.imag]))

    def bearing_deg(self, xy_m: tuple[float, float], azimuth_deg: float) -> float:
        """Return an azimuth at a point as a compass bearing: clockwise from true north there."""
        azimuth_rad = math.radians(azimuth_deg)
        step_m = np.array([[0, 0], [math.cos(azimuth_rad), math.sin(azimuth_rad)]])
        here, ahead = self.to_lon_lat(xy_m + step_m)
        bearing_deg, _, _ = _EARTH.inv(*here, *ahead)
        return round(float(bearing_deg), 1) % 360


def _city_frame(origin: Origin) -> SceneFrame:
    """Return the frame of a city that Blender-OSM made: a transverse Mercator on a sphere."""
    latitude, longitude = origin
    sphere = f"+R={_BLENDER_OSM_RADIUS_M}"
    return SceneFrame(origin, f"+proj=tmerc +lat_0={latitude} +lon_0={longitude} {sphere}")


def _moved_city_warnings(city: str | None, stated: Origin) -> tuple[str, ...]:
    """Return a warning if a scenario puts one of Sionna's cities where it does not lie."""
    if city not in CITY_ORIGINS_DEG:
        return ()
    _, _, distance_m = _EARTH.inv(*stated[::-1], *CITY_ORIGINS_DEG[city][::-1])
    if distance_m <= _SAME_ORIGIN_M:
        return ()
    latitude, longitude = CITY_ORIGINS_DEG[city]
    return (
        f"scene.origin_deg puts the map {distance_m:,.0f} m from where {city} lies on Earth. Its "
        f"true origin is [{latitude}, {longitude}].",
    )


def _check_grid(frame: SceneFrame) -> None:
    """Raise `InputError` if a frame's system is unknown, is in degrees or misses its origin."""
    refusal = InputError(
        f"scene.crs {shown(frame.crs or '')} is no projected coordinate system that covers "
        "scene.origin_deg: give one such as EPSG:32632, or leave it out."
    )
    try:
        origin_lon_lat = frame.to_lon_lat(np.zeros((1, 2)))
    except InputError as error:
        raise refusal from error
    if not np.isfinite(origin_lon_lat).all():
        raise refusal


def georeference_of(scenario: Scenario) -> Georeference:
    """Return a scenario's place: the one that it states, or else that of its city in Sionna.

    A stated place has the frame in which `scenario new` reads sites, so they return to their rows.
    """
    scene = scenario.scene
    city = geometry_source(scenario)
    turn_deg = 90 - scene.north_deg
    if scene.origin_deg:
        frame = SceneFrame(scene.origin_deg, scene.crs)
        if scene.crs:
            _check_grid(frame)
            turn_deg = 0  # the grid says where north is
        return Georeference(frame, turn_deg, _moved_city_warnings(city, scene.origin_deg))
    if city in CITY_ORIGINS_DEG:
        return Georeference(_city_frame(CITY_ORIGINS_DEG[city]), turn_deg)
    raise InputError(
        "GeoJSON needs to know where the scene lies on Earth. Give the latitude and longitude of "
        "its (0, 0), as in --set 'scene.origin_deg=[48.2,16.37]', and scene.north_deg if y is not "
        "north. A picture needs neither."
    )
