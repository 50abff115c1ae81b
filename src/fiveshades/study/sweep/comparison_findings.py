"""The figures of a finished comparison: how each operator stands with each method."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fiveshades.study.sweep.analysis import Estimate, ratio
from fiveshades.study.sweep.comparison import ComparisonPlan, Entry, Lineup
from fiveshades.study.sweep.folder import StudyFolder
from fiveshades.study.sweep.pooled import Contender, PooledCells, SplitBands
from fiveshades.study.sweep.snapshot_cells import Configuration

RATE_FIGURES = ("p10", "median", "mean", "geometric_mean")
GAIN_FIGURES = ("median", "geometric_mean")
Verdict = Literal["gain", "uncertain gain", "no change", "uncertain loss", "loss"]


@dataclass(frozen=True)
class Gain:
    """A figure of some UEs' rates, against the same figure with another entry."""

    rate_mbps: Estimate
    base: Entry
    base_mbps: Estimate

    @property
    def percent(self) -> Estimate | None:
        """Return the gain in percent, or None if the base may be next to nothing."""
        has_ratio = ratio(self.rate_mbps, self.base_mbps) is not None
        return self.rate_mbps.gain_percent(self.base_mbps) if has_ratio else None

    @property
    def has_interval(self) -> bool:
        """Return whether there are enough drops for an interval."""
        return not np.isnan(self.rate_mbps.interval[0])

    @property
    def verdict(self) -> Verdict:
        """Return the gain's sign, which is uncertain if its interval includes 0 or is missing."""
        change = self.percent or self.rate_mbps.minus(self.base_mbps)
        low, high = change.interval
        if change.value > 0:
            return "gain" if low > 0 else "uncertain gain"
        if change.value < 0:
            return "loss" if high < 0 else "uncertain loss"
        return "no change"


@dataclass(frozen=True)
class Standing:
    """What one entry gives one operator's UEs, or with no operator all UEs.

    Attributes:
        rates_mbps: Each of the `RATE_FIGURES`.
        private_share: The mean over drops of the share that was used.
        over_split_band: Each of the `GAIN_FIGURES`, against the split band that is best in it.
        losers_percent: The UEs that lose a tenth or more against the split band that has the best
            geometric mean.
        over_pooled_network: Each of the `GAIN_FIGURES` against `central`, or none without it.
    """

    entry: Entry
    operator: str | None
    rates_mbps: Mapping[str, Estimate]
    unserved_percent: Estimate
    private_share: Estimate
    over_split_band: Mapping[str, Gain]
    losers_percent: Estimate
    over_pooled_network: Mapping[str, Gain]


class ComparisonFindings:
    """A finished comparison. All estimates share their resamples, so they are paired.

    Attributes:
        standings: Each of the plan's lineups, with a standing for each operator and entry. Those
            of all UEs come last.
    """

    def __init__(self, plan: ComparisonPlan, folder: StudyFolder) -> None:
        self.plan = plan
        self.folder = folder
        self._contenders = {
            entry: self._contender(entry)
            for entries in plan.entries_by_scenario().values()
            for entry in entries
        }
        self.standings = [(lineup, self._standings(lineup)) for lineup in plan.lineups]

    def _contender(self, entry: Entry) -> Contender:
        policy = entry.policy
        layers = entry.scenario.scheduler.layers
        configuration = Configuration(policy.shade, policy.options, policy.mu, layers)
        cells = [self.folder[cell] for cell in self.plan.cells_of(entry)]
        return Contender(configuration, PooledCells(cells))

    def _standings(self, lineup: Lineup) -> list[Standing]:
        operators = [*lineup.operators, None]
        return [
            self._standing(lineup, entry, operator)
            for operator in operators
            for entry in lineup.entries
        ]

    def _standing(self, lineup: Lineup, entry: Entry, operator: str | None) -> Standing:
        pooled = self._contenders[entry].pooled.of(operator)

        def gain_over(base: Entry, figure: str) -> Gain:
            base_mbps = self._contenders[base].mbps(figure, operator)
            return Gain(pooled.estimate(figure), base, base_mbps)

        over_split_band = {
            figure: gain_over(self._best_split_band(lineup, entry, figure, operator), figure)
            for figure in GAIN_FIGURES
        }
        over_pooled_network = {}
        if central := lineup.pooled_network:
            over_pooled_network = {figure: gain_over(central, figure) for figure in GAIN_FIGURES}
        fairest_band = self._contenders[over_split_band["geometric_mean"].base]
        return Standing(
            entry=entry,
            operator=operator,
            rates_mbps={figure: pooled.estimate(figure) for figure in RATE_FIGURES},
            unserved_percent=pooled.unserved_percent(),
            private_share=_private_share(pooled),
            over_split_band=over_split_band,
            losers_percent=pooled.losers_percent(fairest_band.pooled),
            over_pooled_network=over_pooled_network,
        )

    def _best_split_band(
        self, lineup: Lineup, entry: Entry, figure: str, operator: str | None
    ) -> Entry:
        """Return the best of all methods' split bands that protect incumbents as an entry does."""
        bands = {self._contenders[band]: band for band in lineup.split_bands}
        return bands[SplitBands(list(bands)).best(figure, operator, entry.policy.options.protect)]


def _private_share(pooled: PooledCells) -> Estimate:
    """Return the mean share over drops, without the rounding error of summing equal shares."""
    return Estimate(np.round(pooled.mean_of(lambda result: result.private_share).values, 12))
