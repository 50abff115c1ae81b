"""Sparing Sionna the candidates that a wall plainly hides from their point: nearly all."""

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels import compiled
from fiveshades.oracle.rays.chains import NONE, Chains
from fiveshades.oracle.rays.facets import Caster, Facets
from fiveshades.oracle.rays.reach import edges_of
from fiveshades.oracle.rays.wedges import Wedges

# Both are far more than Sionna's rounding and offsets, so every close call is left to it.
_SHORT_OF_END_M = 0.5
_INSIDE_M = 0.01


def is_hidden(
    chains: Chains,
    facets: Facets,
    wedges: Wedges | None,
    caster: Caster,
    chain: Ints,
    ends_m: Reals,
) -> Bools:
    """Whether a triangle surely blocks the last leg of each chain's path to its end [pair, xyz]."""
    steps = ((chains.facet != NONE) | (chains.wedge != NONE)).sum(axis=1)
    mirror = chains.facet[np.arange(len(steps)), steps - 1]
    ends_m = ends_m.astype(float)
    directions, leg_m = _last_legs(
        chain,
        ends_m,
        chains.image_m,
        chains.direction,
        edges_of(chains, wedges),
        mirror,
        facets.normal,
        facets.corners_m,
    )
    triangle, distance_m = caster.cast(ends_m, directions)
    return np.asarray(_pierces(distance_m < leg_m, ends_m, directions, triangle, facets.corners_m))


@compiled(error_model="numpy")
def _last_legs(
    chain: Ints,
    ends: Reals,
    image: Reals,
    direction: Reals,
    edges: Reals,
    mirror: Ints,
    normal: Reals,
    corners: Reals,
) -> tuple[Reals, Reals]:
    """The direction back from each end, and how far it must be free."""
    ways, legs = np.empty((len(chain), 3)), np.empty(len(chain))
    for n in range(len(chain)):
        c, along, square = chain[n], 0.0, 0.0
        for axis in range(3):
            offset = ends[n, axis] - image[c, -1, axis]
            along += offset * direction[c, -1, axis]
            square += offset * offset
        off = np.sqrt(abs(square - along * along)) + 1e-9
        slide = (edges[c, 1] * off + along * edges[c, 2]) / (off + edges[c, 2])  # Keller's law
        square = height = slope = 0.0
        for axis in range(3):
            ways[n, axis] = image[c, -1, axis] + slide * direction[c, -1, axis] - ends[n, axis]
            square += ways[n, axis] ** 2
        for axis in range(3):
            ways[n, axis] /= np.sqrt(square)
            height += (corners[mirror[c], 0, axis] - ends[n, axis]) * normal[mirror[c], axis]
            slope += ways[n, axis] * normal[mirror[c], axis]
        if mirror[c] == NONE:
            height, slope = np.sqrt(square), 1.0
        legs[n] = (abs(height) - _SHORT_OF_END_M) / abs(slope)
    return ways, legs


@compiled(error_model="numpy")
def _pierces(hits: Bools, origins: Reals, ways: Reals, triangle: Ints, corners: Reals) -> Bools:
    """Of the rays that hit, those that keep clear of their triangle's three sides."""
    for n in range(len(hits)):
        for side in range(3 if hits[n] else 0):
            t, onward, gap, square = triangle[n], (side + 1) % 3, 0.0, 0.0
            for axis in range(3):
                i, j = (axis + 1) % 3, (axis + 2) % 3
                across = ways[n, i] * (corners[t, onward, j] - corners[t, side, j])
                across -= ways[n, j] * (corners[t, onward, i] - corners[t, side, i])
                gap += across * (corners[t, side, axis] - origins[n, axis])
                square += across * across
            hits[n] &= gap * gap > _INSIDE_M**2 * square
    return hits
