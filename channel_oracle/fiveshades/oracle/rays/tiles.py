"""Diffuse scattering, once on a path: the surfaces that a mast lights, in tiles that reradiate."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import LIGHT_M_PER_S, Paths, Wavefront, angles_of
from fiveshades.oracle.rays.facets import (
    CLEARANCE_M,
    RAYS_AT_ONCE,
    Facets,
    RayCaster,
    group_equal_rows,
    launch_directions,
    unit,
)

_SIDE_M = 4.0  # of the cubes that cut facets into tiles
# The grid is shifted by this share of a side, so that surfaces at round coordinates do not lie on
# the border between two cubes.
_GRID_SHIFT = 0.37
_NEAR_M = 3 * _SIDE_M  # from nearer than this, a tile does not look like a point


@dataclass(frozen=True)
class DiffuseTiles:
    """The parts of facets that a mast lights, cut by a grid of cubes."""

    centre_m: Reals  # [tile, xyz]
    normal: Reals  # [tile, xyz], on the lit side
    triangle: Ints  # [tile]: one of its triangles, which gives its material
    solid_angle_sr: Reals  # [tile], from the mast


def find_tiles(facets: Facets, caster: RayCaster, mast_m: Reals, rays: int) -> DiffuseTiles:
    """Return the tiles on which a mast's rays land. A centre is the mean of its rays' hits."""
    # These have a row for each tile so far. Each batch's hits are appended, and then merged in.
    keys = np.zeros((0, 4), int)  # the facet and the cube
    triangles = np.zeros(0, int)
    solid_angle_sr: Reals = np.zeros(0)
    weighted_m = np.zeros((0, 3))  # the sum of solid angle x position
    for start in range(0, rays, RAYS_AT_ONCE):
        triangle, hit_m, ray_sr = _cast_batch(caster, mast_m, rays, start)
        cube = np.floor(hit_m / _SIDE_M + _GRID_SHIFT).astype(int)
        keys = np.vstack([keys, np.column_stack([facets.facet[triangle], cube])])
        first, tile = group_equal_rows(keys)
        keys = keys[first]
        triangles = np.concatenate([triangles, triangle])[first]
        solid_angle_sr = _sum_by_tile(tile, np.concatenate([solid_angle_sr, ray_sr]))
        weighted_m = np.vstack([weighted_m, ray_sr[:, None] * hit_m])
        weighted_m = np.column_stack([_sum_by_tile(tile, values) for values in weighted_m.T])
    centre_m = weighted_m / solid_angle_sr[:, None]
    normal = _facing(facets.normal[triangles], mast_m - centre_m)
    return DiffuseTiles(centre_m, normal, triangles, solid_angle_sr)


def _cast_batch(
    caster: RayCaster, mast_m: Reals, rays: int, start: int
) -> tuple[Ints, Reals, Reals]:
    """Return the triangle, the place and the solid angle of each ray of a batch that hits."""
    directions, solid_angle_sr = launch_directions(rays, start, start + RAYS_AT_ONCE)
    triangle, distance_m = caster.cast(np.broadcast_to(mast_m, directions.shape), directions)
    hits = np.isfinite(distance_m)
    return triangle[hits], mast_m + distance_m[hits, None] * directions[hits], solid_angle_sr[hits]


def _sum_by_tile(tile: Ints, values: Reals) -> Reals:
    return np.bincount(tile, values).astype(float)


def _facing(normal: Reals, toward: Reals) -> Reals:
    """Return each normal with the sign that puts it on the side of `toward`."""
    return np.asarray(normal * np.sign(np.vecdot(normal, toward))[:, None])


def diffuse_paths(
    tiles: DiffuseTiles,
    amplitude: Reals,
    caster: RayCaster,
    mast_m: Reals,
    points_m: Reals,
    carrier_hz: float,
) -> tuple[Ints, Paths]:
    """Return a path by every tile that each point sees, by Lambert's law, and each path's point.

    `amplitude` [tile, polarization] is what a tile scatters to 1 m along its normal.
    """
    off_surface_m = tiles.centre_m + CLEARANCE_M * tiles.normal
    point, tile = np.nonzero(caster.line_of_sight(off_surface_m, points_m))
    from_mast_m = tiles.centre_m - mast_m  # [tile, xyz]
    first_leg_m = np.linalg.norm(from_mast_m, axis=1)
    from_point_m = tiles.centre_m[tile] - points_m[point]  # [path, xyz]
    last_leg_m = np.linalg.norm(from_point_m, axis=1)

    area_m2 = _areas_m2(tiles, from_mast_m, first_leg_m)
    spreading = np.sqrt(_lambert_gain(from_point_m, last_leg_m, tiles.normal[tile], area_m2[tile]))
    delay_s = (first_leg_m[tile] + last_leg_m) / LIGHT_M_PER_S
    gain = amplitude[tile] * (spreading * np.exp(-2j * np.pi * carrier_hz * delay_s))[:, None]
    zenith_rad, azimuth_rad = angles_of(from_mast_m)
    return point, Paths(
        gain.astype(np.complex64),
        delay_s,
        zenith_rad[tile],
        azimuth_rad[tile],
        *angles_of(from_point_m),
        wavefront=np.full(len(tile), Wavefront.DIFFUSE, np.int8),
        radius_m=last_leg_m,
        cone_rad=np.full(len(tile), 1.5, np.float32),  # any axis will do
        roll_rad=np.zeros((len(tile), 2), np.float32),
    )


def _areas_m2(tiles: DiffuseTiles, from_mast_m: Reals, distance_m: Reals) -> Reals:
    """Return each tile's area, from its solid angle at the mast."""
    cosine = np.maximum(-np.vecdot(from_mast_m, tiles.normal) / distance_m, 1e-6)
    return np.asarray(np.minimum(tiles.solid_angle_sr * distance_m**2 / cosine, _SIDE_M**2))


def _lambert_gain(from_point_m: Reals, distance_m: Reals, normal: Reals, area_m2: Reals) -> Reals:
    """Return the cosine at each path's tile, over the square of the distance to its point."""
    cosine = np.maximum(-np.vecdot(from_point_m, normal), 0) / (distance_m + 1e-9)
    gain = cosine / (distance_m**2 + 1e-9)
    is_near = distance_m < _NEAR_M
    gain[is_near] = _mean_over_squares(from_point_m[is_near], normal[is_near], area_m2[is_near])
    return np.asarray(gain)


def _mean_over_squares(centre_m: Reals, normal: Reals, area_m2: Reals) -> Reals:
    """Return the mean of cosine / distance^2 over square tiles, as seen from the origin.

    That is a square's solid angle, divided by its area.
    """
    x_axis = unit(np.cross(normal, [0, 1e-6, 1]))
    y_axis = np.cross(normal, x_axis)
    height_m = np.maximum(-np.vecdot(centre_m, normal), 1e-9)
    half_sides_m = np.outer([-0.5, 0.5], np.sqrt(area_m2))
    x = (np.vecdot(centre_m, x_axis) + half_sides_m)[:, None]
    y = (np.vecdot(centre_m, y_axis) + half_sides_m)[None]
    # This is the solid angle from the foot of the height to each corner: [x, y, tile].
    corner_sr = np.arctan(x * y / (height_m * np.sqrt(x**2 + y**2 + height_m**2)))
    square_sr = np.diff(np.diff(corner_sr, axis=0), axis=1).squeeze(axis=(0, 1))
    return np.asarray(np.abs(square_sr) / area_m2)
