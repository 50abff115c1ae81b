"""Finding a scene's ground by its geometry, however it is cut into shapes.

A sheet is a connected surface that is not a wall, and its rim is its outer edge. A sheet whose rim
rests on walls is a roof. The ground starts from the broad sheets among the rest, and takes in those
at about its level: roads, squares, further tiles.
"""

import numpy as np
from scipy.spatial import KDTree

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.geometry.overhead import OverheadIndex, highest
from fiveshades.geometry.topology import edges_of, label_components, label_rows, normals_of

_STEEPEST_DEG = 75  # a steeper triangle is a wall
_STEP_M = 2.0  # the most between two levels of ground; a higher sheet has room for people under it
_KERB_M = 0.5  # in place of `_STEP_M`, for a sheet small enough to be an object
_LEAF_M2 = 2  # a smaller sheet may be an object, such as a leaf
_CAR_M2 = 40  # a smaller sheet that rests on walls may be an object, such as a car's roof
_BROAD_M2 = 2500  # a sheet is broad from this area on, or from a quarter of the scene's
_EAVES_M = 1.5  # the most by which a roof overhangs its wall
_WALL_PROBES_M = (-_EAVES_M, -0.05, 0.05, _EAVES_M)  # across a wall, from its centre
_RIM_SPACING_M = 10  # between the probes along a rim
_GRID_POINTS = 250  # along each side, to see what is open to the sky


class _Sheets:
    """The sheets of a scene, with the measures that tell ground from roofs.

    These attributes are [sheet]:
        area_m2: its area from above.
        relief_m: the height of its highest point over its lowest.
        is_visible, visible_m2: whether it is open to the sky anywhere, and over what area.
        wall_height_m: the mean height of the walls under its rim.
        walled_share: the share of its rim that rests on walls.
        is_built_on: whether walls stand on it.
    """

    def __init__(self, triangles_m: Reals, walls_m: Reals) -> None:
        self._triangles_m = triangles_m
        self._index = OverheadIndex(triangles_m)
        faces = label_rows(np.round(triangles_m.reshape(-1, 3), 2)).reshape(-1, 3)

        # These two are [3 * triangle], for each triangle's edges or corners.
        _, edge = edges_of(faces)
        triangle = np.repeat(np.arange(len(faces)), 3)
        _, first_use = np.unique(edge, return_index=True)
        self.of_triangle = label_components(len(faces), triangle, triangle[first_use][edge])
        self.count = int(self.of_triangle.max()) + 1

        # A two-sided face is there twice, so each copy counts half.
        copies = label_rows(np.sort(faces, axis=1))
        weight = 1 / np.bincount(copies)[copies]
        self.area_m2 = self._sum(
            self.of_triangle, weight * np.abs(normals_of(triangles_m)[:, 2]) / 2
        )
        z_m = triangles_m[:, :, 2].ravel()
        sheet = self.of_triangle[triangle]
        self.relief_m = highest(sheet, z_m, self.count) + highest(sheet, -z_m, self.count)

        is_on_rim = np.bincount(edge, weight[triangle])[edge] < 1.5  # only one face has the edge
        self._probe_rims(is_on_rim, sheet[is_on_rim], weight[triangle][is_on_rim])
        self._measure_visibility()
        self._measure_walls(walls_m)

    def _sum(self, sheet: Ints, values: Reals | Bools) -> Reals:
        """Return the sum of the values that belong to each sheet."""
        return np.bincount(sheet, values, self.count).astype(float)

    def _hits(self, xy_m: Reals) -> tuple[Ints, Ints, Reals]:
        """Return the point, the sheet and the z of each crossing of a point's vertical line."""
        hits = self._index.hits(xy_m)
        return hits.point, self.of_triangle[hits.triangle], hits.z_m

    def _probe_rims(self, is_on_rim: Bools, sheet: Ints, weight: Reals) -> None:
        """Place probes along the rims' edges, each with the length of rim that it stands for."""
        start_m = self._triangles_m.reshape(-1, 3)[is_on_rim]
        end_m = np.roll(self._triangles_m, -1, axis=1).reshape(-1, 3)[is_on_rim]
        length_m = np.linalg.norm((end_m - start_m)[:, :2], axis=1)
        probes = np.clip(length_m // _RIM_SPACING_M, 1, 100).astype(int)  # [edge]
        edge = np.repeat(np.arange(len(probes)), probes)  # [probe]
        first_probe = np.cumsum(probes) - probes
        share_along = (np.arange(len(edge)) - first_probe[edge] + 0.5) / probes[edge]
        self._probe_m = start_m[edge] + share_along[:, None] * (end_m - start_m)[edge]
        self._probe_sheet = sheet[edge]
        self._probe_length_m = (weight * length_m / probes)[edge]
        self._perimeter_m = np.maximum(self._sum(self._probe_sheet, self._probe_length_m), 1e-9)
        self._probe_hits = self._hits(self._probe_m[:, :2])

    def _on_most_of_rim(self, holds_at_probe: Bools) -> Bools:
        """Return whether something holds along at least half of each sheet's rim."""
        length_m = self._sum(self._probe_sheet, self._probe_length_m * holds_at_probe)
        return length_m >= self._perimeter_m / 2

    def _measure_visibility(self) -> None:
        """Find what is open to the sky, from a grid of points and each triangle's centre."""
        corners_m = self._triangles_m[:, :, :2]
        low_m = corners_m.min(axis=(0, 1))
        size_m = corners_m.max(axis=(0, 1)) - low_m
        shares = (np.arange(_GRID_POINTS) + 0.5) / _GRID_POINTS
        grid_m = low_m + np.stack(np.meshgrid(shares, shares), axis=2).reshape(-1, 2) * size_m
        xy_m = np.concatenate([grid_m, corners_m.mean(axis=1)])
        point, sheet, z_m = self._hits(xy_m)
        is_on_top = z_m >= highest(point, z_m, len(xy_m))[point] - 1e-3
        self.is_visible = self._sum(sheet, is_on_top) > 0
        cell_m2 = size_m.prod() / len(grid_m)
        self.visible_m2 = cell_m2 * self._sum(sheet, is_on_top & (point < len(grid_m)))

    def _sheets_at_walls(self, walls_m: Reals, normals: Reals) -> tuple[Ints, Ints, Reals, Bools]:
        """Return each wall and sheet that meet in plan, with the sheet's z there.

        The last array says whether the sheet extends to both sides of the wall, beyond any eaves.
        """
        centre_m = walls_m[:, :, :2].mean(axis=1)
        across = normals[:, :2] / np.linalg.norm(normals[:, :2], axis=1, keepdims=True)
        keys = []
        heights_m = []
        for offset_m in _WALL_PROBES_M:
            wall, sheet, z_m = self._hits(centre_m + offset_m * across)
            pairs, first_hit = np.unique(wall * self.count + sheet, return_index=True)
            keys.append(pairs)
            heights_m.append(z_m[first_hit])
        pairs, first_hit, probes = np.unique(
            np.concatenate(keys), return_index=True, return_counts=True
        )
        wall, sheet = np.divmod(pairs, self.count)
        return wall, sheet, np.concatenate(heights_m)[first_hit], probes == len(_WALL_PROBES_M)

    def _measure_walls(self, walls_m: Reals) -> None:
        """Find how much wall is under each sheet's rim, and whether buildings stand on it."""
        normals = normals_of(walls_m)
        wall, sheet, z_m, is_inside = self._sheets_at_walls(walls_m, normals)
        foot_m = walls_m[:, :, 2].min(axis=1)[wall]
        top_m = walls_m[:, :, 2].max(axis=1)[wall]
        wall_m2 = (np.linalg.norm(normals, axis=1) / 2)[wall]
        wall_length_m = wall_m2 / np.maximum(top_m - foot_m, 1e-9)

        # A wall that reaches well above a sheet belongs to something else.
        bears_rim = ~is_inside & (z_m > (foot_m + top_m) / 2) & (top_m < z_m + _STEP_M)
        self.wall_height_m = self._sum(sheet, bears_rim * wall_m2) / self._perimeter_m
        self.walled_share = self._sum(sheet, bears_rim * wall_length_m) / self._perimeter_m
        stands_on = is_inside & (np.abs(foot_m - z_m) <= _STEP_M) & (top_m > z_m + _STEP_M)
        self.is_built_on = self._sum(sheet, stands_on) > 0

    def floats(self) -> Bools:
        """Return whether each sheet's rim is over a step above another sheet that is visible."""
        probe, sheet, z_m = self._probe_hits
        is_below = self.is_visible[sheet] & (z_m < self._probe_m[probe, 2] - _STEP_M)
        return self._on_most_of_rim(np.bincount(probe, is_below, len(self._probe_m)) > 0)

    def is_level_with(self, is_ground: Bools) -> Bools:
        """Return whether each sheet's rim is at most a step above the ground.

        Where no ground lies under a rim, the nearest counts, with an allowance for a slope of 10%.
        """
        probe, sheet, z_m = self._probe_hits
        hits_ground = is_ground[sheet]
        floor_m = highest(probe[hits_ground], z_m[hits_ground], len(self._probe_m))
        ground_rim_m = self._probe_m[is_ground[self._probe_sheet]]
        lacks_floor = np.isnan(floor_m)
        if len(ground_rim_m):
            distance_m, nearest = KDTree(ground_rim_m[:, :2]).query(self._probe_m[lacks_floor, :2])
            floor_m[lacks_floor] = ground_rim_m[nearest, 2] + np.minimum(0.1 * distance_m, _STEP_M)
        may_be_object = self.area_m2 < np.where(self.wall_height_m > 0.1, _CAR_M2, _LEAF_M2)
        step_m = np.where(may_be_object, _KERB_M, _STEP_M)[self._probe_sheet]
        return self._on_most_of_rim(self._probe_m[:, 2] <= floor_m + step_m)


def _ground_sheets(sheets: _Sheets) -> Bools:
    """Return which sheets are ground."""
    scene_m2 = sheets.visible_m2.sum()
    floats = sheets.floats()
    is_broad = sheets.area_m2 >= min(_BROAD_M2, scene_m2 / 4)
    # A roof has walls under its rim, on average at least 1.5 m high, or 0.5 m if it is smaller than
    # a car. A terrace is no roof: it is broad, is built on, and has walls under less than 40% of
    # its rim.
    is_terrace = is_broad & sheets.is_built_on & (sheets.walled_share < 0.4)
    is_roof = sheets.wall_height_m >= np.where(sheets.area_m2 < _CAR_M2, _KERB_M, 0.75 * _STEP_M)
    is_open = sheets.is_visible & (~is_roof | is_terrace)

    # Start from the broad sheets. What floats is a canopy, unless it is terrain over a wider plane.
    is_terrain = sheets.relief_m > _STEP_M
    is_ground = is_open & is_broad & (~floats | sheets.is_built_on | is_terrain)
    is_lying = is_open & ~floats
    if is_lying.any():
        is_ground[np.argmax(is_lying * sheets.visible_m2)] = True

    # Take in the open sheets at the ground's level, until there are no more.
    while is_ground.any():
        is_added = is_open & ~is_ground & sheets.is_level_with(is_ground)
        if not is_added.any():
            break
        is_ground |= is_added
    # The result stands if it is at least 2% of what is seen from above.
    if sheets.visible_m2[is_ground].sum() >= scene_m2 / 50:
        return is_ground

    # Else the ground may be a thick slab. It has walls as a building does, but it spans at least
    # 80% of the scene, and buildings stand on it.
    is_slab = sheets.is_visible & (sheets.area_m2 >= 0.8 * scene_m2) & ~floats
    return np.asarray(is_slab & sheets.is_built_on)


def find_ground(triangles_m: Reals) -> Bools:
    """Return which of the triangles [triangle, corner, xyz] are ground. There may be none."""
    normals = normals_of(triangles_m)
    twice_area_m2 = np.linalg.norm(normals, axis=1)
    has_area = twice_area_m2 > 1e-6
    min_cosine = np.cos(np.radians(_STEEPEST_DEG))
    is_level = has_area & (np.abs(normals[:, 2]) >= min_cosine * twice_area_m2)
    is_ground = np.zeros(len(triangles_m), bool)
    if is_level.any():
        sheets = _Sheets(triangles_m[is_level], walls_m=triangles_m[has_area & ~is_level])
        is_ground[is_level] = _ground_sheets(sheets)[sheets.of_triangle]
    return is_ground
