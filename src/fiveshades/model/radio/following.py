"""`moved` for paths that are followed step after step. All angles are worked out only once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.radio.antenna import (
    LIGHT_M_PER_S,
    Panel,
    Paths,
    Wavefront,
    arrival_directions,
    element_amplitude,
    unit_vectors,
)
from fiveshades.model.radio.motion import frames

_FAR_M = 1e7  # the radius that stands for a plane wave's


class Followed(NamedTuple):
    """Paths at a UE's place."""

    gain: Complexes  # [zenith and azimuth polarization, path]
    delay_s: Reals  # [path]
    departure: Reals  # [xyz, path]
    arrival: Reals | None  # [xyz, path]

    def seen_by(self, panel: Panel) -> tuple[Reals, Complexes]:
        """The departures [panel axis, path], and `path_amplitudes`."""
        axes = panel.axes.astype(np.float32)
        local, (x, y, z), down = axes @ self.departure, self.departure, -axes[2]
        sine = x * down[1] - y * down[0]
        cosine = z * (x * down[0] + y * down[1]) - (x * x + y * y) * down[2]
        scale = element_amplitude(local.T) / np.maximum(np.sqrt(sine**2 + cosine**2), 1e-12)
        return local, self.gain[0] * (cosine * scale) + self.gain[1] * (sine * scale)


@dataclass(frozen=True)
class Unfolded:
    """What `follow` needs of each path. The last axis is the path."""

    gain: Complexes  # [polarization, path]
    # The length; the radius; the part before an edge; the cone's cos and sin; 1 / the spreading.
    lengths: Reals
    kinds: Reals  # whether the departure follows the cone, and the sense in which it swings
    at_bs: Reals  # [axis, outward and around; xyz; path]
    at_ue: Reals

    @classmethod
    def of(cls, paths: Paths) -> "Unfolded":
        """Paths with no wavefronts are plane waves. With no arrivals either, they cannot move."""
        length_m = paths.delay_s.astype(float) * LIGHT_M_PER_S
        zero = np.zeros_like(length_m)
        if paths.wavefront is None:
            vectors = np.zeros((2, 3, 3, len(zero)), dtype=np.float32)
            vectors[0, 0] = unit_vectors(paths.zenith_rad, paths.azimuth_rad)[0].T
            if paths.arrival_zenith_rad is not None:
                vectors[1, 0] = arrival_directions(paths).T
            lengths, kinds = [length_m, zero + _FAR_M, zero, zero + 1, zero, zero], [zero, zero]
        else:
            assert paths.radius_m is not None
            cone = np.asarray(paths.cone_rad, float)
            vectors = np.array(frames(paths, np.cos(cone), np.sin(cone)), np.float32)
            vectors = np.ascontiguousarray(vectors.transpose(2, 0, 1, 3))
            is_edge, is_rough = (paths.wavefront == w for w in (Wavefront.EDGE, Wavefront.DIFFUSE))
            radius_m = np.where(is_edge | is_rough, paths.radius_m, length_m)
            to_edge_m = (length_m - radius_m) * is_edge
            lengths = [length_m, radius_m, to_edge_m, np.cos(cone), np.sin(cone), 1 / length_m]
            kinds = [~is_rough, paths.wavefront * ~is_edge]
        return cls(paths.gain.T.copy(), np.array(lengths), np.array(kinds, np.float32), *vectors)

    def follow(
        self, index: Ints, step_m: Reals, weight: Reals, carrier_hz: float, *, arrivals: bool
    ) -> Followed:
        """Some paths, whose UEs have moved by `step_m` [xyz, path], with `weight` on their gain."""
        length_m, radius_m, to_edge_m, cos, sin, spreading = self.lengths.take(index, axis=1)
        (turns, sense), at_ue = self.kinds.take(index, axis=1), self.at_ue.take(index, axis=2)
        moves_m = np.einsum("vxp,xp->vp", at_ue, step_m.astype(np.float32))
        out_m, aside_m = radius_m * sin - moves_m[1], -moves_m[2].astype(float)
        off_axis_m = np.sqrt(out_m**2 + aside_m**2)
        along_m, across_m = (radius_m + to_edge_m) * cos - moves_m[0], off_axis_m + to_edge_m * sin
        straight_m = np.maximum(np.sqrt(along_m**2 + across_m**2), 1e-9)
        longer_m = straight_m - radius_m - to_edge_m
        cone = np.array([along_m / straight_m, across_m / straight_m], np.float32)
        swing = np.array([out_m + 1e-9, aside_m]) / (off_axis_m + 1e-9)
        swing = swing.astype(np.float32)
        departure = _direction(
            self.at_bs.take(index, axis=2),
            np.where(turns, cone, np.array([cos, sin], np.float32)),
            np.array([np.where(sense, swing[0], 1), sense * swing[1]]),
        )
        cycles = longer_m * (carrier_hz / LIGHT_M_PER_S)
        phase = ((np.rint(cycles) - cycles) * (2 * np.pi)).astype(np.float32)
        scale = (weight / (1 + longer_m * spreading)).astype(np.float32)
        return Followed(
            gain=self.gain.take(index, axis=1) * (scale * (np.cos(phase) + 1j * np.sin(phase))),
            delay_s=((length_m + longer_m) / LIGHT_M_PER_S).astype(np.float32),
            departure=departure,
            arrival=_direction(at_ue, cone, swing) if arrivals else None,
        )


def _direction(frame: Reals, cone: Reals, swing: Reals) -> Reals:
    """[xyz, path], from the cos and sin [2, path] of the two angles."""
    return np.asarray(cone[0] * frame[0] + cone[1] * (swing[0] * frame[1] + swing[1] * frame[2]))
