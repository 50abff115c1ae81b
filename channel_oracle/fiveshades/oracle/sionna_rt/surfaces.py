"""Sionna's ray casting, image method and fields, for the candidates that shared rays find."""

from typing import Any

import drjit as dr
import mitsuba as mi
import numpy as np
import sionna.rt as rt
from sionna.rt.path_solvers.field_calculator import FieldCalculator
from sionna.rt.path_solvers.image_method import ImageMethod
from sionna.rt.path_solvers.paths_buffer import PathsBuffer

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.radio import LIGHT_M_PER_S, Paths, angles_of
from fiveshades.oracle.rays import NONE, Chains, DiffuseTiles, Wedges, find_chains, find_facets
from fiveshades.oracle.wavefronts import Corners, with_wavefronts
from fiveshades.scenario import Tracing

Interaction = rt.constants.InteractionType


def corners_of(
    mast_m: Reals, ues_m: Reals, interactions: Ints, vertices_m: Reals, edges: Reals
) -> Corners:
    """Return paths' corners, from Sionna's interactions [path, depth] and their vertices."""
    ends_m = ues_m[:, None]
    between_m = np.where(interactions[..., None] == Interaction.NONE, ends_m, vertices_m)
    points_m = np.concatenate([np.broadcast_to(mast_m, ends_m.shape), between_m, ends_m], axis=1)
    return Corners(
        points_m=points_m,
        reflects=interactions == Interaction.SPECULAR,
        diffracts=interactions == Interaction.DIFFRACTION,
        edge=edges,
    )


class Surfaces:
    """A loaded scene's triangles, numbered through all its shapes. It is a `RayCaster`."""

    def __init__(self, scene: Any) -> None:
        self._scene = scene
        corners_m = [_triangle_corners_m(mesh) for mesh in scene.mi_scene.shapes()]
        # Sionna's order of shapes changes from run to run.
        order = sorted(range(len(corners_m)), key=lambda mesh: corners_m[mesh].tobytes())
        triangle_counts = [len(corners_m[mesh]) for mesh in order]
        shape_ids = dr.reinterpret_array(mi.UInt, scene.mi_scene.shapes_dr()).numpy()[order]
        triangles_m = np.concatenate([corners_m[mesh] for mesh in order]).astype(float)
        self.facets = find_facets(triangles_m, np.repeat(shape_ids.astype(int), triangle_counts))
        self._first_triangle = np.zeros(shape_ids.max() + 1, int)  # by the id of a shape
        self._first_triangle[shape_ids] = np.cumsum(triangle_counts) - triangle_counts

    def cast(self, origins_m: Reals, directions: Reals) -> tuple[Ints, Reals]:
        """Return each ray's first triangle and its distance, which is infinite for a miss."""
        if not len(origins_m):
            return np.zeros(0, int), np.zeros(0)
        ray = mi.Ray3f(mi_vectors(origins_m), mi_vectors(directions, mi.Vector3f))
        hit = self._scene.mi_scene.ray_intersect_preliminary(ray)
        shape = dr.reinterpret_array(mi.UInt, hit.shape)
        dr.eval(shape, hit.prim_index, hit.t)
        distance_m = hit.t.numpy().astype(float)
        triangle = self._first_triangle[shape.numpy()] + hit.prim_index.numpy()
        return triangle * np.isfinite(distance_m), distance_m

    def line_of_sight(self, starts_m: Reals, ends_m: Reals) -> Bools:
        """Return whether nothing lies between each start and each end: [end, start]."""
        if not len(starts_m):
            return np.zeros((len(ends_m), 0), bool)
        pair = dr.arange(mi.UInt, len(ends_m) * len(starts_m))
        start_count = dr.opaque(mi.UInt, len(starts_m))
        start = dr.gather(mi.Point3f, mi_vectors(starts_m), pair % start_count)
        end = dr.gather(mi.Point3f, mi_vectors(ends_m), pair // start_count)
        ray = mi.Ray3f(end, dr.normalize(start - end))
        ray.maxt = dr.norm(start - end)
        is_blocked = self._scene.mi_scene.ray_test(ray, coherent=True).numpy()
        return np.asarray(~is_blocked.reshape(len(ends_m), -1))

    def triangles(self, shape: Ints, primitive: Ints) -> Ints:
        """Return the numbers of triangles as Sionna names them. An empty slot gives 0."""
        is_set = shape < len(self._first_triangle)
        return np.asarray((self._first_triangle[shape * is_set] + primitive) * is_set)

    def sees(self, triangle: Ints, starts_m: Reals, ends_m: Reals) -> Bools:
        """Return whether nothing lies between each start, which is on its triangle, and its end."""
        on_surface = dr.zeros(mi.Interaction3f)
        on_surface.p = mi_vectors(starts_m)
        on_surface.n = mi_vectors(self.facets.normal[triangle], mi.Normal3f)
        ray = on_surface.spawn_ray_to(mi_vectors(ends_m))
        return np.asarray(~self._scene.mi_scene.ray_test(ray).numpy())

    def find_chains(self, wedges: Wedges | None, mast_m: Reals, tracing: Tracing) -> Chains:
        """Return the chains that a mast's rays find among these surfaces."""
        return find_chains(
            self.facets,
            wedges,
            self,
            mast_m,
            rays=tracing.rays,
            depth=tracing.max_depth,
            seed=tracing.seed,
        )

    def scattered_amplitude(self, tiles: DiffuseTiles, mast_m: Reals) -> Reals:
        """Return the amplitude 1 m along each tile's normal: [tile, polarization]."""
        count = len(tiles.triangle)
        if not count:
            return np.zeros((0, 2))
        buffer = self._paths_buffer(
            point=np.arange(count),
            interactions=np.full((count, 1), Interaction.DIFFUSE),
            triangle=tiles.triangle[:, None],
            vertices_m=tiles.centre_m[:, None],
            diffraction=False,
        )
        buffer.valid = dr.full(mi.Bool, True, count)
        # Sionna gives a lone ray the whole sphere, divided by the chance of drawing it.
        buffer._probs = mi.TensorXf((4 * np.pi / tiles.solid_angle_sr[:, None]).astype(np.float32))
        # The field is probed a little off the normal, since polarization has no meaning straight
        # up. The result is then scaled back to 1 m along the normal, by Lambert's law.
        probe_m = tiles.normal + np.array([0.1, 0.07, 0])
        at_probe = self._amplitudes(buffer, mast_m, tiles.centre_m + probe_m, diffraction=False)
        distance_m = np.linalg.norm(probe_m, axis=1)
        cosine = np.maximum(np.vecdot(probe_m, tiles.normal) / distance_m, 1e-9)
        return np.asarray(at_probe.real * (distance_m / np.sqrt(cosine))[:, None])

    def solve(
        self,
        chains: Chains,
        wedges: Wedges | None,
        chain: Ints,
        point: Ints,
        mast_m: Reals,
        points_m: Reals,
    ) -> tuple[Ints, Paths]:
        """Return the point and the path of each candidate that is clear and carries power.

        Candidate n follows `chain[n]` from the mast to `points_m[point[n]]`.
        """
        reflects = chains.facet[chain] != NONE
        diffracts = chains.wedge[chain] != NONE
        interactions = reflects * Interaction.SPECULAR + diffracts * Interaction.DIFFRACTION
        clear = np.zeros(0, int)
        if len(point):
            buffer = self._candidates_buffer(chains, wedges, chain, point, interactions)
            # One kernel serves any batch, so that a point's paths do not depend on the others.
            self._find_vertices(buffer, mast_m, points_m, diffraction=wedges is not None)
            clear = self._distinct_clear(buffer, point, interactions, chains.wedge[chain])
        point = point[clear]
        interactions = interactions[clear]
        if len(clear):
            buffer = buffer.gather(mi_indices(clear))
            vertices_m, edge = _vertices_and_edges(buffer, diffraction=wedges is not None)
            amplitude = self._amplitudes(buffer, mast_m, points_m, diffraction=wedges is not None)
        else:
            vertices_m = np.zeros((*interactions.shape, 3))
            edge = np.zeros((0, 3))
            amplitude = np.zeros((0, 2), complex)
        corners = corners_of(mast_m, points_m[point], interactions, vertices_m, edge)
        paths = _paths_along(corners, amplitude, self._scene.frequency[0])
        has_power = np.flatnonzero(np.abs(amplitude).sum(axis=1) > 0)  # which also drops a NaN
        return point[has_power], paths.take(has_power)

    def _paths_buffer(
        self,
        point: Ints,
        interactions: Ints,
        triangle: Ints,
        vertices_m: Reals,
        *,
        diffraction: bool,
    ) -> Any:
        """Return candidate paths as Sionna holds them, from arrays [path, depth]."""
        buffer = PathsBuffer(len(point), interactions.shape[1], diffraction)
        shape = self.facets.shape[triangle]
        buffer._tgt_indices = mi_indices(point)
        buffer._interaction_types = mi.TensorXu(interactions.astype(np.uint32))
        buffer._shapes = mi.TensorXu(shape.astype(np.uint32))
        buffer._primitives = mi.TensorXu((triangle - self._first_triangle[shape]).astype(np.uint32))
        buffer._vertices_x, buffer._vertices_y, buffer._vertices_z = (
            mi.TensorXf(np.ascontiguousarray(vertices_m[..., axis], np.float32))
            for axis in range(3)
        )
        buffer.advance_paths_counter(len(point))
        return buffer

    def _candidates_buffer(
        self, chains: Chains, wedges: Wedges | None, chain: Ints, point: Ints, interactions: Ints
    ) -> Any:
        """Return Sionna's buffer for pairs of chain and point.

        Each vertex is at first a corner of its triangle, and `_find_vertices` then sets the true
        one.
        """
        triangle = chains.facet[chain]
        wedge_geometry = None
        if wedges is not None:
            wedge = chains.wedge[chain]
            wedge_geometry, lit_face = _wedge_geometry(
                wedges, wedge.max(axis=1), chains.source_m[chain]
            )
            triangle = np.where(wedge != NONE, lit_face[:, None], triangle)
        first_corners_m = self.facets.corners_m[triangle, 0]
        buffer = self._paths_buffer(
            point, interactions, triangle, first_corners_m, diffraction=wedges is not None
        )
        buffer._diffracting_wedges = wedge_geometry
        return buffer

    def _find_vertices(
        self, buffer: Any, mast_m: Reals, points_m: Reals, *, diffraction: bool
    ) -> None:
        """Run Sionna's image method, which sets each candidate's vertices or makes it invalid."""
        source = mi_vectors(mast_m)
        targets = mi_vectors(points_m)
        ImageMethod()(self._scene.mi_scene, buffer, diffraction, True, source, targets)
        buffer.schedule()
        dr.eval()

    def _distinct_clear(self, buffer: Any, point: Ints, interactions: Ints, wedge: Ints) -> Ints:
        """Return the indices of the valid candidates, ordered by point, with each path only once.

        Sionna takes any triangle in a mirror's plane, so two chains can end as one path.
        """
        clear = np.flatnonzero(buffer.valid.numpy())
        triangle = self.triangles(buffer.shapes.numpy()[clear], buffer.primitives.numpy()[clear])
        triangle_or_none = np.where(interactions[clear], triangle, NONE)
        keys = np.column_stack([point[clear], triangle_or_none, wedge[clear]])
        _, first_of_each = np.unique(keys, axis=0, return_index=True)
        return clear[first_of_each]

    def _amplitudes(
        self, buffer: Any, mast_m: Reals, points_m: Reals, *, diffraction: bool
    ) -> Complexes:
        """Return Sionna's amplitudes, without the phase of the delay: [path, polarization]."""
        FieldCalculator()(
            wavelength=self._scene.wavelength,
            paths=buffer,
            samples_per_src=1,
            diffraction=diffraction,
            src_positions=mi_vectors(mast_m),
            tgt_positions=mi_vectors(points_m),
            src_orientations=mi_vectors(np.zeros(3)),
            tgt_orientations=mi_vectors(np.zeros_like(points_m)),
            src_antenna_patterns=_isotropic_patterns("VH"),
            tgt_antenna_patterns=_isotropic_patterns("V"),
        )
        dr.eval(buffer.a)
        (by_polarization,) = buffer.a
        return np.column_stack([a.real.numpy() + 1j * a.imag.numpy() for a in by_polarization])


def mi_vectors(array: Reals, vector_type: Any = mi.Point3f) -> Any:
    """Return vectors [n, xyz] as Mitsuba's type.

    They are made opaque, or Dr.Jit would compile a single vector into its kernel as a constant.
    """
    vectors = vector_type(np.ascontiguousarray(np.atleast_2d(array).T, np.float32))
    dr.make_opaque(vectors)
    return vectors


def mi_indices(array: Ints) -> Any:
    return mi.UInt(np.ascontiguousarray(array, np.uint32))


def _triangle_corners_m(mesh: Any) -> Any:
    """Return the corners of a Mitsuba mesh's triangles: [triangle, corner, xyz]."""
    vertices_m = mesh.vertex_positions_buffer().numpy().reshape(-1, 3)
    return vertices_m[mesh.faces_buffer().numpy().reshape(-1, 3)]


def _isotropic_patterns(polarization: str) -> Any:
    array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization=polarization)
    return array.antenna_pattern.patterns


def _wedge_geometry(wedges: Wedges, wedge: Ints, source_m: Reals) -> tuple[Any, Ints]:
    """Return Sionna's wedges, and the triangle of each that is turned more to its source.

    Sionna wants that face first. Where it is our face 1, the edge is therefore reversed.
    """
    start_m = wedges.start_m[wedge]
    direction = wedges.direction[wedge]
    length_m = wedges.length_m[wedge]
    lit_face = np.vecdot(wedges.normal[wedge], (source_m - start_m)[:, None]).argmax(axis=1)
    other_face = 1 - lit_face
    geometry = rt.utils.WedgeGeometry.build_with_size(len(wedge))
    geometry.prim0 = mi_indices(wedges.triangle[wedge, lit_face])
    geometry.primn = mi_indices(wedges.triangle[wedge, other_face])
    geometry.n0 = mi_vectors(wedges.normal[wedge, lit_face], mi.Normal3f)
    geometry.nn = mi_vectors(wedges.normal[wedge, other_face], mi.Normal3f)
    geometry.o = mi_vectors(start_m + (lit_face * length_m)[:, None] * direction)
    geometry.e_hat = mi_vectors((1 - 2 * lit_face)[:, None] * direction, mi.Vector3f)
    geometry.length = mi.Float(length_m.astype(np.float32))
    return geometry, wedges.triangle[wedge, lit_face]


def _vertices_and_edges(buffer: Any, *, diffraction: bool) -> tuple[Any, Any]:
    """Return solved paths' vertices [path, depth, xyz] and their edges' directions [path, xyz]."""
    buffer.schedule()
    dr.eval()
    by_axis = (buffer.vertices_x, buffer.vertices_y, buffer.vertices_z)
    vertices_m = np.stack([values.numpy() for values in by_axis], axis=2).astype(float)
    if diffraction:
        return vertices_m, buffer.diffracting_wedges.e_hat.numpy().T
    return vertices_m, np.zeros((len(vertices_m), 3))


def _paths_along(corners: Corners, amplitude: Complexes, carrier_hz: float) -> Paths:
    """Return the paths through some corners. `amplitude` lacks the phase of their delay."""
    segments_m = np.diff(corners.points_m, axis=1)
    delay_s = np.linalg.norm(segments_m, axis=2).sum(axis=1) / LIGHT_M_PER_S
    phasor = np.exp(-2j * np.pi * carrier_hz * delay_s)
    interaction_counts = (corners.reflects | corners.diffracts).sum(axis=1)
    last_segment_m = segments_m[np.arange(len(segments_m)), interaction_counts]
    paths = Paths(
        (amplitude * phasor[:, None]).astype(np.complex64),
        delay_s,
        *angles_of(segments_m[:, 0]),
        *angles_of(-last_segment_m),
    )
    return with_wavefronts(paths, corners)
