"""Spatial covariances, kept as square-root factors.

A factor X [rank, antenna] stands for R = sum of x x^H over its rows x. Factors stay accurate in
complex64 across the 80 dB between links; products of them are always formed in complex128.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation.eigenpairs import Eigenpairs, without_padding
from fiveshades.model.estimation.sketch import Sketch
from fiveshades.model.kernels import packed_sums

_FEW_PATTERNS = 128  # up to here all are summed, so that rounding is the same for any states

Covariances = Complexes | Sketch  # of some victims


def covariance_factors(estimate: Complexes, subbands: int) -> Complexes:
    """Factors of R = mean of h h^H over each subband's PRBs: [ue, subband, rank, antenna]."""
    ues, prbs, antennas = estimate.shape
    rank = prbs // subbands
    return np.asarray(estimate.reshape(ues, subbands, rank, antennas) * np.float32(rank**-0.5))


def pool_rows(factors: Complexes) -> Complexes:
    """A factor of the sum over all victims: [subband, victim x rank, antenna]."""
    victims, subbands, rank, antennas = factors.shape
    return factors.swapaxes(0, 1).reshape(subbands, victims * rank, antennas)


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
    sketch: Sketch | None = None  # in place of the factors, whose rank is then 0
    # Not a cached_property, whose lock in Python 3.11 would let one thread sum at a time.
    _sums: dict[int, Complexes] = field(default_factory=dict, init=False)
    _panels: dict[int, Reals] = field(default_factory=dict, init=False)

    def _weights(self, patterns: Ints | int) -> Reals:
        """[..., victim]."""
        activity = 1.0 if self.activity is None else self.activity
        return np.asarray(self.patterns[patterns] * activity)

    def eigenpairs(self) -> Eigenpairs:
        """Return each victim's rows, whichever form the covariances came in."""
        return self.sketch.pairs if self.sketch else without_padding(self.factors)

    def pooled_rows(self) -> Complexes:
        """Return a factor [row, antenna] of the sum over all victims, as a mean over subbands."""
        if self.sketch:
            return self.sketch.pairs.rows
        _, subbands, _, antennas = self.factors.shape
        return np.asarray(self.factors.reshape(-1, antennas) / subbands**0.5)

    def pooled_residual(self) -> float:
        """Return the power on each antenna that `pooled_rows` leaves out."""
        if self.sketch:
            return self.sketch.rest_variance * self.sketch.grouped
        return self.floor * len(self.factors)

    def dense(self, active: Bools) -> Complexes:
        """Return the sum of some victims' covariances, for one subband: [antenna, antenna]."""
        weight = active * (1.0 if self.activity is None else self.activity)
        rows = pool_rows(self.factors[active] * np.sqrt(weight[active])[:, None, None, None])[0]
        return np.asarray(rows.T @ rows.conj() + self.floor * weight.sum() * np.eye(rows.shape[1]))

    def packed(self) -> dict[int, Complexes]:
        """Return `dense` of each pattern, packed for the kernels."""
        if not self._sums:
            wanted = np.arange(len(self.patterns))
            if self.in_use is not None and len(wanted) > _FEW_PATTERNS:
                wanted = np.unique(self.in_use)
            sums = packed_sums(self.factors[:, 0], self._weights(wanted), self.floor)
            self._sums.update(zip(wanted.tolist(), sums, strict=True))
        return self._sums

    def panels(self) -> dict[int, Reals]:
        """The same for the tiled kernels, whose sums do not depend on which others are made."""
        from fiveshades.model.kernels.tiled import panel_sums

        if not self._panels:
            wanted = np.arange(len(self.patterns))
            if self.in_use is not None and len(wanted) > 1:
                wanted = np.unique(self.in_use)
            sums = panel_sums(self.factors[:, 0], self._weights(wanted), self.floor)
            self._panels.update(zip(wanted.tolist(), sums, strict=True))
        return self._panels


def victims_of(covariances: Covariances, patterns: Bools, **more: Any) -> Victims:
    """From either form. `more` are further fields."""
    if not isinstance(covariances, Sketch):
        return Victims(covariances, patterns, **more)
    pairs = covariances.pairs
    none = np.zeros((pairs.victims, 1, 0, pairs.rows.shape[1]), dtype=np.complex64)
    return Victims(none, patterns, sketch=covariances, **more)
