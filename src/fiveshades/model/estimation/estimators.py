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

# Chosen on seeds 0 to 9 of `paris`. A BS's beams put this many times a link's gain per antenna on
# a UE that they are not meant for, and at most this much INR if the BS protects it.
_STRAY_GAIN, _PROTECTED_INR = 2.5, 4.0
_OWN_INR = 1.0  # what the operator's own nulls leave


@dataclass(frozen=True)
class Estimator:
    """The paper's: the mean of h h^H over the PRBs, sounding noise and all."""

    expects_interference: ClassVar[bool] = False

    def covariances(self, links: Links) -> PlainCovariances:
        """Of each UE, here as factors: [ue, subband, rank, antenna]."""
        return links.factors()

    def interference(self, soundings: Soundings) -> Reals:
        """What each UE is expected to get, plus the noise, over the noise: [ue], or empty."""
        return np.zeros(0)

    def at_bs(self, network: Network, victims: Victims, ues: int) -> Victims:
        """Return victims as a BS in simulated time keeps them. They stand for so many UEs."""
        return victims


@dataclass(frozen=True)
class Sketched(Estimator):
    """The same covariances in the fast engine's form."""

    def covariances(self, links: Links) -> PlainCovariances:
        return links.sketch()


class Interferer(NamedTuple):
    """A BS whose interference the operator's own nulls do not take away."""

    bs: int
    power_w: float
    protects: bool


@dataclass(frozen=True)
class Denoised(Estimator):
    """The eigenpairs above the noise, for BSs that choose their weights."""

    interferers: tuple[Interferer, ...]
    stray: float = 0.0  # the share of a beam's power that no null takes away
    expects_interference = True

    def covariances(self, links: Links) -> PlainCovariances:
        return Factors(links.soundings.eigenpairs(links.bs).padded())

    def interference(self, soundings: Soundings) -> Reals:
        network, total = soundings.network, np.full(len(soundings.serving_bs), 1 + _OWN_INR)
        for bs, power_w, protects in self.interferers:
            inr = soundings.eigenpairs(bs).gains() * power_w / network.noise_w
            inr *= ~soundings.serves(bs) * _STRAY_GAIN / network.antennas_at(bs)
            known = soundings.known(bs)
            total[known] += inr / (1 + inr / _PROTECTED_INR) if protects else inr
            total[known] += self.stray / _STRAY_GAIN * inr
        return total
