"""The rates that an operator expects its UEs to get in any pattern."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.precoding import BsCsi, LeakagePrice, Tuner
from fiveshades.model.radio import Network

# Chosen on seeds 0 to 9 of `paris`.
_MU_PER_XI = 30.0  # typical of what the BSs choose
_OVERLAP = 0.8  # nulls toward several UEs partly cost the same signal
_HARM_WEIGHT = 1.7  # against the logarithms of the operator's own rates


@dataclass(frozen=True)
class RateModel:
    """UE k's SINR in a pattern is sinr[k] times kept[k, j] for every other member j."""

    sinr: Reals  # [ue], alone
    kept: Reals  # [ue, ue]: the part of k's signal that a null toward j leaves; 1 for j = k
    harm: Reals  # [ue]: what its beam costs foreign UEs while it is on
    serving_bs: Ints  # [ue]
    layers: int
    max_efficiency: float

    def rates(self, patterns: Bools) -> Reals:
        """In bit/s/Hz, and 0 for a UE that is no member: [pattern, ue]."""
        sinr = self.sinr * np.exp(patterns @ np.log(self.kept).T)
        return np.asarray(patterns * np.minimum(np.log2(1 + sinr), self.max_efficiency))


def rate_model(
    network: Network, price: LeakagePrice, serving_bs: Ints, stations: Iterable[BsCsi]
) -> RateModel:
    """From what each of the operator's BSs knows before there is a schedule.

    A null of weight mu toward the row y leaves the row x the part 1 - c of its whitened power,
    with c = |x^H A y|^2 / (x^H A x (y^H A y + 1 / mu)) and A the inverse of the foreign nulls.
    """
    ues = len(serving_bs)
    sinr, harm, kept = np.zeros(ues), np.zeros(ues), np.ones((ues, ues))
    for csi in stations:
        known = np.arange(ues) if csi.known is None else csi.known
        tuner, served = Tuner(network, csi, price), known[csi.serves]
        tuning = tuner.tune()
        own = tuner.own.of(csi.spares)
        sinr[served] = tuning.signal / csi.interference[csi.serves]
        harm[served] = tuning.harm
        for ue, x, ridge in zip(served, tuning.direction, tuning.regularization, strict=True):
            inverse = 1 / (tuner.basis.values + ridge)
            others = np.abs(own.x) ** 2 @ inverse + 1 / _MU_PER_XI
            lost = np.abs(own.x.conj() @ (x * inverse)) ** 2 / (np.abs(x) ** 2 @ inverse * others)
            kept[ue] = (1 - np.minimum(np.bincount(known[own.owner], lost, ues), 0.999)) ** _OVERLAP
    np.fill_diagonal(kept, 1)
    harm *= _HARM_WEIGHT
    return RateModel(sinr, kept, harm, serving_bs, network.layers, network.max_spectral_efficiency)
