"""Tracing with Sionna's own path solver."""

from typing import Any

import numpy as np
import sionna.rt as rt

from fiveshades.basics import Bools, Reals
from fiveshades.model.radio import Paths
from fiveshades.oracle.mast_paths import MastPaths, index_paths
from fiveshades.oracle.sionna_rt.recorded_rays import RecordedRays
from fiveshades.oracle.sionna_rt.surfaces import corners_of
from fiveshades.oracle.wavefronts import Corners, with_wavefronts
from fiveshades.scenario import Position, Tracing

# Sionna drops a candidate path whose hash slot is taken. With its default of a million slots
# and 100 receivers, that loses 3.6% of the paths in `etoile`.
_HASH_SLOTS = 2**25 - 39
_INITIAL_BUFFER = 200_000  # candidate paths


class LosslessPathSolver:
    """Sionna's deterministic path solver, kept from losing paths in silence."""

    def __init__(self, tracing: Tracing, buffer: int = _INITIAL_BUFFER) -> None:
        self._tracing = tracing
        self._buffer = buffer
        self._candidate_count = 0
        self._solver = rt.PathSolver(deterministic=True)
        generate = self._solver._candidate_generator
        generator_class = rt.path_solvers.sb_candidate_generator.SBCandidateGenerator
        generator_class.MIN_SPEC_COUNT_SIZE = _HASH_SLOTS

        def generate_and_count(**arguments: Any) -> Any:
            candidates = generate(**arguments)
            self._candidate_count = int(candidates.paths_counter[0])
            return candidates

        self._generator = generate
        self._solver._candidate_generator = generate_and_count

    def launch_once(self, scene: Any, mast: Position) -> None:
        """Launch a mast's rays now, for all later calls. Those must have that mast alone."""
        if self._tracing.max_depth:
            rays = RecordedRays(self._generator, scene, self._tracing, np.array(mast, float))
            self._solver._candidate_generator = rays

    def __call__(self, scene: Any) -> Any:
        """Return Sionna's paths. A full buffer drops paths, so it is enlarged for another try."""
        while True:
            paths = self._solver(
                scene,
                max_depth=self._tracing.max_depth,
                samples_per_src=self._tracing.rays,
                max_num_paths_per_src=self._buffer,
                diffraction=self._tracing.diffraction,
                edge_diffraction=self._tracing.edge_diffraction,
                refraction=self._tracing.refraction,
                seed=self._tracing.seed,
            )
            if self._candidate_count < self._buffer:
                return paths
            self._buffer *= 4


def place(scene: Any, mast: Position, points_m: Reals) -> None:
    """Leave one transmitter and these isotropic, vertically polarized UEs in the scene."""
    for name in [*scene.transmitters, *scene.receivers]:
        scene.remove(name)
    scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.add(rt.Transmitter("fiveshades-mast", position=list(mast)))
    for index, point_m in enumerate(points_m.tolist()):
        scene.add(rt.Receiver(f"fiveshades-ue-{index}", position=point_m))


def extract_paths(solved: Any, mast: Position, points_m: Reals) -> MastPaths:
    """Return the paths that Sionna's solver found, ordered by point and delay."""
    is_valid = solved.valid.numpy()[:, 0]  # [point, path], of the one transmitter

    def valid_values(tensor: Any) -> Any:
        return tensor.numpy()[:, 0][is_valid]

    # The axes are [point, UE antenna, transmitter, polarization, path, time].
    gain, _ = solved.cir(normalize_delays=False, out_type="numpy")
    paths = Paths(
        gain=gain[:, 0, 0, :, :, 0].transpose(0, 2, 1)[is_valid].astype(np.complex64),
        delay_s=valid_values(solved.tau),
        zenith_rad=valid_values(solved.theta_t),
        azimuth_rad=valid_values(solved.phi_t),
        arrival_zenith_rad=valid_values(solved.theta_r),
        arrival_azimuth_rad=valid_values(solved.phi_r),
    )
    paths = with_wavefronts(paths, _corners(solved, is_valid, mast, points_m))
    # Sionna's order changes from run to run, and some paths differ in nothing but their gain.
    point, _ = np.nonzero(is_valid)
    order = np.lexsort((*paths.gain.T, paths.azimuth_rad, paths.zenith_rad, paths.delay_s, point))
    return index_paths(is_valid.sum(axis=1), paths.take(order))


def _corners(solved: Any, is_valid: Bools, mast: Position, points_m: Reals) -> Corners:
    """Return the corners of those of Sionna's paths [point, path] that are valid."""
    interactions = np.zeros((0, 1), int)
    vertices_m = np.zeros((0, 1, 3))
    edges = np.zeros((*is_valid.shape, 3))
    if is_valid.any():
        interactions = solved.interactions.numpy()[:, :, 0].transpose(1, 2, 0)[is_valid]
        vertices_m = solved.vertices.numpy()[:, :, 0].transpose(1, 2, 0, 3)[is_valid]
        wedges = solved._paths_buffer.diffracting_wedges
        if wedges is not None:
            edges[solved._rx_ind.numpy(), solved._path_ind.numpy()] = wedges.e_hat.numpy().T
    point, _ = np.nonzero(is_valid)
    return corners_of(np.array(mast), points_m[point], interactions, vertices_m, edges[is_valid])
