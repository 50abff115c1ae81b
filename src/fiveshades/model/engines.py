"""The engines: the forms in which covariances and true channels are computed with."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Complexes
from fiveshades.model.estimation import Estimator, ReducedEstimator, Sketched
from fiveshades.model.precoding import PRECODERS, FastLongTerm, Precoder, ReducedLongTerm
from fiveshades.model.radio import Downlink, Factored, Network

# What is left out of a true channel: of the noise, if a beam with all the power were aimed at it,
# and for a UE that the BS serves also of the link's own power.
_OF_NOISE, _OF_SERVED_LINK = 0.1, 1e-3


def factored(network: Network, bs: int, channel: Complexes, serves: Bools) -> Factored:
    """From true channels [ue, UE antenna x prb, antenna]."""
    from fiveshades.model.kernels.factoring import peel

    enough = _OF_NOISE * channel.shape[1] * network.noise_w / network.power_w[bs]
    share = np.where(serves, _OF_SERVED_LINK, 1.0)
    return Factored(*peel(channel, np.full(len(channel), enough), 1, share=share))


@dataclass(frozen=True)
class Engine:
    """The parts that it gives a `Method`, unless an option has its own."""

    estimator: Estimator
    precoder: Callable[[str], Callable[[float, float], Precoder]]  # by kind, from mu and xi
    downlink: Callable[[Network, int, Complexes, Bools], Downlink]


ENGINES = {
    "exact": Engine(Estimator(), PRECODERS.__getitem__, lambda network, bs, channel, _: channel),
    "fast": Engine(Sketched(), lambda _: FastLongTerm, factored),
}
# That of simulated time, whatever the scenario names.
REDUCED_ENGINE = Engine(ReducedEstimator(), lambda _: ReducedLongTerm, factored)
