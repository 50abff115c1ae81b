"""The process that reads meshes with Mitsuba. It is run by its path, which spares it our imports.

It takes a pickled scene XML on standard input, and pickles the meshes to the file that it is given.
"""

import pickle
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import mitsuba as mi
import numpy as np

_ID_PREFIX = "shape-"


def _remove_materials(root: ElementTree.Element) -> None:
    """Remove materials and lights, since Mitsuba alone does not know Sionna's."""
    for parent in [root, *root.iter("shape")]:
        unwanted = [*parent.findall("bsdf"), *parent.findall("emitter")]
        if parent.get("type") != "instance":  # an instance refers to its shapes
            unwanted += parent.findall("ref")
        for child in unwanted:
            parent.remove(child)


def _number_shapes(root: ElementTree.Element) -> None:
    """Give each shape its index as its id. A group keeps the id that its instances refer to."""
    for shape in root.iter("shape"):
        shape.attrib.pop("name", None)
        if shape.get("type") != "shapegroup":
            shape.attrib.pop("id", None)
    for index, shape in enumerate(root.findall("shape")):
        shape.attrib.setdefault("id", f"{_ID_PREFIX}{index}")


def _load_meshes(root: ElementTree.Element) -> dict[int, tuple[Any, Any]]:
    """Return each mesh's vertices and faces, by its shape's index and in that order."""
    mi.set_variant("scalar_rgb")
    _remove_materials(root)
    _number_shapes(root)
    scene = mi.load_string(ElementTree.tostring(root, "unicode"), optimize=False)
    meshes = {}
    for shape in scene.shapes():
        if shape.is_mesh():
            vertices = np.reshape(shape.vertex_positions_buffer(), (-1, 3))
            faces = np.reshape(shape.faces_buffer(), (-1, 3))
            meshes[int(shape.id().removeprefix(_ID_PREFIX))] = (vertices, faces)
    return dict(sorted(meshes.items()))


if __name__ == "__main__":
    scene_root = pickle.load(sys.stdin.buffer)
    Path(sys.argv[1]).write_bytes(pickle.dumps(_load_meshes(scene_root)))
