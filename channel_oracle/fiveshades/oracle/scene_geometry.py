"""The outdoor points and the welded meshes that the tracer takes from a scene, without LLVM."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.geometry import Mesh, Surface, load_surface, read_meshes, welded
from fiveshades.scenario import Scenario

_MAX_ROUNDS = 50  # each draws as many points as the pool needs, so 2% of the area must be open


def outdoor_points(scenario: Scenario) -> Reals:
    """Return the pool's points [point, xyz]: uniform on the area's open ground, at UE height."""
    surface = load_surface(scenario.scene.source)
    count = scenario.tracing.pool_points
    rng = np.random.default_rng(scenario.tracing.seed)
    points_m = np.zeros((0, 3))
    for _ in range(_MAX_ROUNDS):
        points_m = np.vstack([points_m, _draw_open_points(scenario, surface, rng, count)])
        if len(points_m) >= count:
            return points_m[:count].astype(np.float32)
    west, east, south, north = surface.box
    raise InputError(
        "Less than 2% of the area is open ground. Set `ues.x_m` and `ues.y_m` inside the "
        f"scene: x {west:.0f} to {east:.0f}, y {south:.0f} to {north:.0f}."
    )


def _draw_open_points(
    scenario: Scenario, surface: Surface, rng: np.random.Generator, count: int
) -> Reals:
    """Draw `count` points in the area, and return those on open ground: [point, xyz]."""
    ues = scenario.ues
    south_west_m, north_east_m = zip(ues.x_m, ues.y_m, strict=True)
    xy_m = rng.uniform(south_west_m, north_east_m, (count, 2))
    ground_m, top_m = surface.heights_m(xy_m)
    is_open = top_m <= ground_m + 1e-3
    return np.asarray(np.column_stack([xy_m, ground_m + ues.height_m])[is_open])


def welded_meshes(source: str) -> dict[int, Mesh]:
    """Return a welded copy of each mesh that needs one, by the number of its shape in the scene.

    Welding makes touching faces share their vertices. Sionna diffracts only at such edges.
    """
    meshes = {}
    for number, mesh in read_meshes(source).items():
        faces = welded(mesh.vertices_m, mesh.faces)
        if faces is not None:
            meshes[number] = Mesh(mesh.vertices_m, faces)
    return meshes


def weld_scene(root: ElementTree.Element, source: str, folder: Path) -> None:
    """Store the welded meshes in `folder`, and make the scene's XML refer to them."""
    shapes = root.findall("shape")
    for number, mesh in welded_meshes(source).items():
        file = folder / f"{number}.ply"
        file.write_bytes(mesh.as_ply())
        shape = shapes[number]
        shape[:] = [child for child in shape if child.tag in ("bsdf", "ref")]
        shape.set("type", "ply")
        ElementTree.SubElement(shape, "string", name="filename", value=str(file))
        ElementTree.SubElement(shape, "boolean", name="face_normals", value="true")
