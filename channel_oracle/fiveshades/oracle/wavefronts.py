"""From the corners of traced paths to the wavefronts that let a UE move along them."""

from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import Bools, Reals
from fiveshades.model.radio import Paths, Wavefront, unit_vectors
from fiveshades.oracle.thinning import with_rounded_arrivals


@dataclass(frozen=True)
class Corners:
    """The points at which paths turn, in the scene's frame, and what turns them there."""

    points_m: Reals  # [path, depth + 2, xyz]: the mast, each interaction, the UE (as padding too)
    reflects: Bools  # [path, depth]
    diffracts: Bools  # [path, depth], at most once on a path
    edge: Reals  # [path, xyz]: the unit vector along the edge that diffracts


def with_wavefronts(paths: Paths, corners: Corners) -> Paths:
    """Return the paths with the wavefront fields that `Paths` describes. They need arrivals."""
    assert paths.arrival_zenith_rad is not None
    assert paths.arrival_azimuth_rad is not None
    lengths_m, normals = _segment_lengths_and_normals(corners)
    has_edge = corners.diffracts.sum(axis=1) > 0
    past_edge = corners.diffracts.cumsum(axis=1) > 0

    departure = unit_vectors(paths.zenith_rad, paths.azimuth_rad)
    arrival = unit_vectors(paths.arrival_zenith_rad, paths.arrival_azimuth_rad)
    outward, along_zenith, _ = departure
    # The wavefront's axis is the diffracting edge. A path with no edge may have any axis, and gets
    # the zenith vector at departure. The mirrors on each side then carry the axis to the BS and to
    # the UE.
    axis = np.where(has_edge[:, None], corners.edge, along_zenith)
    before_edge = corners.reflects & ~past_edge & has_edge[:, None]
    axis_at_bs = _mirrored(axis, (normals * before_edge[..., None])[:, ::-1])
    axis_at_ue = -_mirrored(axis, normals * (corners.reflects & ~before_edge)[..., None])

    image = np.where(corners.reflects.sum(axis=1) % 2, Wavefront.MIRRORED, Wavefront.UPRIGHT)
    return with_rounded_arrivals(
        replace(
            paths,
            wavefront=np.where(has_edge, Wavefront.EDGE, image).astype(np.int8),
            radius_m=(lengths_m[:, 1:] * past_edge).sum(axis=1),
            cone_rad=np.arccos(np.clip(np.vecdot(axis_at_bs, outward), -1, 1)),
            roll_rad=np.column_stack(
                [_roll_rad(axis_at_bs, departure), _roll_rad(axis_at_ue, arrival)]
            ),
        )
    )


def _segment_lengths_and_normals(corners: Corners) -> tuple[Reals, Reals]:
    """Return the lengths [path, segment], and the mirrors' normals [path, depth, xyz].

    A reflection changes a path's direction along the mirror's normal.
    """
    segments_m = np.diff(corners.points_m.astype(float), axis=1)
    lengths_m = np.linalg.norm(segments_m, axis=2)
    normals = np.diff(segments_m / np.maximum(lengths_m, 1e-12)[..., None], axis=1)
    normals /= np.maximum(np.linalg.norm(normals, axis=2, keepdims=True), 1e-12)
    return lengths_m, normals


def _roll_rad(axis: Reals, frame: Reals) -> Reals:
    """Return the angle of each axis [path, xyz] about its path, in a frame of `unit_vectors`."""
    _, along_zenith, along_azimuth = frame
    return np.asarray(np.arctan2(np.vecdot(axis, along_azimuth), np.vecdot(axis, along_zenith)))


def _mirrored(vectors: Reals, normals: Reals) -> Reals:
    """Mirror [path, xyz] in each plane [path, plane, xyz] in turn. A zero normal does nothing."""
    for normal in normals.swapaxes(0, 1):
        vectors = vectors - 2 * np.vecdot(vectors, normal)[:, None] * normal
    return vectors
