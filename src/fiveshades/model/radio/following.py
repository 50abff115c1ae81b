"""Paths that follow a moving UE step after step.

The geometry is that of `motion.moved`, but each path's angles are turned into vectors only once.
The path is the last axis of every array. `antenna.Paths` defines a path's axis. Its cone is the
angle between the path and that axis, and its swing the angle by which a move turns it about the
axis. The frames are those of `motion.PathFrames`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.radio.antenna import (
    LIGHT_M_PER_S,
    Paths,
    Wavefront,
    arrival_directions,
    unit_vectors,
)
from fiveshades.model.radio.motion import path_frames
from fiveshades.model.radio.panel import Panel

_FAR_M = 1e7  # a plane wave is treated as a spherical wave of this radius


class MovedPaths(NamedTuple):
    """Paths to UEs at their present positions, with unit vectors in place of angles."""

    gain: Complexes  # [column of `Paths.gain`, path]
    delay_s: Reals  # [path]
    departure: Reals  # [xyz, path]
    arrival: Reals | None  # [xyz, path]

    def seen_by(self, panel: Panel) -> tuple[Reals, Complexes]:
        """Return the departures [panel axis, path] and the amplitudes from one chain.

        The amplitudes are those of `polarized_amplitudes`, with the path as the last axis.
        """
        axes = panel.axes.astype(np.float32)
        local = axes @ self.departure
        # The sine and cosine of the polarization's slant, up to a common factor.
        x, y, z = self.departure
        down = -axes[2]
        sine = x * down[1] - y * down[0]
        cosine = z * (x * down[0] + y * down[1]) - (x * x + y * y) * down[2]
        scale = panel.chain_amplitude(local.T) / np.maximum(np.sqrt(sine**2 + cosine**2), 1e-12)
        cosine = cosine * scale
        sine = sine * scale
        # Both are [UE polarization, 1, path].
        zenith_gain = self.gain[0::2, None]
        azimuth_gain = self.gain[1::2, None]
        vertical = zenith_gain * cosine + azimuth_gain * sine
        if panel.polarizations == 1:
            return local, vertical
        horizontal = azimuth_gain * cosine - zenith_gain * sine
        slants = panel.slants_rad.astype(np.float32)[:, None]
        return local, vertical * np.cos(slants) + horizontal * np.sin(slants)


class _Geometry(NamedTuple):
    """The unfolded paths before any move. Each field is [path]."""

    length_m: Reals
    radius_m: Reals  # from the UE back to where the wave spreads from
    to_edge_m: Reals  # from the BS to the edge that diffracts it, or 0
    cos_cone: Reals  # of the angle between the path and its axis
    sin_cone: Reals
    spreading_per_m: Reals  # 1 / length, or 0 for a plane wave, whose amplitude stays


@dataclass(frozen=True)
class UnfoldedPaths:
    """Paths with their reflections unfolded, from which `follow` finds them after any move."""

    gain: Complexes  # [column of `Paths.gain`, path]
    geometry: Reals  # [field of `_Geometry`, path], stacked so that one `take` gathers all
    # [2, path]. The first row is 1 if the departure's cone follows the arrival's, and else 0. The
    # second is the sign with which the departure follows the arrival's swing, or 0 if it does not.
    departure_rules: Reals
    frame_at_bs: Reals  # [axis, outward and around; xyz; path]
    frame_at_ue: Reals

    @classmethod
    def of(cls, paths: Paths) -> "UnfoldedPaths":
        """Unfold traced paths.

        Paths with no wavefronts are plane waves. With no arrival angles either, they cannot move.
        """
        length_m = paths.delay_s.astype(float) * LIGHT_M_PER_S
        unfold = _unfold_plane_waves if paths.wavefront is None else _unfold_wavefronts
        geometry, rules, (at_bs, at_ue) = unfold(paths, length_m)
        return cls(paths.gain.T.copy(), np.array(geometry), rules, at_bs, at_ue)

    def follow(
        self, index: Ints, step_m: Reals, weight: Reals, carrier_hz: float, *, arrivals: bool
    ) -> MovedPaths:
        """Return the paths at `index`, after their UEs have moved by `step_m` [xyz, path].

        Their gains are multiplied by `weight` [path]. Arrivals are computed only on request.
        """
        geometry = _Geometry(*self.geometry.take(index, axis=1))
        follows_cone, swing_sense = self.departure_rules.take(index, axis=1)
        frame_at_ue = self.frame_at_ue.take(index, axis=2)
        step_in_frame_m = np.einsum("vxp,xp->vp", frame_at_ue, step_m.astype(np.float32))
        longer_m, cone, swing = _move(geometry, step_in_frame_m)

        first_cone = np.array([geometry.cos_cone, geometry.sin_cone], np.float32)
        departure = _direction(
            self.frame_at_bs.take(index, axis=2),
            np.where(follows_cone, cone, first_cone),
            np.array([np.where(swing_sense, swing[0], 1), swing_sense * swing[1]]),
        )
        cycles = longer_m * (carrier_hz / LIGHT_M_PER_S)
        phase = ((np.rint(cycles) - cycles) * (2 * np.pi)).astype(np.float32)
        scale = (weight / (1 + longer_m * geometry.spreading_per_m)).astype(np.float32)
        return MovedPaths(
            gain=self.gain.take(index, axis=1) * (scale * (np.cos(phase) + 1j * np.sin(phase))),
            delay_s=((geometry.length_m + longer_m) / LIGHT_M_PER_S).astype(np.float32),
            departure=departure,
            arrival=_direction(frame_at_ue, cone, swing) if arrivals else None,
        )


def _unfold_plane_waves(paths: Paths, length_m: Reals) -> tuple[_Geometry, Reals, Reals]:
    """Return the geometry, departure rules and frames of plane waves, whose axis is the ray."""
    zero = np.zeros_like(length_m)
    geometry = _Geometry(
        length_m=length_m,
        radius_m=zero + _FAR_M,
        to_edge_m=zero,
        cos_cone=zero + 1,
        sin_cone=zero,
        spreading_per_m=zero,
    )
    frames = np.zeros((2, 3, 3, len(zero)), dtype=np.float32)  # [end, vector, xyz, path]
    axis_at_bs, axis_at_ue = frames[:, 0]
    axis_at_bs[:] = unit_vectors(paths.zenith_rad, paths.azimuth_rad)[0].T
    if paths.arrival_zenith_rad is not None:
        axis_at_ue[:] = arrival_directions(paths).T
    return geometry, np.zeros((2, len(zero)), np.float32), frames


def _unfold_wavefronts(paths: Paths, length_m: Reals) -> tuple[_Geometry, Reals, Reals]:
    """Return the geometry, departure rules and frames of paths that have wavefronts."""
    assert paths.wavefront is not None
    assert paths.radius_m is not None
    cone_rad = np.asarray(paths.cone_rad, float)
    is_edge = paths.wavefront == Wavefront.EDGE
    is_diffuse = paths.wavefront == Wavefront.DIFFUSE
    radius_m = np.where(is_edge | is_diffuse, paths.radius_m, length_m)
    geometry = _Geometry(
        length_m=length_m,
        radius_m=radius_m,
        to_edge_m=(length_m - radius_m) * is_edge,
        cos_cone=np.cos(cone_rad),
        sin_cone=np.sin(cone_rad),
        spreading_per_m=1 / length_m,
    )
    rules = np.array([~is_diffuse, paths.wavefront * ~is_edge], np.float32)
    frames = np.array(path_frames(paths, geometry.cos_cone, geometry.sin_cone), np.float32)
    return geometry, rules, np.ascontiguousarray(frames.transpose(2, 0, 1, 3))


def _move(geometry: _Geometry, step_m: Reals) -> tuple[Reals, Reals, Reals]:
    """Return how much longer the paths become, their cone's angle, and their swing about the axis.

    `step_m` is [axis, outward and around; path]. Each angle comes as [cos and sin, path].
    """
    radius_m = geometry.radius_m
    to_edge_m = geometry.to_edge_m
    step_along_m, step_out_m, step_around_m = step_m
    # The point from which the wave spreads, as the moved UE sees it.
    out_m = radius_m * geometry.sin_cone - step_out_m
    aside_m = -step_around_m.astype(float)
    off_axis_m = np.sqrt(out_m**2 + aside_m**2)
    # Keller's law: the point slides along an edge, until the path is straight when unrolled.
    along_m = (radius_m + to_edge_m) * geometry.cos_cone - step_along_m
    across_m = off_axis_m + to_edge_m * geometry.sin_cone
    straight_m = np.maximum(np.sqrt(along_m**2 + across_m**2), 1e-9)
    cone = np.array([along_m / straight_m, across_m / straight_m], np.float32)
    swing = np.array([out_m + 1e-9, aside_m]) / (off_axis_m + 1e-9)
    return straight_m - radius_m - to_edge_m, cone, swing.astype(np.float32)


def _direction(frame: Reals, cone: Reals, swing: Reals) -> Reals:
    """Return unit vectors [xyz, path], from a frame and two angles as [cos and sin, path]."""
    axis, outward, around = frame
    return np.asarray(cone[0] * axis + cone[1] * (swing[0] * outward + swing[1] * around))
