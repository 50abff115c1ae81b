"""Reflections and lines of sight that begin or end within a few metres of a pool's points."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import Paths

HEADINGS = 32  # from the x axis toward the y axis
RINGS = 8  # one for each bit of a byte
REACH_M = 4.0
RADII_M = REACH_M * (np.arange(1, RINGS + 1) / RINGS) ** 2


@dataclass(frozen=True)
class Nearby:
    """Of one mast. A change is a path that exists on only some of the rings around its point."""

    point: Ints  # [change], in order
    path: Ints  # [change]: among the mast's paths, or -1 - n for path n of `born`
    rings: Ints  # [change, heading]: bit n tells whether it exists at radius n
    born: Paths  # those that miss their point, as they would be there if their mirrors went on

    def only(self, points: Ints, kept_paths: Ints) -> "Nearby":
        """Around some points, for a mast that keeps these of its paths. Both are in order."""
        changes = np.isin(self.point, points)
        path = self.path[changes]
        is_born = path < 0
        renumbered = np.where(is_born, -is_born.cumsum(), np.searchsorted(kept_paths, path))
        born = self.born.take(-1 - path[is_born])
        return Nearby(self.point[changes], renumbered.astype(path.dtype), self.rings[changes], born)


def presence(rings: Ints, at_point: Ints, displacement_m: Reals) -> Reals:
    """From 0 to 1, for displacements [change, xyz]. Beyond the last ring it stays as it is there.

    It is interpolated between the samples, so that a channel is continuous along a track.
    """
    x, y = displacement_m[:, 0], displacement_m[:, 1]
    heading, onward = np.divmod(np.arctan2(y, x) / (2 * np.pi) * HEADINGS, 1)
    ring, outward = np.divmod(np.interp(np.hypot(x, y), [0, *RADII_M], np.arange(RINGS + 1)), 1)
    change, share = np.arange(len(rings)), np.zeros(len(rings))
    for turn, weight in ((0, 1 - onward), (1, onward)):
        bits = rings[change, (heading.astype(int) + turn) % HEADINGS].astype(int) << 1 | at_point
        inner, outer = (bits >> (ring.astype(int) + n) & 1 for n in (0, 1))
        share += weight * (inner + outward * (outer - inner))
    return share
