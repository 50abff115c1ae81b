"""Hermitian matrices as their lower triangles, column by column: how they are kept and sent."""

from functools import cache
from math import isqrt

import numpy as np
import scipy

from fiveshades.basics import Complexes, Ints
from fiveshades.model.kernels.lapack import factorize, outer_sum, packed_size
from fiveshades.model.kernels.rows import shortened, triangular

_LOADING = 1e-4  # of the mean diagonal, so that single precision leaves a sum positive definite


def order_of(triangles: Complexes) -> int:
    """Of the matrices whose entries lie on the last axis."""
    return isqrt(2 * triangles.shape[-1])


@cache
def _layout(order: int) -> tuple[Ints, Ints]:
    """Where the entries lie in the whole matrix, and which of them are its diagonal."""
    column, row = np.triu_indices(order)
    return row * order + column, np.flatnonzero(row == column)


def traces(triangles: Complexes) -> Complexes:
    """Over the last axis."""
    return np.asarray(triangles[..., _layout(order_of(triangles))[1]].sum(-1, dtype=complex))


def outer_triangle(rows: Complexes) -> Complexes:
    """The sum of x x^H over complex64 rows of about one strength, in single precision."""
    order, parts = rows.shape[1], rows.view(np.float32)
    entries, diagonal = _layout(order)
    # NumPy knows that this product is symmetric, and does half of it.
    products = (parts.T @ parts).view(np.complex64).reshape(order, 2, order)
    triangle = (products[:, 0].conj() + np.complex64(1j) * products[:, 1].conj()).take(entries)
    power = triangle[diagonal].real
    triangle[diagonal] = power + max(_LOADING * power.mean(), np.finfo(np.float32).tiny)
    return np.asarray(triangle)


def packed_from(triangle: Complexes) -> Complexes:
    """In the complex128 form of the `lapack` kernels."""
    whole = triangle.astype(complex)
    return np.asarray(scipy.linalg.lapack.ztpttf(order_of(triangle), whole, uplo="L")[0])


def is_definite(triangle: Complexes) -> bool:
    """Whether it is positive definite."""
    try:
        factorize(packed_from(triangle), order_of(triangle))
    except np.linalg.LinAlgError:
        return False
    return True


def summed_factor(rows: Complexes, triangle: Complexes) -> Complexes:
    """As `triangular` gives it, of a definite matrix plus the sum of x x^H over the rows."""
    order = rows.shape[1]

    def upper(packed: Complexes) -> Complexes:
        factorize(packed, order)
        return np.asarray(scipy.linalg.lapack.ztfttr(order, packed, uplo="L")[0].T)

    packed = np.zeros(packed_size(order), dtype=complex)
    if len(rows):
        outer_sum(rows.astype(complex), packed)
    try:
        return np.triu(upper(packed + packed_from(triangle))).astype(np.complex64)
    except np.linalg.LinAlgError:  # the rows outweigh the matrix beyond double precision
        both = np.vstack([rows, np.triu(upper(packed_from(triangle)))])
        return triangular(shortened(both))
