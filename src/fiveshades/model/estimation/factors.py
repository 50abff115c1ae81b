"""Whole spatial covariances, kept as square-root factors.

A factor X [rank, antenna] stands for R = sum of x x^H over its rows x. Factors stay accurate in
complex64 across the 80 dB between links; products of them are always formed in complex128.
"""

from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import Complexes, Ints
from fiveshades.model.estimation.covariances import (
    CovarianceForm,
    CovarianceHeader,
    PlainCovariances,
)
from fiveshades.model.estimation.eigenpairs import Eigenpairs, without_padding
from fiveshades.model.kernels import triangular


def covariance_factors(estimate: Complexes, subbands: int) -> Complexes:
    """Return factors of R = mean of h h^H over each subband's PRBs.

    The estimate is [ue, prb, antenna], and the factors are [ue, subband, rank, antenna].
    """
    ues, prbs, antennas = estimate.shape
    rank = prbs // subbands
    return np.asarray(estimate.reshape(ues, subbands, rank, antennas) * np.float32(rank**-0.5))


def pool_rows(factors: Complexes) -> Complexes:
    """Return a factor of the sum over all victims: [subband, victim x rank, antenna]."""
    victims, subbands, rank, antennas = factors.shape
    return factors.swapaxes(0, 1).reshape(subbands, victims * rank, antennas)


def covariance_bytes(shape: tuple[int, ...]) -> int:
    """Return the size of disclosed factors, which cross as upper triangles in complex64."""
    victims, subbands, rank, antennas = shape
    return 8 * victims * subbands * (rank * antennas - rank * (rank - 1) // 2)


@dataclass(frozen=True, eq=False)
class Factors(PlainCovariances):
    """Whole covariances: R = floor I + the sum of x x^H over a victim's rows x in a subband."""

    rows: Complexes  # [victim, subband, rank, antenna]
    # These two are 0 unless the covariances were decoded from `sharing.Compressed`, whose rows are
    # only the eigenpairs above the noise.
    floor: float = 0.0  # the sounding noise on the diagonal of each victim's covariance
    unseen: float = 0.0  # the gain toward a victim that the rows may lack

    @property
    def header(self) -> CovarianceHeader:
        """Return the form and the sizes."""
        victims, subbands, _, antennas = self.rows.shape
        return CovarianceHeader(CovarianceForm.WHOLE, victims, subbands, antennas)

    @property
    def nbytes(self) -> int:
        """Return the size of the upper triangles, which are all that is sent."""
        return covariance_bytes(self.rows.shape)

    def eigenpairs(self) -> Eigenpairs:
        """Return each victim's rows, without those that are all zero."""
        return without_padding(self.rows)

    def with_single_rows(self, victims: Ints, rows: Complexes) -> "Factors":
        """Return a copy in which each of some victims has one row, the same in all subbands."""
        factors = self.rows.copy()
        factors[victims] = 0
        factors[victims, :, 0] = rows[:, None]
        return replace(self, rows=factors)

    def summed(self) -> Complexes:
        """Return the upper-triangular factor of all victims' sum: [1, subband, rank, antenna]."""
        return triangular(pool_rows(self.rows)[None])

    def canonical(self) -> "Factors":
        """Return upper-triangular factors, which follow from the covariances alone."""
        return Factors(triangular(self.rows), self.floor, self.unseen)

    def pooled_rows(self) -> Complexes:
        """Return a factor [row, antenna] of the sum over all victims, as a mean over subbands."""
        _, subbands, _, antennas = self.rows.shape
        return np.asarray(self.rows.reshape(-1, antennas) / subbands**0.5)

    def pooled_residual(self) -> float:
        """Return the sum of all victims' floors."""
        return self.floor * len(self.rows)
