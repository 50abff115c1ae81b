"""Where around some points each chain of mirrors has a clear path."""

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.oracle.rays.chains import NONE, Chains
from fiveshades.oracle.rays.facets import CLEARANCE_M, Facets, RayCaster, unit

_OFF_WALL_M = 0.05


def rings_around(caster: RayCaster, points_m: Reals, headings: int, radii_m: Reals) -> Reals:
    """Return samples on level rings that stop short of walls: [point, heading, ring, xyz]."""
    angle_rad = 2 * np.pi * np.arange(headings) / headings
    directions = np.column_stack([np.cos(angle_rad), np.sin(angle_rad), np.zeros(headings)])
    _, to_wall_m = caster.cast(
        np.repeat(points_m, headings, axis=0), np.tile(directions, (len(points_m), 1))
    )
    room_m = np.maximum(to_wall_m - _OFF_WALL_M, 0).reshape(-1, headings, 1)
    distance_m = np.minimum(radii_m, room_m)
    return np.asarray(points_m[:, None, None] + distance_m[..., None] * directions[:, None])


def is_clear(
    chains: Chains, facets: Facets, caster: RayCaster, mast_m: Reals, chain: Ints, ends_m: Reals
) -> Bools:
    """Return whether each chain's path to its end [pair, xyz] meets its mirrors, and nothing else.

    Each path is followed back from its end, by the image method.
    """
    clear = np.ones(len(chain), bool)
    position_m = ends_m.astype(float)
    for step in reversed(range(chains.facet.shape[1])):
        rays = np.flatnonzero(clear & (chains.facet[chain, step] != NONE))
        direction = unit(chains.image_m[chain[rays], step] - position_m[rays])
        triangle, distance_m = caster.cast(position_m[rays], direction)
        mirror = chains.facet[chain[rays], step]
        hits_mirror = np.isfinite(distance_m) & (facets.facet[triangle] == mirror)
        clear[rays] = hits_mirror

        rays = rays[hits_mirror]
        direction = direction[hits_mirror]
        normal = facets.normal[triangle[hits_mirror]]
        away = -np.sign(np.vecdot(direction, normal))[:, None] * normal
        position_m[rays] += distance_m[hits_mirror, None] * direction + CLEARANCE_M * away
        # The image must lie behind its mirror.
        clear[rays] = np.vecdot(chains.image_m[chain[rays], step] - position_m[rays], away) < 0
    to_mast_m = mast_m - position_m[clear]
    _, distance_m = caster.cast(position_m[clear], unit(to_mast_m))
    clear[clear] = distance_m > np.linalg.norm(to_mast_m, axis=1)
    return clear
