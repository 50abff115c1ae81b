"""Adding nulls toward incumbents to any beams, with the least harm to their nulls toward UEs.

    w' = argmin (w' - w)^H M (w' - w) + zeta w'^H G w' = (M + zeta G)^-1 M w

w is the precoder's beam, and zeta the null's weight. G is an incumbent's covariance by the gain
map, and M is the covariance of all the UEs that the BS knows. So the correction goes in directions
where no UE is, and costs more the fewer such directions there are.
"""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
import scipy

from fiveshades.basics import Complexes
from fiveshades.model.kernels import norms


def low_rank(covariance: Complexes, tolerance: float) -> Complexes:
    """Return rows x [row, antenna] whose sum of x x^H is a covariance, by pivoted Cholesky.

    No entry on the diagonal falls short by more than `tolerance`.
    """
    factor, pivots, rank, _ = scipy.linalg.lapack.zpstrf(covariance, tol=tolerance, lower=1)
    return np.asarray(np.tril(factor)[np.argsort(pivots), :rank].T)


class NullSteering:
    """A map from beams w to w' = (M + zeta G)^-1 M w, where zeta G sums some chosen targets.

    Each of the `targets` has rows x [row, antenna] whose sum of x x^H is a zeta G, in units of M's
    typical level. M is the sum of x x^H over all `ue_rows`. Its diagonal also gets `white_power`,
    and the share `calibration_leakage` of its mean, which calibration errors spread there.
    """

    def __init__(
        self,
        targets: Sequence[Complexes],
        ue_rows: Iterable[Complexes],
        white_power: float,
        calibration_leakage: float,
    ) -> None:
        rows = np.concatenate(list(ue_rows), dtype=complex)
        antennas = rows.shape[1]
        metric = rows.T @ rows.conj()
        loading = white_power + calibration_leakage * metric.trace().real / antennas
        metric[np.diag_indices(antennas)] += loading
        inverse = scipy.linalg.cho_solve(scipy.linalg.cho_factor(metric), np.eye(antennas))
        inverse *= antennas / inverse.trace().real  # M's typical level: M^-1 has a mean diagonal 1
        self._targets = targets
        self._solved = [target @ inverse.T for target in targets]  # M^-1 x for each row x
        self._factors = cache(self._factorize)

    def _factorize(self, chosen: tuple[int, ...]) -> tuple[Complexes, Complexes]:
        """Return the A and B for which w' = w - (w @ A) @ B, by Woodbury's identity."""
        rows = np.vstack([self._targets[target] for target in chosen])
        solved = np.vstack([self._solved[target] for target in chosen])
        capacitance = np.eye(len(rows)) + solved @ rows.conj().T
        return rows.conj().T, np.linalg.solve(capacitance, solved)

    def __call__(self, beams: Complexes, chosen: tuple[int, ...]) -> Complexes:
        """Return beams [..., antenna] with nulls toward the chosen targets, at unchanged powers."""
        if not any(len(self._targets[target]) for target in chosen):
            return beams
        toward, correction = self._factors(chosen)
        nulled = beams - (beams @ toward) @ correction
        return np.asarray(nulled * norms(beams) / norms(nulled))
