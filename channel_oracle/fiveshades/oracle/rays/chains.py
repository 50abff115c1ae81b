"""The sequences of mirrors and edges that a mast's waves can follow, found by launching rays."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.oracle.rays.facets import (
    CLEARANCE_M,
    RAYS_AT_ONCE,
    Facets,
    RayCaster,
    group_equal_rows,
    launch_directions,
    unit,
)
from fiveshades.oracle.rays.wedges import Edges, Wedges

NONE = -1  # in place of a facet or a wedge, at a step that has none
_MAX_EDGE_SAMPLES = 4_000_000  # which are held at once
# Of the rays from an edge, the first share goes near the shadow's boundary. The second share goes
# near that boundary or the reflection's, and so includes the first.
_SHADOW_SHARE = 0.35
_BOUNDARY_SHARE = 0.5
_BOUNDARY_WIDTH_RAD = 0.05


@dataclass(frozen=True)
class Chains:
    """Sequences of interactions, each with mirrors and at most one edge.

    One chain has neither: it is the line of sight.
    """

    facet: Ints  # [chain, depth]: the mirror at each step, or NONE
    wedge: Ints  # [chain, depth]: the edge at each step, or NONE
    # Both are [chain, depth, xyz], and say what a point sees in the mirror of each step. Before a
    # chain's edge, `image_m` is the mast's image and `direction` is zero. From the edge on, they
    # are the images of the edge's start and of its direction.
    image_m: Reals
    direction: Reals
    source_m: Reals  # [chain, xyz]: the mast's image as the edge sees it


def find_chains(
    facets: Facets,
    wedges: Wedges | None,
    caster: RayCaster,
    mast_m: Reals,
    *,
    rays: int,
    depth: int,
    seed: int,
) -> Chains:
    """Return the chains of `rays` from the mast, and of as many from the lit edges at each step.

    Edges get rays of their own because few of the mast's rays come near one.
    """
    search = _ChainSearch(facets, caster, mast_m, max(depth, 1), np.random.default_rng(seed))
    if depth > 0:
        for start in range(0, rays, RAYS_AT_ONCE):
            directions, _ = launch_directions(rays, start, start + RAYS_AT_ONCE)
            steps = np.full((len(directions), depth), NONE)
            search.reflect(steps, 0, np.broadcast_to(mast_m, directions.shape), directions)
    if wedges is not None:
        for step in range(depth):
            search.diffract(wedges, step, rays)
    steps = _unique_rows(np.concatenate(search.found))
    facet = np.maximum(steps, NONE)
    wedge = np.maximum(_wedge_of_step(steps), NONE)
    return chains_of(facet, wedge, facets, wedges, mast_m)


def _step_of_wedge(wedge: Ints) -> Ints:
    """Return the code of a wedge among a chain's steps. It lies below `NONE`, and facets above."""
    return -2 - wedge


def _wedge_of_step(code: Ints) -> Ints:
    """Return the wedge that a step's code stands for, which is negative for any other step."""
    return -2 - code


def _unique_rows(steps: Ints) -> Ints:
    first_rows, _ = group_equal_rows(steps)
    return steps[first_rows]


def _mirrored(vectors: Reals, normals: Reals) -> Reals:
    return np.asarray(vectors - 2 * np.vecdot(vectors, normals)[:, None] * normals)


def _images_m(points_m: Reals, facets: Facets, facet: Ints) -> Reals:
    """Return the image of each point [point, xyz] in its facet. `NONE` leaves it where it is."""
    origin_m = facets.corners_m[facet, 0]
    normal = facets.normal[facet] * (facet >= 0)[:, None]
    return np.asarray(origin_m + _mirrored(points_m - origin_m, normal))


class _ChainSearch:
    """A search that collects in `found` the chains that rays follow.

    Chains are arrays `steps` [chain, depth]. A step is a facet, a wedge's `_step_of_wedge`, or
    `NONE` once the chain has ended.
    """

    def __init__(
        self, facets: Facets, caster: RayCaster, mast_m: Reals, depth: int, rng: np.random.Generator
    ) -> None:
        self._facets = facets
        self._caster = caster
        self._mast_m = mast_m
        self._rng = rng
        self._line_of_sight = np.full((1, depth), NONE)
        self.found: list[Ints] = [self._line_of_sight]
        # By step: the chains of mirrors from the mast, with the triangle that they hit then.
        self._triangles_hit: dict[int, list[Ints]] = {}

    def reflect(self, steps: Ints, first_step: int, origins_m: Reals, directions: Reals) -> None:
        """Follow rays from mirror to mirror. `steps` has what each did before `first_step`."""
        for step in range(first_step, steps.shape[1]):
            triangle, distance_m = self._caster.cast(origins_m, directions)
            hits = np.isfinite(distance_m)
            steps = steps[hits]
            triangle = triangle[hits]
            directions = directions[hits]

            steps[:, step] = triangle
            new_chains = _unique_rows(steps)
            if first_step == 0:
                self._triangles_hit.setdefault(step, []).append(new_chains.copy())
            new_chains[:, step] = self._facets.facet[new_chains[:, step]]
            self.found.append(new_chains)
            steps[:, step] = self._facets.facet[triangle]

            normal = self._facets.normal[triangle]
            away = -np.sign(np.vecdot(directions, normal))[:, None] * normal
            origins_m = origins_m[hits] + distance_m[hits, None] * directions + CLEARANCE_M * away
            directions = _mirrored(directions, normal)

    def diffract(self, wedges: Wedges, step: int, rays: int) -> None:
        """Find the lit parts of edges at a step, and follow rays that start evenly along them."""
        steps = self._edges_to_try(wedges, step)
        length_m = wedges.length_m[_wedge_of_step(steps[:, step])]
        samples = np.ceil(min(rays, _MAX_EDGE_SAMPLES) * length_m / length_m.sum()).astype(int)
        steps = np.repeat(steps, samples, axis=0)
        steps, origins_m, incident = self._lit_samples(wedges, steps, step)
        self.found.append(_unique_rows(steps))
        if step + 1 == steps.shape[1] or not len(steps):
            return
        for start in range(0, rays, RAYS_AT_ONCE):
            sample = np.arange(start, min(start + RAYS_AT_ONCE, rays)) * len(steps) // rays
            wedge = _wedge_of_step(steps[sample, step])
            directions = self._draw_on_keller_cones(wedges, wedge, incident[sample])
            self.reflect(steps[sample], step + 1, origins_m[sample], directions)

    def _edges_to_try(self, wedges: Wedges, step: int) -> Ints:
        """Return the chains that may meet an edge at a step.

        From the mast, that is any edge. After a mirror, it is a side of a triangle that was hit.
        """
        if step:
            steps = np.repeat(_unique_rows(np.concatenate(self._triangles_hit[step])), 3, axis=0)
            wedge = wedges.at_side[steps[:, step], np.arange(len(steps)) % 3]
        else:
            wedge = np.arange(len(wedges.length_m))
            steps = np.repeat(self._line_of_sight, len(wedge), axis=0)
        steps[:, step] = _step_of_wedge(wedge)
        return _unique_rows(steps[wedge >= 0])

    def _lit_samples(self, wedges: Wedges, steps: Ints, step: int) -> tuple[Ints, Reals, Reals]:
        """Try a random point on each chain's edge. Return the lit ones' chain, place and ray."""
        wedge = _wedge_of_step(steps[:, step])
        edge = wedges.direction[wedge]
        normals = wedges.normal[wedge]
        along_m = self._rng.random(len(steps)) * wedges.length_m[wedge]
        # The small second term serves a free edge, whose two normals cancel.
        outward = unit(normals.sum(axis=1) + 1e-3 * np.cross(edge, normals[:, 0]))
        points_m = wedges.start_m[wedge] + along_m[:, None] * edge + CLEARANCE_M * outward
        source_m = np.broadcast_to(self._mast_m, points_m.shape)
        for facet in steps[:, :step].T:
            source_m = _images_m(source_m, self._facets, facet)
        to_source = unit(source_m - points_m)
        triangle, distance_m = self._caster.cast(points_m, to_source)
        if step:
            is_lit = np.isfinite(distance_m) & (self._facets.facet[triangle] == steps[:, step - 1])
        else:
            is_lit = distance_m > np.linalg.norm(source_m - points_m, axis=1)
        return steps[is_lit], points_m[is_lit], -to_source[is_lit]

    def _draw_on_keller_cones(self, wedges: Wedges, wedge: Ints, incident: Reals) -> Reals:
        """Return for each incident ray a random direction with the same angle to its edge."""
        edge = wedges.direction[wedge]
        normal = wedges.normal[wedge, 0]
        along_face = np.cross(normal, edge)
        source_rad = np.arctan2(-np.vecdot(incident, normal), -np.vecdot(incident, along_face))
        angle_rad = self._draw_angles_rad(source_rad % (2 * np.pi), wedges.opening_rad[wedge])
        across = np.cos(angle_rad[:, None]) * along_face + np.sin(angle_rad[:, None]) * normal
        cosine = np.vecdot(incident, edge)[:, None]
        return np.asarray(cosine * edge + np.sqrt(np.maximum(1 - cosine**2, 0)) * across)

    def _draw_angles_rad(self, source_rad: Reals, opening_rad: Reals) -> Reals:
        """Return random angles about edges, which count from face 0, as those of the sources do.

        Half lie anywhere in the open space. The others have a Cauchy distribution about the
        boundary of the shadow or of the reflection, where diffraction is strongest.
        """
        choice, quantile = self._rng.random((2, len(source_rad)))
        shadow_rad = source_rad + np.where(source_rad < np.pi, np.pi, -np.pi)
        reflection_rad = np.where(
            source_rad < opening_rad / 2, np.pi - source_rad, 2 * opening_rad - np.pi - source_rad
        )
        boundary_rad = np.where(choice < _SHADOW_SHARE, shadow_rad, reflection_rad)
        near_rad = boundary_rad + _BOUNDARY_WIDTH_RAD * np.tan(np.pi * (quantile - 0.5))
        is_near = (choice < _BOUNDARY_SHARE) & (near_rad > 0) & (near_rad < opening_rad)
        return np.where(is_near, near_rad, self._rng.random(len(source_rad)) * opening_rad)


def chains_of(
    facet: Ints, wedge: Ints, facets: Facets, wedges: Edges | None, mast_m: Reals
) -> Chains:
    """Return chains with the images of the mast and the edge, from their steps [chain, depth].

    A step that has neither a mirror nor an edge, as one through a wall, is left out.
    """
    order = np.argsort((facet == NONE) & (wedge == NONE), axis=1, kind="stable")
    facet = np.take_along_axis(facet, order, axis=1)
    wedge = np.take_along_axis(wedge, order, axis=1)
    point_m: Reals = np.tile(mast_m, (len(facet), 1))
    edge: Reals = np.zeros((len(facet), 3))
    source_m = point_m.copy()
    image_m = np.zeros((*facet.shape, 3))
    direction = np.zeros((*facet.shape, 3))
    for step, mirror in enumerate(facet.T):
        point_m = _images_m(point_m, facets, mirror)
        edge = _mirrored(edge, facets.normal[mirror] * (mirror >= 0)[:, None])
        if wedges is not None:
            diffracts = wedge[:, step] >= 0
            source_m[diffracts] = point_m[diffracts]
            point_m[diffracts] = wedges.start_m[wedge[diffracts, step]]
            edge[diffracts] = wedges.direction[wedge[diffracts, step]]
        image_m[:, step] = point_m
        direction[:, step] = edge
    return Chains(facet, wedge, image_m, direction, source_m)
