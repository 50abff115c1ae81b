"""Sionna's rays from one mast, launched once and then offered to any points.

Sionna's own solver tests every bounce of every ray against every point. Of the rays that have met
the same mirrors and edge, the first that sees a point gives that point a candidate path. Here only
the pairs of chain and point that could have a path are tested, which gives the same paths.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import drjit as dr
import mitsuba as mi
import numpy as np
from sionna.rt.path_solvers import sb_deterministic
from sionna.rt.path_solvers.paths_buffer import PathsBuffer

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.oracle.mast_paths import expand_ranges
from fiveshades.oracle.rays import (
    NONE,
    Chains,
    Edges,
    candidate_pairs,
    chains_of,
    group_equal_rows,
    is_hidden,
)
from fiveshades.oracle.sionna_rt.surfaces import Interaction, Surfaces, mi_indices, mi_vectors
from fiveshades.scenario import Tracing

_NOT_STORED = 2**31 - 1  # a place beyond any buffer
_TESTS_AT_ONCE = 1_000_000  # of a line of sight


class _Unobstructed:
    """A scene in which rays bounce as usual, and every bounce sees every point."""

    def __init__(self, scene: Any) -> None:
        self.ray_intersect = scene.ray_intersect

    def ray_test(self, ray: Any, active: Any) -> Any:
        """Return that nothing blocks a ray."""
        return mi.Bool(False)


class _Bounces(NamedTuple):
    """The bounces of all rays, ordered by ray. Each field is [bounce]."""

    ray: Ints
    depth: Ints  # the number of its ray's interactions up to and with it
    hashes: Ints  # [bounce, 2]: Sionna's two hashes of those interactions' planes and edge


class _Launch:
    """Sionna's loop of shooting and bouncing, for one mast."""

    def __init__(self, generator: Any, scene: Any, tracing: Tracing, mast_m: Reals) -> None:
        self._generator = generator
        self._scene = _Unobstructed(scene.mi_scene)
        self._tracing = tracing
        self._mast = mi_vectors(mast_m)

    def _run(self, targets: int, paths: Any, **mode: Any) -> Any:
        """Run the loop toward so many targets, whose places do not matter."""
        tracing = self._tracing
        sampler = self._generator._sampler
        sampler.seed(tracing.seed, tracing.rays)
        with dr.scoped_set_flag(dr.JitFlag.OptimizeLoops, False):
            return self._generator._shoot_and_bounce_loop(
                mi_scene=self._scene,
                src_positions=self._mast,
                tgt_positions=mi_vectors(np.zeros((targets, 3))),
                samples_per_src=tracing.rays,
                max_num_paths_per_src=tracing.rays,
                max_depth=tracing.max_depth,
                paths=paths,
                paths_counter_per_source=None,
                specular_reflection_enabled=True,
                diffuse_reflection_enabled=False,
                refraction_enabled=tracing.refraction,
                diffraction_enabled=tracing.diffraction,
                edge_diffraction_enabled=tracing.edge_diffraction,
                sampler=sampler,
                **mode,
            )

    def bounces(self) -> _Bounces:
        """Return all bounces.

        Sionna gives a hash only as a slot of a table, for each target. Two targets' slots together
        have so many bits that no two chains share them.
        """
        slots, _ = self._run(2, None, counting_mode=True)
        slots = slots.numpy().reshape(self._tracing.max_depth, -1, 2).swapaxes(0, 1)
        ray, step = np.nonzero(slots[..., 0] != sb_deterministic.NO_PATH_RECORDED_MARKER)
        by_hash = slots[ray, step].view(np.uint32).reshape(-1, 2, 2).mT
        return _Bounces(ray, step + 1, np.ascontiguousarray(by_hash).view(np.int64)[..., 0])

    def rays(self, bounces: _Bounces) -> Any:
        """Return Sionna's buffer with all interactions of each ray."""
        tracing = self._tracing
        is_last = np.diff(bounces.ray, append=-1) != 0
        place = np.full((tracing.max_depth, tracing.rays), _NOT_STORED)
        place[bounces.depth[is_last] - 1, bounces.ray[is_last]] = bounces.ray[is_last]
        buffer = PathsBuffer(tracing.rays, tracing.max_depth, tracing.diffraction)
        self._run(1, buffer, output_offset=mi_indices(place.ravel()))
        buffer.schedule()
        dr.eval()
        return buffer


class RecordedRays:
    """A generator of Sionna's candidate paths from one mast. It needs a depth of at least 1.

    A chain is here a group of bounces with equal hashes. `generator` is that of Sionna's solver.
    """

    def __init__(self, generator: Any, scene: Any, tracing: Tracing, mast_m: Reals) -> None:
        self._generator = generator
        self._tracing = tracing
        self._surfaces = Surfaces(scene)
        launch = _Launch(generator, scene, tracing, mast_m)
        self._bounces = launch.bounces()
        self._rays = launch.rays(self._bounces)
        rays = self._rays
        self._interactions = rays.interaction_types.numpy()  # [ray, step], as are the next two
        self._triangle = self._surfaces.triangles(rays.shapes.numpy(), rays.primitives.numpy())
        by_axis = (rays.vertices_x, rays.vertices_y, rays.vertices_z)
        self._vertices_m = np.stack([values.numpy() for values in by_axis], axis=2)

        first_bounce, chain = group_equal_rows(self._bounces.hashes)
        self._members = np.argsort(chain, kind="stable")  # the bounces, chain after chain
        self._first_member = np.searchsorted(chain[self._members], np.arange(len(first_bounce) + 1))
        # Sionna takes any triangle in a mirror's plane, so a mirror has no bounds.
        facets = self._surfaces.facets
        everywhere_m = np.zeros_like(facets.box_m) + np.array([[-np.inf], [np.inf]])
        self._mirrors = replace(facets, box_m=everywhere_m)
        self._chains, self._edges = self._geometry(first_bounce, mast_m)

    def _interactions_until(self, ray: Ints, depth: Ints) -> Ints:
        """Return the first `depth` interactions of some rays, and then none: [ray, step]."""
        is_kept = np.arange(self._tracing.max_depth) < depth[:, None]
        return np.where(is_kept, self._interactions[ray], int(Interaction.NONE))

    def _geometry(self, bounce: Ints, mast_m: Reals) -> tuple[Chains, Edges | None]:
        """Return the chain of mirrors and edge that leads to each of some bounces."""
        ray = self._bounces.ray[bounce]
        interactions = self._interactions_until(ray, self._bounces.depth[bounce])
        facet = np.where(interactions == Interaction.SPECULAR, self._triangle[ray], NONE)
        wedge = np.where(interactions == Interaction.DIFFRACTION, ray[:, None], NONE)
        edges = None
        if self._tracing.diffraction:
            wedges = self._rays.diffracting_wedges
            edges = Edges(wedges.o.numpy().T, wedges.e_hat.numpy().T, wedges.length.numpy())
        return chains_of(facet, wedge, self._mirrors, edges, mast_m), edges

    def _possible_pairs(self, points_m: Reals) -> tuple[Ints, Ints]:
        """Return the pairs of chain and point whose path is not plainly impossible."""
        geometry = self._chains, self._mirrors, self._edges
        chain, point = candidate_pairs(*geometry, points_m)
        if self._tracing.refraction:
            return chain, point
        may_be_clear = ~is_hidden(*geometry, self._surfaces, chain, points_m[point])
        return chain[may_be_clear], point[may_be_clear]

    def _sees(self, bounce: Ints, points_m: Reals) -> Bools:
        """Return whether each bounce has a line of sight to its point."""
        place = self._bounces.ray[bounce], self._bounces.depth[bounce] - 1
        return self._surfaces.sees(self._triangle[place], self._vertices_m[place], points_m)

    def _first_in_sight(self, chain: Ints, points_m: Reals) -> Ints:
        """Return the first of each chain's bounces that sees its point, or `NONE`."""
        found = np.full(len(chain), NONE)
        untested = self._first_member[chain]
        end = self._first_member[chain + 1]
        tests = 1
        while len(open_pairs := np.flatnonzero((found == NONE) & (untested < end))):
            stop = np.minimum(untested + tests, end)[open_pairs]
            pair, member = expand_ranges(untested[open_pairs], stop)
            pair = open_pairs[pair]
            sees = self._sees(self._members[member], points_m[pair])
            seen_pairs, first = np.unique(pair[sees], return_index=True)
            found[seen_pairs] = self._members[member[sees][first]]
            untested[open_pairs] = stop
            tests = min(4 * tests, max(_TESTS_AT_ONCE // len(open_pairs), 1))
        return found

    def _candidates(self, points_m: Reals) -> tuple[Ints, Ints]:
        """Return the bounce and the point of each candidate.

        Rounding can give one plane two hashes of either kind. So a bounce counts only if it is the
        first to see its point by both.
        """
        chain, point = self._possible_pairs(points_m)
        bounce = self._first_in_sight(chain, points_m[point])
        order = np.argsort(bounce, kind="stable")
        order = order[bounce[order] != NONE]
        bounce = bounce[order]
        point = point[order]
        by_one_hash, by_the_other = [
            group_equal_rows(np.column_stack([hashes, point]))[0]
            for hashes in self._bounces.hashes[bounce].T
        ]
        first = np.intersect1d(by_one_hash, by_the_other)
        return bounce[first], point[first]

    def __call__(self, mi_scene: Any, src_positions: Any, tgt_positions: Any, **_: Any) -> Any:
        """Return the buffer of candidates to some points, with the lines of sight last."""
        points_m = tgt_positions.numpy().reshape(3, -1).T.astype(float)
        bounce, point = self._candidates(points_m)
        room = (0, len(points_m))  # for the lines of sight
        ray = np.pad(self._bounces.ray[bounce], room)
        interactions = self._interactions_until(ray, np.pad(self._bounces.depth[bounce], room))
        buffer = self._rays.gather(mi_indices(ray))
        buffer._interaction_types = mi.TensorXu(interactions.astype(np.uint32))
        buffer._tgt_indices = mi_indices(np.pad(point, room))
        buffer._paths_counter = dr.opaque(mi.UInt, len(bounce))
        self._generator._los(mi_scene, src_positions, tgt_positions, buffer, mi.UInt(0))
        return buffer
