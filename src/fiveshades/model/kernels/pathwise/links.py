"""One BS's links as sums over paths.

Arrays are centred, so the steering vectors are a fixed unitary mix of real ones: products of
cas(x) = cos(x) + sin(x), as in Hartley's transform. Those take half the work.
"""

from typing import NamedTuple

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.pathwise.loops import peel_paths, sum_paths


class Rays(NamedTuple):
    """The paths of one BS's links in single precision, link after link."""

    start: Ints  # [link + 1]: where its paths begin
    amplitude: Complexes  # [polarization, UE antenna, path], from one chain of the BS
    delay_s: Reals  # [path]
    left: Reals  # [path]: the departure's `Panel.phase_steps` along the panel's rows
    up: Reals  # [path]: and along its columns


def _cas(cosines: Reals, elements: int) -> Reals:
    """Return the real steering vectors along one side of the array: [element, path]."""
    grid = (np.pi * (np.arange(elements) - (elements - 1) / 2)).astype(np.float32)
    phase = grid[:, None] * cosines
    phase += np.float32(np.pi / 4)
    np.sin(phase, out=phase)
    phase *= np.float32(np.sqrt(2))
    return np.asarray(phase)


def _mixed(vectors: Complexes, shape: tuple[int, int]) -> Complexes:
    """Apply the unitary mix that turns the real steering vectors into the complex ones.

    `vectors` is [vector, antenna], and the result [vector, column, row].
    """
    grid = vectors.reshape(-1, *shape)
    mixed = (grid - grid[:, ::-1, ::-1]) * 1j + grid[:, ::-1] + grid[:, :, ::-1]
    return np.asarray(mixed * np.float32(0.5))


def fields_of(rays: Rays, beams: Complexes, shape: tuple[int, ...], offsets_hz: Reals) -> Complexes:
    """Return w^H h for `beams` w [beam, antenna]: [beam, link, UE antenna, prb].

    `shape` is the grid of the panel's chains.
    """
    columns, rows = shape[-2:]
    mixed = _mixed(beams.conj().astype(np.complex64), (columns, rows)).mT
    planes = np.stack([mixed.real, mixed.imag], axis=1).reshape(-1, columns)
    by_row = (planes @ _cas(rays.left, columns)).reshape(len(mixed), 2, rows, len(rays.left))
    array_gain = np.einsum("bcrp,rp->bcp", by_row, _cas(-rays.up, rows))
    links = len(rays.start) - 1
    polarizations, ue_antennas, _ = rays.amplitude.shape
    prbs = len(offsets_hz)
    out = np.zeros((len(beams), links, ue_antennas, 2 * prbs), dtype=np.float32)
    for polarization, amplitude in enumerate(rays.amplitude):
        sum_paths(
            start=rays.start,
            amplitude=np.ascontiguousarray(amplitude),
            delay_s=rays.delay_s,
            array_gain=np.ascontiguousarray(array_gain[polarization::polarizations]),
            offsets_hz=offsets_hz.astype(np.float32),
            taps=np.empty((2, 2 * prbs), dtype=np.float32),
            out=out,
        )
    return out.view(np.complex64)


def _side_by_side(across: Reals, polarizations: int) -> Reals:
    """Return steering factors [path, column] as [path x polarization, polarization x column].

    The polarizations then act as the columns of one wider array, and each has its own copy of every
    path, which reaches only its own columns.
    """
    paths, columns = across.shape
    blocks = across[:, None, None] * np.eye(polarizations, dtype=across.dtype)[:, :, None]
    return np.ascontiguousarray(blocks).reshape(paths * polarizations, polarizations * columns)


def rows_of(
    rays: Rays, least: Reals, shape: tuple[int, ...], offsets_hz: Reals, antenna_of_prb: Ints
) -> tuple[Ints, Complexes]:
    """Return each link's rank, and the rows x [row, antenna] of its covariance.

    The channel H on each PRB is that of the UE antenna in `antenna_of_prb`, which ascends. A
    row is u^H H / sqrt(PRBs), with orthonormal u from a power iteration. So the rows' x x^H and a
    residual sum to the covariance. A link ends at the first row with |x|^2 below its `least`.
    """
    columns, rows = shape[-2:]
    polarizations = len(rays.amplitude)
    antennas = polarizations * columns * rows
    sounded_antennas = int(antenna_of_prb[-1]) + 1
    amplitude = rays.amplitude[:, :sounded_antennas].transpose(1, 2, 0)
    prbs = len(offsets_hz)
    path_counts = polarizations * np.diff(rays.start)
    most_paths = int(path_counts.max(initial=0))
    most_rank = np.minimum(path_counts, min(prbs, antennas))
    ranks = np.zeros(len(path_counts), dtype=np.int64)
    found = np.empty((most_rank.sum(), 2 * antennas), dtype=np.float32)
    unit = np.sqrt(least.max(initial=1e-300))  # of amplitude, or squares would underflow
    scale = np.float32(unit * np.sqrt(prbs))
    peel_paths(
        start=polarizations * rays.start,
        amplitude=np.ascontiguousarray(amplitude.reshape(sounded_antennas, -1)) / scale,
        delay_s=rays.delay_s.repeat(polarizations),
        across=_side_by_side(_cas(rays.left, columns).T, polarizations),
        upward=_cas(-rays.up, rows).T.repeat(polarizations, axis=0),
        offsets_hz=offsets_hz.astype(np.float32),
        first_prb=np.searchsorted(antenna_of_prb, np.arange(sounded_antennas + 1)).astype(
            np.uint64
        ),
        least_power=least / unit**2,
        most_rank=most_rank,
        steering=np.empty((most_paths, antennas), dtype=np.float32),
        taps=np.empty((most_paths, 2, prbs), dtype=np.float32),
        mix=np.empty((most_paths, 2), dtype=np.float32),
        u=np.empty((2, prbs), dtype=np.float32),
        v=np.empty((2, antennas), dtype=np.float32),
        ranks=ranks,
        found=found,
    )
    mixed = _mixed(found[: ranks.sum()].view(np.complex64), (columns, rows)) * np.float32(unit)
    return ranks, mixed.reshape(-1, antennas)
