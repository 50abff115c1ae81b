"""Converting coordinates on Earth to a scene's metres."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pyproj

from fiveshades.basics import InputError, Reals

Origin = tuple[float, float]  # latitude and longitude of the scene's (0, 0)
# Derived from where the Arc de Triomphe's mesh lies. Sionna's scenes do not state theirs.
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

    def to_scene_m(self, lon_lat: Reals) -> Reals:
        """Return points [point, (longitude, latitude)] as [point, (x, y)] in the scene's metres."""
        latitude, longitude = self.origin
        if self.crs is None:
            projection = pyproj.Proj(proj="aeqd", lat_0=latitude, lon_0=longitude, ellps="WGS84")
            return np.column_stack(projection(lon_lat[:, 0].tolist(), lon_lat[:, 1].tolist()))
        grid = _transform(np.vstack([[longitude, latitude], lon_lat]), _WGS84, self.crs)
        system = pyproj.CRS(self.crs)
        if not system.is_projected:
            raise InputError(f"--scene-crs {self.crs} is in degrees: give one such as EPSG:32635.")
        with np.errstate(invalid="ignore"):
            return np.asarray((grid[1:] - grid[0]) * system.axis_info[0].unit_conversion_factor)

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
