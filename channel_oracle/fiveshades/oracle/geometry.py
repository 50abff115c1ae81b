"""What the tracer takes from a scene's meshes. None of it needs LLVM."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.geometry import Mesh, load_surface, read_meshes, welded
from fiveshades.scenario import Scenario

_ROUNDS = 50  # of as many points as the pool needs, so 2% of the area must be open


def outdoor_points(scenario: Scenario) -> Reals:
    """Points drawn uniformly from the open ground of the area, at UE height: [point, xyz]."""
    surface, ues = load_surface(scenario.scene.source), scenario.ues
    rng, count = np.random.default_rng(scenario.tracing.seed), scenario.tracing.pool_points
    low, high = zip(ues.x_m, ues.y_m, strict=True)
    points = np.zeros((0, 3))
    for _ in range(_ROUNDS):
        xy_m = rng.uniform(low, high, (count, 2))
        ground_m, top_m = surface.heights_m(xy_m)
        is_open = top_m <= ground_m + 1e-3
        points = np.vstack([points, np.column_stack([xy_m, ground_m + ues.height_m])[is_open]])
        if len(points) >= count:
            return points[:count].astype(np.float32)
    west, east, south, north = surface.box
    raise InputError(
        "Less than 2% of the area is open ground. Set `ues.x_m` and `ues.y_m` inside the "
        f"scene: x {west:.0f} to {east:.0f}, y {south:.0f} to {north:.0f}."
    )


def welded_meshes(source: str) -> dict[int, Mesh]:
    """Those of a scene's meshes that need welding, welded."""
    return {
        number: Mesh(mesh.vertices_m, faces)
        for number, mesh in read_meshes(source).items()
        if (faces := welded(mesh.vertices_m, mesh.faces)) is not None
    }


def weld(root: ElementTree.Element, source: str, folder: Path) -> None:
    """Put welded meshes, stored in `folder`, in the place of the scene's own."""
    shapes = root.findall("shape")
    for number, mesh in welded_meshes(source).items():
        shape, file = shapes[number], folder / f"{number}.ply"
        file.write_bytes(mesh.as_ply())
        shape[:] = [child for child in shape if child.tag in ("bsdf", "ref")]
        shape.set("type", "ply")
        ElementTree.SubElement(shape, "string", name="filename", value=str(file))
        ElementTree.SubElement(shape, "boolean", name="face_normals", value="true")
