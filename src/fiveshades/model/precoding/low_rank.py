"""The long-term beam for covariances of low rank, quick enough to try many weights.

Powers are over the noise.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Victims
from fiveshades.model.kernels import null_beams_by_lambda
from fiveshades.model.precoding.basis import Basis, Rows
from fiveshades.model.precoding.interfaces import Beams, BsCsi, stacked
from fiveshades.model.radio import Network

Choice = tuple[Complexes, float, bool]  # a case's beams, their xi, and whether a cap is unmet


class LowRankBeamformer:
    """One BS. It starts from a given mu, no foreign null, equal powers and the paper's lambda."""

    def __init__(
        self, network: Network, knowledge: BsCsi, mu: float, basis: Basis | None = None
    ) -> None:
        self.network, self.knowledge = network, knowledge
        always = [(v, _relative_activity(v)) for v in knowledge.foreign if not v.scheduled]
        self._basis = basis or Basis(network, knowledge, always)
        self.own = self._basis.rows(knowledge.own)
        self._foreign = [self._basis.rows(victims) for victims in knowledge.foreign]
        self.mu, self.xi = mu, 0.0
        self.scale = np.full(len(knowledge.serves), network.regularization_scale)
        self.backed_off = np.full(len(knowledge.serves), np.inf)  # as `power_shares` takes it

    def regularizations(self, pattern: int, mu: float) -> Reals:
        """Each served UE's lambda, with the noise that the own victims' estimates would add."""
        knowledge, ues = self.knowledge, self.knowledge.served(pattern)
        noise = self.network.sounding_variance * (knowledge.power_w / self.network.noise_w)
        active = knowledge.own.patterns[pattern].sum()
        return np.asarray(self.scale[ues] * len(ues) + mu * noise * active)

    def _groups(self, case: Ints) -> Iterator[tuple[Victims, Rows, Bools]]:
        """Each foreign operator's victims, their rows, and which of them may be active."""
        for victims, rows, p in zip(self.knowledge.foreign, self._foreign, case[1:], strict=True):
            yield victims, rows, victims.patterns[p]

    def form(self, case: Ints, mu: float, xi: float) -> Complexes:
        """The beams of a busy case in the basis, scaled to their power: [beam, antenna]."""
        knowledge, ues = self.knowledge, self.knowledge.served(case[0])
        own = self.own.of(knowledge.own.patterns[case[0]] & knowledge.spares)
        scheduled = [rows.of(active) for v, rows, active in self._groups(case) if v.scheduled]
        rows = np.concatenate([part.x for part in (own, *scheduled)])
        weight = np.where(np.arange(len(rows)) < len(own.x), mu, xi)
        lambdas = self.regularizations(case[0], mu)
        lambdas += weight @ np.concatenate([part.stray for part in (own, *scheduled)])
        wanted = [np.flatnonzero(own.owner == ue) for ue in ues]
        beams = null_beams_by_lambda(rows, weight, xi * self._basis.values, lambdas, wanted)
        return np.asarray(beams * np.sqrt(power_shares(self.backed_off[ues]))[:, None])

    def heard(self, case: Ints, beams: Complexes) -> list[Reals]:
        """For each foreign operator, what its victims that may be active get: [victim, beam]."""
        return [
            rows.of(active).received(beams, len(active)) for _, rows, active in self._groups(case)
        ]

    def __call__(self, cases: Ints, choose: Callable[[Ints], Choice] | None = None) -> Beams:
        """As a `Beamformer`. `choose` may give each case an xi of its own."""
        vectors, choices = [], []
        for case in self.knowledge.busy(cases):
            beams, xi, unmet = (
                choose(case) if choose else (self.form(case, self.mu, self.xi), self.xi, False)
            )
            vectors.append(self._basis.to_antennas(beams)[:, None])
            choices += [(self.mu, xi, s, unmet) for s in self.scale[self.knowledge.served(case[0])]]
        all_vectors = stacked(self.network, self.knowledge.bs, vectors)
        return Beams(all_vectors, np.array(choices, float).reshape(-1, 4))


@dataclass(frozen=True)
class LowRank:
    """A `Precoder` with given weights. A cap starts from an xi of 0."""

    mu: float
    xi: float

    def __call__(self, network: Network, knowledge: BsCsi) -> LowRankBeamformer:
        station = LowRankBeamformer(network, knowledge, self.mu)
        station.xi = self.xi
        return station


def _relative_activity(victims: Victims) -> Reals:
    """With a mean of 1, so that the nulls are as deep overall as the tuning took them to be."""
    if victims.activity is None or not victims.activity.any():
        return np.ones(len(victims.factors))
    return np.asarray(victims.activity / victims.activity.mean())


def power_shares(backed_off: Reals) -> Reals:
    """Of the UEs that a BS serves at once. Those that did not back off share what is left."""
    free = np.isinf(backed_off)
    return np.where(free, (1 - backed_off[~free].sum()) / max(free.sum(), 1), backed_off)
