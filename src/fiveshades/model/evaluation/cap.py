"""How an INR cap is kept on the true channels."""

import numpy as np

from fiveshades.basics import Bools, Reals
from fiveshades.model.evaluation.result import CapReport


class InrCapMonitor:
    """What scheduled UEs get from single foreign BSs, against a cap."""

    def __init__(self, cap_db: float, stations: int, weight: Reals) -> None:
        self._cap, self._weight = 10 ** (cap_db / 10), weight
        self._broken = np.zeros(len(weight), dtype=bool)  # [sample]
        self._broken_by, self.worst = np.zeros((2, stations))

    def add(self, bs: int, inr: Reals, foreign: Bools) -> None:
        """Count one BS's INR [sample] in."""
        above = foreign & (inr > self._cap)
        self._broken |= above
        self.worst[bs] = inr[foreign].max(initial=0)
        if above.any():
            self._broken_by[bs] = self._weight[above].sum() / self._weight[foreign].sum()

    def compliance(self, bs: int | None) -> float:
        """The probability that a UE is within the cap: from one BS, or from each."""
        broken = self._weight[self._broken].sum() / self._weight.sum()
        return float(1 - (broken if bs is None else self._broken_by[bs]))


def unmet_cap_warnings(report: CapReport | None, cap_db: float | None) -> list[str]:
    """Return a warning if some BS found no xi that keeps the cap."""
    if report is None or not report.unmeetable_at:
        return []
    return [
        f"{len(report.unmeetable_at)} BS(s) cannot meet the cap of {cap_db:g} dB with any xi. "
        "Raise the cap, or give them better soundings, more bytes or more antennas."
    ]
