"""Whitening by Householder QR. The covariance is never formed, so single precision is enough."""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import Complexes
from fiveshades.model.kernels.lapack import solve_lower, solve_transposed, update_factor


def loaded_factor(rows: Complexes, loading: float) -> Complexes:
    """Return the upper-triangular factor of loading x I + the sum of x x^H over the rows x."""
    lower = np.eye(rows.shape[1], dtype=np.complex64) * np.float32(np.sqrt(loading))
    if len(rows):
        update_factor(lower, rows, triangular_rows=0)
    return np.asarray(lower.T * np.sign(lower.diagonal().real)[:, None])


class Whitener:
    """A whitening filter for the covariance L L^H = I + the sum of x x^H.

    The sum is over the rows x of all `factors`, each of which is [row, antenna].
    """

    def __init__(self, factors: Sequence[Complexes]) -> None:
        antennas = factors[0].shape[1]
        self._lower = np.eye(antennas, dtype=np.complex64)
        for rows in filter(len, factors):
            is_upper = len(rows) <= antennas and not np.tril(rows[:, : len(rows)], -1).any()
            update_factor(self._lower, rows, triangular_rows=len(rows) if is_upper else 0)

    def whiten(self, rows: Complexes) -> Complexes:
        """Return L^-1 x for each row x."""
        whitened = rows.astype(np.complex64, order="C")
        solve_lower(self._lower, whitened)
        return whitened

    def beams(self, rows: Complexes) -> Complexes:
        """Return L^-H y for each row y, which turns a whitened direction into a beam."""
        conjugates = rows.conj().astype(np.complex64, order="C")
        solve_transposed(self._lower, conjugates)
        return conjugates.conj()
