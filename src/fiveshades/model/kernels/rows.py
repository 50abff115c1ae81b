"""Covariances as the rows x of a factor, which stands for the sum of x x^H."""

from contextlib import suppress

import numpy as np
import scipy

from fiveshades.basics import Complexes, Reals
from fiveshades.model.kernels.lapack import (
    accumulate_many,
    cholesky_rows,
    outer_sum,
    packed_diagonal,
    packed_size,
)
from fiveshades.model.kernels.principal import principal_vectors

_DENSE_AT_ONCE = 24  # single covariances; more would not stay in the cache
_FEW_ROWS = 32  # shortening these would change their rounding, and save next to nothing


def triangular(factors: Complexes) -> Complexes:
    """Return the upper-triangular factors of the same covariances: [..., rank, antenna].

    These follow from the covariance alone, so they tell nothing of the rows that were summed:
    neither whose they were, nor from which PRB.
    """
    rank, antennas = factors.shape[-2:]
    if rank > antennas:
        with suppress(np.linalg.LinAlgError):  # Cholesky is quicker, but needs full rank
            stacked = factors.astype(complex, order="C").reshape(-1, rank, antennas)
            upper = np.array([cholesky_rows(rows) for rows in stacked], dtype=np.complex64)
            return upper.reshape(*factors.shape[:-2], antennas, antennas)
    # The QR decomposition of the leading columns rotates all of them. The diagonal is positive.
    rotation, leading = np.linalg.qr(factors[..., :rank].astype(complex))
    rotation *= np.where(np.diagonal(leading, axis1=-2, axis2=-1).real < 0, -1, 1)[..., None, :]
    upper = rotation.conj().mT.astype(np.complex64) @ factors.astype(np.complex64, copy=False)
    upper[..., :rank] = np.triu(upper[..., :rank])
    return np.asarray(upper)


def quick_triangular(rows: Complexes) -> Complexes:
    """Return `triangular` of one factor [rank, antenna], by reflections in single precision."""
    block = min(32, *rows.shape)
    by_column = rows.astype(np.complex64, order="F")
    reflected = scipy.linalg.lapack.cgeqrt(block, by_column, overwrite_a=True)[0]
    upper = np.triu(reflected[: rows.shape[1]])
    upper[upper.diagonal().real < 0] *= -1
    return np.asarray(upper)


def shortened(factors: Complexes) -> Complexes:
    """Return factors [..., rank, antenna] of the same covariances, in complex128 and C order.

    They have no more rows than antennas, or only a few. Eigenproblems are solved among the rows,
    which would otherwise take the cube of the PRBs.
    """
    factors = factors.astype(complex, order="C")
    if factors.shape[-2] <= max(factors.shape[-1], _FEW_ROWS):
        return factors
    return np.ascontiguousarray(np.linalg.qr(factors, mode="r"))


def norms(vectors: Complexes) -> Reals:
    """Return the norms over the last axis, to divide by: [..., 1].

    A zero vector gets 1, so that a blocked link in a noise-free estimate stays zero.
    """
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where(lengths > 0, lengths, 1)


def principal_directions(factors: Complexes) -> Complexes:
    """Return the unit principal eigenvectors [ue, antenna] of factors [ue, rank, antenna]."""
    directions = principal_vectors(shortened(factors))
    return directions / norms(directions)


def packed_sums(factors: Complexes, weights: Reals, floor: float) -> Complexes:
    """Return the packed sum over victims of weight (R + floor I), for each row of `weights`.

    `factors` is [victim, rank, antenna], and `weights` [sum, victim].
    """
    size = packed_size(factors.shape[-1])
    sums = np.zeros((len(weights), size), dtype=complex)
    dense = np.empty((min(_DENSE_AT_ONCE, len(factors)), size), dtype=complex)
    for start in range(0, len(factors), _DENSE_AT_ONCE):
        chunk = slice(start, start + _DENSE_AT_ONCE)
        for factor, out in zip(factors[chunk], dense, strict=False):
            outer_sum(factor.astype(complex, order="C"), out)
        accumulate_many(weights[:, chunk].copy(order="C"), dense, sums)
    sums[:, packed_diagonal(factors.shape[-1])] += floor * weights.sum(axis=1, keepdims=True)
    return sums
