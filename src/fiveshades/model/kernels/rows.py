"""Covariances as the rows x of a factor, which stands for the sum of x x^H."""

from contextlib import suppress

import numpy as np

from fiveshades.basics import Complexes, Reals
from fiveshades.model.kernels.lapack import (
    accumulate_many,
    cholesky_rows,
    outer_sum,
    packed_diagonal,
    packed_size,
    reflect,
)
from fiveshades.model.kernels.principal import principal_vectors

_DENSE_AT_ONCE = 24  # victims whose covariances are packed together; more would leave the cache
_FEW_ROWS = 32  # `shortened` leaves up to this many rows alone, as it would save next to nothing


def triangular(factors: Complexes) -> Complexes:
    """Return the upper-triangular factors of the same covariances: [..., rank, antenna].

    Such a factor follows from the covariance alone, so it tells nothing of the original rows:
    neither whose they were, nor from which PRB.
    """
    rank, antennas = factors.shape[-2:]
    if rank > antennas:
        with suppress(np.linalg.LinAlgError):  # Cholesky is quicker, but needs full rank
            stacked = factors.astype(complex, order="C").reshape(-1, rank, antennas)
            upper = np.array([cholesky_rows(rows) for rows in stacked], dtype=np.complex64)
            return upper.reshape(*factors.shape[:-2], antennas, antennas)
    # Q comes from the first `rank` columns alone, with signs that make R's diagonal positive.
    # Q^H then rotates all the columns.
    rotation, leading = np.linalg.qr(factors[..., :rank].astype(complex))
    rotation *= np.where(np.diagonal(leading, axis1=-2, axis2=-1).real < 0, -1, 1)[..., None, :]
    upper = rotation.conj().mT.astype(np.complex64) @ factors.astype(np.complex64, copy=False)
    upper[..., :rank] = np.triu(upper[..., :rank])
    return np.asarray(upper)


def quick_triangular(rows: Complexes) -> Complexes:
    """Return `triangular` of one factor [rank, antenna], by Householder QR in complex64."""
    columns = rows.T.astype(np.complex64, order="C")
    reflect(columns)
    reflected = columns.T[: rows.shape[1]]
    signs = np.where(reflected.diagonal().real < 0, -1, 1).astype(np.float32)
    return np.triu(reflected * signs[:, None])


def shortened(factors: Complexes) -> Complexes:
    """Return factors [..., rank, antenna] of the same covariances, in complex128 and C order.

    The results have no more rows than the larger of the antennas and `_FEW_ROWS`. An eigenproblem
    takes a time cubic in the rows, and a factor may come with one row for each PRB.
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

    R is a victim's covariance, from `factors` [victim, rank, antenna]. `weights` is [sum, victim].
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
