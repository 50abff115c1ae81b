"""Dropping the pairs of chain and point whose last leg a wall plainly blocks.

Those are nearly all candidates, and Sionna then need not solve them.
"""

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels import compiled
from fiveshades.oracle.rays.candidates import edges_of
from fiveshades.oracle.rays.chains import NONE, Chains
from fiveshades.oracle.rays.facets import Facets, RayCaster
from fiveshades.oracle.rays.wedges import Edges

# A wall counts as blocking only if it is this far before the leg's end, and is hit this far inside
# a triangle. Both are far more than Sionna's rounding and offsets, so Sionna decides every close
# call.
_SHORT_OF_END_M = 0.5
_INSIDE_M = 0.01


def is_hidden(
    chains: Chains,
    facets: Facets,
    wedges: Edges | None,
    caster: RayCaster,
    chain: Ints,
    ends_m: Reals,
) -> Bools:
    """Return whether a triangle surely blocks the last leg of each chain's path to its end.

    `chain` is [pair], and `ends_m` is [pair, xyz].
    """
    step_counts = ((chains.facet != NONE) | (chains.wedge != NONE)).sum(axis=1)
    last_mirror = chains.facet[np.arange(len(step_counts)), step_counts - 1]
    edges = edges_of(chains, wedges)
    ends_m = ends_m.astype(float)
    directions, leg_m = _last_legs(
        chain,
        ends_m,
        chains.image_m,
        chains.direction,
        edges.source_along_m,
        edges.source_off_m,
        last_mirror,
        facets.normal,
        facets.corners_m,
    )
    triangle, distance_m = caster.cast(ends_m, directions)
    is_blocked = distance_m < leg_m
    return np.asarray(_hit_well_inside(is_blocked, ends_m, directions, triangle, facets.corners_m))


@compiled(error_model="numpy")
def _last_legs(
    chain: Ints,
    ends_m: Reals,
    image_m: Reals,
    edge_direction: Reals,
    source_along_m: Reals,
    source_off_m: Reals,
    last_mirror: Ints,
    normal: Reals,
    corners_m: Reals,
) -> tuple[Reals, Reals]:
    """Return the direction back from each end [pair, xyz], and how far it must be free [pair].

    A path's last leg runs from its last mirror or edge, or from the mast, to its end.
    """
    backward = np.empty((len(chain), 3))
    legs_m = np.empty(len(chain))
    for n in range(len(chain)):
        c = chain[n]
        mirror = last_mirror[c]

        # Phase 1: Keller's law gives the place on the edge, which is 0 with no edge.
        along = squared = 0.0
        for axis in range(3):
            offset = ends_m[n, axis] - image_m[c, -1, axis]
            along += offset * edge_direction[c, -1, axis]
            squared += offset * offset
        off = np.sqrt(abs(squared - along * along)) + 1e-9
        on_edge = (source_along_m[c] * off + along * source_off_m[c]) / (off + source_off_m[c])

        # Phase 2: aim at the image of that place, or of the mast.
        squared = 0.0
        for axis in range(3):
            target = image_m[c, -1, axis] + on_edge * edge_direction[c, -1, axis]
            backward[n, axis] = target - ends_m[n, axis]
            squared += backward[n, axis] ** 2

        # Phase 3: the leg ends just short of the last mirror's plane, or else of the target.
        height = slope = 0.0
        for axis in range(3):
            backward[n, axis] /= np.sqrt(squared)
            height += (corners_m[mirror, 0, axis] - ends_m[n, axis]) * normal[mirror, axis]
            slope += backward[n, axis] * normal[mirror, axis]
        if mirror == NONE:
            height = np.sqrt(squared)
            slope = 1.0
        legs_m[n] = (abs(height) - _SHORT_OF_END_M) / abs(slope)
    return backward, legs_m


@compiled(error_model="numpy")
def _hit_well_inside(
    hits: Bools, origins_m: Reals, directions: Reals, triangle: Ints, corners_m: Reals
) -> Bools:
    """Clear `hits` for the rays that pass close to a side of their triangle, and return it."""
    for n in range(len(hits)):
        t = triangle[n]
        for start in range(3 if hits[n] else 0):
            # With c = direction x side, the two lines are |c . (corner - origin)| / |c| apart.
            end = (start + 1) % 3
            projection = squared = 0.0
            for axis in range(3):
                i = (axis + 1) % 3
                j = (axis + 2) % 3
                cross = directions[n, i] * (corners_m[t, end, j] - corners_m[t, start, j])
                cross -= directions[n, j] * (corners_m[t, end, i] - corners_m[t, start, i])
                projection += cross * (corners_m[t, start, axis] - origins_m[n, axis])
                squared += cross * cross
            hits[n] &= projection * projection > _INSIDE_M**2 * squared
    return hits
