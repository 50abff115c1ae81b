"""A scene's meshes. A child process reads them with Mitsuba, which needs no LLVM for it."""

import pickle
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from fiveshades.basics import InputError, Ints, Reals
from fiveshades.scenario import scene_identity, scene_xml


@dataclass(frozen=True)
class Mesh:
    """A triangle mesh, in the scene's coordinates."""

    vertices_m: Reals  # [vertex, xyz]
    faces: Ints  # [face, corner]

    def as_ply(self) -> bytes:
        """Return the mesh as a binary PLY file, which Mitsuba reads."""
        faces = np.zeros(len(self.faces), dtype=[("corners", "u1"), ("index", "<i4", 3)])
        faces["corners"] = 3
        faces["index"] = self.faces
        header = (
            f"ply\nformat binary_little_endian 1.0\nelement vertex {len(self.vertices_m)}\n"
            "property float x\nproperty float y\nproperty float z\n"
            f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
        )
        return header.encode() + self.vertices_m.astype("<f4").tobytes() + faces.tobytes()


def read_meshes(source: str) -> dict[int, Mesh]:
    """Return a scene's meshes, each by its index among the shapes of `scene_xml`."""
    return _read_in_child(source, scene_identity(source))


@lru_cache(maxsize=1)
def _read_in_child(source: str, _identity: str) -> dict[int, Mesh]:
    """Read the meshes. The identity is only the cache's key, so an edited scene is read again."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "meshes")
        reader = Path(__file__).with_name("mesh_reader.py")
        command = [sys.executable, "-P", str(reader), str(output)]
        child = subprocess.run(command, capture_output=True, input=pickle.dumps(scene_xml(source)))
        if child.returncode:
            reason = "".join(child.stderr.decode(errors="replace").strip().splitlines()[-1:])
            raise InputError(f"Mitsuba cannot load the scene {source}: {reason} Export it again.")
        arrays = pickle.loads(output.read_bytes())
    meshes = {
        index: Mesh(vertices.astype(float), faces.astype(int))
        for index, (vertices, faces) in arrays.items()
    }
    for mesh in meshes.values():
        if not np.isfinite(mesh.vertices_m).all() or (mesh.faces >= len(mesh.vertices_m)).any():
            raise InputError(f"A mesh of the scene {source} is damaged: export it again.")
    return meshes
