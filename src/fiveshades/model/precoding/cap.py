"""A BS that finds, case by case, the xi that keeps foreign UEs within a cap on their INR."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from fiveshades.basics import Ints
from fiveshades.model.precoding.knowledge import Beamformer, Knowledge
from fiveshades.model.precoding.low_rank import Choice, LowRankBeamformer, power_shares
from fiveshades.model.radio import Network
from fiveshades.model.sharing import MAX_WEIGHT

XI_LADDER = np.append(0, MAX_WEIGHT * 10 ** (np.arange(-150, 1) / 10))  # in steps of 1 dB


@dataclass(frozen=True)
class Capped:
    """A `Precoder` that raises the xi of another as far as need be."""

    inner: Callable[[Network, Knowledge], LowRankBeamformer]
    cap_db: float

    def __call__(self, network: Network, knowledge: Knowledge) -> Beamformer:
        station = self.inner(network, knowledge)
        return partial(station, choose=partial(_keep_cap, station, 10 ** (self.cap_db / 10)))


def _keep_cap(station: LowRankBeamformer, cap: float, case: Ints) -> Choice:
    """At the least sufficient xi.

    A sum over UEs bounds what each of them gets. No xi helps against what the soundings or
    their compression hide. A BS that falls short stops where more would gain under a tenth.
    """
    knowledge = station.knowledge
    unseen = max((victims.unseen for victims in knowledge.foreign), default=0)
    unseen *= knowledge.power_w / station.network.noise_w
    unseen *= power_shares(station.backed_off[knowledge.served(case[0])]).sum()
    ladder = np.append(station.xi, XI_LADDER[station.xi < XI_LADDER])
    form = cache(lambda index: station.form(case, station.mu, ladder[index]))

    @cache
    def leakage(index: int) -> float:
        return max((h.sum(axis=1).max() for h in station.heard(case, form(index))), default=0)

    aim, last = cap - unseen if cap > unseen else unseen / 10, len(ladder) - 1
    if leakage(last) > aim:
        aim = 1.1 * leakage(last)
    index = bisect_left(range(last), True, key=lambda index: leakage(index) <= aim)
    return form(index), ladder[index], leakage(index) + unseen > cap
