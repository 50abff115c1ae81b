"""A BS that chooses its own weights and powers, for the most utility."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.precoding.interfaces import BsCsi
from fiveshades.model.precoding.low_rank import LowRankBeamformer
from fiveshades.model.precoding.tuning import LeakagePrice, Tuner, efficiency
from fiveshades.model.radio import Network

_MU_PER_XI = 4.0 ** np.arange(-1, 6)
_TRIAL_PATTERNS = 6
_ROBUST_MU_PER_XI = 4.0  # beside widened foreign nulls, trials did no better and took long
_ELASTICITY = 0.4  # d log rate / d log SINR, for a victim at about 10 dB
_ACTIVE_SHARE = 0.4  # of a UE, by which its rate in one pattern counts toward its whole rate


@dataclass(frozen=True)
class Adaptive:
    """A `Precoder`."""

    price: LeakagePrice

    def __call__(self, network: Network, knowledge: BsCsi) -> LowRankBeamformer:
        return _Tuned(network, knowledge, self.price)


class _Tuned(LowRankBeamformer):
    def __init__(self, network: Network, knowledge: BsCsi, price: LeakagePrice) -> None:
        tuner, self._price = Tuner(network, knowledge, price), price
        timed = any(v.scheduled or v.activity is not None for v in knowledge.foreign)
        super().__init__(network, knowledge, 0.0, None if timed else tuner.basis)
        if knowledge.serves.any():
            tuning = tuner.tune()
            # Only ratios count, so the middle UE is given the paper's lambda.
            middle = np.quantile(tuning.regularization, 0.5, method="lower")
            self.scale[knowledge.serves] = tuning.regularization / middle
            self.backed_off[knowledge.serves] = tuning.backed_off
            self.xi = network.layers / float(middle)
            self.mu = _ROBUST_MU_PER_XI * self.xi
            if not (price.guards_weak and knowledge.foreign):
                self.mu = max(_MU_PER_XI * self.xi, key=self._utility)
            self.xi *= bool(knowledge.foreign)

    def regularizations(self, pattern: int, mu: float) -> Reals:
        return np.asarray(self.scale[self.knowledge.served(pattern)] * self.network.layers)

    def _utility(self, mu: float) -> float:
        """The sum of the logarithms of all rates, as far as mu moves it, on a few patterns."""
        knowledge, total = self.knowledge, 0.0
        busy = np.flatnonzero((knowledge.own.patterns & knowledge.serves).any(axis=1))
        for pattern in busy[:_TRIAL_PATTERNS]:
            case = np.array([pattern, *(pattern % len(v.patterns) for v in knowledge.foreign)])
            ues, beams = knowledge.served(pattern), self.form(case, mu, self.xi)
            active = knowledge.own.patterns[pattern]
            heard = self.own.of(active).received(beams, len(active))
            signal = heard[ues, np.arange(len(ues))]
            leakage = np.maximum(heard.sum(axis=1) - np.bincount(ues, signal, len(active)), 0)
            sinr = signal / (knowledge.interference + leakage)[ues]
            victims = active & knowledge.spares & ~knowledge.serves
            lost = np.log1p(leakage / knowledge.interference)[victims].sum() * _ELASTICITY
            outside = sum((h.sum(axis=0) for h in self.heard(case, beams)), np.zeros(len(ues)))
            total += (np.log(efficiency(self.network, sinr)).sum() - lost) / _ACTIVE_SHARE
            total -= self._price.harm(outside).sum()
        return total
