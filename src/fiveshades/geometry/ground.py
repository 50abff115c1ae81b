"""Finding a scene's ground by its geometry, however it is cut into shapes.

A sheet is a connected surface that is not a wall. One whose rim rests on walls is a roof. The
ground starts from the broad sheets among the rest, and takes in those at about its level: roads,
squares, further tiles.
"""

import numpy as np
from scipy.spatial import KDTree

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.geometry.edges import edges_of, groups, label_rows, normals_of
from fiveshades.geometry.overhead import Overhead, highest

_STEEPEST_DEG = 75
_STEP_M = 2.0  # between layers of ground; what is higher has room for people under it
_KERB_M = 0.5  # likewise, for a sheet that could be a car's roof
_LEAF_M2, _CAR_M2, _BROAD_M2 = 2, 40, 2500
_EAVES_M = 1.5
_GRID = 250  # points along each side, to see what is open to the sky


class _Sheets:
    """The sheets of a scene, with what tells ground from roofs. Arrays are by sheet."""

    def __init__(self, level_m: Reals, walls_m: Reals) -> None:
        self._level_m, self._overhead = level_m, Overhead(level_m)
        faces = label_rows(np.round(level_m.reshape(-1, 3), 2)).reshape(-1, 3)
        edge, triangle = edges_of(faces)[1], np.repeat(np.arange(len(faces)), 3)
        first = np.unique(edge, return_index=True)[1]
        self.of_triangle = groups(len(faces), triangle, triangle[first][edge])
        self.count = int(self.of_triangle.max()) + 1

        copies = label_rows(np.sort(faces, axis=1))  # a two-sided face is there twice
        weight = 1 / np.bincount(copies)[copies]
        self.area_m2 = self._sum(self.of_triangle, weight * np.abs(normals_of(level_m)[:, 2]) / 2)
        z, sheet = level_m[:, :, 2].ravel(), self.of_triangle[triangle]
        self.relief_m = highest(sheet, z, self.count) + highest(sheet, -z, self.count)

        on_rim = np.bincount(edge, weight[triangle])[edge] < 1.5
        start, end = (c.reshape(-1, 3)[on_rim] for c in (level_m, np.roll(level_m, -1, axis=1)))
        self._probe_rims(start, end, sheet[on_rim], weight[triangle][on_rim])
        self._look_from_above()
        self._meet_walls(walls_m)

    def _sum(self, sheet: Ints, values: Reals | Bools) -> Reals:
        return np.bincount(sheet, values, self.count).astype(float)

    def _hits(self, xy_m: Reals) -> tuple[Ints, Ints, Reals]:
        point, triangle, z = self._overhead.hits(xy_m)
        return point, self.of_triangle[triangle], z

    def _probe_rims(self, start_m: Reals, end_m: Reals, sheet: Ints, weight: Reals) -> None:
        """Points along every rim, each with the length that it stands for."""
        length_m = np.linalg.norm((end_m - start_m)[:, :2], axis=1)
        count = np.clip(length_m // 10, 1, 100).astype(int)
        edge = np.repeat(np.arange(len(count)), count)
        along = (np.arange(len(edge)) - (np.cumsum(count) - count)[edge] + 0.5) / count[edge]
        self._rim_m = start_m[edge] + along[:, None] * (end_m - start_m)[edge]
        self._rim_sheet, self._rim_length_m = sheet[edge], (weight * length_m / count)[edge]
        self._perimeter_m = np.maximum(self._sum(self._rim_sheet, self._rim_length_m), 1e-9)
        self._rim_hits = self._hits(self._rim_m[:, :2])

    def _mostly(self, at_rim: Bools) -> Bools:
        return self._sum(self._rim_sheet, self._rim_length_m * at_rim) >= self._perimeter_m / 2

    def _look_from_above(self) -> None:
        low, high = (f(self._level_m[:, :, :2], axis=(0, 1)) for f in (np.min, np.max))
        steps = (np.arange(_GRID) + 0.5) / _GRID
        grid = low + np.stack(np.meshgrid(steps, steps), axis=2).reshape(-1, 2) * (high - low)
        xy_m = np.concatenate([grid, self._level_m[:, :, :2].mean(axis=1)])
        point, sheet, z = self._hits(xy_m)
        on_top = z >= highest(point, z, len(xy_m))[point] - 1e-3
        self.is_seen = self._sum(sheet, on_top) > 0
        cell_m2 = (high - low).prod() / len(grid)
        self.seen_m2 = cell_m2 * self._sum(sheet, on_top & (point < len(grid)))

    def _meet_walls(self, walls_m: Reals) -> None:
        """How much wall is under each sheet's rim, and whether buildings stand on it."""
        normals, centre = normals_of(walls_m), walls_m[:, :, :2].mean(axis=1)
        across = normals[:, :2] / np.linalg.norm(normals[:, :2], axis=1, keepdims=True)
        foot, top = walls_m[:, :, 2].min(axis=1), walls_m[:, :, 2].max(axis=1)
        keys, heights = [], []
        for side in (-_EAVES_M, -0.05, 0.05, _EAVES_M):
            wall, sheet, z = self._hits(centre + side * across)
            pairs, first = np.unique(wall * self.count + sheet, return_index=True)
            keys.append(pairs)
            heights.append(z[first])
        pairs, first, sides = np.unique(np.concatenate(keys), return_index=True, return_counts=True)
        (wall, sheet), z = np.divmod(pairs, self.count), np.concatenate(heights)[first]
        is_inside = sides == 4
        # A wall that reaches well above a sheet belongs to something else.
        bears = ~is_inside & (z > (foot + top)[wall] / 2) & (top[wall] < z + _STEP_M)
        wall_m2 = np.linalg.norm(normals, axis=1) / 2
        self.wall_height_m = self._sum(sheet, bears * wall_m2[wall]) / self._perimeter_m
        wall_length_m = wall_m2 / np.maximum(top - foot, 1e-9)
        self.walled_share = self._sum(sheet, bears * wall_length_m[wall]) / self._perimeter_m
        stands = is_inside & (np.abs(foot[wall] - z) <= _STEP_M) & (top[wall] > z + _STEP_M)
        self.is_built_on = self._sum(sheet, stands) > 0

    def floats(self) -> Bools:
        """Whether there is room between its rim and something below that is seen elsewhere."""
        point, sheet, z = self._rim_hits
        below = self.is_seen[sheet] & (z < self._rim_m[point, 2] - _STEP_M)
        return self._mostly(np.bincount(point, below, len(self._rim_m)) > 0)

    def level_with(self, ground: Bools) -> Bools:
        """Whether its rim is no more than a step above the ground there, or else the nearest."""
        point, sheet, z = self._rim_hits
        floor_m = highest(point[ground[sheet]], z[ground[sheet]], len(self._rim_m))
        known, unknown = self._rim_m[ground[self._rim_sheet]], np.isnan(floor_m)
        if len(known):
            distance_m, nearest = KDTree(known[:, :2]).query(self._rim_m[unknown, :2])
            floor_m[unknown] = known[nearest, 2] + np.minimum(0.1 * distance_m, _STEP_M)
        is_thing = self.area_m2 < np.where(self.wall_height_m > 0.1, _CAR_M2, _LEAF_M2)
        step_m = np.where(is_thing, _KERB_M, _STEP_M)[self._rim_sheet]
        return self._mostly(self._rim_m[:, 2] <= floor_m + step_m)


def _ground_sheets(sheets: _Sheets) -> Bools:
    area_m2, whole_m2, floats = sheets.area_m2, sheets.seen_m2.sum(), sheets.floats()
    highest_wall_m = np.where(area_m2 < _CAR_M2, _KERB_M, 0.75 * _STEP_M)
    is_broad = area_m2 >= min(_BROAD_M2, whole_m2 / 4)
    is_terrace = is_broad & sheets.is_built_on & (sheets.walled_share < 0.4)
    is_open = sheets.is_seen & ((sheets.wall_height_m < highest_wall_m) | is_terrace)
    is_terrain = sheets.relief_m > _STEP_M
    # What floats is a canopy, unless it is terrain over a wider plane.
    ground = is_open & is_broad
    ground &= ~floats | sheets.is_built_on | is_terrain
    if (lying := is_open & ~floats).any():
        ground[np.argmax(lying * sheets.seen_m2)] = True
    while ground.any() and (more := is_open & ~ground & sheets.level_with(ground)).any():
        ground |= more
    if sheets.seen_m2[ground].sum() >= whole_m2 / 50:
        return ground
    # A thick slab has walls as a building does, but the whole scene stands on it.
    is_slab = sheets.is_seen & (area_m2 >= 0.8 * whole_m2) & ~floats
    return np.asarray(is_slab & sheets.is_built_on)


def find_ground(triangles_m: Reals) -> Bools:
    """Which triangles [triangle, corner, xyz] are ground. There may be none."""
    normals = normals_of(triangles_m)
    size = np.linalg.norm(normals, axis=1)
    is_real, is_ground = size > 1e-6, np.zeros(len(triangles_m), bool)
    is_level = is_real & (np.abs(normals[:, 2]) >= np.cos(np.radians(_STEEPEST_DEG)) * size)
    if is_level.any():
        sheets = _Sheets(triangles_m[is_level], triangles_m[is_real & ~is_level])
        is_ground[is_level] = _ground_sheets(sheets)[sheets.of_triangle]
    return is_ground
