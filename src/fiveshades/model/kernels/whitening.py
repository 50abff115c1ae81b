"""Whitening by reflections. No product of rows is formed, so single precision is enough."""

from collections.abc import Sequence

import numpy as np
import scipy

from fiveshades.basics import Complexes

_BLOCK = 16


class Whitener:
    """For I + the sum of x x^H over the rows x of some `factors` [row, antenna], which is L L^H."""

    def __init__(self, factors: Sequence[Complexes]) -> None:
        antennas = factors[0].shape[1]
        upper = np.eye(antennas, dtype=np.complex64, order="F")  # L^T
        for rows in filter(len, factors):
            is_upper = len(rows) <= antennas and not np.tril(rows[:, : len(rows)], -1).any()
            sizes = len(rows) * is_upper, min(_BLOCK, antennas)
            upper = scipy.linalg.lapack.ctpqrt(*sizes, upper, rows, overwrite_a=True)[0]
        self._upper = upper

    def whiten(self, rows: Complexes) -> Complexes:
        """L^-1 x for each row x."""
        return np.asarray(scipy.linalg.blas.ctrsm(1, self._upper, rows.T, trans_a=1).T)

    def beams(self, rows: Complexes) -> Complexes:
        """L^-H y for each row y."""
        return np.asarray(scipy.linalg.blas.ctrsm(1, self._upper, rows.conj().T).T.conj())
