"""The receiver's view of covariances: one operator's UEs as a BS knows them."""

from dataclasses import dataclass, field, replace

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation.covariances import PlainCovariances
from fiveshades.model.estimation.eigenpairs import Eigenpairs
from fiveshades.model.estimation.factors import Factors, pool_rows
from fiveshades.model.estimation.sketch import Sketch
from fiveshades.model.kernels import packed_sums

# Up to this many patterns, `packed` sums all of them and not only those in use. Its rounding then
# does not depend on which joint states are evaluated.
_FEW_PATTERNS = 128


@dataclass(frozen=True, eq=False)
class Victims:
    """One operator's UEs as one BS knows them: their covariances, and when each is active.

    A sum over UEs is one victim, which is always active.
    """

    factors: Complexes  # [victim, subband, rank, antenna]
    patterns: Bools  # [pattern, victim]
    in_use: Ints | None = None  # the only patterns that will be asked for, if that is known
    scheduled: bool = False  # whether the patterns are a foreign operator's schedule
    activity: Reals | None = None  # [victim]: how often each is active, if only that is known
    floor: float = 0.0  # on the diagonal of each covariance, if the factors are eigenpairs
    unseen: float = 0.0  # the gain toward a victim that such factors may lack
    sketch: Sketch | None = None  # in place of `factors`, which then has no rows
    # Caches of `packed` and `panels`, by pattern.
    # Not a cached_property, whose lock in Python 3.11 would let one thread sum at a time.
    _sums: dict[int, Complexes] = field(default_factory=dict, init=False)
    _panels: dict[int, Reals] = field(default_factory=dict, init=False)

    @property
    def covariances(self) -> PlainCovariances:
        """Return the victims' covariances, in the form that they came in."""
        return self.sketch or Factors(self.factors, self.floor, self.unseen)

    def _weights(self, patterns: Ints | int) -> Reals:
        """Return the weight of each victim's covariance in some patterns: [..., victim]."""
        activity = 1.0 if self.activity is None else self.activity
        return np.asarray(self.patterns[patterns] * activity)

    def eigenpairs(self) -> Eigenpairs:
        """Return each victim's rows."""
        return self.covariances.eigenpairs()

    def split(self, pairs: Eigenpairs, origin: Ints) -> "Victims":
        """Return an operator's own UEs in parts, which have the covariances `pairs`.

        `origin` [part] is the UE that each part is of, and with which it is active.
        """
        patterns = self.patterns[:, origin]
        if not self.sketch:
            return replace(self, factors=pairs.padded(), patterns=patterns)
        return replace(
            self, factors=self.factors[origin], patterns=patterns, sketch=Sketch.of_rows(pairs)
        )

    def pooled_rows(self) -> Complexes:
        """Return a factor [row, antenna] of the sum over all victims, as a mean over subbands."""
        return self.covariances.pooled_rows()

    def pooled_residual(self) -> float:
        """Return the power on each antenna that `pooled_rows` leaves out."""
        return self.covariances.pooled_residual()

    def dense(self, active: Bools) -> Complexes:
        """Return the sum of some victims' covariances, for one subband: [antenna, antenna]."""
        weight = active * (1.0 if self.activity is None else self.activity)
        rows = pool_rows(self.factors[active] * np.sqrt(weight[active])[:, None, None, None])[0]
        return np.asarray(rows.T @ rows.conj() + self.floor * weight.sum() * np.eye(rows.shape[1]))

    def packed(self) -> dict[int, Complexes]:
        """Return `dense` of each pattern, packed for the kernels."""
        if not self._sums:
            patterns = np.arange(len(self.patterns))
            if self.in_use is not None and len(patterns) > _FEW_PATTERNS:
                patterns = np.unique(self.in_use)
            sums = packed_sums(self.factors[:, 0], self._weights(patterns), self.floor)
            self._sums.update(zip(patterns.tolist(), sums, strict=True))
        return self._sums

    def panels(self) -> dict[int, Reals]:
        """Return `dense` of each pattern that is in use, laid out for the tiled kernels.

        Unlike in `packed`, a pattern's rounding does not depend on which others are summed.
        """
        from fiveshades.model.kernels.tiled import panel_sums

        if not self._panels:
            patterns = np.arange(len(self.patterns))
            if self.in_use is not None and len(patterns) > 1:
                patterns = np.unique(self.in_use)
            sums = panel_sums(self.factors[:, 0], self._weights(patterns), self.floor)
            self._panels.update(zip(patterns.tolist(), sums, strict=True))
        return self._panels


def victims_of(
    covariances: PlainCovariances,
    patterns: Bools,
    in_use: Ints | None = None,
    *,
    scheduled: bool = False,
    activity: Reals | None = None,
) -> Victims:
    """Return the victims that have these covariances. The other arguments are their fields."""
    match covariances:
        case Factors(rows, floor, unseen):
            return Victims(rows, patterns, in_use, scheduled, activity, floor, unseen)
        case Sketch(pairs):
            no_rows = np.zeros((pairs.victims, 1, 0, pairs.rows.shape[1]), dtype=np.complex64)
            return Victims(no_rows, patterns, in_use, scheduled, activity, sketch=covariances)
    raise TypeError(f"No precoder takes covariances of the type {type(covariances).__name__}.")
