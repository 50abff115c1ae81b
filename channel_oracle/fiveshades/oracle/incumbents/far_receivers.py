"""Paths to a receiver that is too far away for single precision.

They are traced to a proxy: a point in its direction, far outside the scene. From there they go on
through free space.
"""

from dataclasses import replace

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.radio import Paths, angles_of, arrival_directions

_MIN_PROXY_DISTANCE_M = 20_000.0


def proxy_points_m(mast_m: Reals, points_m: Reals, scene_radius_m: float) -> Reals:
    """Return the points [point, xyz], each far one replaced by its proxy as seen from a mast."""
    distance_m = np.linalg.norm(points_m - mast_m, axis=1, keepdims=True)
    proxy_distance_m = max(_MIN_PROXY_DISTANCE_M, 4 * scene_radius_m)
    drawn_in_m = mast_m + (points_m - mast_m) * proxy_distance_m / distance_m
    return np.where(distance_m > proxy_distance_m, drawn_in_m, points_m)


def extend_paths(paths: Paths, mast_m: Reals, proxy_m: Reals, point_m: Reals) -> Paths:
    """Return the paths to a point, given those to its proxy.

    Amplitudes fall as 1 / distance, and so does the angle at which the scene is seen.
    """
    proxy_distance_m = np.linalg.norm(proxy_m - mast_m)
    true_distance_m = np.linalg.norm(point_m - mast_m)
    # This is about where each path leaves the scene.
    exits_m = proxy_m + proxy_distance_m * arrival_directions(paths)
    zenith_rad, azimuth_rad = angles_of(exits_m - point_m)
    return replace(
        paths,
        gain=(paths.gain * (proxy_distance_m / true_distance_m)).astype(np.complex64),
        arrival_zenith_rad=zenith_rad,
        arrival_azimuth_rad=azimuth_rad,
    )
