"""The fast engine's long-term precoder, which works among the rows of sketches.

The interference covariance of a case has rows, and a dense part: lambda, what remains of the active
victims, and the victims that are always active. A few dense parts, scaled, serve all cases.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from math import log
from typing import Any

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Victims, noise_edge
from fiveshades.model.kernels import accumulate, norms, packed_diagonal, packed_from, packed_size
from fiveshades.model.precoding.equations import regularization
from fiveshades.model.precoding.fixed_weights import LongTerm, PatternPrecoder
from fiveshades.model.precoding.interfaces import BsCsi, stacked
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
        pairs = victims.eigenpairs()
        power = (np.abs(pairs.rows) ** 2).sum(axis=1)
        first = np.searchsorted(pairs.owner, pairs.owner)
        kept = ~serves[pairs.owner] | (power > edge) | (power[first] < _WEAK * edge)
        kept |= (np.arange(len(first)) - first < _LEAST_ROWS) | bool(sketch and not sketch.grouped)
        self.rows, self.owner = pairs.rows[kept], pairs.owner[kept]
        self.patterns = victims.patterns
        # What the rows leave out of each victim, per antenna.
        rest = np.bincount(pairs.owner, power * ~kept, len(serves)) / pairs.rows.shape[1]
        rest = rest + ~serves * (sketch.rest_variance if sketch else victims.floor)
        self.level: Reals = weight * (victims.patterns @ rest)  # [pattern]
        self.active = float(victims.patterns[:, ~serves].sum(axis=1).mean())  # of the grouped UEs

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
class FastLongTerm(PatternPrecoder):
    """A `Precoder`: `long_term_beam`, with a typical rest in place of each case's own."""

    mu: float
    xi: float

    def prepare(self, network: Network, csi: BsCsi) -> Callable[[Ints], Complexes]:
        """Return what gives `Beams.vectors` for busy patterns [allocation, group]."""
        own, serves = csi.own, csi.serves
        if csi.foreign or (csi.spares & ~serves).any() or not serves.any():
            return self._among_rows(network, csi)
        # Only the served UEs count, and a sketch has all their rows.
        assert own.sketch
        rows, served = own.sketch.pairs.rows[serves[own.sketch.pairs.owner]], serves[serves]
        factors = rows.reshape(len(served), 1, -1, rows.shape[1])
        own = Victims(factors, own.patterns[:, serves], own.in_use)
        alone = replace(csi, own=own, serves=served, spares=served)
        return LongTerm(self.mu, self.xi).prepare(network, alone)

    def _among_rows(self, network: Network, csi: BsCsi) -> Callable[[Ints], Complexes]:
        station = cache(lambda: _Station(network, csi, self.mu, self.xi))
        return lambda busy: station().vectors(busy) if len(busy) else stacked(network, csi.bs, [])


class _Station:
    """One BS. Each dense part is factorized once, and cases take them in turn."""

    def __init__(self, network: Network, csi: BsCsi, mu: float, xi: float) -> None:
        own, serves = csi.own, csi.serves
        self._network, self._knowledge = network, csi
        edge = noise_edge(network, csi.bs, network.sounding_variance)
        self._groups = groups = [_Group(own, max(mu, _LEAST_WEIGHT), edge, serves)]
        foreign = csi.foreign if xi > _LEAST_WEIGHT else []
        for victims in (v for v in foreign if v.scheduled):
            groups.append(_Group(victims, xi, edge, np.zeros(victims.patterns.shape[1], bool)))
        self._always = [victims for victims in foreign if not victims.scheduled]

        rows = np.concatenate([group.rows for group in groups])
        is_served = np.pad(serves[groups[0].owner], (0, len(rows) - len(groups[0].rows)))
        self._order = np.argsort(is_served, kind="stable")
        weight = np.concatenate([np.full(len(group.rows), group.weight) for group in groups])
        ranks = np.bincount(groups[0].owner)[np.flatnonzero(serves)]
        self._rows = rows[self._order], weight[self._order], ranks
        self._antennas = rows.shape[1]
        self._fixed = np.zeros(packed_size(self._antennas), dtype=complex)
        for victims in self._always:
            accumulate(xi, victims.packed()[0], self._fixed)
        self._base = xi * sum(map(_level, self._always))

        self._streams = (own.patterns & serves).sum(axis=1)  # [pattern]
        self._lambda = self._regularization(self._streams[self._streams > 0].mean())
        self._usual = self._lambda + sum(group.level.mean() for group in groups)
        # A sum of K rows of noise costs a beam about N / K of its SINR (Reed, Mallett and Brennan).
        squares = sum(group.level.mean() ** 2 / max(group.active, 1) for group in groups)
        loss = self._antennas / network.prbs * squares / (self._base + self._usual) ** 2
        self._turns = max(group.rests for group in groups) if loss > _UNEVEN else 0
        self._dense_parts: dict[tuple[int, int], tuple[Any, float]] = {}

    def _regularization(self, streams: float) -> float:
        network, power_w = self._network, self._knowledge.power_w
        return regularization(network.noise_w, power_w, streams, network.regularization_scale)

    def _factorized(self, turn: int, rung: int) -> tuple[Any, float]:
        """A `Woodbury`, and its level."""
        from fiveshades.model.kernels.factoring import Woodbury

        level = (self._base + self._usual) * _RUNG**rung
        stretch = max((level - self._base) / self._usual, 0.01)
        matrix = self._fixed.copy()
        matrix[packed_diagonal(self._antennas)] += stretch * self._lambda
        for group in self._groups:
            group.add_rest(stretch * group.level.mean(), turn if self._turns else None, matrix)
        return Woodbury(matrix, *self._rows), self._base + stretch * self._usual

    def vectors(self, cases: Ints) -> Complexes:
        """As in `Beams`, for cases in which it transmits."""
        chosen = list(zip(self._groups, cases.T, strict=False))
        streams = self._streams[cases[:, 0]]
        level = self._base + np.array([self._regularization(n) for n in streams.tolist()])
        level += sum(group.level[patterns] for group, patterns in chosen)
        rung = np.rint(np.log(level / (self._base + self._usual)) / log(_RUNG)) * bool(self._always)
        turn = cases[:, : len(chosen)].sum(axis=1) % max(self._turns, 1)
        used = np.hstack([g.patterns[patterns][:, g.owner] for g, patterns in chosen])
        vectors = np.empty((streams.sum(), 1, self._antennas), dtype=np.complex64)
        for key in set(zip(turn.tolist(), rung.tolist(), strict=True)):
            if key not in self._dense_parts:
                self._dense_parts[key] = self._factorized(*key)
            woodbury, its_level = self._dense_parts[key]
            taken = (turn == key[0]) & (rung == key[1])
            beams = woodbury.beams(used[taken][:, self._order], level[taken] / its_level)
            shares = np.repeat(streams[taken] ** -0.5, streams[taken])[:, None]
            vectors[taken.repeat(streams), 0] = beams * (shares / norms(beams))
        return vectors


def _level(victims: Victims) -> float:
    """What their sum has in most directions: a whole sum's middle pivot, or the floors."""
    count, _, rank, antennas = victims.factors.shape
    if victims.floor or rank < antennas:
        return victims.floor * float(count if victims.activity is None else victims.activity.sum())
    return float(np.median(np.abs(np.diagonal(victims.factors[0, 0])))) ** 2
