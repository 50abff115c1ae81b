"""Snapshots pooled over drops, and the split bands against which sharing is measured."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fiveshades.model.evaluation import Result, UeResult
from fiveshades.study.sweep.analysis import Estimate, PooledSamples, mean_over_drops
from fiveshades.study.sweep.snapshot_cells import Configuration, SnapshotData

UNSERVED_MBPS = 1.0  # a UE with a lower rate has next to no service
_KEPT_BY_A_LOSER = 0.9  # a UE that keeps at most this share of its rate has lost a tenth
_UE_FIELDS = {"rate": "rate_mbps", "ue_inr": "inr_db"}  # the quantities with one value for each UE


class PooledCells:
    """One configuration's results on all drops, for all UEs or for those of one operator.

    The quantities `rate` (Mbit/s) and `ue_inr` (dB) have one value for each UE. The quantities
    `sinr`, `snr` and `inr` (dB) count a UE as often as it is scheduled.
    """

    def __init__(self, cells: Sequence[SnapshotData], operator: str | None = None) -> None:
        self.cells = cells
        self._operator = operator
        self._estimates: dict[tuple[str, str], Estimate] = {}
        self._rates_mbps: dict[str, float] = {}
        self._by_operator: dict[str, PooledCells] = {}

    def of(self, operator: str | None) -> "PooledCells":
        """Return an operator's part, or with None the whole. A part has no sinr, snr or inr."""
        if operator is None:
            return self
        return self._by_operator.setdefault(operator, PooledCells(self.cells, operator))

    def samples(self, quantity: str) -> PooledSamples:
        """Return a quantity's samples from all drops."""
        if quantity in _UE_FIELDS:
            return PooledSamples([self._ue_values(cell.result, quantity) for cell in self.cells])
        assert self._operator is None, "cells keep these ratios only for all operators"
        quantiles_db = [cell.quantiles_db[quantity] for cell in self.cells]
        # A cell stores quantiles in place of samples, and they share its weight equally.
        weights = [cell.sample_weight / len(cell.quantiles_db[quantity]) for cell in self.cells]
        return PooledSamples(quantiles_db, weights)

    def _ue_values(self, result: Result, quantity: str) -> list[float]:
        values = (getattr(ue, _UE_FIELDS[quantity]) for ue in self._ues(result))
        return [value for value in values if value is not None]

    def _ues(self, result: Result) -> list[UeResult]:
        return [ue for ue in result.ues if self._operator in (None, ue.operator)]

    def unserved_percent(self) -> Estimate:
        """Return the share of UEs whose rate is under `UNSERVED_MBPS`."""
        by_drop = [
            [ue.rate_mbps < UNSERVED_MBPS for ue in self._ues(cell.result)] for cell in self.cells
        ]
        return _percent_of_ues(by_drop)

    def losers_percent(self, base: "PooledCells") -> Estimate:
        """Return the share of UEs that get a tenth or more less than in other results.

        Those must be of the same drops. A UE that gets nothing in either has lost nothing.
        """
        by_drop = []
        for cell, base_cell in zip(self.cells, base.cells, strict=True):
            base_mbps = {ue.ue: ue.rate_mbps for ue in base_cell.result.ues}
            ues = self._ues(cell.result)
            by_drop.append([_loses_a_tenth(ue.rate_mbps, base_mbps[ue.ue]) for ue in ues])
        return _percent_of_ues(by_drop)

    def mean_of(self, figure: Callable[[Result], float]) -> Estimate:
        """Return the mean over drops of any figure of a result."""
        return mean_over_drops([figure(cell.result) for cell in self.cells])

    def estimate(self, figure: str = "median", quantity: str = "rate") -> Estimate:
        """Return a figure of a quantity, such as the `p10` of the `rate`."""
        if (figure, quantity) not in self._estimates:
            self._estimates[figure, quantity] = self.samples(quantity).estimate(figure)
        return self._estimates[figure, quantity]

    def rate_mbps(self, figure: str) -> float:
        """Return a figure of the rate, without the cost of its interval."""
        if figure not in self._rates_mbps:
            self._rates_mbps[figure] = self.samples("rate").value(figure)
        return self._rates_mbps[figure]


def _loses_a_tenth(rate_mbps: float, base_mbps: float) -> bool:
    return base_mbps > 0 and rate_mbps <= _KEPT_BY_A_LOSER * base_mbps


def _percent_of_ues(is_counted: Sequence[Sequence[bool]]) -> Estimate:
    """Return the share of the UEs of all drops that count, from `is_counted` [drop][ue]."""
    counted_ues = mean_over_drops([sum(drop) for drop in is_counted])
    all_ues = mean_over_drops([len(drop) for drop in is_counted])
    return Estimate(100 * counted_ues.over(all_ues).values)


@dataclass(frozen=True)
class Contender:
    """A configuration with its results on every drop."""

    configuration: Configuration
    pooled: PooledCells

    def mbps(self, figure: str, operator: str | None = None) -> Estimate:
        """Return a figure of the rates of one operator's UEs, or of all."""
        return self.pooled.of(operator).estimate(figure)


class SplitBands:
    """All the split bands of a study, the first of which is the paper's."""

    def __init__(self, bands: Sequence[Contender]) -> None:
        self.paper = bands[0]
        self._bands = bands

    def best(self, figure: str, operator: str | None = None, protect: bool = False) -> Contender:
        """Return the split band with the highest figure of an operator's rates, or of all UEs'.

        On a split band no operator interferes with another, so each may choose its own. A band
        that ignores the incumbents is no baseline for a method that protects them, so `protect`
        must match.
        """
        bands = (band for band in self._bands if band.configuration.options.protect == protect)
        return max(bands, key=lambda band: band.pooled.of(operator).rate_mbps(figure))

    def at_layers(self, layers: int) -> "SplitBands":
        """Return the split bands that have so many layers."""
        return SplitBands([band for band in self._bands if band.configuration.layers == layers])
