"""A BS that chooses its own weights and powers, for the most utility."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Complexes, Reals
from fiveshades.model.precoding.interfaces import Allocation, BsCsi
from fiveshades.model.precoding.low_rank import LowRankBeamformer
from fiveshades.model.precoding.tuning import LeakagePrice, Tuner, Tuning, efficiency
from fiveshades.model.radio import Network

_MU_PER_XI = 4.0 ** np.arange(-1, 6)  # the ratios that are tried
_TRIAL_PATTERNS = 6  # the most patterns on which each ratio is tried
# With `robust` and foreign victims the ratio is fixed, since trials did no better and took long.
_ROBUST_MU_PER_XI = 4.0
_ELASTICITY = 0.4  # d log rate / d log SINR, for a victim at about 10 dB
# The share of the time for which a UE is taken to be active. `_utility` divides the terms of the
# operator's own UEs by it.
_ACTIVE_SHARE = 0.4


@dataclass(frozen=True)
class Adaptive:
    """A `Precoder` that tunes each UE's lambda and power, and then tries out values of mu."""

    price: LeakagePrice

    def __call__(self, network: Network, csi: BsCsi) -> LowRankBeamformer:
        return _TunedBeamformer(network, csi, self.price)


class _TunedBeamformer(LowRankBeamformer):
    """The `Beamformer` of one BS that has chosen its weights and powers."""

    def __init__(self, network: Network, csi: BsCsi, price: LeakagePrice) -> None:
        self._price = price
        tuner = Tuner(network, csi, price)
        # The tuner's basis counts every foreign UE alike, which is right if no timing is known.
        knows_timing = any(
            victims.scheduled or victims.activity is not None for victims in csi.foreign
        )
        super().__init__(network, csi, 0.0, None if knows_timing else tuner.basis)
        if csi.serves.any():
            self._adopt(tuner.tune())

    def _adopt(self, tuning: Tuning) -> None:
        """Take the served UEs' tuning, and choose the mu and xi that go with it."""
        csi = self.csi
        # The tuning gives only lambda / xi. So xi is set to give the median UE the paper's lambda.
        middle = np.quantile(tuning.regularization, 0.5, method="lower")
        self.lambda_scale[csi.serves] = tuning.regularization / middle
        self.backed_off[csi.serves] = tuning.backed_off
        self.xi = self.network.layers / float(middle)
        if self._price.guards_weak and csi.foreign:
            self.mu = _ROBUST_MU_PER_XI * self.xi
        else:
            self.mu = max(_MU_PER_XI * self.xi, key=self._utility)
        if not csi.foreign:
            self.xi = 0.0

    def regularizations(self, allocation: Allocation, mu: float) -> Reals:
        """Return each served UE's tuned lambda."""
        return np.asarray(self.lambda_scale[allocation.served] * self.network.layers)

    def _trial_allocations(self) -> Iterator[Allocation]:
        """Yield the first patterns of the schedule in which the BS transmits."""
        csi = self.csi
        busy = np.flatnonzero((csi.own.patterns & csi.serves).any(axis=1))[:_TRIAL_PATTERNS]
        patterns = np.column_stack([busy % len(victims.patterns) for victims in csi.groups])
        tables = [victims.patterns for victims in csi.groups]
        return csi.allocate(tables, patterns, np.zeros_like(busy)).busy()

    def _utility(self, mu: float) -> float:
        """Return the sum of the logarithms of all rates, without terms that mu cannot change."""
        csi = self.csi
        total = 0.0
        for allocation in self._trial_allocations():
            ues = allocation.served
            active = allocation.own_active
            beams = self.form(allocation, mu, self.xi)
            received = self.own.of(active).received(beams, len(active))
            signal = received[ues, np.arange(len(ues))]
            leakage = np.maximum(received.sum(axis=1) - np.bincount(ues, signal, len(active)), 0)
            sinr = signal / (csi.interference + leakage)[ues]
            victims = active & csi.spares & ~csi.serves
            own_harm = np.log1p(leakage / csi.interference)[victims].sum() * _ELASTICITY
            total += (np.log(efficiency(self.network, sinr)).sum() - own_harm) / _ACTIVE_SHARE
            total -= self._foreign_harm(allocation, beams)
        return total

    def _foreign_harm(self, allocation: Allocation, beams: Complexes) -> float:
        """Return the price of all that an allocation's beams leak to foreign UEs."""
        by_operator = (leakage.sum(axis=0) for leakage in self.foreign_leakage(allocation, beams))
        return float(self._price.harm(sum(by_operator, np.zeros(len(beams)))).sum())
