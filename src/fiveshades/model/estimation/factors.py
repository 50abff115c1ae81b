"""Spatial covariances, kept as square-root factors.

A factor X [rank, antenna] stands for R = sum of x x^H over its rows x. Factors stay accurate in
complex64 across the 80 dB between links; products of them are always formed in complex128.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.kernels import (
    accumulate_many,
    cholesky_rows,
    outer_sum,
    packed_diagonal,
    packed_size,
    principal_vectors,
)

_DENSE_AT_ONCE = 24  # single covariances; more would not stay in the cache
_FEW_ROWS = 32  # shortening these would change their rounding, and save next to nothing
_FEW_PATTERNS = 128  # up to here all are summed, so that rounding is the same for any states


def covariance_factors(estimate: Complexes, subbands: int) -> Complexes:
    """Factors of R = mean of h h^H over each subband's PRBs: [ue, subband, rank, antenna]."""
    ues, prbs, antennas = estimate.shape
    rank = prbs // subbands
    return np.asarray(estimate.reshape(ues, subbands, rank, antennas) * np.float32(rank**-0.5))


def pool_rows(factors: Complexes) -> Complexes:
    """A factor of the sum over all victims: [subband, victim x rank, antenna]."""
    victims, subbands, rank, antennas = factors.shape
    return factors.swapaxes(0, 1).reshape(subbands, victims * rank, antennas)


def triangular(factors: Complexes) -> Complexes:
    """The upper-triangular factors of the same covariances: [..., rank, antenna].

    These follow from the covariance alone, so they tell nothing of the rows that were summed:
    neither whose they were, nor from which PRB.
    """
    rank, antennas = factors.shape[-2:]
    if rank > antennas:
        with suppress(np.linalg.LinAlgError):  # Cholesky is quicker, but needs full rank
            sums = factors.astype(complex, order="C").reshape(-1, rank, antennas)
            upper = np.array([cholesky_rows(rows) for rows in sums], dtype=np.complex64)
            return upper.reshape(*factors.shape[:-2], antennas, antennas)
    rotation, leading = np.linalg.qr(factors[..., :rank].astype(complex))
    rotation *= np.where(np.diagonal(leading, axis1=-2, axis2=-1).real < 0, -1, 1)[..., None, :]
    upper = rotation.conj().mT.astype(np.complex64) @ factors.astype(np.complex64, copy=False)
    upper[..., :rank] = np.triu(upper[..., :rank])
    return np.asarray(upper)


def shortened(factors: Complexes) -> Complexes:
    """Factors [..., rank, antenna] of the same covariances, in complex128 and C order.

    They have no more rows than antennas, or only a few. Eigenproblems are solved among the rows,
    which would otherwise take the cube of the PRBs.
    """
    factors = factors.astype(complex, order="C")
    if factors.shape[-2] <= max(factors.shape[-1], _FEW_ROWS):
        return factors
    return np.ascontiguousarray(np.linalg.qr(factors, mode="r"))


def norms(vectors: Complexes) -> Reals:
    """Over the last axis, to divide by. A blocked link in a noise-free estimate stays zero."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where(lengths > 0, lengths, 1)


def principal_directions(factors: Complexes) -> Complexes:
    """Each covariance's unit principal eigenvector, from [ue, rank, antenna]: [ue, antenna]."""
    directions = principal_vectors(shortened(factors))
    return directions / norms(directions)


@dataclass(frozen=True, eq=False)
class Victims:
    """What one BS knows of one operator's UEs. A sum over UEs is one victim, always active."""

    factors: Complexes  # [victim, subband, rank, antenna]
    patterns: Bools  # [pattern, victim]
    in_use: Ints | None = None  # the only patterns that will be asked for, if that is known
    scheduled: bool = False  # whether the patterns are a foreign operator's schedule
    activity: Reals | None = None  # [victim]: how often each is active, if only that is known
    floor: float = 0.0  # on the diagonal of each covariance, if the factors are eigenpairs
    unseen: float = 0.0  # the gain toward a victim that such factors may lack

    @cached_property
    def _weights(self) -> Reals:
        """[pattern, victim]."""
        return np.asarray(self.patterns * (1.0 if self.activity is None else self.activity))

    def dense(self, pattern: int) -> Complexes:
        """The sum over a pattern's victims, for one subband: [antenna, antenna]."""
        active, weight = self.patterns[pattern], self._weights[pattern]
        rows = pool_rows(self.factors[active] * np.sqrt(weight[active])[:, None, None, None])[0]
        return np.asarray(rows.T @ rows.conj() + self.floor * weight.sum() * np.eye(rows.shape[1]))

    @cached_property
    def covariances(self) -> dict[int, Complexes]:
        """The packed sum over each pattern's victims, for one subband."""
        wanted = np.arange(len(self.patterns))
        if self.in_use is not None and len(wanted) > _FEW_PATTERNS:
            wanted = np.unique(self.in_use)
        size = packed_size(self.factors.shape[-1])
        sums = np.zeros((len(wanted), size), dtype=complex)
        dense = np.empty((min(_DENSE_AT_ONCE, len(self.factors)), size), dtype=complex)
        for start in range(0, len(self.factors), _DENSE_AT_ONCE):
            chunk = slice(start, start + _DENSE_AT_ONCE)
            for factor, out in zip(self.factors[chunk, 0], dense, strict=False):
                outer_sum(factor.astype(complex, order="C"), out)
            accumulate_many(self._weights[wanted, chunk].copy(order="C"), dense, sums)
        floors = self.floor * self._weights[wanted].sum(axis=1, keepdims=True)
        sums[:, packed_diagonal(self.factors.shape[-1])] += floors
        return dict(zip(wanted.tolist(), sums, strict=True))
