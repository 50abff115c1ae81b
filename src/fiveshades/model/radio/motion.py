"""A UE's paths after it has moved. docs/channels.md has the method and its limits."""

from dataclasses import replace

import numpy as np

from fiveshades.basics import Complexes, Reals
from fiveshades.model.radio.antenna import (
    LIGHT_M_PER_S,
    Paths,
    Wavefront,
    arrival_directions,
)


def moved(paths: Paths, displacement_m: Reals, carrier_hz: float) -> Paths:
    """The paths to a UE that has moved by [xyz], or by [path, xyz] for many UEs in one call.

    Paths with wavefronts follow the move exactly, in both angles and in length. Paths with
    only arrival angles are plane waves: their phases and delays change, and nothing else.
    """
    if not np.any(displacement_m):
        return paths
    if paths.wavefront is not None:
        return _along_wavefronts(paths, displacement_m, carrier_hz)
    longer_m = -np.vecdot(arrival_directions(paths), displacement_m)
    return replace(
        paths,
        gain=_scaled(paths.gain, 1.0, longer_m, carrier_hz),
        delay_s=paths.delay_s + longer_m / LIGHT_M_PER_S,
    )


def _scaled(
    gain: Complexes, factor: Reals | float, longer_m: Reals, carrier_hz: float
) -> Complexes:
    turn = factor * np.exp(longer_m * (-2j * np.pi * carrier_hz / LIGHT_M_PER_S))
    return np.asarray(gain * turn.astype(gain.dtype)[:, None])


def _along_wavefronts(paths: Paths, displacement_m: Reals, carrier_hz: float) -> Paths:
    """Unfold each path's reflections, and solve it in cylindrical coordinates about its axis."""
    assert paths.radius_m is not None
    cone = np.asarray(paths.cone_rad, float)
    cos_cone, sin_cone = np.cos(cone), np.sin(cone)
    axis, outward, around = frames(paths, cos_cone, sin_cone)
    is_edge, is_diffuse = paths.wavefront == Wavefront.EDGE, paths.wavefront == Wavefront.DIFFUSE
    is_image = ~(is_edge | is_diffuse)

    # The point from which the wave spreads, as the moved UE sees it.
    length_m = paths.delay_s.astype(float) * LIGHT_M_PER_S
    radius_m = np.where(is_image, length_m, paths.radius_m)
    step_m = np.atleast_2d(displacement_m).T
    along_m = radius_m * cos_cone - (axis[:, 1] * step_m).sum(0)
    out_m = radius_m * sin_cone - (outward[:, 1] * step_m).sum(0)
    aside_m = -(around[:, 1] * step_m).sum(0)
    swing, off_axis_m = np.arctan2(aside_m, out_m), np.hypot(aside_m, out_m)

    # Keller's law: the point slides along an edge, until the path is straight when unrolled.
    to_edge_m = (length_m - radius_m) * is_edge
    along_m += to_edge_m * cos_cone
    across_m = off_axis_m + to_edge_m * sin_cone
    new_cone, straight_m = np.arctan2(across_m, along_m), np.hypot(across_m, along_m)
    new_length_m = straight_m + (length_m - radius_m) * is_diffuse

    cones = np.array([np.where(is_diffuse, cone, new_cone), new_cone])
    swings = np.array([swing * is_image * paths.wavefront, swing])
    sideways = np.cos(swings) * outward + np.sin(swings) * around
    x, y, z = ray = np.cos(cones) * axis + np.sin(cones) * sideways
    zenith, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    roll = np.arctan2(x * axis[1] - y * axis[0], z * (ray * axis).sum(0) - axis[2])
    return Paths(
        gain=_scaled(paths.gain, length_m / new_length_m, new_length_m - length_m, carrier_hz),
        delay_s=new_length_m / LIGHT_M_PER_S,
        zenith_rad=zenith[0],
        azimuth_rad=azimuth[0],
        arrival_zenith_rad=zenith[1],
        arrival_azimuth_rad=azimuth[1],
        wavefront=paths.wavefront,
        radius_m=straight_m * off_axis_m / np.maximum(across_m, 1e-12) * ~is_image,
        cone_rad=new_cone,
        roll_rad=roll.T,
    )


def frames(paths: Paths, cos_cone: Reals, sin_cone: Reals) -> tuple[Reals, Reals, Reals]:
    """Unit vectors along each path's axis, away from it and around it: [xyz, end, path].

    The ends are the BS and the UE.
    """
    assert paths.roll_rad is not None
    angles = np.array(
        [
            [paths.zenith_rad, paths.arrival_zenith_rad],
            [paths.azimuth_rad, paths.arrival_azimuth_rad],
            paths.roll_rad.T,
        ],
        float,
    )
    (sz, sa, sr), (cz, ca, cr) = np.sin(angles), np.cos(angles)
    ray, down, left = np.array(
        [[sz * ca, sz * sa, cz], [cz * ca, cz * sa, -sz], [-sa, ca, np.zeros_like(sa)]]
    )
    lean = cr * down + sr * left
    return cos_cone * ray + sin_cone * lean, sin_cone * ray - cos_cone * lean, cr * left - sr * down
