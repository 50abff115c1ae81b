"""The rates that an operator expects its UEs to get in any pattern."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.precoding import BsCsi, LeakagePrice, Tuner, Tuning
from fiveshades.model.radio import Network

# Chosen on seeds 0 to 9 of `paris`.
_MU_PER_XI = 30.0  # the mu / xi that the prediction assumes, typical of what the BSs choose
# The exponent on the share of a signal that one null leaves. It is below 1, since nulls toward
# several UEs partly cost the same signal.
_OVERLAP = 0.8
_HARM_WEIGHT = 1.7  # the weight of the harm to foreign UEs, against the logarithms of own rates
_MOST_LOST = 0.999  # the largest share of a signal that one null takes, so its logarithm is finite


@dataclass(frozen=True)
class RateModel:
    """A prediction of one operator's rates in any pattern.

    UE k's SINR is sinr[k] times after_null[k, j] for every other member j of the pattern.
    """

    sinr: Reals  # [ue], alone
    after_null: Reals  # [ue, ue]: the share of k's signal that a null toward j leaves; 1 for j = k
    harm: Reals  # [ue]: what its beam costs foreign UEs while it is on
    serving_bs: Ints  # [ue]
    layers: int
    max_efficiency: float  # in bit/s/Hz

    def rates(self, patterns: Bools) -> Reals:
        """Return the bit/s/Hz, which is 0 for a UE that is no member: [pattern, ue]."""
        sinr = self.sinr * np.exp(patterns @ np.log(self.after_null).T)
        return np.asarray(patterns * np.minimum(np.log2(1 + sinr), self.max_efficiency))


def rate_model(
    network: Network, price: LeakagePrice, serving_bs: Ints, stations: Iterable[BsCsi]
) -> RateModel:
    """Return the model, from what each of the operator's BSs knows before there is a schedule."""
    ues = len(serving_bs)
    sinr = np.zeros(ues)
    harm = np.zeros(ues)
    after_null = np.ones((ues, ues))
    for csi in stations:
        known = np.arange(ues) if csi.known is None else csi.known
        served = known[csi.serves]
        tuner = Tuner(network, csi, price)
        tuning = tuner.tune()
        sinr[served] = tuning.signal / csi.interference[csi.serves]
        harm[served] = tuning.harm
        after_null[served] = _signal_after_nulls(tuner, tuning, csi.spares, known, ues)
    np.fill_diagonal(after_null, 1)
    harm *= _HARM_WEIGHT
    max_efficiency = network.max_spectral_efficiency
    return RateModel(sinr, after_null, harm, serving_bs, network.layers, max_efficiency)


def _signal_after_nulls(
    tuner: Tuner, tuning: Tuning, spares: Bools, known: Ints, ues: int
) -> Reals:
    """Return one BS's rows of `RateModel.after_null`: [served UE, ue].

    `spares` and `known` are as in `BsCsi`. Let x be the direction for which a served UE's beam is
    formed, y one row of the factor of an own victim's covariance, and A the inverse of the
    regularized covariance of the foreign victims. A null of weight mu toward y leaves the share
    1 - c of x's whitened power, with c = |x^H A y|^2 / (x^H A x (y^H A y + 1 / mu)).
    """
    nulled = tuner.own.of(spares)
    after_null = np.empty((len(tuning.direction), ues))
    for served, x in enumerate(tuning.direction):
        inverse = 1 / (tuner.basis.eigenvalues + tuning.regularization[served])  # A's diagonal
        overlap = np.abs(nulled.x.conj() @ (x * inverse)) ** 2
        victim_power = np.abs(nulled.x) ** 2 @ inverse + 1 / _MU_PER_XI
        lost_by_row = overlap / (np.abs(x) ** 2 @ inverse * victim_power)
        lost_by_ue = np.bincount(known[nulled.owner], lost_by_row, ues)
        after_null[served] = (1 - np.minimum(lost_by_ue, _MOST_LOST)) ** _OVERLAP
    return after_null
