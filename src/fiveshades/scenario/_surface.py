"""A scene seen from above: its ground, its roofs, and a picture of them."""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from fiveshades.model._arrays import Bools, Reals
from fiveshades.model._errors import InputError
from fiveshades.scenario._scenes import scene_xml

Box = tuple[float, float, float, float]  # west, east, south, north in metres


def _twice_area(a: Reals, b: Reals, c: Reals) -> Reals:
    """Signed, from above."""
    u, v = b[..., :2] - a[..., :2], c[..., :2] - a[..., :2]
    return np.asarray(u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0])


@dataclass(frozen=True)
class Surface:
    """The triangles that are not walls."""

    triangles_m: Reals  # [triangle, corner, xyz]
    area_m2: Reals  # [triangle], from above
    is_ground: Bools  # [triangle]

    @property
    def box(self) -> Box:
        """The extent of the ground."""
        corners = self.triangles_m[self.is_ground].reshape(-1, 3)
        (west, south, _), (east, north, _) = corners.min(axis=0), corners.max(axis=0)
        return float(west), float(east), float(south), float(north)

    def heights_m(self, xy_m: Reals) -> tuple[Reals, Reals]:
        """The z of the ground and of the topmost surface at each point, NaN off the scene."""
        low, high = self.triangles_m[:, :, :2].min(axis=1), self.triangles_m[:, :, :2].max(axis=1)
        near = ((low <= xy_m.max(axis=0)) & (high >= xy_m.min(axis=0))).all(axis=1)
        a, b, c = self.triangles_m[near].swapaxes(0, 1)
        ground, top = np.full((2, len(xy_m)), np.nan)
        for n, point in enumerate(xy_m):
            parts = [_twice_area(point, b, c), _twice_area(a, point, c), _twice_area(a, b, point)]
            weights = np.array(parts) / _twice_area(a, b, c)
            z = weights[0] * a[:, 2] + weights[1] * b[:, 2] + weights[2] * c[:, 2]
            hit = (weights >= -1e-9).all(axis=0)
            if (hit & self.is_ground[near]).any():
                ground[n], top[n] = z[hit & self.is_ground[near]].max(), z[hit].max()
        return ground, top

    def picture(self, box: Box, pixels: int = 1400) -> Image.Image:
        """Roofs in greys that darken with height, on a clear ground. North is up."""
        west, east, south, north = box
        scale = 2 * pixels / max(east - west, north - south)  # twice the size, to smooth edges
        image = Image.new(
            "LA", (int((east - west) * scale) + 2, int((north - south) * scale) + 2), (255, 0)
        )
        roofs = self.triangles_m[~self.is_ground]
        height = roofs[:, :, 2].mean(axis=1)
        if len(roofs):
            grey = np.interp(
                height, np.quantile(height, [0.02, 0.98]) + np.array([0, 1e-3]), [226, 186]
            )
            corners = (roofs[:, :, :2] - [west, north]) * [scale, -scale]
            draw = ImageDraw.Draw(image)
            for n in np.argsort(height):
                draw.polygon(corners[n].ravel().tolist(), fill=(int(grey[n]), 255))
        return image.reduce(2)


@cache
def load_surface(source: str) -> Surface:
    """Read a scene. The ground is every shape that covers a quarter of it, and lies lowest."""
    scene_xml(source)  # its errors are clearer than Mitsuba's
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "triangles.npz")
        command = [sys.executable, "-P", "-m", "fiveshades.scenario._meshes", source, str(output)]
        child = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
        if child.returncode:
            reason = "".join(child.stderr.strip().splitlines()[-1:])
            raise InputError(f"Mitsuba cannot load the scene {source}: {reason} Export it again.")
        with np.load(output) as archive:
            triangles, shape = archive["triangles_m"].astype(float), archive["shape"]
    area = np.abs(_twice_area(*triangles.swapaxes(0, 1))) / 2
    extent = np.ptp(triangles.reshape(-1, 3)[:, :2], axis=0).prod()
    covered = np.bincount(shape, area)
    wide = np.flatnonzero(covered >= max(extent / 4, 1e-6))
    if not len(wide):
        raise InputError(
            f"The scene {source} has no ground: add one plane or terrain under all of it."
        )
    level = np.bincount(shape, area * triangles[:, :, 2].mean(axis=1))[wide] / covered[wide]
    is_ground = np.isin(shape, wide[level <= level.min() + 1])  # merged roofs can be wide too
    flat = area > 1e-3
    return Surface(triangles[flat], area[flat], is_ground[flat])
