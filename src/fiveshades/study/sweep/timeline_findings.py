"""The figures of a study in simulated time, and the exchange that each shade requires."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from fiveshades.model.sharing import Shade
from fiveshades.model.timeline import TimelineResult
from fiveshades.study.sweep.analysis import Estimate, PooledSamples, mean_over_drops, resamples
from fiveshades.study.sweep.folder import StudyFolder
from fiveshades.study.sweep.timeline import SPEEDS_KMH, TimelinePlan
from fiveshades.study.sweep.timeline_cells import Setting

KEPT_GAIN_SHARE = 0.9  # of a fresh exchange's gain, which delay, period and budget must each leave


class ExchangeRequirement(NamedTuple):
    """The slowest exchange with which a shade keeps its gain."""

    freshest: Setting
    slowest: Setting  # the longest delay and the longest period, together
    budgeted: list[Setting]  # the slowest with each budget, the least first

    def freshest_like(self, setting: Setting) -> Setting:
        """Return the freshest exchange under a setting's budget.

        Compression also removes noise, so only exchanges with the same budget compare fairly.
        """
        return replace(self.freshest, budget_bytes=setting.budget_bytes)


class TimelineFindings:
    """A study in simulated time, whose cells are pooled over the drops on demand."""

    def __init__(self, plan: TimelinePlan, folder: StudyFolder) -> None:
        self.plan = plan
        self.folder = folder
        self.results = cache(self._results)
        self._draws = resamples(plan.grid.drops)

    def _results(self, setting: Setting) -> list[TimelineResult]:
        """Return a setting's result on each drop."""
        return [self.folder[cell].result for cell in self.plan.cells(setting)]

    def upt(
        self, setting: Setting, figure: str = "mean", operators: Sequence[str] = ()
    ) -> Estimate:
        """Return a figure of the user-perceived throughput in Mbit/s, over the UEs of all drops.

        It is that of some operators' UEs, or of all. A UE that got no file does not count.
        """
        by_drop = [_upt_mbps(result, operators) for result in self.results(setting)]
        if not any(by_drop):
            return Estimate(np.full(len(self._draws), np.nan))
        return PooledSamples(by_drop).estimate(figure)

    def mean_of(self, setting: Setting, figure: Callable[[TimelineResult], float]) -> Estimate:
        """Return the mean over drops of any figure of a result."""
        return mean_over_drops([figure(result) for result in self.results(setting)])

    def served_percent(self, setting: Setting) -> Estimate:
        """Return the share of the offered bits that were served."""
        offered_mbps = self.mean_of(setting, lambda result: result.offered_mbps or 0)
        return self.mean_of(setting, lambda result: 100 * result.served_mbps).over(offered_mbps)

    def baseline(self, speed_kmh: float) -> Setting:
        """Return the better of the paper's shades that exchange nothing."""
        plan = self.plan
        return self._best(
            [plan.exchange(shade, speed_kmh) for shade in plan.shades_without_exchange]
        )

    def best_split_band(self, speed_kmh: float) -> Setting:
        """Return S0 with own nulls if they raise its mean throughput, and else plain S0."""
        plain = self.plan.exchange("S0", speed_kmh)
        return self._best([plain, replace(plain, own_nulls=True)])

    def _best(self, settings: Sequence[Setting]) -> Setting:
        return max(settings, key=lambda setting: self.upt(setting).value)

    def gain_percent(self, setting: Setting) -> Estimate:
        """Return a setting's gain in the mean throughput over the `baseline`."""
        return self.upt(setting).gain_percent(self.upt(self.baseline(setting.speed_kmh)))

    def keeps_gain(self, setting: Setting, reference: Setting) -> bool:
        """Return whether a setting has `KEPT_GAIN_SHARE` of the gain of another."""
        least_percent = KEPT_GAIN_SHARE * self.gain_percent(reference).value
        return self.gain_percent(setting).value >= least_percent

    def requirement(self, shade: Shade, speed_kmh: float) -> ExchangeRequirement | None:
        """Return the exchange that a shade requires, or None if even the freshest gains nothing."""
        plan = self.plan
        freshest = plan.exchange(shade, speed_kmh)
        if not self.gain_percent(freshest).value > 0:  # so a NaN counts as no gain
            return None
        limits_s = {}
        for axis in plan.freshness_axes():
            settings = plan.freshness_sweep(shade, speed_kmh, axis)
            keeping = takewhile(lambda setting: self.keeps_gain(setting, freshest), settings)
            limits_s[axis] = max(getattr(setting, axis) for setting in keeping)
        slowest = plan.exchange(shade, speed_kmh, **limits_s)
        budgeted = [replace(slowest, budget_bytes=budget) for budget in plan.grid.budgets_bytes]
        return ExchangeRequirement(freshest, slowest, budgeted)

    def follow_up(self) -> list[Setting]:
        """Return the settings that the sweep leads to: its limits together, under each budget."""
        settings = []
        for shade in self.plan.shades_with_exchange:
            for speed_kmh in SPEEDS_KMH.values():
                requirement = self.requirement(shade, speed_kmh)
                if requirement:
                    settings += [requirement.slowest, *requirement.budgeted]
                    settings += map(requirement.freshest_like, requirement.budgeted)
        return settings


def _upt_mbps(result: TimelineResult, operators: Sequence[str]) -> list[float]:
    ues = (ue for ue in result.ues if not operators or ue.operator in operators)
    return [ue.upt_mbps for ue in ues if ue.upt_mbps is not None]
