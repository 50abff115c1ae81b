"""The figures of a study's options, against the paper's method at its best mu."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from fiveshades.basics import SHADE_COLOURS
from fiveshades.model.sharing import PAPER, Options, Shade, options_in
from fiveshades.study.report.escaping import for_figure
from fiveshades.study.report.figure_style import (
    RATE_LABEL,
    Plot,
    Style,
    draw_cdf,
    draw_curve,
    legend_below,
    new_panels,
    series_style,
)
from fiveshades.study.report.rate_figures import best_split_curve
from fiveshades.study.report.tables import SHADE_NAMES
from fiveshades.study.report.variant_tables import (
    exchanged_kb,
    unmeetable_percent,
    variant_name,
    within_cap_percent,
)
from fiveshades.study.sweep import Estimate, PooledCells, SnapshotFindings, method_label

_WEAKEST_SHARE = 0.2  # of the UEs, in the close-up
_MARKERS = "osD^vP*"  # seven, so that they do not repeat with the colours


def variant_plots(findings: SnapshotFindings) -> Iterator[Plot]:
    """Yield the figures that the study's options have the data for."""
    yield from _rate_cdfs(findings)
    yield from _against_cap(findings)
    yield from _against_bytes(findings)


def _series(findings: SnapshotFindings, shade: Shade, option: str) -> dict[Options, list[Options]]:
    """Return the variants that set an option, grouped by their other options.

    Each group is in ascending order of that option's value, and makes one curve.
    """
    series: dict[Options, list[Options]] = {}
    variants = findings.plan.variants(shade)
    with_option = [options for options in variants if getattr(options, option) is not None]
    for options in sorted(with_option, key=lambda options: getattr(options, option)):
        series.setdefault(options.model_copy(update={option: None}), []).append(options)
    return series


def _rate_cdfs(findings: SnapshotFindings) -> Iterator[Plot]:
    unconstrained = [
        options
        for options in findings.plan.grid.variants
        if options.inr_cap_db is None and options.budget_bytes is None
    ]
    if not unconstrained:
        return
    figure, (whole, close_up) = new_panels(2)
    close_up_mbps = 1.0
    for pooled, style in _cdf_curves(findings, unconstrained):
        weak_mbps = np.quantile(pooled.samples("rate").values, _WEAKEST_SHARE)
        close_up_mbps = max(close_up_mbps, float(weak_mbps))
        draw_cdf(whole, pooled, "rate", **style)
        draw_cdf(close_up, pooled, "rate", **style)
    whole.set(xlabel=RATE_LABEL, ylabel="Share of UEs", xlim=(0, None))
    close_up.set(
        xlabel=RATE_LABEL,
        title="The weakest fifth",
        xlim=(0, close_up_mbps),
        ylim=(0, _WEAKEST_SHARE),
    )
    close_up.set_yticks(np.linspace(0, _WEAKEST_SHARE, 5))
    legend_below(figure, whole)
    yield Plot("options_cdf", "The rates with each option, beside the paper's method.", figure)


def _cdf_curves(
    findings: SnapshotFindings, variants: Sequence[Options]
) -> Iterator[tuple[PooledCells, Style]]:
    """Yield the split bands, and then the main shade without and with each variant."""
    shade = findings.plan.main_shade
    if shade != "S0":
        style = {"label": variant_name("S0", PAPER), "color": SHADE_COLOURS["S0"]}
        yield findings.split_bands().paper.pooled, style
    yield best_split_curve(findings)
    methods = dict.fromkeys(options_in(shade, options) for options in (PAPER, *variants))
    for index, options in enumerate(methods):
        label = for_figure(variant_name(shade, options))
        yield findings.variant(shade, options), {"label": label, **series_style(index)}


def _against_cap(findings: SnapshotFindings) -> Iterator[Plot]:
    shade = findings.plan.main_shade
    series = _series(findings, shade, "inr_cap_db")
    if not series:
        return
    figure, panels = new_panels(3)
    for index, (base, variants) in enumerate(series.items()):
        by_cap_db = {
            options.inr_cap_db or 0.0: findings.variant(shade, options) for options in variants
        }
        label = for_figure(method_label(shade, base))
        _draw_capped_rates(panels[:2], by_cap_db, findings.variant(shade, base), label, index)
        _draw_cap_violations(panels[2], by_cap_db, index)
    for axes in panels:
        axes.set(xlabel="INR cap (dB)", ylim=(0, 1.08 * axes.get_ylim()[1]))
    legend_below(figure, panels[0])
    caption = (
        "What an INR cap costs, and how well it is kept. A thin line is the same method with no "
        "cap. A cross marks a cap that some BSs cannot meet."
    )
    yield Plot("inr_cap", caption, figure)


def _draw_capped_rates(
    panels: Sequence[Axes],
    by_cap_db: dict[float, PooledCells],
    uncapped: PooledCells,
    label: str,
    index: int,
) -> None:
    style = series_style(index)
    for axes, figure, title in zip(panels, ("median", "p10"), ("Median", "p10"), strict=True):
        rates_mbps = [pooled.estimate(figure) for pooled in by_cap_db.values()]
        draw_curve(axes, list(by_cap_db), rates_mbps, label=label, **style)
        axes.axhline(uncapped.rate_mbps(figure), linewidth=0.7, **style)
        axes.set_ylabel(f"{title} {RATE_LABEL}")


def _draw_cap_violations(axes: Axes, by_cap_db: dict[float, PooledCells], index: int) -> None:
    style = series_style(index)
    above_percent = [
        Estimate(100 - pooled.mean_of(within_cap_percent).values) for pooled in by_cap_db.values()
    ]
    draw_curve(axes, list(by_cap_db), above_percent, **style)
    for (cap_db, pooled), above in zip(by_cap_db.items(), above_percent, strict=True):
        if pooled.mean_of(unmeetable_percent).value:
            axes.plot(cap_db, above.value, "x", markersize=9, color=style["color"])
    axes.set_ylabel("Scheduled UEs above the cap (%)")


def _against_bytes(findings: SnapshotFindings) -> Iterator[Plot]:
    curves = [
        (shade, base, variants)
        for shade in findings.plan.grid.shades
        for base, variants in _series(findings, shade, "budget_bytes").items()
    ]
    if not curves:
        return
    figure, (axes,) = new_panels()
    is_one_for_each_shade = all(base == PAPER for _, base, _ in curves)
    for index, (shade, base, variants) in enumerate(curves):
        style = {"color": SHADE_COLOURS[shade]} if is_one_for_each_shade else series_style(index)
        style["marker"] = _MARKERS[index % len(_MARKERS)]
        style["label"] = for_figure(method_label(SHADE_NAMES[shade], base))
        points = [findings.variant(shade, options) for options in (*variants, base)]
        _draw_against_bytes(axes, points, style)
    best, style = best_split_curve(findings)
    axes.axhline(best.rate_mbps("median"), **style)
    axes.set(xscale="log", xlabel="Bytes across the broker", ylabel=f"Median {RATE_LABEL}")
    legend_below(figure, axes)
    caption = "Rate against the bytes of one epoch. Each curve ends with no budget."
    yield Plot("rate_vs_bytes", caption, figure)


def _draw_against_bytes(axes: Axes, points: Sequence[PooledCells], style: Style) -> None:
    points = sorted(points, key=exchanged_kb)
    exchanged_bytes = [1e3 * exchanged_kb(point) for point in points]
    draw_curve(axes, exchanged_bytes, [point.estimate("median") for point in points], **style)
