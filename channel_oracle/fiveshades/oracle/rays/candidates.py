"""Which points each chain could reach if nothing stood in the way: a few in a hundred."""

from typing import NamedTuple

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.kernels import compiled
from fiveshades.oracle.rays.chains import NONE, Chains
from fiveshades.oracle.rays.facets import Facets
from fiveshades.oracle.rays.wedges import Edges


class ChainEdges(NamedTuple):
    """Each chain's edge and where its source lies: arrays [chain], with 0 where there is none."""

    length_m: Reals
    source_along_m: Reals  # along the edge, from its start to the mast or the mast's image
    source_off_m: Reals  # from the edge's line to the mast or the mast's image


def edges_of(chains: Chains, wedges: Edges | None) -> ChainEdges:
    """Return what Keller's law needs to know of each chain's edge."""
    edges = ChainEdges(*np.zeros((3, len(chains.facet))))
    if wedges is not None:
        wedge = chains.wedge.max(axis=1)
        diffracts = wedge != NONE
        wedge = wedge[diffracts]
        offset_m = chains.source_m[diffracts] - wedges.start_m[wedge]
        direction = wedges.direction[wedge]
        edges.length_m[diffracts] = wedges.length_m[wedge]
        edges.source_along_m[diffracts] = np.vecdot(offset_m, direction)
        edges.source_off_m[diffracts] = np.linalg.norm(np.cross(offset_m, direction), axis=1)
    return edges


def candidate_pairs(
    chains: Chains, facets: Facets, wedges: Edges | None, points_m: Reals
) -> tuple[Ints, Ints]:
    """Return the pairs of chain and point whose path meets its edge and its mirrors' boxes."""
    edges = edges_of(chains, wedges)
    pairs = _find_pairs(
        chains.facet,
        chains.image_m,
        chains.direction,
        edges.length_m,
        edges.source_along_m,
        edges.source_off_m,
        facets.normal,
        np.vecdot(facets.normal, facets.corners_m[:, 0]),
        facets.box_m,
        np.ascontiguousarray(points_m.T, float),
    )
    return pairs // len(points_m), pairs % len(points_m)


@compiled(error_model="numpy", fastmath={"contract", "reassoc", "arcp"})
def _find_pairs(
    facet: Ints,
    image_m: Reals,
    direction: Reals,
    edge_length_m: Reals,
    source_along_m: Reals,
    source_off_m: Reals,
    normal: Reals,
    plane_offset_m: Reals,
    box_m: Reals,
    points_m: Reals,
) -> Ints:
    """Return the number chain x points + point of each pair. `points_m` is [xyz, point].

    Each chain's paths are followed back from all points at once. Their present corners are x, y
    and z. An image is at o, an edge has the direction e, and a mirror has the normal n. The loops
    over points have no branches, so that they run on vectors.
    """
    count = points_m.shape[1]
    pairs = [0][:0]  # an empty list whose type Numba can tell
    x = np.empty(count)
    y = np.empty(count)
    z = np.empty(count)
    on_edge_m = np.empty(count)  # from the edge's start to where it diffracts
    fits = np.empty(count, np.bool_)
    for chain in range(len(facet)):
        # Phase 1: Keller's law gives each point's place on the edge, which is 0 with no edge.
        length = edge_length_m[chain]
        source_along = source_along_m[chain]
        source_off = source_off_m[chain]
        ox, oy, oz = image_m[chain, -1, 0], image_m[chain, -1, 1], image_m[chain, -1, 2]
        ex, ey, ez = direction[chain, -1, 0], direction[chain, -1, 1], direction[chain, -1, 2]
        for n in range(count):
            x[n], y[n], z[n] = points_m[0, n], points_m[1, n], points_m[2, n]
            dx, dy, dz = x[n] - ox, y[n] - oy, z[n] - oz
            along = dx * ex + dy * ey + dz * ez
            off = np.sqrt(abs(dx * dx + dy * dy + dz * dz - along * along)) + 1e-9
            on_edge_m[n] = (source_along * off + along * source_off) / (off + source_off)
            fits[n] = (on_edge_m[n] >= 0) & (on_edge_m[n] <= length)

        # Phase 2: go back toward the mast. A path must cross each mirror within its box.
        for step in range(facet.shape[1] - 1, -1, -1):
            if not fits.any():
                break
            ox, oy, oz = image_m[chain, step, 0], image_m[chain, step, 1], image_m[chain, step, 2]
            ex = direction[chain, step, 0]
            ey = direction[chain, step, 1]
            ez = direction[chain, step, 2]
            mirror = facet[chain, step]
            if mirror != NONE:
                nx, ny, nz = normal[mirror, 0], normal[mirror, 1], normal[mirror, 2]
                offset = plane_offset_m[mirror]
                west, south, bottom = box_m[mirror, 0, 0], box_m[mirror, 0, 1], box_m[mirror, 0, 2]
                east, north, top = box_m[mirror, 1, 0], box_m[mirror, 1, 1], box_m[mirror, 1, 2]
                for n in range(count):
                    dx = ox + on_edge_m[n] * ex - x[n]
                    dy = oy + on_edge_m[n] * ey - y[n]
                    dz = oz + on_edge_m[n] * ez - z[n]
                    height = offset - x[n] * nx - y[n] * ny - z[n] * nz
                    share = height / (dx * nx + dy * ny + dz * nz)  # of the way to the image
                    px, py, pz = x[n] + share * dx, y[n] + share * dy, z[n] + share * dz
                    inside = (west < px) & (px < east) & (south < py) & (py < north)
                    fits[n] &= inside & (bottom < pz) & (pz < top) & (share > 0) & (share < 1)
                    x[n], y[n], z[n] = px, py, pz
            elif length > 0 and (step == 0 or not direction[chain, step - 1].any()):  # the edge
                for n in range(count):
                    x[n] = ox + on_edge_m[n] * ex
                    y[n] = oy + on_edge_m[n] * ey
                    z[n] = oz + on_edge_m[n] * ez

        # Phase 3: list the points that are left.
        if fits.any():
            for n in range(count):
                if fits[n]:
                    pairs.append(chain * count + n)
    return np.array(pairs)
