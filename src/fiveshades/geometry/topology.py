"""How a mesh's triangles connect: shared edges, connected components, and welding."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fiveshades.basics import Ints, Reals

_PARALLEL_COSINE = 0.999  # two faces whose normals are closer than this form no wedge


def label_rows(rows: Ints | Reals) -> Ints:
    """Return a label for each row, counted from 0, that is the same for equal rows."""
    order = np.lexsort(rows.T)
    labels = np.zeros(len(rows), int)
    labels[order[1:]] = np.cumsum(np.diff(rows[order], axis=0).any(axis=1))
    return labels


def edges_of(faces: Ints) -> tuple[Ints, Ints]:
    """Return the vertices [3 * face, end] of each face's edges, and a label for each edge.

    Edges between the same two vertices have the same label.
    """
    ends = np.stack([faces, np.roll(faces, -1, axis=1)], axis=2).reshape(-1, 2)
    return ends, label_rows(np.sort(ends, axis=1))


def label_components(count: int, first: Ints, second: Ints) -> Ints:
    """Return the connected component of each of `count` nodes, given the pairs that are linked."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    _, labels = connected_components(links, directed=False)
    return np.asarray(labels, dtype=int)


def normals_of(triangles_m: Reals) -> Reals:
    """Return the normals [triangle, xyz], each as long as twice its triangle's area."""
    a, b, c = triangles_m.swapaxes(0, 1)
    return np.asarray(np.cross(b - a, c - a))


def _coincident_edges(ends: Ints, edge_labels: Ints, position: Ints) -> tuple[Ints, Ints]:
    """Return the pairs of edges that lie at the same place but belong to one face each.

    A place with more than two such edges is left out. `position` labels the vertices, with one
    label for those that coincide.
    """
    unshared = np.flatnonzero(np.bincount(edge_labels)[edge_labels] == 1)
    place = label_rows(np.sort(position[ends[unshared]], axis=1))
    is_paired = np.bincount(place)[place] == 2
    pairs = unshared[is_paired][np.argsort(place[is_paired], kind="stable")].reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1]


def welded(vertices_m: Reals, faces: Ints) -> Ints | None:
    """Return faces that share their vertices wherever two meet, or None if that adds no wedge.

    Sionna diffracts only at an edge that two faces share by index. Welding all equal vertices
    would join neighbouring buildings too, and Sionna ignores an edge of four faces.
    """
    ends, edge_labels = edges_of(faces)
    position = label_rows(np.round(vertices_m, 4))
    first, second = _coincident_edges(ends, edge_labels, position)

    # Two faces of one surface run along their common edge in opposite directions.
    normals = normals_of(vertices_m[faces])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
    is_opposed = position[ends[first, 0]] == position[ends[second, 1]]
    cosine = (normals[first // 3] * normals[second // 3]).sum(axis=1) * np.where(is_opposed, 1, -1)
    if not (np.abs(cosine) < _PARALLEL_COSINE).any():
        return None

    is_joined = cosine > -_PARALLEL_COSINE  # two walls back to back stay apart
    partners = np.where(is_opposed[:, None], ends[second, ::-1], ends[second])
    component = label_components(
        len(vertices_m), ends[first][is_joined].ravel(), partners[is_joined].ravel()
    )
    _, first_vertex = np.unique(component, return_index=True)
    return np.asarray(first_vertex[component][faces])
