"""A UE's paths after it has moved, without tracing them again.

`antenna.Paths` defines a path's axis, and its cone and roll angles.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Complexes, Reals
from fiveshades.model.radio.antenna import (
    LIGHT_M_PER_S,
    Paths,
    Wavefront,
    arrival_directions,
)

_BS = 0  # the two ends of a path
_UE = 1


def moved(paths: Paths, displacement_m: Reals, carrier_hz: float) -> Paths:
    """Return the paths to a UE that has moved by [xyz], or to many UEs by [path, xyz].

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
        gain=_lengthened(paths.gain, 1.0, longer_m, carrier_hz),
        delay_s=paths.delay_s + longer_m / LIGHT_M_PER_S,
    )


def _lengthened(
    gain: Complexes, factor: Reals | float, longer_m: Reals, carrier_hz: float
) -> Complexes:
    """Return gains [path, polarization] times a factor, and with the phase of a longer way."""
    turn = factor * np.exp(longer_m * (-2j * np.pi * carrier_hz / LIGHT_M_PER_S))
    return np.asarray(gain * turn.astype(gain.dtype)[:, None])


class PathFrames(NamedTuple):
    """Unit vectors about each path's axis: [xyz, end, path]. The ends are the BS and the UE."""

    axis: Reals
    outward: Reals  # from the axis toward the path
    around: Reals  # at right angles to the other two


def path_frames(paths: Paths, cos_cone: Reals, sin_cone: Reals) -> PathFrames:
    """Return the frames of paths with wavefronts, given the cosine and sine of `cone_rad`."""
    assert paths.roll_rad is not None
    angles = np.array(
        [
            [paths.zenith_rad, paths.arrival_zenith_rad],
            [paths.azimuth_rad, paths.arrival_azimuth_rad],
            paths.roll_rad.T,
        ],
        float,
    )
    sin_zenith, sin_azimuth, sin_roll = np.sin(angles)
    cos_zenith, cos_azimuth, cos_roll = np.cos(angles)
    ray = np.array([sin_zenith * cos_azimuth, sin_zenith * sin_azimuth, cos_zenith])
    down = np.array([cos_zenith * cos_azimuth, cos_zenith * sin_azimuth, -sin_zenith])
    left = np.array([-sin_azimuth, cos_azimuth, np.zeros_like(sin_azimuth)])
    lean = cos_roll * down + sin_roll * left  # at right angles to the ray, toward the axis
    return PathFrames(
        axis=cos_cone * ray + sin_cone * lean,
        outward=sin_cone * ray - cos_cone * lean,
        around=cos_roll * left - sin_roll * down,
    )


def _along_wavefronts(paths: Paths, displacement_m: Reals, carrier_hz: float) -> Paths:
    """Unfold each path's reflections, and solve it in cylindrical coordinates about its axis."""
    assert paths.radius_m is not None
    cone = np.asarray(paths.cone_rad, float)
    cos_cone = np.cos(cone)
    sin_cone = np.sin(cone)
    frames = path_frames(paths, cos_cone, sin_cone)
    is_edge = paths.wavefront == Wavefront.EDGE
    is_diffuse = paths.wavefront == Wavefront.DIFFUSE
    is_image = ~(is_edge | is_diffuse)
    length_m = paths.delay_s.astype(float) * LIGHT_M_PER_S
    radius_m = np.where(is_image, length_m, paths.radius_m)
    to_edge_m = (length_m - radius_m) * is_edge
    unrolled = _unroll(frames, cos_cone, sin_cone, radius_m, to_edge_m, displacement_m)
    new_length_m = unrolled.length_m + (length_m - radius_m) * is_diffuse

    # At the BS, a diffuse path keeps its direction, and only the path from an image of the BS
    # swings about its axis. The `Wavefront` value of an image is the sign of that swing.
    zenith, azimuth, roll = _angles_in_scene(
        frames,
        cone_rad=np.array([np.where(is_diffuse, cone, unrolled.cone_rad), unrolled.cone_rad]),
        swing_rad=np.array([unrolled.swing_rad * is_image * paths.wavefront, unrolled.swing_rad]),
    )
    return Paths(
        gain=_lengthened(paths.gain, length_m / new_length_m, new_length_m - length_m, carrier_hz),
        delay_s=new_length_m / LIGHT_M_PER_S,
        zenith_rad=zenith[_BS],
        azimuth_rad=azimuth[_BS],
        arrival_zenith_rad=zenith[_UE],
        arrival_azimuth_rad=azimuth[_UE],
        wavefront=paths.wavefront,
        radius_m=unrolled.radius_m * ~is_image,
        cone_rad=unrolled.cone_rad,
        roll_rad=roll.T,
    )


class _Unrolled(NamedTuple):
    """The straight line from each path's source to the moved UE. Each field is [path]."""

    length_m: Reals
    radius_m: Reals  # from the UE back to the edge or the source
    cone_rad: Reals  # between the line and the axis
    swing_rad: Reals  # by which the line has turned about the axis


def _unroll(
    frames: PathFrames,
    cos_cone: Reals,
    sin_cone: Reals,
    radius_m: Reals,
    to_edge_m: Reals,
    displacement_m: Reals,
) -> _Unrolled:
    """Return the paths after a move, unrolled about their axes."""
    # The point from which the wave spreads, as the moved UE sees it.
    step_m = np.atleast_2d(displacement_m).T
    along_m = radius_m * cos_cone - (frames.axis[:, _UE] * step_m).sum(0)
    out_m = radius_m * sin_cone - (frames.outward[:, _UE] * step_m).sum(0)
    aside_m = -(frames.around[:, _UE] * step_m).sum(0)
    off_axis_m = np.hypot(aside_m, out_m)

    # Keller's law: the point slides along an edge, until the path is straight when unrolled.
    along_m += to_edge_m * cos_cone
    across_m = off_axis_m + to_edge_m * sin_cone
    length_m = np.hypot(across_m, along_m)
    return _Unrolled(
        length_m=length_m,
        radius_m=length_m * off_axis_m / np.maximum(across_m, 1e-12),
        cone_rad=np.arctan2(across_m, along_m),
        swing_rad=np.arctan2(aside_m, out_m),
    )


def _angles_in_scene(
    frames: PathFrames, cone_rad: Reals, swing_rad: Reals
) -> tuple[Reals, Reals, Reals]:
    """Return the zenith, azimuth and roll angles of rays in their frames. All are [end, path]."""
    axis = frames.axis
    sideways = np.cos(swing_rad) * frames.outward + np.sin(swing_rad) * frames.around
    ray = np.cos(cone_rad) * axis + np.sin(cone_rad) * sideways
    x, y, z = ray
    zenith = np.arctan2(np.hypot(x, y), z)
    azimuth = np.arctan2(y, x)
    roll = np.arctan2(x * axis[1] - y * axis[0], z * (ray * axis).sum(0) - axis[2])
    return zenith, azimuth, roll
