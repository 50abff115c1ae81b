"""The fast engine's long-term precoder, which works among the rows of sketches.

The interference covariance of a case has rows, and a dense part: lambda, what remains of the active
victims, and the victims that are always active. A few dense parts, scaled, serve all cases.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import log

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Victims, noise_edge, without_padding
from fiveshades.model.kernels import Woodbury, accumulate, packed_diagonal, packed_from, packed_size
from fiveshades.model.precoding.equations import regularization
from fiveshades.model.precoding.fixed_weights import LongTerm, Solver, beamformer
from fiveshades.model.precoding.knowledge import Beamformer, Knowledge
from fiveshades.model.radio import Network

_LEAST_ROWS = 4  # of a served UE. If its paths are nulled, the paper's beam follows the noise.
_WEAK = 10.0  # times the noise's edge. A served UE below that keeps all its rows.
_UNEVEN = 0.01  # the share of SINR that the rests must cost, for their groups to count
_RUNG = 1.25  # between the dense parts' levels, where that scales foreign victims too
_LEAST_WEIGHT = 1e-30


class _Group:
    """One operator's victims whose activity the BS knows."""

    def __init__(self, victims: Victims, weight: float, edge: float, serves: Bools) -> None:
        self.sketch = sketch = victims.sketch
        self.weight = weight
        pairs = sketch.pairs if sketch else without_padding(victims.factors)
        power = (np.abs(pairs.rows) ** 2).sum(axis=1)
        first = np.searchsorted(pairs.owner, pairs.owner)
        kept = ~serves[pairs.owner] | (power > edge) | (power[first] < _WEAK * edge)
        kept |= np.arange(len(first)) - first < _LEAST_ROWS
        self.rows, self.owner = pairs.rows[kept], pairs.owner[kept]
        self.patterns = victims.patterns
        # What the rows leave out of each victim, per antenna.
        rest = np.bincount(pairs.owner, power * ~kept, len(serves)) / pairs.rows.shape[1]
        rest = rest + ~serves * (sketch.rest_variance if sketch else victims.floor)
        self.level: Reals = weight * (victims.patterns @ rest)  # [pattern]
        self.active = float(victims.patterns.sum(axis=1).mean())

    @property
    def rests(self) -> int:
        return len(self.sketch.rests) if self.sketch else 0

    def add_rest(self, level: float, turn: int | None, matrix: Complexes) -> None:
        """The rest of one group of UEs, or with no `turn` that of all, as strong as `level`."""
        if not self.sketch or not self.rests:
            matrix[packed_diagonal(self.rows.shape[1])] += level
            return
        sizes, ues = self.sketch.sizes, self.sketch.grouped
        mix = sizes / ues
        if turn is not None and self.active < ues > (size := sizes[turn % len(sizes)]):
            # A smaller group is more uneven than the active UEs are.
            part = min((1 / max(self.active, 1) - 1 / ues) / (1 / size - 1 / ues), 1) ** 0.5
            mix = (1 - part) * mix + part * (np.arange(len(sizes)) == turn % len(sizes))
        rest = sum(np.float32(m) * r for m, r in zip(mix, self.sketch.rests, strict=True))
        accumulate(level / self.sketch.rest_variance, packed_from(np.asarray(rest)), matrix)


@dataclass(frozen=True)
class FastLongTerm:
    """A `Precoder`: `long_term_beam`, with a typical rest in place of each case's own."""

    mu: float
    xi: float

    def __call__(self, network: Network, knowledge: Knowledge) -> Beamformer:
        own, serves = knowledge.own, knowledge.serves
        if knowledge.foreign or (knowledge.spares & ~serves).any() or not serves.any():
            solver = cache(lambda: self._solver(network, knowledge))  # a silent BS needs none
            return beamformer(network, knowledge, serves, own.patterns, lambda *a: solver()(*a))
        # Only the served UEs count, and a sketch has all their rows.
        assert own.sketch
        rows, served = own.sketch.pairs.rows[serves[own.sketch.pairs.owner]], serves[serves]
        factors = rows.reshape(len(served), 1, -1, rows.shape[1])
        own = Victims(factors, own.patterns[:, serves], own.in_use)
        alone = replace(knowledge, own=own, serves=served, spares=served)
        return LongTerm(self.mu, self.xi)(network, alone)

    def _solver(self, network: Network, knowledge: Knowledge) -> Solver:
        own, serves = knowledge.own, knowledge.serves
        edge = noise_edge(network, knowledge.bs, network.sounding_variance)
        groups = [_Group(own, max(self.mu, _LEAST_WEIGHT), edge, serves)]
        foreign = knowledge.foreign if self.xi > _LEAST_WEIGHT else []
        for victims in (v for v in foreign if v.scheduled):
            groups.append(_Group(victims, self.xi, edge, np.zeros(victims.patterns.shape[1], bool)))
        always = [victims for victims in foreign if not victims.scheduled]
        streams = (own.patterns & serves).sum(axis=1)
        scale, usual = network.regularization_scale, streams[streams > 0].mean()
        lambda_ = regularization(network.noise_w, knowledge.power_w, usual, scale)
        dense = _DenseParts(network, groups, self.xi, always, lambda_)
        starts = np.cumsum([0, *(len(group.rows) for group in groups)])
        weight = np.repeat([group.weight for group in groups], np.diff(starts))
        is_served, ranks = serves[groups[0].owner], np.bincount(groups[0].owner)

        @cache
        def active(index: int, pattern: int) -> Ints:
            used = np.flatnonzero(groups[index].patterns[pattern][groups[index].owner])
            first = np.argsort(~is_served[used], kind="stable") if index == 0 else slice(None)
            return np.asarray(starts[index] + used[first])

        def solve(case: Ints, ues: Ints, lambda_: float) -> Complexes:
            patterns = case.tolist()[: len(groups)]
            used = np.concatenate([active(*pair) for pair in enumerate(patterns)])
            woodbury, scale = dense.of(patterns, lambda_)
            return woodbury.beams(used, weight[used], scale, ranks[ues].tolist())[:, None]

        return solve


class _DenseParts:
    """Each is factorized once. A case takes one of them in turn, scaled to its own level."""

    def __init__(
        self,
        network: Network,
        groups: Sequence[_Group],
        xi: float,
        always: Sequence[Victims],
        usual_lambda: float,
    ) -> None:
        self._groups, self._lambda = groups, usual_lambda
        self._rows = np.concatenate([group.rows for group in groups])
        self._antennas, self._has_fixed = self._rows.shape[1], bool(always)
        self._fixed = np.zeros(packed_size(self._antennas), dtype=complex)
        for victims in always:
            accumulate(xi, victims.packed()[0], self._fixed)
        self._base = xi * sum(map(_level, always))
        self._usual = usual_lambda + sum(group.level.mean() for group in groups)
        # A sum of K rows of noise costs a beam about N / K of its SINR (Reed, Mallett and Brennan).
        squares = sum(group.level.mean() ** 2 / max(group.active, 1) for group in groups)
        loss = self._antennas / network.prbs * squares / (self._base + self._usual) ** 2
        self._turns = max(group.rests for group in groups) if loss > _UNEVEN else 0
        self._made: dict[tuple[int | None, int], tuple[Woodbury, float]] = {}

    def _make(self, turn: int | None, rung: int) -> tuple[Woodbury, float]:
        level = (self._base + self._usual) * _RUNG**rung
        stretch = max((level - self._base) / self._usual, 0.01)
        matrix = self._fixed.copy()
        matrix[packed_diagonal(self._antennas)] += stretch * self._lambda
        for group in self._groups:
            group.add_rest(stretch * group.level.mean(), turn, matrix)
        return Woodbury(matrix, self._rows), self._base + stretch * self._usual

    def of(self, patterns: Sequence[int], lambda_: float) -> tuple[Woodbury, float]:
        """With the factor that gives it the case's level."""
        level = self._base + lambda_
        level += sum(group.level[p] for group, p in zip(self._groups, patterns, strict=True))
        rung = round(log(level / (self._base + self._usual), _RUNG)) if self._has_fixed else 0
        key = sum(patterns) % self._turns if self._turns else None, rung
        if key not in self._made:
            self._made[key] = self._make(*key)
        woodbury, own_level = self._made[key]
        return woodbury, level / own_level


def _level(victims: Victims) -> float:
    """What their sum has in most directions: a whole sum's middle pivot, or the floors."""
    count, _, rank, antennas = victims.factors.shape
    if victims.floor or rank < antennas:
        return victims.floor * float(count if victims.activity is None else victims.activity.sum())
    return float(np.median(np.abs(np.diagonal(victims.factors[0, 0])))) ** 2
