"""The child that reads meshes with Mitsuba. It is run by its path, which spares it our imports."""

import pickle
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import mitsuba as mi
import numpy as np


def _extract(root: ElementTree.Element) -> list[tuple[int, tuple[Any, Any]]]:
    mi.set_variant("scalar_rgb")
    for parent in [root, *root.iter("shape")]:
        for child in [*parent.findall("bsdf"), *parent.findall("emitter")]:
            parent.remove(child)
        for child in parent.findall("ref") if parent.get("type") != "instance" else []:
            parent.remove(child)
    for shape in root.iter("shape"):
        shape.attrib.pop("name", None)
        if shape.get("type") != "shapegroup":
            shape.attrib.pop("id", None)
    for number, shape in enumerate(root.findall("shape")):
        shape.attrib.setdefault("id", f"shape-{number}")
    scene = mi.load_string(ElementTree.tostring(root, "unicode"), optimize=False)
    return [
        (
            int(shape.id().removeprefix("shape-")),
            (
                np.reshape(shape.vertex_positions_buffer(), (-1, 3)),
                np.reshape(shape.faces_buffer(), (-1, 3)),
            ),
        )
        for shape in scene.shapes()
        if shape.is_mesh()
    ]


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps(sorted(_extract(pickle.load(sys.stdin.buffer)))))
