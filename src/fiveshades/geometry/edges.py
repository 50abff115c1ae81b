"""How a mesh's triangles hang together."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fiveshades.basics import Ints, Reals


def label_rows(rows: Ints | Reals) -> Ints:
    """The same number for equal rows, counting from 0."""
    order = np.lexsort(rows.T)
    labels = np.zeros(len(rows), int)
    labels[order[1:]] = np.cumsum(np.diff(rows[order], axis=0).any(axis=1))
    return labels


def edges_of(faces: Ints) -> tuple[Ints, Ints]:
    """Each face's three edges [3 * face, end], and a label that is the same for a shared one."""
    ends = np.stack([faces, np.roll(faces, -1, axis=1)], axis=2).reshape(-1, 2)
    return ends, label_rows(np.sort(ends, axis=1))


def groups(count: int, first: Ints, second: Ints) -> Ints:
    """A label for each of `count` things, the same for those that pairs link."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], dtype=int)


def normals_of(triangles_m: Reals) -> Reals:
    """Each as long as twice its triangle's area."""
    a, b, c = triangles_m.swapaxes(0, 1)
    return np.asarray(np.cross(b - a, c - a))


def welded(vertices_m: Reals, faces: Ints) -> Ints | None:
    """Faces that share their vertices wherever two meet, or None if that adds no wedge.

    Sionna diffracts only at an edge that two faces share by index. Welding all equal vertices
    would join neighbouring buildings too, and Sionna ignores an edge of four faces.
    """
    ends, by_index = edges_of(faces)
    place = label_rows(np.round(vertices_m, 4))
    loose = np.flatnonzero(np.bincount(by_index)[by_index] == 1)
    by_place = label_rows(np.sort(place[ends[loose]], axis=1))
    twins = np.bincount(by_place)[by_place] == 2
    one, other = loose[twins][np.argsort(by_place[twins], kind="stable")].reshape(-1, 2).T
    normals = normals_of(vertices_m[faces])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
    opposed = place[ends[one, 0]] == place[ends[other, 1]]
    cosine = (normals[one // 3] * normals[other // 3]).sum(axis=1) * np.where(opposed, 1, -1)
    if not (np.abs(cosine) < 0.999).any():
        return None
    joined = cosine > -0.999  # not two walls back to back
    partner = np.where(opposed[:, None], ends[other, ::-1], ends[other])
    group = groups(len(vertices_m), ends[one][joined].ravel(), partner[joined].ravel())
    return np.asarray(np.unique(group, return_index=True)[1][group][faces])
