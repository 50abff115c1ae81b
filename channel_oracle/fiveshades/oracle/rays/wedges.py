"""The edges of a scene that diffract."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.oracle.rays.facets import CLEARANCE_M, Facets, RayCaster, unit

_MIN_BEND_RAD = 0.01
_TOUCH_M = 0.05


@dataclass(frozen=True)
class Edges:
    """Straight edges that diffract."""

    start_m: Reals  # [wedge, xyz]
    direction: Reals  # [wedge, xyz]
    length_m: Reals  # [wedge]


@dataclass(frozen=True)
class Wedges(Edges):
    """The edges with more than half a turn of open space around them, each between two faces.

    About an edge's direction, the open space turns from face 0 to face 1.
    """

    opening_rad: Reals  # [wedge]
    triangle: Ints  # [wedge, face]: twice the same at a free edge
    normal: Reals  # [wedge, face, xyz]: into the open space
    at_side: Ints  # [triangle, side]: the wedge there, or -1


class _Lines(NamedTuple):
    """The line segments on which the sides of triangles lie."""

    start_m: Reals  # [line, xyz]
    direction: Reals  # [line, xyz]
    length_m: Reals  # [line]
    first_face: Ints  # [line]


class _Faces(NamedTuple):
    """Each side of each triangle that has an area, as a half-plane that ends on a line."""

    triangle: Ints  # [face]
    side: Ints  # [face], of its triangle
    line: Ints  # [face], among the `_Lines`
    middle_m: Reals  # [face, xyz], of the side
    inward: Reals  # [face, xyz]: from the line into the triangle, at a right angle


def find_wedges(facets: Facets, caster: RayCaster, *, all_edges: bool) -> Wedges:
    """Return the wedges where two faces of one shape meet.

    `all_edges` adds those where faces of two shapes meet, as at eaves, and where a face ends.
    """
    lines, faces = _lines_and_faces(facets)
    face, next_face, opening_rad = _gaps_around_lines(lines, faces)
    is_free = face == next_face
    diffracts = opening_rad > np.pi + _MIN_BEND_RAD
    if all_edges:
        free = face[is_free]
        normal = facets.normal[faces.triangle[free]]
        diffracts[is_free] = ~_abuts(caster, faces.middle_m[free], faces.inward[free], normal)
    else:
        shape = facets.shape[faces.triangle]
        diffracts &= ~is_free & (shape[face] == shape[next_face])

    face = face[diffracts]
    both_faces = np.column_stack([face, next_face[diffracts]])
    line = faces.line[face]
    wedge_of_line = np.full(facets.line.size, -1)
    wedge_of_line[facets.line[faces.triangle[face], faces.side[face]]] = np.arange(len(face))
    normals = np.cross(lines.direction[line, None], faces.inward[both_faces])
    return Wedges(
        start_m=lines.start_m[line],
        direction=lines.direction[line],
        length_m=lines.length_m[line],
        opening_rad=opening_rad[diffracts],
        triangle=faces.triangle[both_faces],
        normal=normals * np.array([[1], [-1]]),  # the open space is ahead of face 0, and behind 1
        at_side=wedge_of_line[facets.line],
    )


def _lines_and_faces(facets: Facets) -> tuple[_Lines, _Faces]:
    has_area = np.vecdot(facets.normal, facets.normal) != 0
    triangle, side = np.nonzero(np.repeat(has_area[:, None], 3, axis=1))
    _, first_face, line = np.unique(
        facets.line[triangle, side], return_index=True, return_inverse=True
    )
    start_m, end_m, opposite_m = (facets.corners_m[triangle, (side + n) % 3] for n in range(3))
    span_m = (end_m - start_m)[first_face]
    direction = unit(span_m)
    inward = unit(np.cross(np.cross(direction[line], opposite_m - start_m), direction[line]))
    lines = _Lines(start_m[first_face], direction, np.linalg.norm(span_m, axis=1), first_face)
    return lines, _Faces(triangle, side, line, (start_m + end_m) / 2, inward)


def _gaps_around_lines(lines: _Lines, faces: _Faces) -> tuple[Ints, Ints, Reals]:
    """Return each face, the next one around its line, and the angle from the first to the second.

    A face that is alone on its line is its own next, a whole turn later.
    """
    reference = faces.inward[lines.first_face][faces.line]
    sine = np.vecdot(np.cross(reference, faces.inward), lines.direction[faces.line])
    angle_rad = np.arctan2(sine, np.vecdot(reference, faces.inward))
    face = np.lexsort((angle_rad, faces.line))
    line = faces.line[face]
    is_last = np.diff(line, append=-1) != 0
    first_on_line = np.searchsorted(line, line)
    next_face = face[np.where(is_last, first_on_line, np.arange(len(face)) + 1)]
    return face, next_face, angle_rad[next_face] - angle_rad[face] + 2 * np.pi * is_last


def _abuts(caster: RayCaster, middle_m: Reals, inward: Reals, normal: Reals) -> Bools:
    """Return whether a face ends on another, as a wall does on the ground. That is no edge."""
    inside_m = middle_m + _TOUCH_M * inward
    _, free_in_front_m = caster.cast(inside_m + CLEARANCE_M * normal, -inward)
    _, free_behind_m = caster.cast(inside_m - CLEARANCE_M * normal, -inward)
    return np.asarray(np.maximum(free_in_front_m, free_behind_m) < 2 * _TOUCH_M)
