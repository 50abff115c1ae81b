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
    amplitude: Complexes  # [UE antenna, path], from one element of the BS
    delay_s: Reals  # [path]
    left: Reals  # [path]: the departure's component along the panel's rows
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


def fields_of(rays: Rays, beams: Complexes, shape: tuple[int, int], offsets_hz: Reals) -> Complexes:
    """Return w^H h for `beams` w [beam, antenna]: [beam, link, UE antenna, prb].

    `shape` is the panel's columns and rows.
    """
    columns, rows = shape
    mixed = _mixed(beams.conj().astype(np.complex64), shape).mT
    planes = np.stack([mixed.real, mixed.imag], axis=1).reshape(-1, columns)
    by_row = (planes @ _cas(rays.left, columns)).reshape(len(beams), 2, rows, len(rays.left))
    array_gain = np.einsum("bcrp,rp->bcp", by_row, _cas(-rays.up, rows))
    links = len(rays.start) - 1
    ue_antennas = len(rays.amplitude)
    prbs = len(offsets_hz)
    out = np.zeros((len(beams), links, ue_antennas, 2 * prbs), dtype=np.float32)
    sum_paths(
        start=rays.start,
        amplitude=np.ascontiguousarray(rays.amplitude),
        delay_s=rays.delay_s,
        array_gain=np.ascontiguousarray(array_gain),
        offsets_hz=offsets_hz.astype(np.float32),
        taps=np.empty((2, 2 * prbs), dtype=np.float32),
        out=out,
    )
    return out.view(np.complex64)


def rows_of(
    rays: Rays, least: Reals, shape: tuple[int, int], offsets_hz: Reals
) -> tuple[Ints, Complexes]:
    """Return each link's rank, and the rows x [row, antenna] of its covariance.

    The channel H is that of the first UE antenna. A row is u^H H / sqrt(PRBs), with orthonormal u
    from a power iteration. So the rows' x x^H and a residual sum to the covariance. A link ends at
    the first row with |x|^2 below its `least`.
    """
    columns, rows = shape
    antennas = columns * rows
    prbs = len(offsets_hz)
    path_counts = np.diff(rays.start)
    most_paths = int(path_counts.max(initial=0))
    most_rank = np.minimum(path_counts, min(prbs, antennas))
    ranks = np.zeros(len(path_counts), dtype=np.int64)
    found = np.empty((most_rank.sum(), 2 * antennas), dtype=np.float32)
    unit = np.sqrt(least.max(initial=1e-300))  # of amplitude, or squares would underflow
    peel_paths(
        start=rays.start,
        amplitude=rays.amplitude[0] / np.float32(unit * np.sqrt(prbs)),
        delay_s=rays.delay_s,
        across=_cas(rays.left, columns).T.copy(),
        upward=_cas(-rays.up, rows).T.copy(),
        offsets_hz=offsets_hz.astype(np.float32),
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
    mixed = _mixed(found[: ranks.sum()].view(np.complex64), shape) * np.float32(unit)
    return ranks, mixed.reshape(-1, antennas)
