"""Welding a mesh's faces, so that their common edges diffract."""

import numpy as np

from fiveshades.geometry import welded
from fiveshades.geometry.topology import edges_of
from maps import box


def shared_edges(faces):
    return np.bincount(np.bincount(edges_of(faces)[1]), minlength=5).tolist()


def test_welding_closes_each_of_two_touching_blocks():
    corners = np.concatenate([box(0, 0, 9, 9, 1, 5), box(9, 9, 20, 20, 1, 5)]).reshape(-1, 3)
    loose = np.arange(len(corners)).reshape(-1, 3)
    faces = welded(corners, loose)
    assert shared_edges(faces) == [0, 0, 36, 0, 0]
    assert np.array_equal(corners[faces], corners[loose])


def test_blocks_that_are_welded_each_are_left_alone():
    vertices, faces = [], []
    for triangles in (box(0, 0, 9, 9, 0, 5), box(9, 0, 20, 9, 0, 5)):
        corners, index = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
        faces.append(index.reshape(-1, 3) + 8 * len(vertices))
        vertices.append(corners)
    assert welded(np.concatenate(vertices), np.concatenate(faces)) is None
