"""A BS that finds, case by case, the xi that keeps foreign UEs within a cap on their INR."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from fiveshades.basics import Ints
from fiveshades.model.precoding.interfaces import Beamformer, BsCsi
from fiveshades.model.precoding.low_rank import Choice, LowRankBeamformer, power_shares
from fiveshades.model.radio import Network
from fiveshades.model.sharing import MAX_WEIGHT

XI_LADDER = np.append(0, MAX_WEIGHT * 10 ** (np.arange(-150, 1) / 10))  # in steps of 1 dB
# For the scatter of what a UE gets around its expectation. Chosen on seeds 0 to 5 of `paris`.
_MARGIN = 3.5
_WORTH_NULLING = 2.5  # of the leakage that no xi takes away


class _Ladder:
    """One case's beams at each xi from the BS's own upward, and the most that a victim gets."""

    def __init__(self, station: LowRankBeamformer, case: Ints) -> None:
        knowledge = station.knowledge
        # No xi helps against what the soundings or their compression hide.
        self.unseen = max((victims.unseen for victims in knowledge.foreign), default=0)
        self.unseen *= knowledge.power_w / station.network.noise_w
        self.unseen *= power_shares(station.backed_off[knowledge.served(case[0])]).sum()
        self.xi = xi = np.append(station.xi, XI_LADDER[station.xi < XI_LADDER])
        self.beams = beams = cache(lambda rung: station.form(case, station.mu, xi[rung]))

        @cache
        def leakage(rung: int) -> float:
            """A sum over UEs bounds what each of them gets."""
            return max((h.sum(axis=1).max() for h in station.heard(case, beams(rung))), default=0)

        self.leakage, self.least = leakage, leakage(len(xi) - 1)

    def first_within(self, aim: float) -> int:
        """The lowest rung with at most this leakage, or the last."""
        return bisect_left(range(len(self.xi) - 1), True, key=lambda n: self.leakage(n) <= aim)


@dataclass(frozen=True)
class Capped:
    """A `Precoder` that raises the xi of another as far as need be."""

    inner: Callable[[Network, BsCsi], LowRankBeamformer]
    cap_db: float

    def __call__(self, network: Network, knowledge: BsCsi) -> Beamformer:
        station, cap = self.inner(network, knowledge), 10 ** (self.cap_db / 10)
        return partial(station, choose=lambda case: self._choose(_Ladder(station, case), cap))

    def _choose(self, ladder: _Ladder, cap: float) -> Choice:
        """A BS that falls short stops where more would gain under a tenth."""
        aim = cap - ladder.unseen if cap > ladder.unseen else ladder.unseen / 10
        rung = ladder.first_within(1.1 * ladder.least if ladder.least > aim else aim)
        return ladder.beams(rung), ladder.xi[rung], ladder.leakage(rung) + ladder.unseen > cap


class CappedByPower(Capped):
    """One that keeps a margin, and lowers its power where nulls cannot keep the cap."""

    def _choose(self, ladder: _Ladder, cap: float) -> Choice:
        bearable = max(cap, _WORTH_NULLING * (_MARGIN * ladder.least + ladder.unseen))
        rung = ladder.first_within((bearable - ladder.unseen) / _MARGIN)
        expected = max(_MARGIN * ladder.leakage(rung) + ladder.unseen, cap)
        return ladder.beams(rung) * np.sqrt(cap / expected), ladder.xi[rung], False
