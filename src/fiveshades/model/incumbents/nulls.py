"""Adding nulls toward incumbents to any beams, with the least harm to their nulls toward UEs.

    w' = argmin (w' - w)^H M (w' - w) + zeta w'^H G w' = (M + zeta G)^-1 M w

G is an incumbent's covariance by the map, and M that of all the UEs that the BS knows. So the
correction is sent where no UE is, and it is as dear as that room is scarce.
"""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
import scipy

from fiveshades.basics import Complexes
from fiveshades.model.kernels import norms


def low_rank(covariance: Complexes, enough: float) -> Complexes:
    """Rows x [row, antenna] whose sum of x x^H lacks at most `enough` of its diagonal."""
    factor, order, rank, _ = scipy.linalg.lapack.zpstrf(covariance, tol=enough, lower=1)
    return np.asarray(np.tril(factor)[np.argsort(order), :rank].T)


class Nulls:
    """`groups` of rows [row, antenna] each stand for a zeta G, in units of M's typical level.

    M is the sum of x x^H over the rows of `ues`, plus `white` on its diagonal, plus the share
    `stray` of its mean diagonal, which calibration errors spread there.
    """

    def __init__(
        self, groups: Sequence[Complexes], ues: Iterable[Complexes], white: float, stray: float
    ) -> None:
        rows = np.concatenate(list(ues), dtype=complex)
        metric, antennas = rows.T @ rows.conj(), rows.shape[1]
        metric[np.diag_indices(antennas)] += white + stray * metric.trace().real / antennas
        inverse = scipy.linalg.cho_solve(scipy.linalg.cho_factor(metric), np.eye(antennas))
        inverse *= antennas / inverse.trace().real
        self._rows, self._solved = groups, [own @ inverse.T for own in groups]
        self._factors = cache(self._factorized)

    def _factorized(self, chosen: tuple[int, ...]) -> tuple[Complexes, Complexes]:
        """By Woodbury's identity, w' = w - (w @ the first) @ the second."""
        rows, solved = (np.vstack([own[n] for n in chosen]) for own in (self._rows, self._solved))
        capacitance = np.eye(len(rows)) + solved @ rows.conj().T
        return rows.conj().T, np.linalg.solve(capacitance, solved)

    def __call__(self, beams: Complexes, chosen: tuple[int, ...]) -> Complexes:
        """Beams [..., antenna] with the nulls of some groups, each at the power that it had."""
        if not any(len(self._rows[n]) for n in chosen):
            return beams
        toward, correction = self._factors(chosen)
        nulled = beams - (beams @ toward) @ correction
        return np.asarray(nulled * norms(beams) / norms(nulled))
