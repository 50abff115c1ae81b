"""A BS that finds, for each allocation, the xi that keeps foreign UEs within an INR cap."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from fiveshades.basics import Complexes
from fiveshades.model.precoding.interfaces import Allocation, Beamformer, BsCsi
from fiveshades.model.precoding.low_rank import ChosenBeams, LowRankBeamformer, power_shares
from fiveshades.model.radio import Network
from fiveshades.model.sharing import MAX_WEIGHT

XI_LADDER = np.append(0, MAX_WEIGHT * 10 ** (np.arange(-150, 1) / 10))  # in steps of 1 dB
# A factor on the predicted leakage, since what a UE gets scatters around the prediction. Chosen on
# seeds 0 to 5 of `paris`.
_MARGIN = 3.5
# `CappedByPower` stops raising xi at this multiple of the leakage that no xi takes away.
_WORTH_NULLING = 2.5


class _XiLadder:
    """One allocation's beams and their leakage, on rungs of xi from the BS's own upward.

    A rung is computed when it is first asked for. Leakage is an INR, and falls as xi rises.
    """

    def __init__(self, beamformer: LowRankBeamformer, allocation: Allocation) -> None:
        csi = beamformer.csi
        # `unseen` is the INR that the soundings or their compression may hide. No xi lowers it.
        self.unseen = max((victims.unseen for victims in csi.foreign), default=0)
        self.unseen *= csi.power_w / beamformer.network.noise_w
        self.unseen *= power_shares(beamformer.backed_off[allocation.served]).sum()
        xi = np.append(beamformer.xi, XI_LADDER[beamformer.xi < XI_LADDER])

        @cache
        def beams(rung: int) -> Complexes:
            return beamformer.form(allocation, beamformer.mu, xi[rung])

        @cache
        def leakage(rung: int) -> float:
            """Return the most that a victim gets. A sum over UEs bounds what each of them gets."""
            by_operator = beamformer.foreign_leakage(allocation, beams(rung))
            return max((received.sum(axis=1).max() for received in by_operator), default=0)

        self.xi = xi
        self.beams = beams
        self.leakage = leakage
        self.least_leakage = leakage(len(xi) - 1)

    def first_within(self, aim: float) -> int:
        """Return the lowest rung whose leakage is at most `aim`, or else the last."""
        rungs = range(len(self.xi) - 1)
        return bisect_left(rungs, True, key=lambda rung: self.leakage(rung) <= aim)


@dataclass(frozen=True)
class Capped:
    """A `Precoder` that raises the xi of another as far as need be."""

    inner: Callable[[Network, BsCsi], LowRankBeamformer]
    cap_db: float

    def __call__(self, network: Network, csi: BsCsi) -> Beamformer:
        beamformer = self.inner(network, csi)
        cap = 10 ** (self.cap_db / 10)

        def choose(allocation: Allocation) -> ChosenBeams:
            return self._choose(_XiLadder(beamformer, allocation), cap)

        return partial(beamformer, choose=choose)

    def _choose(self, ladder: _XiLadder, cap: float) -> ChosenBeams:
        """Return the beams at the least xi that keeps the cap, by the BS's own prediction."""
        # If the unseen INR alone breaks the cap, aim to add only a tenth to it.
        aim = cap - ladder.unseen if cap > ladder.unseen else ladder.unseen / 10
        # If no xi reaches the aim, stop within 10% of the least leakage that any xi gives.
        if ladder.least_leakage > aim:
            aim = 1.1 * ladder.least_leakage
        rung = ladder.first_within(aim)
        is_unmet = ladder.leakage(rung) + ladder.unseen > cap
        return ChosenBeams(ladder.beams(rung), ladder.xi[rung], is_unmet)


class CappedByPower(Capped):
    """A `Capped` that keeps a margin, and lowers its power where nulls cannot keep the cap."""

    def _choose(self, ladder: _XiLadder, cap: float) -> ChosenBeams:
        """Return the beams at the xi that is worth its cost, scaled down to keep the cap."""
        bearable = max(cap, _WORTH_NULLING * (_MARGIN * ladder.least_leakage + ladder.unseen))
        rung = ladder.first_within((bearable - ladder.unseen) / _MARGIN)
        expected = max(_MARGIN * ladder.leakage(rung) + ladder.unseen, cap)
        return ChosenBeams(ladder.beams(rung) * np.sqrt(cap / expected), ladder.xi[rung])
