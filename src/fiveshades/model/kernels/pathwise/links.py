"""One BS's links as sums over paths.

Arrays are centred, so the steering vectors are a fixed unitary mix of real ones: products of
cas(x) = cos(x) + sin(x), as in Hartley's transform. Those take half the work.
"""

from typing import NamedTuple

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.pathwise.loops import peel_paths, sum_paths


class Rays(NamedTuple):
    """Paths in single precision, link after link."""

    start: Ints  # [link + 1]
    amplitude: Complexes  # [UE antenna, path], from one element of the BS
    delay_s: Reals  # [path]
    left: Reals  # [path]: the departure's component along the panel's rows
    up: Reals  # [path]: and along its columns


def _cas(cosines: Reals, elements: int) -> Reals:
    """[element, path]."""
    grid = (np.pi * (np.arange(elements) - (elements - 1) / 2)).astype(np.float32)
    phase = grid[:, None] * cosines
    phase += np.float32(np.pi / 4)
    np.sin(phase, out=phase)
    phase *= np.float32(np.sqrt(2))
    return np.asarray(phase)


def _mixed(vectors: Complexes, shape: tuple[int, int]) -> Complexes:
    """The mix that turns the real vectors into steering vectors: [vector, column, row]."""
    grid = vectors.reshape(-1, *shape)
    mixed = (grid - grid[:, ::-1, ::-1]) * 1j + grid[:, ::-1] + grid[:, :, ::-1]
    return np.asarray(mixed * np.float32(0.5))


def fields_of(rays: Rays, beams: Complexes, shape: tuple[int, int], offsets_hz: Reals) -> Complexes:
    """w^H h for `beams` w [beam, antenna]: [beam, link, UE antenna, prb].

    `shape` is the panel's columns and rows.
    """
    columns, rows = shape
    mixed = _mixed(beams.conj().astype(np.complex64), shape).mT
    planes = np.stack([mixed.real, mixed.imag], axis=1).reshape(-1, columns)
    by_row = (planes @ _cas(rays.left, columns)).reshape(len(beams), 2, rows, len(rays.left))
    toward = np.einsum("bcrp,rp->bcp", by_row, _cas(-rays.up, rows))
    links, antennas, prbs = len(rays.start) - 1, len(rays.amplitude), len(offsets_hz)
    out = np.zeros((len(beams), links, antennas, 2 * prbs), dtype=np.float32)
    sum_paths(
        rays.start,
        np.ascontiguousarray(rays.amplitude),
        rays.delay_s,
        np.ascontiguousarray(toward),
        offsets_hz.astype(np.float32),
        np.empty((2, 2 * prbs), dtype=np.float32),
        out,
    )
    return out.view(np.complex64)


def rows_of(
    rays: Rays, least: Reals, shape: tuple[int, int], offsets_hz: Reals
) -> tuple[Ints, Complexes]:
    """Each link's rank, and the rows x [row, antenna] of its covariance, at the first UE antenna.

    A row is u^H H / sqrt(PRBs), with orthonormal u from a power iteration. So the rows' x x^H and
    a rest sum to the covariance. A link ends at the first row with |x|^2 below its `least`.
    """
    (columns, rows), prbs, counts = shape, len(offsets_hz), np.diff(rays.start)
    most = np.minimum(counts, min(prbs, columns * rows))
    ranks, longest = np.zeros(len(counts), dtype=np.int64), int(counts.max(initial=0))
    found = np.empty((most.sum(), 2 * columns * rows), dtype=np.float32)
    unit = np.sqrt(least.max(initial=1e-300))  # or squares would underflow
    peel_paths(
        rays.start,
        rays.amplitude[0] / np.float32(unit * np.sqrt(prbs)),
        rays.delay_s,
        _cas(rays.left, columns).T.copy(),
        _cas(-rays.up, rows).T.copy(),
        offsets_hz.astype(np.float32),
        least / unit**2,
        most,
        np.empty((longest, columns * rows), dtype=np.float32),
        np.empty((longest, 2, prbs), dtype=np.float32),
        np.empty((longest, 2), dtype=np.float32),
        np.empty((2, prbs), dtype=np.float32),
        np.empty((2, columns * rows), dtype=np.float32),
        ranks,
        found,
    )
    mixed = _mixed(found[: ranks.sum()].view(np.complex64), shape) * np.float32(unit)
    return ranks, mixed.reshape(-1, columns * rows)
