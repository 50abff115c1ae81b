"""The fast engine's long-term precoder, which works among the rows of sketches.

The interference covariance of an allocation has rows, and a dense part: lambda, the residuals of
the active victims, and the victims that are always active. The exact engine factorizes one such
covariance for each allocation. Here a few dense parts, scaled, serve all allocations.

A level is the power that a dense part has in a typical direction. The noise's edge is the largest
eigenvalue that sounding noise alone gives (`noise_edge`). A busy pattern has a stream of this BS.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from math import log
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Eigenpairs, Victims, noise_edge
from fiveshades.model.kernels import accumulate, norms, packed_diagonal, packed_from, packed_size
from fiveshades.model.precoding.equations import regularization
from fiveshades.model.precoding.fixed_weights import LongTerm, PatternPrecoder
from fiveshades.model.precoding.interfaces import BsCsi, stacked
from fiveshades.model.radio import Network

if TYPE_CHECKING:
    from fiveshades.model.kernels.factoring import Woodbury

# A served UE keeps at least this many rows, even if they are noise: where its paths are nulled, the
# paper's beam follows its sounding noise.
_LEAST_ROWS = 4
_WEAK = 10.0  # times the noise's edge. A served UE below that keeps all its rows.
# If the residuals cost a beam less than this share of its SINR, their mean stands for all groups.
_UNEVEN = 0.01
# The ratio between the levels at which dense parts are factorized. One level is not enough where
# some victims are always active, since scaling a dense part would scale them too.
_RUNG = 1.25
_LEAST_WEIGHT = 1e-30  # stands for a weight of 0, since `Woodbury` divides by the weights
_LEAST_STRETCH = 0.01  # the least factor on a dense part's varying share


@dataclass(frozen=True)
class FastLongTerm(PatternPrecoder):
    """A `Precoder` that gives `long_term_beam` with a typical residual in every allocation."""

    mu: float
    xi: float

    def prepare(self, network: Network, csi: BsCsi) -> Callable[[Ints], Complexes]:
        """Return what gives `Beams.vectors` for busy patterns [allocation, group]."""
        spares_other_cells = (csi.spares & ~csi.serves).any()
        if csi.serves.any() and not csi.foreign and not spares_other_cells:
            return LongTerm(self.mu, self.xi).prepare(network, _served_ues_only(csi))
        solver = cache(lambda: _SketchSolver(network, csi, self.mu, self.xi))
        return lambda busy: solver().vectors(busy) if len(busy) else stacked(network, csi.bs, [])


def _served_ues_only(csi: BsCsi) -> BsCsi:
    """Return the exact CSI of the served UEs alone. A sketch has all their rows."""
    own = csi.own
    assert own.sketch
    pairs = own.sketch.pairs
    all_served = np.ones(csi.serves.sum(), dtype=bool)
    rows = pairs.rows[csi.serves[pairs.owner]]
    factors = rows.reshape(len(all_served), 1, -1, rows.shape[1])
    victims = Victims(factors, own.patterns[:, csi.serves], own.in_use)
    return replace(csi, own=victims, serves=all_served, spares=all_served)


def _rows_to_keep(
    pairs: Eigenpairs, power: Reals, edge: float, serves: Bools, weak: float
) -> Bools:
    """Return which rows to solve with. Only a strong served UE's rows of noise are left out.

    `power` is [row], and `edge` is the most power that noise alone gives a row. A UE is strong if
    it has `weak` times that.
    """
    first_row = np.searchsorted(pairs.owner, pairs.owner)  # [row]: the strongest of its UE
    is_leading = np.arange(len(first_row)) - first_row < _LEAST_ROWS
    is_of_weak_ue = power[first_row] < weak * edge
    return np.asarray(~serves[pairs.owner] | (power > edge) | is_of_weak_ue | is_leading)


class _ScheduledVictims:
    """One operator's victims, of which the BS knows who is active in each pattern.

    Attributes:
        rows: [row, antenna], that enter the covariance while their `owner` [row] is active.
        level: [pattern], the weighted power on each antenna that the rows leave out.
        mean_active: The mean number of active UEs that the BS does not serve.
    """

    def __init__(self, victims: Victims, weight: float, edge: float, serves: Bools) -> None:
        sketch = victims.sketch
        self._sketch = sketch
        self.weight = weight
        self.patterns = victims.patterns
        self.mean_active = float(victims.patterns[:, ~serves].sum(axis=1).mean())

        pairs = victims.eigenpairs()
        power = (np.abs(pairs.rows) ** 2).sum(axis=1)
        if sketch and not sketch.grouped:  # so few UEs that all have all their rows
            keep = np.ones(len(power), dtype=bool)
        else:
            weak = 0 if sketch and sketch.is_white else _WEAK  # the coarse engine trims them all
            keep = _rows_to_keep(pairs, power, edge, serves, weak)
        self.rows = pairs.rows[keep]
        self.owner = pairs.owner[keep]

        left_out = np.bincount(pairs.owner, power * ~keep, len(serves)) / pairs.rows.shape[1]
        residual = left_out + ~serves * (sketch.residual_variance if sketch else victims.floor)
        self.level: Reals = weight * (victims.patterns @ residual)

    @property
    def residual_groups(self) -> int:
        """Return the number of groups of UEs that have a residual other than a white one."""
        sketch = self._sketch
        return len(sketch.residuals) if sketch and not sketch.is_white else 0

    def rows_in_use(self, patterns: Ints) -> Bools:
        """Return which rows belong to active victims in some patterns: [pattern, row]."""
        return self.patterns[patterns][:, self.owner]

    def add_residual(self, level: float, turn: int | None, matrix: Complexes) -> None:
        """Add a residual of the given level to a packed matrix.

        It is that of the group of UEs whose `turn` it is, or with None the mean of all groups.
        """
        sketch = self._sketch
        if not sketch or not self.residual_groups:
            matrix[packed_diagonal(self.rows.shape[1])] += level
            return
        mix: Reals = sketch.sizes / sketch.grouped  # [group]
        if turn is not None:
            mix = self._toward_group(mix, sketch.sizes, sketch.grouped, turn % len(mix))
        by_group = zip(mix, sketch.residuals, strict=True)
        residual = sum(np.float32(share) * group_mean for share, group_mean in by_group)
        accumulate(level / sketch.residual_variance, packed_from(np.asarray(residual)), matrix)

    def _toward_group(self, mix: Reals, sizes: Reals, ues: int, group: int) -> Reals:
        """Shift a mix of residuals toward one group, until it is as uneven as the active UEs'."""
        if ues <= max(self.mean_active, sizes[group]):
            return mix
        # A mean over n of all the UEs differs from that over all with a variance of 1/n - 1/ues.
        variance_ratio = (1 / max(self.mean_active, 1) - 1 / ues) / (1 / sizes[group] - 1 / ues)
        shift = min(variance_ratio, 1) ** 0.5
        return np.asarray((1 - shift) * mix + shift * (np.arange(len(sizes)) == group))


class _DensePart(NamedTuple):
    """A factorized dense part, which solves against itself plus any of the rows."""

    woodbury: "Woodbury"
    level: float


class _SketchSolver:
    """One BS's beams from sketches.

    A dense part is made for each rung of a ladder of levels, and for each turn among the groups of
    residuals. Each is factorized once, when an allocation first needs it.
    """

    def __init__(self, network: Network, csi: BsCsi, mu: float, xi: float) -> None:
        self._network = network
        self._power_w = csi.power_w
        foreign = csi.foreign if xi > _LEAST_WEIGHT else []

        # The victims with rows: the BS's own operator's first.
        edge = noise_edge(network, csi.bs, network.sounding_variance)
        self._groups = [_ScheduledVictims(csi.own, max(mu, _LEAST_WEIGHT), edge, csi.serves)]
        for victims in foreign:
            if victims.scheduled:
                none_served = np.zeros(victims.patterns.shape[1], bool)
                self._groups.append(_ScheduledVictims(victims, xi, edge, none_served))
        self._stack_rows(csi.serves)

        # The part of the dense covariance that is the same in all allocations.
        always_active = [victims for victims in foreign if not victims.scheduled]
        self._has_fixed_part = bool(always_active)
        self._fixed = np.zeros(packed_size(self._antennas), dtype=complex)
        for victims in always_active:
            accumulate(xi, victims.packed()[0], self._fixed)
        self._fixed_level = xi * sum(map(_level_of, always_active))

        # The part that varies, at its mean over the patterns.
        self._streams = (csi.own.patterns & csi.serves).sum(axis=1)  # [pattern]
        self._mean_lambda = self._regularization(self._streams[self._streams > 0].mean())
        self._varying_level = self._mean_lambda + sum(group.level.mean() for group in self._groups)
        self._mean_level = self._fixed_level + self._varying_level

        self._turns = self._turns_needed()
        self._dense_parts: dict[tuple[int, int], _DensePart] = {}  # by turn and rung

    def _stack_rows(self, serves: Bools) -> None:
        """Put all groups' rows in one array, with the served UEs' last, as `Woodbury` needs."""
        own = self._groups[0]
        rows = np.concatenate([group.rows for group in self._groups])
        weight = np.concatenate([np.full(len(group.rows), group.weight) for group in self._groups])
        is_served = np.pad(serves[own.owner], (0, len(rows) - len(own.rows)))
        self._row_order = np.argsort(is_served, kind="stable")
        self._rows = rows[self._row_order]
        self._row_weight = weight[self._row_order]
        self._served_ranks = np.bincount(own.owner)[np.flatnonzero(serves)]
        self._antennas = rows.shape[1]

    def _turns_needed(self) -> int:
        """Return how many groups of residuals take turns, or 0 if their mean is good enough."""
        # A sum of K rows of noise costs a beam about N / K of its SINR (Reed, Mallett and Brennan).
        squares = sum(group.level.mean() ** 2 / max(group.mean_active, 1) for group in self._groups)
        loss = self._antennas / self._network.prbs * squares / self._mean_level**2
        return max(group.residual_groups for group in self._groups) if loss > _UNEVEN else 0

    def _regularization(self, streams: float) -> float:
        """Return the paper's lambda for so many streams."""
        network = self._network
        return regularization(network.noise_w, self._power_w, streams, network.regularization_scale)

    def _dense_part(self, turn: int, rung: int) -> _DensePart:
        """Return a dense part. Only its varying share is stretched to reach the rung's level."""
        from fiveshades.model.kernels.factoring import Woodbury

        if (turn, rung) in self._dense_parts:
            return self._dense_parts[turn, rung]
        if not (self._has_fixed_part or any(group.residual_groups for group in self._groups)):
            weight = self._row_weight / self._mean_level  # the dense part is white
            part = _DensePart(
                Woodbury(None, self._rows, weight, self._served_ranks), self._mean_level
            )
            return self._dense_parts.setdefault((turn, rung), part)
        rung_level = self._mean_level * _RUNG**rung
        stretch = max((rung_level - self._fixed_level) / self._varying_level, _LEAST_STRETCH)
        matrix = self._fixed.copy()
        matrix[packed_diagonal(self._antennas)] += stretch * self._mean_lambda
        for group in self._groups:
            group.add_residual(stretch * group.level.mean(), turn if self._turns else None, matrix)
        woodbury = Woodbury(matrix, self._rows, self._row_weight, self._served_ranks)
        part = _DensePart(woodbury, self._fixed_level + stretch * self._varying_level)
        self._dense_parts[turn, rung] = part
        return part

    def _levels(self, patterns: Ints, streams: Ints) -> Reals:
        """Return the level that each allocation's own dense part would have."""
        lambdas = np.array([self._regularization(count) for count in streams.tolist()])
        by_group = zip(self._groups, patterns.T, strict=True)
        residuals = sum(group.level[pattern] for group, pattern in by_group)
        return np.asarray(self._fixed_level + lambdas + residuals)

    def _rungs(self, level: Reals) -> Reals:
        """Return the rung nearest to each level. With no fixed part, scaling one is exact."""
        if not self._has_fixed_part:
            return np.zeros(len(level))
        return np.asarray(np.rint(np.log(level / self._mean_level) / log(_RUNG)))

    def vectors(self, patterns: Ints) -> Complexes:
        """Return `Beams.vectors` for busy patterns [allocation, group]."""
        patterns = patterns[:, : len(self._groups)]
        streams = self._streams[patterns[:, 0]]
        level = self._levels(patterns, streams)
        rungs = self._rungs(level)
        turns = patterns.sum(axis=1) % max(self._turns, 1)
        rows_in_use = np.hstack(list(map(_ScheduledVictims.rows_in_use, self._groups, patterns.T)))
        vectors = np.empty((streams.sum(), 1, self._antennas), dtype=np.complex64)
        for turn, rung in set(zip(turns.tolist(), rungs.tolist(), strict=True)):
            part = self._dense_part(turn, rung)
            chosen = (turns == turn) & (rungs == rung)  # [allocation]
            used = rows_in_use[chosen][:, self._row_order]
            beams = part.woodbury.beams(used, level[chosen] / part.level)
            vectors[chosen.repeat(streams), 0] = _at_equal_power(beams, streams[chosen])
        return vectors


def _at_equal_power(beams: Complexes, streams: Ints) -> Complexes:
    """Return `equal_power` for the beams of several allocations, with so many `streams` each."""
    amplitudes = np.repeat(streams**-0.5, streams)[:, None]
    return np.asarray(beams * (amplitudes / norms(beams)))


def _level_of(victims: Victims) -> float:
    """Return the level of always active victims: their floors, or a full sum's median pivot."""
    count, _, rank, antennas = victims.factors.shape
    if victims.floor or rank < antennas:
        return victims.floor * float(count if victims.activity is None else victims.activity.sum())
    return float(np.median(np.abs(np.diagonal(victims.factors[0, 0])))) ** 2
