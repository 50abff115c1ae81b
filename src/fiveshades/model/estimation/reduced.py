"""The reduced CSI of simulated time, which has only the rows of a sounding that hold a path.

A whole sounding of F PRBs gives each link a covariance of F rows, and most of them are noise alone.
`timeline.srs` does not draw those, so code that uses reduced CSI has to allow for the undrawn
noise.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import sqrt
from typing import Any, NoReturn, cast

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Once, Reals
from fiveshades.model.estimation.coarse import least_row_power
from fiveshades.model.estimation.covariances import PlainCovariances
from fiveshades.model.estimation.denoiser import CovarianceDenoiser
from fiveshades.model.estimation.eigenpairs import Eigenpairs, denoise, least_eigenvalue
from fiveshades.model.estimation.estimators import Sketched
from fiveshades.model.estimation.sketch import Sketch, noise_edge
from fiveshades.model.estimation.soundings import Links, Soundings
from fiveshades.model.estimation.victims import Victims
from fiveshades.model.kernels import norms, quick_triangular
from fiveshades.model.radio import ArrayShape, Network, Reports


@dataclass(frozen=True, eq=False)
class ReducedCsi:
    """One sounding of one operator's UEs at one BS, with each UE's strongest row first."""

    pairs: Eigenpairs
    once: Once = field(default_factory=Once)  # caches what timelines on one drop can share


@dataclass(frozen=True, eq=False)
class _ReducedSketch(Sketch):
    """Reduced CSI as a sketch with no residual, whose sum is made once."""

    once: Once

    def summed(self) -> Complexes:
        """Return the upper-triangular factor of all UEs' sum: [1, 1, rank, antenna]."""
        rows = self.pairs.rows
        if not len(rows):
            rows = np.zeros((1, rows.shape[1]), rows.dtype)
        return self.once("sum", lambda: quick_triangular(rows)[None, None])


def denoise_reduced(
    pairs: Eigenpairs, variance: float, serves: Bools, shape: ArrayShape, prbs: int
) -> Eigenpairs:
    """Return what `denoise` makes of the whole sounding that some reduced rows stand for.

    With c = antennas / PRBs, a row of a link with the power s has the power s + c variance. It is
    kept if a whole sounding would show it, and is then shrunk to s. The r rows of a served UE are
    denoised as a sounding of r PRBs.
    """
    ratio = pairs.rows.shape[1] / prbs
    row_power = np.vecdot(pairs.rows, pairs.rows).real.astype(float) / variance
    # Powers are over the noise. A link of sqrt(c) shows at the noise's edge, and so is not kept.
    link_power = np.maximum(row_power - ratio, sqrt(ratio))
    eigenvalue = (link_power + 1) * (1 + ratio / link_power)
    kept = ~serves[pairs.owner] & (eigenvalue > least_eigenvalue(ratio))
    rows = [pairs.rows[kept] * np.sqrt(link_power[kept] / row_power[kept])[:, None]]
    owners = [pairs.owner[kept]]

    ranks = np.bincount(pairs.owner, minlength=pairs.victims)
    for rank in np.unique(ranks[serves]).tolist():
        ues = np.flatnonzero(serves & (ranks == rank))
        estimate = pairs.rows[np.isin(pairs.owner, ues)].reshape(len(ues), rank, -1) * sqrt(rank)
        served = denoise(estimate, variance * rank / prbs, serves[ues], shape)
        rows.append(served.rows)
        owners.append(ues[served.owner])

    return Eigenpairs.of_parts(rows, owners, pairs.victims)


def _no_estimate(bs: int) -> NoReturn:
    raise TypeError("Reduced CSI has no estimate for each PRB.")


class ReducedSoundings(Soundings):
    """One operator's soundings at one moment of simulated time.

    Args:
        history_at: Takes a BS and a count, and gives at most so many soundings, the latest first.
        denoiser: Makes the eigenpairs. Without one, they are the rows above `noise_edge`.
        moved_m_at: Gives how far each UE will have moved when a BS uses its sounding.
        reports: Gives the UEs' reports that go with the latest sounding.
    """

    def __init__(
        self,
        network: Network,
        serving_bs: Ints,
        history_at: Callable[[int, int], list[ReducedCsi]],
        denoiser: CovarianceDenoiser | None,
        moved_m_at: Callable[[int], Reals],
        reports: Callable[[], Reports] | None = None,
    ) -> None:
        super().__init__(network, serving_bs, _no_estimate, reports=reports)
        self._history_at = history_at
        self._denoiser = denoiser
        self._moved_m_at = moved_m_at

    def _latest(self, bs: int) -> ReducedCsi:
        return self._history_at(bs, 1)[0]

    def sketch(self, bs: int, estimate: Callable[[], Complexes]) -> Sketch:
        """Return the rows as they were sounded."""
        csi = self._latest(bs)
        plain = Sketch.of_rows(csi.pairs)
        return _ReducedSketch(plain.pairs, plain.residuals, plain.grouped, csi.once)

    def eigenpairs(self, bs: int) -> Eigenpairs:
        """Return the eigenpairs of the operator's UEs at a BS."""
        return self.once(("eigenpairs", bs), lambda: self._make_eigenpairs(bs))

    def _make_eigenpairs(self, bs: int) -> Eigenpairs:
        network = self.network
        if self._denoiser is None:
            edge = noise_edge(network, bs, network.variance_at(bs, self.operator))
            return self._latest(bs).pairs.above(edge)
        denoiser = self._denoiser
        soundings = self._history_at(bs, len(denoiser.pilots(network)))
        moved_m = self._moved_m_at(bs)

        def combine() -> Eigenpairs:
            history = [self._denoised(bs, csi) for csi in soundings]
            return denoiser.combine(network, bs, self.serves(bs), history, moved_m)

        return soundings[0].once((denoiser, len(soundings), moved_m.tobytes()), combine)

    def _denoised(self, bs: int, csi: ReducedCsi) -> Eigenpairs:
        network = self.network
        variance = network.variance_at(bs, self.operator)
        shape = network.array_shapes[bs]
        return csi.once(
            "denoised",
            lambda: denoise_reduced(csi.pairs, variance, self.serves(bs), shape, network.prbs),
        )

    def _strongest_rows(self, bs: int) -> Complexes:
        """Return each UE's strongest row, or zeros if it has none: [ue, antenna]."""
        pairs = self._latest(bs).pairs
        ues_with_rows, first_row = np.unique(pairs.owner, return_index=True)
        rows = np.zeros((pairs.victims, pairs.rows.shape[1]), dtype=complex)
        rows[ues_with_rows] = pairs.rows[first_row]
        return rows

    def directions(self, bs: int) -> Complexes:
        """Return each UE's principal direction, or zeros if it is `unseen`: [ue, antenna]."""
        rows = self._strongest_rows(bs)
        return np.asarray(rows / norms(rows))

    def unseen(self, bs: int) -> Bools:
        """Return the UEs that are too weak at a BS to have a row."""
        pairs = self._latest(bs).pairs
        return np.asarray(np.bincount(pairs.owner, minlength=pairs.victims) == 0)

    def matched_gains(self, bs: int) -> Reals:
        """Return the power in the strongest row of each UE that a BS serves."""
        rows = self._strongest_rows(bs)[self.serves(bs)]
        return np.asarray(np.vecdot(rows, rows).real)


@dataclass(frozen=True, eq=False, kw_only=True)
class ReducedVictims(Victims):
    """Victims from reduced CSI, with how much sounding noise their rows leave out."""

    pairs: Eigenpairs  # each victim's rows, weighted by its activity if that is known
    noisy_ues: Reals  # [victim]: the number of UEs whose sounding noise it has, weighted likewise
    variance: float  # of the victims' sounding error at this BS
    own_variance: float  # and at a BS of their own operator
    prbs: int
    memo: dict[Any, Any] = field(default_factory=dict)  # a precoder's cache for these rows

    def split(self, pairs: Eigenpairs, origin: Ints) -> "ReducedVictims":
        """Return the victims in parts, which share their victim's undrawn noise equally."""
        noisy_ues = (self.noisy_ues / np.bincount(origin))[origin]
        parts = cast(ReducedVictims, super().split(pairs, origin))
        return replace(parts, pairs=pairs, noisy_ues=noisy_ues, memo={})

    def pooled_rows(self) -> Complexes:
        """Return all rows: [row, antenna]."""
        return self.pairs.rows

    def pooled_residual(self) -> float:
        """Return the victims' sounding noise on each antenna, without any foreign penalty."""
        return float(self.noisy_ues.sum() * self.own_variance)

    def dense(self, active: Bools) -> Complexes:
        """Return the sum of some victims' covariances, with the undrawn noise as white."""
        rows = self.pairs.rows[active[self.pairs.owner]].astype(complex)
        ues = float(self.noisy_ues @ active)
        # Compressed covariances state their noise as a floor. Otherwise each UE has one variance of
        # noise, less 1 / prbs of a variance for each row that was drawn.
        white = self.floor * ues or self.variance * max(ues - len(rows) / self.prbs, 0)
        return np.asarray(rows.T @ rows.conj() + white * np.eye(rows.shape[1]))


@dataclass(frozen=True)
class ReducedEstimator(Sketched):
    """The estimator of simulated time, which gives the paper's covariances as reduced CSI."""

    def at_bs(
        self, network: Network, victims: Victims, ues: int, variance: float
    ) -> ReducedVictims:
        """Return the victims with the number of UEs whose undrawn noise each of them has.

        A compressed victim counts as one UE, since its floor already holds the noise of a whole
        sum.
        """
        pairs = victims.eigenpairs()
        weight: Reals = np.ones(pairs.victims)
        if victims.activity is not None:
            weight = victims.activity
            pairs = pairs.weighted(weight)
        return ReducedVictims(
            factors=victims.factors,
            patterns=victims.patterns,
            scheduled=victims.scheduled,
            activity=victims.activity,
            floor=victims.floor,
            unseen=victims.unseen,
            sketch=victims.sketch,
            pairs=pairs,
            noisy_ues=weight * (1 if victims.floor else ues / pairs.victims),
            variance=variance,
            own_variance=network.sounding_variance,
            prbs=network.prbs,
        )


@dataclass(frozen=True)
class CoarseReducedEstimator(ReducedEstimator):
    """The coarse engine's estimator in simulated time, which discloses only the strong rows."""

    def covariances(self, links: Links) -> PlainCovariances:
        """Return the sketch of the operator's UEs at one BS."""
        network = links.soundings.network
        operator = links.soundings.operator
        sketch = links.sketch()
        # With reused pilots, a weak row may be a path of a UE that the BS serves.
        if network.operator[links.bs] == operator or network.sequences is not None:
            return sketch
        strong = sketch.pairs.above(least_row_power(network, links.bs, operator))
        return _ReducedSketch(strong, sketch.residuals, sketch.grouped, Once())
