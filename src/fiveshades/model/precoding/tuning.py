"""How deep each UE's beam nulls foreign victims, and with how much power it is sent.

One regularization cannot suit UEs that lie 80 dB apart: nulls that a strong UE hardly notices take
all of a weak one's signal. So each UE gets the regularization and the power that maximize the
logarithm of its predicted rate, less a price on what its beam leaks. The constants were chosen on
seeds 0 to 9 of `paris`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Complexes, Reals
from fiveshades.model.precoding.basis import NullBasis
from fiveshades.model.precoding.interfaces import BsCsi
from fiveshades.model.radio import Network

_REGULARIZATIONS = 4 * 3.0 ** np.arange(14)  # lambda / xi, over the noise
_BACK_OFFS = 2.0 ** -np.arange(11)  # of a UE's power, in steps of 3 dB
# Victims' rates fall with the logarithm of interference, so harm grows more slowly than leakage.
_PRICE = 0.01
_EXPONENT = 0.85
_BONUS_UNTIL = 0.5  # bit/s/Hz: the least MCS, for a UE that is served a third of the time
_UTILITY_TIE = 1e-9  # within which the deeper null and the higher power win


def efficiency(network: Network, sinr: Reals) -> Reals:
    """Return the bit/s/Hz of a predicted SINR. The cap is soft, as the prediction is uncertain."""
    ceiling = 2**network.max_spectral_efficiency - 1
    return np.asarray(np.log1p(sinr / (1 + sinr / ceiling)) / np.log(2) + 1e-300)


@dataclass(frozen=True)
class LeakagePrice:
    """The price that an operator charges itself for the power that reaches foreign UEs."""

    weight: float  # the shade's xi / mu
    softened: bool  # a rate-aware scheduler serves a costly UE less often, which softens its cost
    guards_weak: bool = False  # whether lifting a UE toward the least MCS earns a bonus

    def harm(self, leakage: Reals) -> Reals:
        """Return what a beam's leakage costs foreign UEs, in the logarithms of their rates."""
        return np.asarray(self.weight * _PRICE * leakage**_EXPONENT)


@dataclass(frozen=True)
class Tuning:
    """A BS's choices for the UEs that it serves, and their predicted effects. Each is [ue]."""

    regularization: Reals  # lambda / xi, over the noise
    backed_off: Reals  # its share of the BS's power, or infinity if it can use all that is left
    harm: Reals  # as `LeakagePrice.harm` gives it
    signal: Reals  # its SNR in a full pattern, before own UEs are nulled
    direction: Complexes  # [ue, antenna]: the row that its beam is formed for


class _UeTuning(NamedTuple):
    """One UE's entries in a `Tuning`."""

    regularization: float
    backed_off: float
    harm: float
    signal: float
    direction: Complexes


class Tuner:
    """One BS's search for each UE's regularization and power.

    It uses what the BS knows before any schedule exists, so every foreign UE counts alike.
    """

    def __init__(self, network: Network, csi: BsCsi, price: LeakagePrice) -> None:
        self._network = network
        self._csi = csi
        self._price = price
        groups = [(victims, np.ones(len(victims.factors))) for victims in csi.foreign]
        self.basis = NullBasis(network, csi, groups)
        self.own = self.basis.rows(csi.own)

    def tune(self) -> Tuning:
        """Return the best of a grid of regularizations and powers, for each served UE."""
        served = np.flatnonzero(self._csi.serves)
        powers = _BACK_OFFS / min(self._network.layers, max(len(served), 1))
        inverse = 1 / (self.basis.eigenvalues + _REGULARIZATIONS[:, None])
        tuned = [self._tune_ue(ue, inverse, powers) for ue in served.tolist()]
        directions = np.array([ue.direction for ue in tuned], dtype=complex)
        return Tuning(
            regularization=np.array([ue.regularization for ue in tuned]),
            backed_off=np.array([ue.backed_off for ue in tuned]),
            harm=np.array([ue.harm for ue in tuned]),
            signal=np.array([ue.signal for ue in tuned]),
            direction=directions.reshape(len(served), len(self.basis.eigenvalues)),
        )

    def _tune_ue(self, ue: int, inverse: Reals, powers: Reals) -> _UeTuning:
        """Return one UE's best choice.

        `inverse` [regularization, antenna] is the diagonal of (F + lambda / xi)^-1, with the F of
        `NullBasis`. `powers` are the shares of the BS's power to try.
        """
        # The long-term beam at each regularization, as a mix of the UE's rows.
        x = self.own.x[self.own.owner == ue]
        mix = np.linalg.eigh(x.conj() @ (inverse[:, :, None] * x.T)).eigenvectors[:, :, -1]
        beams = (mix @ x) * inverse
        beams /= np.linalg.norm(beams, axis=1, keepdims=True)

        # These are [regularization, power].
        signal = np.outer((np.abs(beams.conj() @ x.T) ** 2).sum(axis=1), powers)
        harm = self._price.harm(np.outer(np.abs(beams) ** 2 @ self.basis.eigenvalues, powers))
        rung, back_off = _first_best(self._utility(signal / self._csi.interference[ue], harm))

        # Power that is passed on to another UE would cause just as much calibration leakage.
        is_fixed = back_off > 0 or self._csi.calibration_leakage
        return _UeTuning(
            regularization=_REGULARIZATIONS[rung],
            backed_off=powers[back_off] if is_fixed else np.inf,
            harm=harm[rung, back_off],
            signal=signal[rung, back_off],
            direction=mix[rung] @ x,
        )

    def _utility(self, sinr: Reals, harm: Reals) -> Reals:
        """Return the logarithm of a UE's rate, less the harm of its beam."""
        rate = efficiency(self._network, sinr)
        penalty = np.log1p(harm) if self._price.softened else harm
        utility: Reals = np.log(rate) - penalty
        if self._price.guards_weak:
            utility += np.minimum(rate / _BONUS_UNTIL, 1)
        return utility


def _first_best(utility: Reals) -> tuple[int, int]:
    """Return the row and column of the first entry that ties with the largest."""
    is_best = utility >= utility.max() - _UTILITY_TIE
    row, column = np.unravel_index(is_best.argmax(), utility.shape)
    return int(row), int(column)
