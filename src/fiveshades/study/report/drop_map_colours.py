"""What the colours of the UEs on a drop's map mean: their rates, or their gains."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.ticker import MaxNLocator

from fiveshades.basics import Reals
from fiveshades.model.evaluation import Result
from fiveshades.study.report.drop_map import (
    DropMap,
    check_has_gains,
    split_band_name,
    split_band_rates_mbps,
)
from fiveshades.study.report.figure_style import RATE_LABEL

_SHARE_IN_SCALE = 0.95  # of the UEs; a few extreme ones must not leave all others one colour
_DOUBLINGS = 2  # from no change to either end of the scale of gains, in every figure alike


@dataclass(frozen=True)
class Colouring:
    """One colour scale, and the UEs' values on it in each panel."""

    values: dict[str, Reals]  # [ue], by the key of each result that gets a panel
    summaries: dict[str, str]  # a few words on each panel's values, by the same keys
    colour_map: str
    norm: Normalize
    ticks: dict[float, str]
    label: str
    caption: str = ""

    @property
    def extend(self) -> str:
        """Return the ends of the scale that some values lie beyond, as Matplotlib names them."""
        places = self.norm(np.concatenate(list(self.values.values())))  # 0 to 1 on the scale
        if places.min() < 0:
            return "both" if places.max() > 1 else "min"
        return "max" if places.max() > 1 else "neither"


def _rates_mbps(result: Result) -> Reals:
    return np.array([ue.rate_mbps for ue in result.ues])


def _rate_ticks_mbps(high_mbps: float) -> list[float]:
    """Return round rates from 0 to at least a high one, which lie apart on a square-root scale."""
    top_mbps = float(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, high_mbps)[-1])
    decade = 10.0 ** math.floor(math.log10(top_mbps))
    round_mbps = (decade * step for step in (0.05, 0.1, 0.2, 0.5, 1, 2, 5))
    return [0, *(rate for rate in round_mbps if 0.04 < rate / top_mbps < 0.7), top_mbps]


def by_rate(drop_map: DropMap) -> Colouring:
    """Return the colouring by rate, on a square-root scale, which has 0 and parts the slow UEs."""
    results = drop_map.results
    values = {key: _rates_mbps(result) for key, result in results.items()}
    high_mbps = max(np.quantile(rates_mbps, _SHARE_IN_SCALE) for rates_mbps in values.values())
    ticks_mbps = _rate_ticks_mbps(float(high_mbps) or 1)
    return Colouring(
        values,
        {key: f"median {one.rate_mbps.median:.1f} Mbit/s" for key, one in results.items()},
        "viridis",
        PowerNorm(0.5, 0, ticks_mbps[-1]),
        {tick: f"{tick:g}" for tick in ticks_mbps},
        RATE_LABEL,
    )


def doublings(rate_mbps: Reals, baseline_mbps: Reals) -> Reals:
    """Return log2(rate / baseline). It is infinite if one of them is 0, and 0 if both are."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(rate_mbps == baseline_mbps, 0, np.log2(rate_mbps / baseline_mbps))


def by_gain(drop_map: DropMap) -> Colouring:
    """Return the colouring by gain over each operator's best split band, on a scale of ratios."""
    results = drop_map.results
    check_has_gains(result.shade for result in (*results.values(), *drop_map.split_bands))
    values = {}
    captions: dict[str, list[str]] = {}  # the keys of the results that each caption holds for
    for key, result in results.items():
        if comparison := drop_map.comparison(result):
            baseline_mbps = split_band_rates_mbps(result, comparison.best)
            values[key] = doublings(_rates_mbps(result), baseline_mbps)
            captions.setdefault(_baselines_text(comparison.best), []).append(key)
    return Colouring(
        # Matplotlib draws no point whose value is infinite.
        {key: gains.clip(-_DOUBLINGS - 1, _DOUBLINGS + 1) for key, gains in values.items()},
        {key: _winners_text(gains) for key, gains in values.items()},
        "RdBu",
        Normalize(-_DOUBLINGS, _DOUBLINGS),
        {step: _ratio_text(step) for step in range(-_DOUBLINGS, _DOUBLINGS + 1)},
        "UE rate over its rate on the split band",
        _gain_caption(captions, len(drop_map.split_bands)),
    )


def _ratio_text(step: int) -> str:
    if not step:
        return "same"
    return f"\N{MULTIPLICATION SIGN}{2**step}" if step > 0 else f"\N{DIVISION SIGN}{2**-step}"


def _winners_text(gains: Reals) -> str:
    return f"{np.mean(gains > 0):.0%} of UEs gain, {np.mean(gains < 0):.0%} lose"


def _baselines_text(by_operator: dict[str, Result]) -> str:
    """Return which split band is whose, such as `the paper's S0 for A, B`."""
    operators_by_band: dict[str, list[str]] = {}
    for operator, split_band in by_operator.items():
        operators_by_band.setdefault(split_band_name(split_band), []).append(operator)
    return "; ".join(f"{band} for {', '.join(names)}" for band, names in operators_by_band.items())


def _gain_caption(keys_by_text: dict[str, list[str]], split_band_count: int) -> str:
    """Return sentences that name the split bands, with the panels if those differ in them."""
    which = f"each operator's best of {split_band_count} by median rate"
    if split_band_count == 1:
        which = "the only one tried"
    sentences = []
    for text, keys in keys_by_text.items():
        panels = f" for {', '.join(keys)}" if len(keys_by_text) > 1 else ""
        sentences.append(f"The split band{panels} is {which}: {text}.")
    return " ".join(sentences)
