"""How deep each UE's beam nulls foreign victims, and with how much power it is sent.

One regularization cannot suit UEs that lie 80 dB apart: nulls that a strong UE hardly notices take
all of a weak one's signal. So each gets the pair that maximizes the logarithm of its predicted
rate, less a price on what its beam leaks. The constants were chosen on seeds 0 to 9 of `paris`.
"""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Complexes, Reals
from fiveshades.model.precoding.basis import Basis
from fiveshades.model.precoding.interfaces import BsCsi
from fiveshades.model.radio import Network

_REGULARIZATIONS = 4 * 3.0 ** np.arange(14)  # lambda / xi, over the noise
_BACK_OFFS = 2.0 ** -np.arange(11)
# Victims' rates fall with the logarithm of interference, so harm grows more slowly than leakage.
_PRICE, _EXPONENT = 0.01, 0.85
_BONUS_UNTIL = 0.5  # bit/s/Hz: the least MCS, for a UE that is served a third of the time


def efficiency(network: Network, sinr: Reals) -> Reals:
    """In bit/s/Hz. The cap is soft, as a predicted SINR is uncertain."""
    ceiling = 2**network.max_spectral_efficiency - 1
    return np.asarray(np.log1p(sinr / (1 + sinr / ceiling)) / np.log(2) + 1e-300)


@dataclass(frozen=True)
class LeakagePrice:
    """What an operator charges itself for the power that reaches foreign UEs."""

    weight: float  # the shade's xi / mu
    softened: bool  # a rate-aware scheduler serves a costly UE less often, which softens its cost
    guards_weak: bool = False  # whether lifting a UE toward the least MCS earns a bonus

    def harm(self, leakage: Reals) -> Reals:
        """What a beam costs foreign UEs while it is on, in the logarithms of their rates."""
        return np.asarray(self.weight * _PRICE * leakage**_EXPONENT)


@dataclass(frozen=True)
class Tuning:
    """For each UE that a BS serves."""

    regularization: Reals  # lambda / xi, over the noise
    backed_off: Reals  # its share of the BS's power, or infinity if it can use all that is left
    harm: Reals
    signal: Reals  # its SNR in a full pattern, before own UEs are nulled
    direction: Complexes  # [ue, antenna]: the row that its beam is formed for


class Tuner:
    """One BS, from what it knows before any schedule exists. Every foreign UE counts alike."""

    def __init__(self, network: Network, csi: BsCsi, price: LeakagePrice) -> None:
        self._network, self._knowledge, self._price = network, csi, price
        groups = [(victims, np.ones(len(victims.factors))) for victims in csi.foreign]
        self.basis = Basis(network, csi, groups)
        self.own = self.basis.rows(csi.own)

    def tune(self) -> Tuning:
        """The best of a ladder of regularizations and powers, UE by UE."""
        network, csi, values = self._network, self._knowledge, self.basis.values
        served = np.flatnonzero(csi.serves)
        powers = _BACK_OFFS / min(network.layers, max(len(served), 1))
        inverse = 1 / (values + _REGULARIZATIONS[:, None])  # [rung, antenna]
        chosen, directions = [], np.zeros((len(served), len(values)), dtype=complex)
        for index, ue in enumerate(served):
            x = self.own.x[self.own.owner == ue]
            mix = np.linalg.eigh(x.conj() @ (inverse[:, :, None] * x.T))[1][:, :, -1]
            beams = (mix @ x) * inverse
            beams /= np.linalg.norm(beams, axis=1, keepdims=True)
            signal = np.outer((np.abs(beams.conj() @ x.T) ** 2).sum(axis=1), powers)
            cost = self._price.harm(np.outer(np.abs(beams) ** 2 @ values, powers))
            penalty = np.log1p(cost) if self._price.softened else cost
            rate = efficiency(network, signal / csi.interference[ue])
            utility = np.log(rate) - penalty
            utility += self._price.guards_weak * np.minimum(rate / _BONUS_UNTIL, 1)
            best = np.unravel_index((utility >= utility.max() - 1e-9).argmax(), utility.shape)
            # Power that is passed on to another UE would stray just as much.
            limit = powers[best[1]] if best[1] or csi.calibration_leakage else np.inf
            chosen.append((_REGULARIZATIONS[best[0]], limit, cost[best], signal[best]))
            directions[index] = mix[best[0]] @ x
        regularization, limits, costs, signals = np.array(chosen).reshape(-1, 4).T
        return Tuning(regularization, limits, costs, signals, directions)
