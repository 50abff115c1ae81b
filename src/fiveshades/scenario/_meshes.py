"""The child process that reads a scene's triangles with Mitsuba, which needs no LLVM for it."""

import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from fiveshades.scenario._scenes import scene_xml
from fiveshades.scenario._storage import replacing


def _extract(source: str, output: Path) -> None:
    import mitsuba as mi

    mi.set_variant("scalar_rgb")
    root = scene_xml(source)
    for parent in [root, *root.iter("shape")]:
        for child in [*parent.findall("bsdf"), *parent.findall("emitter")]:
            parent.remove(child)
        for child in parent.findall("ref") if parent.get("type") != "instance" else []:
            parent.remove(child)
    for shape in root.iter("shape"):
        shape.attrib.pop("name", None)
        if shape.get("type") != "shapegroup":
            shape.attrib.pop("id", None)
    scene = mi.load_string(ElementTree.tostring(root, "unicode"), optimize=False)
    meshes = [
        np.reshape(shape.vertex_positions_buffer(), (-1, 3))[
            np.reshape(shape.faces_buffer(), (-1, 3))
        ]
        for shape in scene.shapes()
        if shape.is_mesh()
    ]
    with replacing(output) as file:
        shape_of = np.repeat(np.arange(len(meshes)), [len(mesh) for mesh in meshes])
        np.savez(file, triangles_m=np.concatenate(meshes), shape=shape_of)


if __name__ == "__main__":
    _extract(sys.argv[1], Path(sys.argv[2]))
