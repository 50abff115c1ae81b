"""Blocks as a Sionna scene: an XML file and two meshes."""

import numpy as np
import shapely

from fiveshades.basics import Reals
from fiveshades.geometry import Mesh
from fiveshades.importers.buildings.blocks import Block

SCENE_XML = "scene.xml"  # the name of the scene's main file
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


def _horizontal_triangles(polygon: object, z_m: float) -> Reals:
    """Return a polygon at a height as triangles [triangle, corner, xyz] that face up."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(polygon))
    lifted = shapely.force_3d(shapely.orient_polygons(triangles), z_m)
    closed_rings = shapely.get_coordinates(lifted, include_z=True).reshape(-1, 4, 3)
    return np.asarray(closed_rings[:, :3])


def block_triangles(block: Block) -> Reals:
    """Return a block's roof, walls and any underside as triangles that all face outward."""
    surfaces = [_horizontal_triangles(block.polygon, block.top_m)]
    if block.bottom_m > 0:
        surfaces.append(_horizontal_triangles(block.polygon, block.bottom_m)[:, ::-1])
    for ring in shapely.get_rings(shapely.orient_polygons(block.polygon)):  # courtyards too
        xy_m = shapely.get_coordinates(ring)
        low_m = np.insert(xy_m, 2, block.bottom_m, axis=1)
        high_m = np.insert(xy_m, 2, block.top_m, axis=1)
        surfaces.append(np.stack([low_m[:-1], low_m[1:], high_m[1:]], axis=1))
        surfaces.append(np.stack([low_m[:-1], high_m[1:], high_m[:-1]], axis=1))
    return np.concatenate(surfaces)


def _ply(solids: list[Reals]) -> bytes:
    """Return a PLY file of solids, each given as triangles [triangle, corner, xyz]."""
    vertices_m = []
    faces = []
    vertex_count = 0
    for solid in solids:
        # A solid's triangles must share vertices, since Sionna finds diffracting edges by them.
        corners_m, index = np.unique(solid.reshape(-1, 3), axis=0, return_inverse=True)
        vertices_m.append(corners_m)
        faces.append(vertex_count + index.reshape(-1, 3))
        vertex_count += len(corners_m)
    return Mesh(np.concatenate(vertices_m), np.concatenate(faces)).as_ply()


def scene_files(blocks: list[Block]) -> dict[str, bytes]:
    """Return the files of a scene of concrete blocks on flat ground, by name."""
    west, south, east, north = shapely.total_bounds([block.polygon for block in blocks])
    ground = shapely.box(west - _MARGIN_M, south - _MARGIN_M, east + _MARGIN_M, north + _MARGIN_M)
    meshes = {
        "ground": [_horizontal_triangles(ground, 0)],
        "buildings": [block_triangles(block) for block in blocks],
    }
    xml = _XML.format(shapes="".join(_SHAPE.format(name=name) for name in meshes))
    return {
        SCENE_XML: xml.encode(),
        **{f"{name}.ply": _ply(solids) for name, solids in meshes.items()},
    }
