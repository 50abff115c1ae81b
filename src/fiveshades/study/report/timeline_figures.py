"""The figures of a study in simulated time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fiveshades.study.report.escaping import for_figure
from fiveshades.study.report.figure_style import (
    BEST_SPLIT_STYLE,
    Plot,
    Style,
    draw_curve,
    legend_below,
    mark_values,
    new_panels,
    shade_style,
    style_panel,
)
from fiveshades.study.report.timeline_tables import curve_name, group_title, operator_groups
from fiveshades.study.sweep import SPEEDS_KMH, Curve, TimelineFindings

_OWN_NULLS_COLOUR = "#E69F00"
_LOAD_MARGIN = 1.15  # beside the least and the highest load, on a logarithmic axis
_UPT_TITLES = {"mean": "Mean", "median": "Median", "p5": "5th percentile"}


def _curve_style(curve: Curve) -> Style:
    if curve.own_nulls:
        return {"label": curve_name(curve), "color": _OWN_NULLS_COLOUR, "linestyle": "-."}
    return shade_style(curve.shade)


def load_plot(findings: TimelineFindings) -> Plot:
    """Return the throughput's mean, median and 5th percentile, and the share served, by load."""
    plan = findings.plan
    loads_mbps = plan.grid.loads_mbps
    figure, panels = new_panels(len(_UPT_TITLES) + 1)
    for curve in plan.curves:
        _draw_against_load(panels, findings, curve)
    for axes, title in zip(panels, [*_UPT_TITLES.values(), "Served"], strict=True):
        axes.set_xlim(loads_mbps[0] / _LOAD_MARGIN, loads_mbps[-1] * _LOAD_MARGIN)
        axes.set(xscale="log", title=title, xlabel="Offered to each UE (Mbit/s)", ylim=(0, None))
        mark_values(axes, loads_mbps)
    panels[0].set_ylabel("User-perceived throughput (Mbit/s)")
    panels[-1].set_ylabel("Of the offered bits (%)")
    figure.set_size_inches(12.5, 3.7)
    legend_below(figure, panels[0])
    caption = "Throughput against load, with the same load on every operator."
    return Plot("timeline_load", caption, figure, full_height=True)


def _draw_against_load(panels: list[Axes], findings: TimelineFindings, curve: Curve) -> None:
    loads_mbps = findings.plan.grid.loads_mbps
    settings = [findings.plan.at_load(curve, load_mbps) for load_mbps in loads_mbps]
    *upt_panels, served_panel = panels
    for axes, upt_figure in zip(upt_panels, _UPT_TITLES, strict=True):
        upt_mbps = [findings.upt(setting, upt_figure) for setting in settings]
        draw_curve(axes, loads_mbps, upt_mbps, **_curve_style(curve))
    served_percent = [findings.served_percent(setting) for setting in settings]
    draw_curve(served_panel, loads_mbps, served_percent, **_curve_style(curve))


def unequal_load_plot(findings: TimelineFindings) -> Plot:
    """Return the mean throughput of the light and the heavy operators, as bars."""
    unequal_loads = findings.plan.unequal_loads
    figure, panels = new_panels(len(unequal_loads), sharey=True)
    for axes, loads_mbps in zip(panels, unequal_loads, strict=True):
        _draw_group_bars(axes, findings, loads_mbps)
    panels[0].set_ylabel("Mean user-perceived throughput (Mbit/s)")
    figure.set_size_inches(10.5, 3.9)
    legend_below(figure, panels[0])
    caption = "What operators get when their loads differ."
    return Plot("timeline_unequal", caption, figure, full_height=True)


def _draw_group_bars(axes: Axes, findings: TimelineFindings, loads_mbps: tuple[float, ...]) -> None:
    plan = findings.plan
    groups = operator_groups(plan, loads_mbps)
    for index, curve in enumerate(plan.curves):
        setting = plan.at_loads(curve, loads_mbps)
        upt_mbps = [findings.upt(setting, operators=names) for names, _ in groups]
        # A group's bars stand side by side, over 0.8 of the distance between groups.
        x = np.arange(len(groups)) + 0.8 * ((index + 0.5) / len(plan.curves) - 0.5)
        axes.bar(
            x,
            [upt.value for upt in upt_mbps],
            width=0.76 / len(plan.curves),
            color=_curve_style(curve)["color"],
            label=curve_name(curve),
        )
        low, high = np.transpose([upt.interval for upt in upt_mbps])
        axes.vlines(x, low, high, color="black", linewidth=1)
    titles = [for_figure(group_title(names, load_mbps)) for names, load_mbps in groups]
    axes.set_xticks(range(len(groups)), titles)
    axes.grid(axis="x", visible=False)
    axes.set_axisbelow(True)


def freshness_plot(findings: TimelineFindings) -> Plot:
    """Return the exchange's gain against the broker's delay and period, at each speed."""
    freshness_axes = findings.plan.freshness_axes()
    figure = Figure(figsize=(9.5, 6.8), layout="constrained")
    rows = figure.subplots(len(SPEEDS_KMH), len(freshness_axes), sharey=True)
    for panels, (ue_kind, speed_kmh) in zip(rows, SPEEDS_KMH.items(), strict=True):
        for axes, axis in zip(panels, freshness_axes, strict=True):
            _draw_freshness(axes, findings, speed_kmh, axis)
            axes.set_title(f"{ue_kind.title()}, {speed_kmh:g} km/h")
        panels[0].set_ylabel(f"Gain in the mean over {findings.baseline(speed_kmh).shade} (%)")
    legend_below(figure, rows[0][0])
    caption = (
        "What an exchange gains over the better of the paper's shades that have none, as it gets "
        "slower. The axes have the values that were tried, and are not to scale."
    )
    return Plot("timeline_exchange", caption, figure, full_height=True)


def _draw_freshness(axes: Axes, findings: TimelineFindings, speed_kmh: float, axis: str) -> None:
    plan = findings.plan
    values_s = plan.freshness_axes()[axis]
    places = range(len(values_s))
    for shade in plan.shades_with_exchange:
        gains = list(map(findings.gain_percent, plan.freshness_sweep(shade, speed_kmh, axis)))
        draw_curve(axes, places, gains, **shade_style(shade))
    split_band_gain = findings.gain_percent(findings.best_split_band(speed_kmh))
    axes.axhline(split_band_gain.value, label="Best split band", **BEST_SPLIT_STYLE)
    axes.set_xticks(places, [f"{1e3 * value_s:g}" for value_s in values_s])
    axes.set_xlabel(f"The broker's {axis.removesuffix('_s')} (ms)")
    axes.axhline(0, color="black", linewidth=0.8)
    style_panel(axes)
