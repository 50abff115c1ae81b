"""Blocks as a Sionna scene: an XML file and two meshes."""

import numpy as np
import shapely

from fiveshades.basics import Reals
from fiveshades.geometry import Mesh
from fiveshades.importers.buildings.blocks import Block

_MARGIN_M = 30  # of ground around the buildings
_XML = """\
<scene version="2.1.0">
  <bsdf type="itu-radio-material" id="mat-ground">
    <string name="type" value="concrete"/>
    <float name="thickness" value="0.1"/>
  </bsdf>
  <bsdf type="itu-radio-material" id="mat-buildings">
    <string name="type" value="concrete"/>
    <float name="thickness" value="0.1"/>
  </bsdf>
{shapes}</scene>
"""
# Sionna drops `mesh-` and `mat-` from the ids, and what is left must still differ.
_SHAPE = """\
  <shape type="ply" id="mesh-{name}-shape">
    <string name="filename" value="{name}.ply"/>
    <boolean name="face_normals" value="true"/>
    <ref id="mat-{name}" name="bsdf"/>
  </shape>
"""


def _level(polygon: object, z_m: float) -> Reals:
    """A polygon as triangles that face up: [triangle, corner, xyz]."""
    triangles = shapely.orient_polygons(
        shapely.get_parts(shapely.constrained_delaunay_triangles(polygon))
    )
    return np.asarray(
        shapely.get_coordinates(shapely.force_3d(triangles, z_m), include_z=True).reshape(-1, 4, 3)[
            :, :3
        ]
    )


def block_triangles(block: Block) -> Reals:
    """The roof and the walls, of courtyards too, all facing outward."""
    parts = [_level(block.polygon, block.top_m)]
    if block.bottom_m > 0:
        parts.append(_level(block.polygon, block.bottom_m)[:, ::-1])
    for ring in shapely.get_rings(shapely.orient_polygons(block.polygon)):
        low, high = (
            np.insert(shapely.get_coordinates(ring), 2, z, axis=1)
            for z in (block.bottom_m, block.top_m)
        )
        parts += [
            np.stack([low[:-1], low[1:], high[1:]], axis=1),
            np.stack([low[:-1], high[1:], high[:-1]], axis=1),
        ]
    return np.concatenate(parts)


def _ply(solids: list[Reals]) -> bytes:
    """Each solid's triangles share their corners: Sionna finds the edges that diffract by that."""
    vertices, indices, count = [], [], 0
    for solid in solids:
        corners, index = np.unique(solid.reshape(-1, 3), axis=0, return_inverse=True)
        vertices.append(corners)
        indices.append(count + index.reshape(-1, 3))
        count += len(corners)
    return Mesh(np.concatenate(vertices), np.concatenate(indices)).as_ply()


def scene_files(blocks: list[Block]) -> dict[str, bytes]:
    """The files of a scene of concrete blocks on flat ground, by name."""
    west, south, east, north = shapely.total_bounds([block.polygon for block in blocks])
    ground = shapely.box(west - _MARGIN_M, south - _MARGIN_M, east + _MARGIN_M, north + _MARGIN_M)
    meshes = {
        "ground": [_level(ground, 0)],
        "buildings": [block_triangles(block) for block in blocks],
    }
    xml = _XML.format(shapes="".join(_SHAPE.format(name=name) for name in meshes))
    return {
        "scene.xml": xml.encode(),
        **{f"{name}.ply": _ply(solids) for name, solids in meshes.items()},
    }
