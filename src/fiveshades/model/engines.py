"""The engines. Each has its own form of the covariances and of the true channels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from fiveshades.basics import Bools, Complexes
from fiveshades.model.estimation import (
    CoarseReducedEstimator,
    Estimator,
    ReducedEstimator,
    Sketched,
)
from fiveshades.model.precoding import PRECODERS, FastLongTerm, Precoder, ReducedLongTerm
from fiveshades.model.radio import Downlink, FactoredChannel, Network

# The power that factoring may leave out of a true channel, as a share of the noise if a beam with
# all the BS's power were aimed at it.
_RESIDUAL_OVER_NOISE = 0.1
# The coarse engine's limit is for a beam in a random direction instead.
_COARSE_RESIDUAL_OVER_NOISE = 1 / 64
# For a UE that the BS serves, the power left out is also at most this share of the link's.
_RESIDUAL_OF_SERVED_LINK = 1e-3


def factored(
    network: Network,
    bs: int,
    channel: Complexes,
    serves: Bools,
    residual_over_noise: float = _RESIDUAL_OVER_NOISE,
) -> FactoredChannel:
    """Return a BS's true channels [ue, UE antenna x prb, antenna] in low-rank form."""
    from fiveshades.model.kernels.factoring import peel

    residual = residual_over_noise * channel.shape[1] * network.noise_w / network.power_w[bs]
    share = np.where(serves, _RESIDUAL_OF_SERVED_LINK, 1.0)
    # The 1 is the number of power iterations with which `peel` finds each row.
    return FactoredChannel(*peel(channel, np.full(len(channel), residual), 1, share=share))


def _coarsely_factored(
    network: Network, bs: int, channel: Complexes, serves: Bools
) -> FactoredChannel:
    """Return a BS's true channels in a lower rank than `factored` gives a large array."""
    residual_over_noise = _COARSE_RESIDUAL_OVER_NOISE * network.antennas_at(bs)
    return factored(network, bs, channel, serves, residual_over_noise)


def _unfactored(network: Network, bs: int, channel: Complexes, serves: Bools) -> Complexes:
    """Return a BS's true channels as they are."""
    return channel


@dataclass(frozen=True)
class Engine:
    """An engine's parts. A `Method` uses them unless one of the policy's options replaces them."""

    estimator: Estimator
    precoder: Callable[[str], Callable[[float, float], Precoder]]  # by kind, from mu and xi
    downlink: Callable[[Network, int, Complexes, Bools], Downlink]  # the form of true channels
    draws_sketches: bool = False  # whether its sketches are made with no whole sounding


ENGINES = {
    "exact": Engine(Estimator(), PRECODERS.__getitem__, _unfactored),
    "fast": Engine(Sketched(), lambda _: FastLongTerm, factored),
    "coarse": Engine(
        Sketched(),
        lambda _: FastLongTerm,
        _coarsely_factored,
        draws_sketches=True,
    ),
}
# Simulated time has reduced CSI, whichever engine the scenario names.
_REDUCED = Engine(ReducedEstimator(), lambda _: ReducedLongTerm, factored)
ENGINES_IN_TIME = {
    "exact": _REDUCED,
    "fast": _REDUCED,
    "coarse": Engine(
        CoarseReducedEstimator(),
        lambda _: partial(ReducedLongTerm, keeps_weak_ues_whole=False),
        factored,
    ),
}
