"""Converting coordinates on Earth to a scene's metres, and back."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pyproj

from fiveshades.basics import InputError, Reals

Origin = tuple[float, float]  # latitude and longitude of the scene's (0, 0)
# The origin that lists are read with if the user gives none. It is 1.5 m from the more exact one in
# `CITY_ORIGINS_DEG`, and stays so that a list gives the same sites in every release.
KNOWN_ORIGINS: dict[str, Origin] = {"etoile": (48.873449, 2.296768)}
_WGS84 = "EPSG:4326"


@cache
def _transformer(source: str, target: str) -> pyproj.Transformer:
    # A file's system could name a grid by its URL.
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except (pyproj.exceptions.ProjError, ValueError) as error:
        name = (target if source == _WGS84 else source)[:80]
        raise InputError(
            f"Unknown coordinate system {name}: give one such as EPSG:25833, with --crs for sites, "
            "--buildings-crs for buildings or --scene-crs for a scene."
        ) from error


def _transform(xy: Reals, source: str, target: str) -> Reals:
    x, y = _transformer(source, target).transform(xy[:, 0].tolist(), xy[:, 1].tolist())
    return np.column_stack([x, y])


def to_lon_lat(xy: Reals, crs: str) -> Reals:
    """Return points [point, (easting, northing)] of a coordinate system in WGS 84."""
    return _transform(xy, crs, _WGS84)


def is_in_feet(crs: str | None) -> bool:
    """Return whether a coordinate system's unit is some kind of foot."""
    return bool(crs) and any("foot" in axis.unit_name for axis in pyproj.CRS(crs).axis_info[:1])


@cache
def axis_unit_m(crs: str) -> float:
    """Return the metres in a unit of a system's axes. For one in degrees, return 1."""
    _transformer(crs, _WGS84)  # refuses an unknown system
    system = pyproj.CRS(crs)
    return float(system.axis_info[0].unit_conversion_factor) if system.is_projected else 1


@dataclass(frozen=True)
class SceneFrame:
    """A scene's place on Earth. With no `crs`, x is true east and y true north at the origin."""

    origin: Origin
    crs: str | None = None  # whose grid the scene's axes follow

    def _equidistant(self) -> pyproj.Proj:
        """Return the projection of a scene that follows no grid."""
        latitude, longitude = self.origin
        return pyproj.Proj(proj="aeqd", lat_0=latitude, lon_0=longitude, ellps="WGS84")

    def _on_grid(self, crs: str) -> tuple[Reals, float]:
        """Return the origin's coordinates on a grid, and the metres in the grid's unit."""
        origin_xy = _transform(np.array([self.origin[::-1]]), _WGS84, crs)[0]
        if not pyproj.CRS(crs).is_projected:
            raise InputError(f"--scene-crs {crs} is in degrees: give one such as EPSG:32635.")
        return origin_xy, axis_unit_m(crs)

    def to_scene_m(self, lon_lat: Reals) -> Reals:
        """Return points [point, (longitude, latitude)] as [point, (x, y)] in the scene's metres."""
        if self.crs is None:
            return np.column_stack(self._equidistant()(*lon_lat.T.tolist()))
        origin_xy, unit_m = self._on_grid(self.crs)
        with np.errstate(invalid="ignore"):
            return np.asarray((_transform(lon_lat, _WGS84, self.crs) - origin_xy) * unit_m)

    def to_lon_lat(self, xy_m: Reals) -> Reals:
        """Return points [point, (x, y)] of the scene on Earth. It undoes `to_scene_m`."""
        if self.crs is None:
            x_m, y_m = xy_m.T.tolist()
            return np.column_stack(self._equidistant()(x_m, y_m, inverse=True))
        origin_xy, unit_m = self._on_grid(self.crs)
        return to_lon_lat(origin_xy + xy_m / unit_m, self.crs)

    def north_deg(self, lon_lat: Reals | None = None) -> float:
        """Return the azimuth of true north in the scene, at a place or at the origin.

        At the origin it is 90 degrees, unless the scene follows a grid that is turned.
        """
        longitude, latitude = self.origin[::-1] if lon_lat is None else lon_lat
        northward = np.array([[longitude, latitude], [longitude, min(latitude + 1e-4, 90)]])
        x, y = np.diff(self.to_scene_m(northward), axis=0)[0]
        return float(np.degrees(np.arctan2(y, x)))


def are_degrees(lon_lat: Reals) -> bool:
    """Return whether coordinates can be longitudes and latitudes."""
    return bool((np.abs(lon_lat) <= [180, 90]).all())
