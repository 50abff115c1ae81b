"""Sionna's ray casting, image method and fields, for the candidates that shared rays find.

Import this only after `require_backend`, in a child process.
"""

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
from fiveshades.oracle.rays import NONE, Chains, Tiles, Wedges, find_chains, find_facets
from fiveshades.oracle.wavefronts import Corners, with_wavefronts
from fiveshades.scenario import Tracing

Interaction = rt.constants.InteractionType


def corners_of(
    mast_m: Reals, ues_m: Reals, kinds: Ints, vertices_m: Reals, edges: Reals
) -> Corners:
    """From Sionna's interactions [path, depth] and vertices [path, depth, xyz]."""
    ends_m = ues_m[:, None]
    between_m = np.where(kinds[..., None] == Interaction.NONE, ends_m, vertices_m)
    points_m = np.concatenate([np.broadcast_to(mast_m, ends_m.shape), between_m, ends_m], axis=1)
    return Corners(points_m, kinds == Interaction.SPECULAR, kinds == Interaction.DIFFRACTION, edges)


def _vectors(array: Reals, kind: Any = mi.Point3f) -> Any:
    """From [n, xyz]. Opaque, or a single vector would be compiled into the kernel."""
    vectors = kind(np.ascontiguousarray(np.atleast_2d(array).T, np.float32))
    dr.make_opaque(vectors)
    return vectors


def _counts(array: Ints) -> Any:
    return mi.UInt(np.ascontiguousarray(array, np.uint32))


class Surfaces:
    """A loaded scene's triangles, numbered through all its shapes. It is a `Caster`."""

    def __init__(self, scene: Any) -> None:
        self._scene, meshes = scene, scene.mi_scene.shapes()
        corners_m = [
            mesh.vertex_positions_buffer()
            .numpy()
            .reshape(-1, 3)[mesh.faces_buffer().numpy().reshape(-1, 3)]
            for mesh in meshes
        ]
        # Sionna's order of shapes changes from run to run.
        order = sorted(range(len(meshes)), key=lambda n: corners_m[n].tobytes())
        sizes = [len(corners_m[n]) for n in order]
        pointers = dr.reinterpret_array(mi.UInt, scene.mi_scene.shapes_dr()).numpy()[order]
        triangles_m = np.concatenate([corners_m[n] for n in order]).astype(float)
        self.facets = find_facets(triangles_m, np.repeat(pointers.astype(int), sizes))
        self._first = np.zeros(pointers.max() + 1, int)  # [shape]: its first triangle
        self._first[pointers] = np.cumsum(sizes) - sizes

    def cast(self, origins_m: Reals, directions: Reals) -> tuple[Ints, Reals]:
        """Each ray's first triangle and its distance, which is infinite for a miss."""
        if not len(origins_m):
            return np.zeros(0, int), np.zeros(0)
        ray = mi.Ray3f(_vectors(origins_m), _vectors(directions, mi.Vector3f))
        hit = self._scene.mi_scene.ray_intersect_preliminary(ray)
        shape = dr.reinterpret_array(mi.UInt, hit.shape)
        dr.eval(shape, hit.prim_index, hit.t)
        distance_m = hit.t.numpy().astype(float)
        triangle = self._first[shape.numpy()] + hit.prim_index.numpy()
        return triangle * np.isfinite(distance_m), distance_m

    def chains(self, wedges: Wedges | None, mast_m: Reals, tracing: Tracing) -> Chains:
        """Those that a mast's rays find among these surfaces."""
        rays, depth, seed = tracing.rays, tracing.max_depth, tracing.seed
        return find_chains(self.facets, wedges, self, mast_m, rays=rays, depth=depth, seed=seed)

    def sees(self, starts_m: Reals, ends_m: Reals) -> Bools:
        """Whether nothing lies between each start and each end: [end, start]."""
        if not len(starts_m):
            return np.zeros((len(ends_m), 0), bool)
        pair, count = (
            dr.arange(mi.UInt, len(ends_m) * len(starts_m)),
            dr.opaque(mi.UInt, len(starts_m)),
        )
        start = dr.gather(mi.Point3f, _vectors(starts_m), pair % count)
        end = dr.gather(mi.Point3f, _vectors(ends_m), pair // count)
        ray = mi.Ray3f(end, dr.normalize(start - end))
        ray.maxt = dr.norm(start - end)
        blocked = self._scene.mi_scene.ray_test(ray, coherent=True).numpy()
        return np.asarray(~blocked.reshape(len(ends_m), -1))

    def _buffer(
        self, point: Ints, kinds: Ints, triangle: Ints, vertices_m: Reals, edges: bool
    ) -> Any:
        """Candidates as Sionna holds them, from arrays [path, depth]."""
        paths = PathsBuffer(len(point), kinds.shape[1], edges)
        shape = self.facets.shape[triangle]
        paths._tgt_indices = _counts(point)
        paths._interaction_types = mi.TensorXu(kinds.astype(np.uint32))
        paths._shapes = mi.TensorXu(shape.astype(np.uint32))
        paths._primitives = mi.TensorXu((triangle - self._first[shape]).astype(np.uint32))
        paths._vertices_x, paths._vertices_y, paths._vertices_z = (
            mi.TensorXf(np.ascontiguousarray(vertices_m[..., axis], np.float32))
            for axis in range(3)
        )
        paths.advance_paths_counter(len(point))
        return paths

    def _amplitudes(self, paths: Any, mast_m: Reals, points_m: Reals, edges: bool) -> Complexes:
        """Without the phase of the delay: [path, polarization]."""
        FieldCalculator()(
            wavelength=self._scene.wavelength,
            paths=paths,
            samples_per_src=1,
            diffraction=edges,
            src_positions=_vectors(mast_m),
            tgt_positions=_vectors(points_m),
            src_orientations=_vectors(np.zeros(3)),
            tgt_orientations=_vectors(np.zeros_like(points_m)),
            src_antenna_patterns=_isotropic("VH"),
            tgt_antenna_patterns=_isotropic("V"),
        )
        dr.eval(paths.a)
        return np.column_stack([a.real.numpy() + 1j * a.imag.numpy() for a in paths.a[0]])

    def strength(self, tiles: Tiles, mast_m: Reals) -> Reals:
        """The amplitude that each tile scatters to 1 m along its normal: [tile, polarization]."""
        count = len(tiles.triangle)
        if not count:
            return np.zeros((0, 2))
        kinds = np.full((count, 1), Interaction.DIFFUSE)
        paths = self._buffer(
            np.arange(count), kinds, tiles.triangle[:, None], tiles.centre_m[:, None], False
        )
        paths.valid = dr.full(mi.Bool, True, count)
        # Sionna gives a lone ray the whole sphere, divided by the chance of drawing it.
        paths._probs = mi.TensorXf((4 * np.pi / tiles.solid_angle_sr[:, None]).astype(np.float32))
        probe_m = tiles.normal + np.array([0.1, 0.07, 0])  # polarization has no meaning straight up
        amplitude = self._amplitudes(paths, mast_m, tiles.centre_m + probe_m, False).real
        distance_m = np.linalg.norm(probe_m, axis=1)
        cosine = np.maximum(np.vecdot(probe_m, tiles.normal) / distance_m, 1e-9)
        return np.asarray(amplitude * (distance_m / np.sqrt(cosine))[:, None])

    def solve(
        self,
        chains: Chains,
        wedges: Wedges | None,
        pairs: tuple[Ints, Ints],
        mast_m: Reals,
        points_m: Reals,
    ) -> tuple[Ints, Paths]:
        """Each path's point, and the paths of those pairs of chain and point that are clear."""
        chain, point = pairs
        facet, wedge = chains.facet[chain], chains.wedge[chain]
        bends = wedge != NONE
        kinds = (facet != NONE) * Interaction.SPECULAR + bends * Interaction.DIFFRACTION
        # One kernel for any batch, so that a point's paths do not depend on the other points.
        edges, geometry = wedges is not None and len(point) > 0, None
        if wedges is not None and edges:
            geometry, lit_face = _wedge_geometry(wedges, wedge.max(axis=1), chains.source_m[chain])
            facet = np.where(bends, lit_face[:, None], facet)
        clear = np.zeros(0, int)
        if len(point):
            paths = self._buffer(point, kinds, facet, self.facets.corners_m[facet, 0], edges)
            paths._diffracting_wedges = geometry
            ends = _vectors(mast_m), _vectors(points_m)
            ImageMethod()(self._scene.mi_scene, paths, edges, True, *ends)
            paths.schedule()
            dr.eval()
            # Sionna takes any triangle in a mirror's plane, so two chains can end as one path.
            clear = np.flatnonzero(paths.valid.numpy())
            hit = self._first[paths.shapes.numpy()[clear]] + paths.primitives.numpy()[clear]
            keys = np.column_stack([point[clear], np.where(kinds[clear], hit, NONE), wedge[clear]])
            clear = clear[np.unique(keys, axis=0, return_index=True)[1]]
        point, kinds = point[clear], kinds[clear]
        gain, edge = np.zeros((0, 2), complex), np.zeros((len(clear), 3))
        vertices_m = np.zeros((*kinds.shape, 3))
        if len(clear):
            paths = paths.gather(_counts(clear))
            paths.schedule()
            dr.eval()
            axes = (paths.vertices_x, paths.vertices_y, paths.vertices_z)
            vertices_m = np.stack([axis.numpy() for axis in axes], axis=2).astype(float)
            edge = paths.diffracting_wedges.e_hat.numpy().T if edges else edge
            gain = self._amplitudes(paths, mast_m, points_m, edges)

        corners = corners_of(mast_m, points_m[point], kinds, vertices_m, edge)
        segments_m = np.diff(corners.points_m, axis=1)
        delay_s = np.linalg.norm(segments_m, axis=2).sum(axis=1) / LIGHT_M_PER_S
        turn = np.exp(-2j * np.pi * self._scene.frequency[0] * delay_s)
        last_m = segments_m[np.arange(len(point)), (kinds > 0).sum(axis=1)]
        found = Paths(
            (gain * turn[:, None]).astype(np.complex64),
            delay_s,
            *angles_of(segments_m[:, 0]),
            *angles_of(-last_m),
        )
        counts = np.flatnonzero(np.abs(gain).sum(axis=1) > 0)  # which also drops a NaN
        return point[counts], with_wavefronts(found, corners).take(counts)


def _isotropic(polarization: str) -> Any:
    array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization=polarization)
    return array.antenna_pattern.patterns


def _wedge_geometry(wedges: Wedges, wedge: Ints, source_m: Reals) -> tuple[Any, Ints]:
    """Sionna's wedges, whose first face is the one turned more to the source, and that face."""
    start_m, edge = wedges.start_m[wedge], wedges.direction[wedge]
    length_m = wedges.length_m[wedge]
    lit = np.vecdot(wedges.normal[wedge], (source_m - start_m)[:, None]).argmax(axis=1)
    geometry = rt.utils.WedgeGeometry.build_with_size(len(wedge))
    geometry.prim0, geometry.primn = (_counts(wedges.triangle[wedge, f]) for f in (lit, 1 - lit))
    geometry.n0, geometry.nn = (
        _vectors(wedges.normal[wedge, face], mi.Normal3f) for face in (lit, 1 - lit)
    )
    geometry.o = _vectors(start_m + (lit * length_m)[:, None] * edge)
    geometry.e_hat = _vectors((1 - 2 * lit)[:, None] * edge, mi.Vector3f)
    geometry.length = mi.Float(length_m.astype(np.float32))
    return geometry, wedges.triangle[wedge, lit]
