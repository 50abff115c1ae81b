"""Which points each chain could reach if nothing stood in the way: a few in a hundred."""

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.kernels import compiled
from fiveshades.oracle.rays.chains import NONE, Chains
from fiveshades.oracle.rays.facets import Facets
from fiveshades.oracle.rays.wedges import Wedges


def edges_of(chains: Chains, wedges: Wedges | None) -> Reals:
    """The length of each chain's edge, and its source's place along and off it: [chain, 3]."""
    edges = np.zeros((len(chains.facet), 3))
    if wedges is not None:
        wedge = chains.wedge.max(axis=1)
        bends = wedge != NONE
        wedge = wedge[bends]
        offset_m, direction = (
            chains.source_m[bends] - wedges.start_m[wedge],
            wedges.direction[wedge],
        )
        away_m = np.linalg.norm(np.cross(offset_m, direction), axis=1)
        edges[bends] = np.transpose(
            [wedges.length_m[wedge], np.vecdot(offset_m, direction), away_m]
        )
    return edges


def reached(
    chains: Chains, facets: Facets, wedges: Wedges | None, points_m: Reals
) -> tuple[Ints, Ints]:
    """The pairs of chain and point whose path stays on its edge and within its mirrors' boxes."""
    planes = np.column_stack([facets.normal, np.vecdot(facets.normal, facets.corners_m[:, 0])])
    pairs = _pairs(
        chains.facet,
        chains.image_m,
        chains.direction,
        edges_of(chains, wedges),
        planes,
        facets.box_m,
        np.ascontiguousarray(points_m.T, float),
    )
    return pairs // len(points_m), pairs % len(points_m)


@compiled(error_model="numpy", fastmath={"contract", "reassoc", "arcp"})
def _pairs(
    facet: Ints,
    image: Reals,
    direction: Reals,
    edges: Reals,
    planes: Reals,
    boxes: Reals,
    points: Reals,
) -> Ints:
    """Chain x points + point.

    The loops over points have no branches, so that they run on vectors.
    """
    count, pairs = points.shape[1], [0][:0]
    x, y, z, slide = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    fits = np.empty(count, np.bool_)
    for chain in range(len(facet)):
        length, source_along, source_off = edges[chain, 0], edges[chain, 1], edges[chain, 2]
        ox, oy, oz = image[chain, -1, 0], image[chain, -1, 1], image[chain, -1, 2]
        ex, ey, ez = direction[chain, -1, 0], direction[chain, -1, 1], direction[chain, -1, 2]
        for n in range(count):  # Keller's law gives the place on the edge
            x[n], y[n], z[n] = points[0, n], points[1, n], points[2, n]
            dx, dy, dz = x[n] - ox, y[n] - oy, z[n] - oz
            along = dx * ex + dy * ey + dz * ez
            off = np.sqrt(abs(dx * dx + dy * dy + dz * dz - along * along)) + 1e-9
            slide[n] = (source_along * off + along * source_off) / (off + source_off)
            fits[n] = (slide[n] >= 0) & (slide[n] <= length)
        for step in range(facet.shape[1] - 1, -1, -1):  # from the point back toward the mast
            if not fits.any():
                break
            ox, oy, oz = image[chain, step, 0], image[chain, step, 1], image[chain, step, 2]
            ex, ey, ez = (
                direction[chain, step, 0],
                direction[chain, step, 1],
                direction[chain, step, 2],
            )
            mirror = facet[chain, step]
            if mirror != NONE:
                nx, ny, nz = planes[mirror, 0], planes[mirror, 1], planes[mirror, 2]
                level = planes[mirror, 3]
                west, south, bottom = boxes[mirror, 0, 0], boxes[mirror, 0, 1], boxes[mirror, 0, 2]
                east, north, top = boxes[mirror, 1, 0], boxes[mirror, 1, 1], boxes[mirror, 1, 2]
                for n in range(count):
                    dx = ox + slide[n] * ex - x[n]
                    dy = oy + slide[n] * ey - y[n]
                    dz = oz + slide[n] * ez - z[n]
                    height = level - x[n] * nx - y[n] * ny - z[n] * nz
                    part = height / (dx * nx + dy * ny + dz * nz)
                    px, py, pz = x[n] + part * dx, y[n] + part * dy, z[n] + part * dz
                    inside = (west < px) & (px < east) & (south < py) & (py < north)
                    fits[n] &= inside & (bottom < pz) & (pz < top) & (part > 0) & (part < 1)
                    x[n], y[n], z[n] = px, py, pz
            elif length > 0 and (step == 0 or not direction[chain, step - 1].any()):  # the edge
                for n in range(count):
                    x[n], y[n], z[n] = ox + slide[n] * ex, oy + slide[n] * ey, oz + slide[n] * ez
        if fits.any():
            for n in range(count):
                if fits[n]:
                    pairs.append(chain * count + n)
    return np.array(pairs)
