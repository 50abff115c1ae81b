"""The estimators: what an operator hands its own BSs about its UEs."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.estimation.covariances import PlainCovariances
from fiveshades.model.estimation.factors import Factors
from fiveshades.model.estimation.soundings import Links, Soundings
from fiveshades.model.estimation.victims import Victims
from fiveshades.model.radio import Network

# These three constants predict a UE's interference. They were chosen on seeds 0 to 9 of `paris`.
_SIDELOBE_GAIN = 2.5  # of a BS's beams at a UE that they are not for, over its gain per antenna
_PROTECTED_INR = 4.0  # the most that a UE gets from a BS that protects it
_OWN_INR = 1.0  # what the operator's own nulls leave


@dataclass(frozen=True)
class Estimator:
    """The paper's estimator: R is the mean of h h^H over the PRBs, sounding noise and all."""

    expects_interference: ClassVar[bool] = False

    def covariances(self, links: Links) -> PlainCovariances:
        """Return the covariance of each of the operator's UEs at one BS, as whole factors."""
        return links.factors()

    def interference(self, soundings: Soundings) -> Reals:
        """Return each UE's expected (I + N) / N: [ue], or empty if BSs do not need it."""
        return np.zeros(0)

    def at_bs(self, network: Network, victims: Victims, ues: int, variance: float) -> Victims:
        """Return victims as a BS in simulated time keeps them.

        `ues` is the number of UEs behind the covariances, which a sum over UEs does not show.
        `variance` is that of their sounding error at the BS.
        """
        return victims


@dataclass(frozen=True)
class Sketched(Estimator):
    """The fast engine's estimator, which gives the paper's covariances as a sketch."""

    def covariances(self, links: Links) -> PlainCovariances:
        """Return the sketch of the operator's UEs at one BS."""
        return links.sketch()


class Interferer(NamedTuple):
    """A BS whose interference the operator's own nulls do not take away."""

    bs: int
    power_w: float  # per PRB
    protects: bool  # whether it nulls the operator's UEs


@dataclass(frozen=True)
class Denoised(Estimator):
    """An estimator that gives the eigenpairs above the noise, for BSs that choose weights."""

    interferers: tuple[Interferer, ...]
    calibration_leakage: float = 0.0  # the share of a beam's power that no null takes away
    expects_interference = True

    def covariances(self, links: Links) -> PlainCovariances:
        """Return the eigenpairs of the operator's UEs at one BS, padded into factors."""
        return Factors(links.soundings.eigenpairs(links.bs).padded())

    def interference(self, soundings: Soundings) -> Reals:
        """Return the (I + N) / N that each UE is expected to get from the interferers: [ue]."""
        network = soundings.network
        total = np.full(len(soundings.serving_bs), 1 + _OWN_INR)
        for bs, power_w, protects in self.interferers:
            inr = soundings.eigenpairs(bs).gains() * power_w / network.noise_w
            inr *= ~soundings.serves(bs) * _SIDELOBE_GAIN / network.antennas_at(bs)
            known = soundings.known(bs)
            total[known] += inr / (1 + inr / _PROTECTED_INR) if protects else inr
            total[known] += self.calibration_leakage / _SIDELOBE_GAIN * inr
        return total
