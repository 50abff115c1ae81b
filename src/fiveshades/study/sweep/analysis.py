"""The bootstrap of every study: figures over drops, with intervals from resampling the drops.

UEs of one drop share their interferers, so the drop is the unit that is resampled. All figures use
the same resamples, which pairs any two of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fiveshades.basics import Ints, Reals

RESAMPLES = 2000
LEAST_DROPS = 3  # for an interval: that of two drops would hold the truth only half of the time
ENOUGH_DROPS = 10  # for an interval to come near its 95%
NO_FIGURE = "n/a"  # in a table, for a ratio over 0 or a figure of no samples
NEXT_TO_NOTHING_MBPS = 0.05  # a rate below this is shown as 0.0
RATE_FLOOR_MBPS = 0.1  # in a geometric mean, which one UE without service would else make 0
_LEAST_LOSS = 0.005  # as a share of the base rate: a smaller loss is shown as 1.00 times
_QUANTILE_LEVELS = {"p5": 0.05, "p10": 0.1, "median": 0.5, "p95": 0.95}


class Bracketed(str):
    """A figure's text with a remark in brackets, such as its interval.

    A table may set the remark apart. The type tells such text from a user's name with brackets.
    """


@dataclass(frozen=True)
class Estimate:
    """A figure on all drops, then on each resample. Arithmetic pairs equal resamples."""

    values: Reals  # [1 + resample]

    @property
    def value(self) -> float:
        """Return the figure on the drops as they are."""
        return float(self.values[0])

    @property
    def interval(self) -> tuple[float, float]:
        """Return the 95% percentile interval, or NaN if over 2.5% of resamples have no figure."""
        resampled = self.values[1:]
        finite = resampled[np.isfinite(resampled)]
        if len(finite) <= 0.975 * len(resampled):
            return np.nan, np.nan
        low, high = np.quantile(finite, [0.025, 0.975])
        return float(low), float(high)

    def over(self, other: "Estimate") -> "Estimate":
        """Return the ratio of this figure to another."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return Estimate(self.values / other.values)

    def minus(self, other: "Estimate") -> "Estimate":
        """Return this figure less another."""
        return Estimate(self.values - other.values)

    def gain_percent(self, other: "Estimate") -> "Estimate":
        """Return by how many percent this figure exceeds another."""
        return Estimate(100 * (self.over(other).values - 1))

    def loss_percent(self, other: "Estimate") -> "Estimate":
        """Return by how many percent this figure falls short of another."""
        return Estimate(-self.gain_percent(other).values)

    def text(self, digits: int = 1) -> str:
        """Return the figure with its interval, such as `3.1 (2.8 to 3.5)`."""
        if not np.isfinite(self.value):
            return NO_FIGURE
        value = f"{self.value:z.{digits}f}"
        low, high = self.interval
        if np.isnan(low):
            return value
        return Bracketed(f"{value} ({low:z.{digits}f} to {high:z.{digits}f})")


def ratio(rate_mbps: Estimate, base_mbps: Estimate) -> Estimate | None:
    """Return one rate over another, or None if the divisor may be next to nothing."""
    least_mbps = np.nanmin([base_mbps.value, base_mbps.interval[0]])
    if least_mbps >= NEXT_TO_NOTHING_MBPS and base_mbps.values.min() > 0:
        return rate_mbps.over(base_mbps)
    return None


def falls_short(rate_mbps: Estimate, base_mbps: Estimate) -> bool:
    """Return whether a rate is below another by enough to show in a table."""
    least_loss_mbps = max(NEXT_TO_NOTHING_MBPS, _LEAST_LOSS * base_mbps.value)
    return base_mbps.value - rate_mbps.value >= least_loss_mbps


def about_intervals(drops: int) -> str:
    """Return a sentence that says what the intervals of so many drops are worth."""
    if drops < LEAST_DROPS:
        return f"There are no intervals, since they need at least {LEAST_DROPS} drops."
    if drops < ENOUGH_DROPS:
        return f"Intervals are from resampling only {drops} drops, so they are too narrow for 95%."
    return f"Intervals are 95% confidence intervals from resampling the {drops} drops."


@cache
def resamples(drops: int) -> Ints:
    """Return how often each drop counts, [1 + resample, drop]. In the first row, all count once."""
    as_they_are = np.ones((1, drops), dtype=int)
    if drops < LEAST_DROPS:
        return as_they_are
    draws = np.random.default_rng(0).multinomial(drops, np.full(drops, 1 / drops), RESAMPLES)
    return np.vstack([as_they_are, draws])


@cache
def _distinct_resamples(drops: int) -> tuple[Ints, Ints]:
    """Return the distinct rows of `resamples`, and each resample's index among them.

    With few drops most resamples repeat, so a figure is computed once for each distinct one.
    """
    return np.unique(resamples(drops), axis=0, return_inverse=True)


def mean_over_drops(values: Sequence[float]) -> Estimate:
    """Return the mean of a figure that has one value for each drop."""
    return Estimate(resamples(len(values)) @ np.array(values) / len(values))


class PooledSamples:
    """The samples of one quantity from all drops, such as the UEs' rates, in ascending order.

    A figure is `mean`, `p5`, `p10`, `median` or `p95`. Its quantiles are those of a single result:
    samples of equal weight are interpolated linearly, as by `numpy.quantile`, and weighted ones
    give the least value at which the cumulative weight reaches the level. Rates in Mbit/s also
    have the figure `geometric_mean`, in which each counts as at least `RATE_FLOOR_MBPS`.

    Args:
        by_drop: The samples of each drop. A drop may have none.
        weight_by_drop: The weight of one sample of each drop. By default all weigh the same.
    """

    def __init__(
        self, by_drop: Sequence[Sequence[float]], weight_by_drop: Sequence[float] | None = None
    ) -> None:
        self._drops = len(by_drop)
        self._is_weighted = weight_by_drop is not None
        values = np.concatenate(by_drop)
        order = np.argsort(values, kind="stable")
        self._drop = np.repeat(np.arange(self._drops), list(map(len, by_drop)))[order]
        weights = np.ones(self._drops) if weight_by_drop is None else np.array(weight_by_drop)
        self.values: Reals = values[order]
        self.weight: Reals = weights[self._drop]

    def estimate(self, figure: str) -> Estimate:
        """Return a figure with its interval. It is NaN in a resample with no samples."""
        counts, index = _distinct_resamples(self._drops)
        return Estimate(self._figures(figure, counts)[index])

    def value(self, figure: str) -> float:
        """Return a figure on the drops as they are, without the cost of its interval."""
        return float(self._figures(figure, resamples(self._drops)[:1])[0])

    def _figures(self, figure: str, counts: Ints) -> Reals:
        """Return a figure for each row of `counts` [resample, drop]."""
        if figure == "mean":
            return self._means(self.values, counts)
        if figure == "geometric_mean":
            return np.exp(self._means(np.log(np.maximum(self.values, RATE_FLOOR_MBPS)), counts))
        quantile = self._weighted_quantile if self._is_weighted else self._linear_quantile
        return np.array([quantile(row[self._drop], _QUANTILE_LEVELS[figure]) for row in counts])

    def _means(self, values: Reals, counts: Ints) -> Reals:
        sum_by_drop = np.bincount(self._drop, self.weight * values, self._drops)
        weight_by_drop = np.bincount(self._drop, self.weight, self._drops)
        with np.errstate(invalid="ignore"):
            return np.asarray(counts @ sum_by_drop / (counts @ weight_by_drop))

    def _linear_quantile(self, repeats: Ints, level: float) -> float:
        """Return a quantile of the samples, each of which counts `repeats` [sample] times."""
        ascending = self.values.repeat(repeats)
        if not len(ascending):
            return np.nan
        last = len(ascending) - 1
        rank, fraction = divmod(level * last, 1)
        low = ascending[int(rank)]
        high = ascending[min(int(rank) + 1, last)]
        return float(low + fraction * (high - low))

    def _weighted_quantile(self, repeats: Ints, level: float) -> float:
        cumulative = (self.weight * repeats).cumsum()
        return float(self.values[cumulative.searchsorted(level * cumulative[-1])])
