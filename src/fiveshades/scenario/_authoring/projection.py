"""Between the Earth and a scene."""

import numpy as np
import pyproj

from fiveshades.model._arrays import Reals
from fiveshades.model._errors import InputError

Origin = tuple[float, float]  # latitude and longitude of the scene's (0, 0)
# Derived from where the Arc de Triomphe's mesh lies. Sionna's scenes do not state theirs.
KNOWN_ORIGINS: dict[str, Origin] = {"etoile": (48.873449, 2.296768)}


def to_scene_m(lon_lat: Reals, origin: Origin) -> Reals:
    """[point, (longitude, latitude)] as metres east and north of the origin."""
    projection = pyproj.Proj(proj="aeqd", lat_0=origin[0], lon_0=origin[1], ellps="WGS84")
    return np.column_stack(projection(lon_lat[:, 0].tolist(), lon_lat[:, 1].tolist()))


def to_lon_lat(xy: Reals, crs: str) -> Reals:
    """[point, (easting, northing)] of some coordinate system in WGS 84."""
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"Unknown coordinate system {crs}: give one such as EPSG:25833."
        ) from error
    return np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))


def are_degrees(lon_lat: Reals) -> bool:
    """Whether coordinates can be longitudes and latitudes."""
    return bool((np.abs(lon_lat) <= [180, 90]).all())
