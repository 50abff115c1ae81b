"""Whitening by Householder QR. The covariance is never formed, so single precision is enough."""

from collections.abc import Sequence

import numpy as np
import scipy

from fiveshades.basics import Complexes

_BLOCK = 16  # the block size of LAPACK's QR update


class Whitener:
    """A whitening filter for the covariance L L^H = I + the sum of x x^H.

    The sum is over the rows x of all `factors`, each of which is [row, antenna].
    """

    def __init__(self, factors: Sequence[Complexes]) -> None:
        antennas = factors[0].shape[1]
        block = min(_BLOCK, antennas)
        upper = np.eye(antennas, dtype=np.complex64, order="F")  # L^T
        for rows in filter(len, factors):
            is_upper = len(rows) <= antennas and not np.tril(rows[:, : len(rows)], -1).any()
            triangular_rows = len(rows) if is_upper else 0  # LAPACK skips their zeros
            upper = scipy.linalg.lapack.ctpqrt(
                triangular_rows, block, upper, rows, overwrite_a=True
            )[0]
        self._upper = upper

    def whiten(self, rows: Complexes) -> Complexes:
        """Return L^-1 x for each row x."""
        return np.asarray(scipy.linalg.blas.ctrsm(1, self._upper, rows.T, trans_a=1).T)

    def beams(self, rows: Complexes) -> Complexes:
        """Return L^-H y for each row y, which turns a whitened direction into a beam."""
        return np.asarray(scipy.linalg.blas.ctrsm(1, self._upper, rows.conj().T).T.conj())
