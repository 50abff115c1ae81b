"""Reflections and lines of sight that begin or end within a few metres of a pool's points.

Around each point, the tracer samples `RINGS` rings at `HEADINGS` headings. A path that exists at
only some of those samples is a change.
"""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import Paths

HEADINGS = 32  # from the x axis toward the y axis
RINGS = 8  # one for each bit of a byte
OUTER_RADIUS_M = 4.0
RING_RADII_M = OUTER_RADIUS_M * (np.arange(1, RINGS + 1) / RINGS) ** 2


@dataclass(frozen=True)
class PathChanges:
    """The paths from one mast that exist on only some of the rings around their point.

    A change is either a traced path that ends near its point, or a born path: one that misses the
    point and begins near it.
    """

    point: Ints  # [change], ascending
    path: Ints  # [change]: an index among the mast's paths, or -1 - n for path n of `born`
    rings: Ints  # [change, heading]: bit n is set if the path exists on ring n
    born: Paths  # as they would be at their point, if their mirrors went on that far

    def only(self, points: Ints, kept_paths: Ints) -> "PathChanges":
        """Return the changes around some points, for a mast that keeps only `kept_paths`.

        Both arguments are ascending indices.
        """
        is_kept = np.isin(self.point, points)
        path = self.path[is_kept]
        is_born = path < 0
        renumbered = np.where(is_born, -is_born.cumsum(), np.searchsorted(kept_paths, path))
        return PathChanges(
            point=self.point[is_kept],
            path=renumbered.astype(path.dtype),
            rings=self.rings[is_kept],
            born=self.born.take(-1 - path[is_born]),
        )


def presence(rings: Ints, exists_at_point: Ints, displacement_m: Reals) -> Reals:
    """Return the factor on each changing path's amplitude after a move, from 0 to 1: [change].

    `rings` is as in `PathChanges`, `exists_at_point` is 0 or 1, and `displacement_m` is
    [change, xyz]. The factor is bilinear between the samples, so that a channel is continuous along
    a track. Beyond the last ring it stays as it is there.
    """
    east_m = displacement_m[:, 0]
    north_m = displacement_m[:, 1]
    heading, heading_fraction = np.divmod(np.arctan2(north_m, east_m) / (2 * np.pi) * HEADINGS, 1)
    # Here the point itself counts as ring 0.
    ring_position = np.interp(np.hypot(east_m, north_m), [0, *RING_RADII_M], np.arange(RINGS + 1))
    ring, ring_fraction = np.divmod(ring_position, 1)

    def along_heading(offset: int) -> Reals:
        sampled = rings[np.arange(len(rings)), (heading.astype(int) + offset) % HEADINGS]
        # The point's own bit goes below the rings' bits. After the shift, bit 0 is the ring inside
        # the UE, and bit 1 the ring outside it.
        bits = (sampled.astype(int) << 1 | exists_at_point) >> ring.astype(int)
        inner = bits & 1
        outer = bits >> 1 & 1
        return np.asarray(inner + ring_fraction * (outer - inner))

    factor = (1 - heading_fraction) * along_heading(0) + heading_fraction * along_heading(1)
    return np.asarray(factor)
