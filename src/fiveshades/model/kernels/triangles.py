"""Hermitian matrices as their lower triangles, column by column: how they are kept and sent."""

from functools import cache
from math import isqrt

import numpy as np
import scipy

from fiveshades.basics import Complexes, Ints
from fiveshades.model.kernels.lapack import factorize, outer_sum, packed_size
from fiveshades.model.kernels.rows import shortened, triangular

# The share of the mean diagonal entry that `outer_triangle` adds to the diagonal, so that a sum in
# single precision stays positive definite.
_LOADING = 1e-4


def order_of(triangles: Complexes) -> int:
    """Return the order of the matrices whose triangles lie on the last axis."""
    return isqrt(2 * triangles.shape[-1])


@cache
def _layout(order: int) -> tuple[Ints, Ints]:
    """Return where a triangle's entries lie in the flat matrix, and which are its diagonal."""
    column, row = np.triu_indices(order)
    return row * order + column, np.flatnonzero(row == column)


def traces(triangles: Complexes) -> Complexes:
    """Return the traces of the matrices whose triangles lie on the last axis."""
    _, diagonal = _layout(order_of(triangles))
    return np.asarray(triangles[..., diagonal].sum(-1, dtype=complex))


def outer_triangle(rows: Complexes) -> Complexes:
    """Return the triangle of the sum of x x^H over the rows x, with a little diagonal loading.

    It is computed in single precision, so the rows must be complex64 and of similar strength.
    """
    order = rows.shape[1]
    reals = rows.view(np.float32)
    entries, diagonal = _layout(order)
    # NumPy knows that this product is symmetric, and does half of it.
    products = (reals.T @ reals).view(np.complex64).reshape(order, 2, order)
    triangle = (products[:, 0].conj() + np.complex64(1j) * products[:, 1].conj()).take(entries)
    power = triangle[diagonal].real
    triangle[diagonal] = power + max(_LOADING * power.mean(), np.finfo(np.float32).tiny)
    return np.asarray(triangle)


def packed_from(triangle: Complexes) -> Complexes:
    """Return a triangle's matrix in the packed complex128 form of the `lapack` kernels."""
    packed, _ = scipy.linalg.lapack.ztpttf(order_of(triangle), triangle.astype(complex), uplo="L")
    return np.asarray(packed)


def is_definite(triangle: Complexes) -> bool:
    """Return whether a triangle's matrix is positive definite."""
    try:
        factorize(packed_from(triangle), order_of(triangle))
    except np.linalg.LinAlgError:
        return False
    return True


def summed_factor(rows: Complexes, triangle: Complexes) -> Complexes:
    """Return the `triangular` factor of A + the sum of x x^H over the rows x.

    A is the matrix of `triangle`, and must be positive definite.
    """
    order = rows.shape[1]

    def upper_factor(packed: Complexes) -> Complexes:
        factorize(packed, order)
        return np.asarray(scipy.linalg.lapack.ztfttr(order, packed, uplo="L")[0].T)

    packed = np.zeros(packed_size(order), dtype=complex)
    if len(rows):
        outer_sum(rows.astype(complex), packed)
    try:
        return np.triu(upper_factor(packed + packed_from(triangle))).astype(np.complex64)
    except np.linalg.LinAlgError:
        # The rows are so strong that A is lost in the sum's rounding. Stack the two factors.
        both = np.vstack([rows, np.triu(upper_factor(packed_from(triangle)))])
        return triangular(shortened(both))
