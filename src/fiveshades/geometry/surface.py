"""A scene seen from above: its ground, its roofs, and a picture of them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from PIL import Image, ImageDraw

from fiveshades.basics import Bools, InputError, Reals
from fiveshades.geometry.ground import find_ground
from fiveshades.geometry.meshes import read_meshes
from fiveshades.geometry.overhead import OverheadIndex, highest, twice_area
from fiveshades.scenario import UMA, scene_identity

Box = tuple[float, float, float, float]  # west, east, south, north in metres

_LOW_ROOF_GREY = 226
_HIGH_ROOF_GREY = 186
_OVERSAMPLING = 2  # a picture is drawn larger and then reduced, which smooths its edges
_UMA_HALF_SIDE_M = 1e5


@dataclass(frozen=True)
class Surface:
    """A scene's ground and roofs: all of its triangles that are not vertical."""

    triangles_m: Reals  # [triangle, corner, xyz]
    area_m2: Reals  # [triangle], as seen from above
    is_ground: Bools  # [triangle]

    def _ground_corners_m(self) -> Reals:
        return self.triangles_m[self.is_ground].reshape(-1, 3)

    @property
    def box(self) -> Box:
        """Return the extent of the ground."""
        corners_m = self._ground_corners_m()
        west, south, _ = corners_m.min(axis=0)
        east, north, _ = corners_m.max(axis=0)
        return float(west), float(east), float(south), float(north)

    @cached_property
    def _index(self) -> OverheadIndex:
        return OverheadIndex(self.triangles_m)

    def heights_m(self, xy_m: Reals) -> tuple[Reals, Reals]:
        """Return the z of the topmost ground and of the topmost surface at each point, or NaN."""
        hits = self._index.hits(xy_m)
        is_ground = self.is_ground[hits.triangle]
        ground_m = highest(hits.point[is_ground], hits.z_m[is_ground], len(xy_m))
        return ground_m, highest(hits.point, hits.z_m, len(xy_m))

    def floor_m(self, xy_m: tuple[float, float]) -> float:
        """Return the ground's z at a point. Where there is no ground, the nearest counts."""
        ground_m, _ = self.heights_m(np.array([xy_m]))
        if not np.isnan(ground_m[0]):
            return float(ground_m[0])
        corners_m = self._ground_corners_m()
        nearest = np.linalg.norm(corners_m[:, :2] - xy_m, axis=1).argmin()
        return float(corners_m[nearest, 2])

    def picture(self, box: Box, pixels: int = 1400) -> Image.Image:
        """Return a map of the roofs, in greys that darken with height, on a transparent ground.

        North is up, and the longer side has about so many pixels.
        """
        west, east, south, north = box
        pixels_per_m = _OVERSAMPLING * pixels / max(east - west, north - south)
        size = (int((east - west) * pixels_per_m) + 2, int((north - south) * pixels_per_m) + 2)
        image = Image.new("LA", size, (255, 0))
        roofs_m = self.triangles_m[~self.is_ground]
        if len(roofs_m):
            height_m = roofs_m[:, :, 2].mean(axis=1)
            # The range is widened a little, in case all roofs are equally high.
            range_m = np.quantile(height_m, [0.02, 0.98]) + np.array([0, 1e-3])
            grey = np.interp(height_m, range_m, [_LOW_ROOF_GREY, _HIGH_ROOF_GREY])
            corners = (roofs_m[:, :, :2] - [west, north]) * [pixels_per_m, -pixels_per_m]
            draw = ImageDraw.Draw(image)
            for roof in np.argsort(height_m):
                draw.polygon(corners[roof].ravel().tolist(), fill=(int(grey[roof]), 255))
        return image.reduce(_OVERSAMPLING)


def surface_of(triangles_m: Reals, name: str) -> Surface:
    """Return the surface of all of a scene's triangles, walls included. `name` is for errors."""
    is_ground = find_ground(triangles_m)
    if not is_ground.any():
        raise InputError(
            f"The scene {name} has no ground, only roofs and walls: add a plane or terrain under "
            "it. If it has one, check that z points up."
        )
    area_m2 = np.abs(twice_area(*triangles_m.swapaxes(0, 1))) / 2
    has_area = area_m2 > 1e-6
    return Surface(triangles_m[has_area], area_m2[has_area], is_ground[has_area])


def load_surface(source: str) -> Surface:
    """Return the surface of a `scene.source`. That of 3GPP's UMa model is a bare plane."""
    if source == UMA:
        corners_m = _UMA_HALF_SIDE_M * np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
        triangles_m = corners_m[[[0, 1, 2], [0, 2, 3]]]
        return Surface(triangles_m, np.full(2, 2 * _UMA_HALF_SIDE_M**2), np.ones(2, dtype=bool))
    return _load(source, scene_identity(source))


@lru_cache(maxsize=4)
def _load(source: str, _identity: str) -> Surface:
    """Read a surface. The identity is only the cache's key, so an edited scene is read again."""
    meshes = [mesh.vertices_m[mesh.faces] for mesh in read_meshes(source).values()]
    return surface_of(np.concatenate([np.zeros((0, 3, 3)), *meshes]), source)
