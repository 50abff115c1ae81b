"""Each operator's gain or loss from a shared band, against its own split band on the same drop."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fiveshades.basics import InputError, Record
from fiveshades.model.sharing import RULES, Shade, describe, options_in, options_of

if TYPE_CHECKING:
    from fiveshades.model.evaluation.result import Result


class SplitBandGain(Record):
    """A median rate against that of the same UEs on one split band."""

    options: str
    """The split band's options in words, such as `own nulls`. The paper's has none."""
    median_mbps: float
    """The median rate on that split band."""
    gain_percent: float | None
    """By how much sharing raises that median. A loss is negative, and a gain over 0 is null."""


class OperatorGain(Record):
    """What one shade is worth to one operator."""

    shade: Shade
    """The shade of the shared band."""
    operator: str
    """The operator's name."""
    median_mbps: float
    """The median rate of its UEs in that shade."""
    split_band: SplitBandGain
    """Against the paper's S0 with the shade's own options, or else the nearest that was given."""
    best_split_band: SplitBandGain
    """Against the split band of the comparison that gives this operator the highest median."""


def is_split_band(result: "Result") -> bool:
    """Return whether each operator kept to its own part of the band."""
    return RULES[result.shade].splits_band


def _have_same_ues(first: "Result", second: "Result") -> bool:
    """Return whether two results are of one drop, by their UEs' operators, positions and BSs.

    A pooled network serves the same UEs from other BSs.
    """
    is_pooled = "central" in (first.method, second.method)
    fields = {"operator", "x_m", "y_m"} if is_pooled else {"operator", "x_m", "y_m", "bs"}

    def places(result: "Result") -> list[dict[str, object]]:
        return [ue.model_dump(include=fields) for ue in result.ues]

    return places(first) == places(second)


def _gain_over(median_mbps: float, split_band: "Result", operator: int) -> SplitBandGain:
    """Return the gain of a median rate over an operator's median on one split band."""
    baseline_mbps = split_band.operators[operator].rate_mbps.median
    return SplitBandGain(
        options=describe(split_band),
        median_mbps=baseline_mbps,
        gain_percent=100 * (median_mbps / baseline_mbps - 1) if baseline_mbps else None,
    )


def operator_gains(result: "Result", split_bands: Sequence["Result"]) -> list[OperatorGain]:
    """Return each operator's gain in a result over one or more split bands of the same drop."""
    if not split_bands or not all(map(is_split_band, split_bands)):
        raise InputError("A gain is taken against a split band: give one or more results of S0.")
    if not all(_have_same_ues(split_band, result) for split_band in split_bands):
        raise InputError("These results are of different UEs: use one scenario and one seed.")
    like_options = options_in("S0", options_of(result))
    nearest_first = sorted(
        split_bands, key=lambda band: (options_of(band) != like_options, band.own_nulls)
    )
    gains = []
    for index, operator in enumerate(result.operators):
        median_mbps = operator.rate_mbps.median
        candidates = [_gain_over(median_mbps, split_band, index) for split_band in nearest_first]
        gain = OperatorGain(
            shade=result.shade,
            operator=operator.name,
            median_mbps=median_mbps,
            split_band=candidates[0],
            best_split_band=max(candidates, key=lambda candidate: candidate.median_mbps),
        )
        gains.append(gain)
    return gains
