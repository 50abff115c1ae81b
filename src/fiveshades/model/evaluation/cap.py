"""How an INR cap is kept on the true channels."""

import numpy as np

from fiveshades.basics import Bools, Reals
from fiveshades.model.evaluation.result import CapReport


class InrCapMonitor:
    """A record of the INR that scheduled UEs get from single foreign BSs, against a cap.

    `weight` [sample] is the probability of each scheduled UE's joint state.
    """

    def __init__(self, cap_db: float, stations: int, weight: Reals) -> None:
        self._cap = 10 ** (cap_db / 10)
        self._weight = weight
        self._is_above_cap = np.zeros(len(weight), dtype=bool)  # [sample]: from any BS
        self._share_above_cap = np.zeros(stations)  # [bs]: of its foreign samples
        self.worst_inr = np.zeros(stations)  # [bs]

    def add(self, bs: int, inr: Reals, foreign: Bools) -> None:
        """Add one BS's INR [sample], of which only the `foreign` samples count."""
        above = foreign & (inr > self._cap)
        self._is_above_cap |= above
        self.worst_inr[bs] = inr[foreign].max(initial=0)
        if above.any():
            self._share_above_cap[bs] = self._weight[above].sum() / self._weight[foreign].sum()

    def compliance(self, bs: int | None) -> float:
        """Return the probability that a UE is within the cap from one BS, or from every BS."""
        if bs is not None:
            return float(1 - self._share_above_cap[bs])
        return float(1 - self._weight[self._is_above_cap].sum() / self._weight.sum())


def unmet_cap_warnings(report: CapReport | None, cap_db: float | None) -> list[str]:
    """Return a warning if some BS found no xi that keeps the cap."""
    if report is None or not report.unmeetable_at:
        return []
    return [
        f"{len(report.unmeetable_at)} BS(s) cannot meet the cap of {cap_db:g} dB with any xi. "
        "Raise the cap, or give them better soundings, more bytes or more antennas."
    ]
