"""Paths to a receiver that is too far away for single precision.

They are traced to a point in its direction, far outside the scene, and go on through free space.
"""

from dataclasses import replace

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.radio import Paths, angles_of, arrival_directions

_REACH_M = 20_000.0


def stand_ins_m(mast_m: Reals, points_m: Reals, scene_m: float) -> Reals:
    """The points [point, xyz], with far ones drawn in toward a mast. The scene has that radius."""
    distance_m = np.linalg.norm(points_m - mast_m, axis=1, keepdims=True)
    reach_m = max(_REACH_M, 4 * scene_m)
    return np.where(
        distance_m > reach_m, mast_m + (points_m - mast_m) * reach_m / distance_m, points_m
    )


def carried_on(paths: Paths, mast_m: Reals, stand_in_m: Reals, point_m: Reals) -> Paths:
    """Amplitudes fall as 1 / distance, and so does the angle at which the scene is seen."""
    near_m, far_m = (np.linalg.norm(end - mast_m) for end in (stand_in_m, point_m))
    left_m = stand_in_m + near_m * arrival_directions(paths)  # about where they leave the scene
    zenith_rad, azimuth_rad = angles_of(left_m - point_m)
    return replace(
        paths,
        gain=(paths.gain * (near_m / far_m)).astype(np.complex64),
        arrival_zenith_rad=zenith_rad,
        arrival_azimuth_rad=azimuth_rad,
    )
