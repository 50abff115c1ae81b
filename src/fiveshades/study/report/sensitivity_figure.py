"""A sensitivity study's one figure: each shade's gain over S0, with a row for each condition."""

import textwrap
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fiveshades.basics import SHADE_COLOURS
from fiveshades.model.sharing import Options, Shade
from fiveshades.scenario import title_of
from fiveshades.study.report.escaping import for_figure
from fiveshades.study.report.figure_style import BEST_SPLIT_STYLE, Plot, Style
from fiveshades.study.report.sensitivity_labels import method_title, row_detail, row_title
from fiveshades.study.report.tables import SHADE_NAMES
from fiveshades.study.sweep import (
    ALL,
    IDEAL,
    Estimate,
    SensitivityFindings,
    SensitivityPlan,
    about_intervals,
    ratio,
)

_MARKERS = {"S1": "v", "S2": "D", "S3": "o", "S3.5": "P", "S4": "s"}  # for print without colour
_GREY = "#566070"
_ROW_HALF_HEIGHT = 0.47
_SHADE_SPACING = 0.17  # within a row
_HEADING_CHARACTERS = 48  # in a line


class _GainPanel(NamedTuple):
    """A panel that shows the gain in one figure of the rates, as a ratio or as a difference."""

    figure: str
    title: str
    axis_label: str
    is_ratio: bool

    def gain(self, rate_mbps: Estimate, base_mbps: Estimate) -> Estimate | None:
        """Return a rate's gain over a base, or None if a ratio's base may be 0."""
        return ratio(rate_mbps, base_mbps) if self.is_ratio else rate_mbps.minus(base_mbps)


_PANELS = (
    _GainPanel("median", "Typical user (median)", "Rate, times S0's", is_ratio=True),
    # S0's p10 can be 0, so it has no ratio.
    _GainPanel("p10", "Weak user (p10)", "Rate above S0's, Mbit/s", is_ratio=False),
)


def gain_plot(findings: SensitivityFindings) -> Plot:
    """Return the figure, with two panels for each method. Like panels share their scale."""
    plan = findings.plan
    methods = len(plan.methods)
    figure = Figure((2.2 + 5.6 * methods, 2.4 + 0.56 * len(plan.shown_rows)))
    figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.08)
    all_axes = figure.subplots(1, methods * len(_PANELS)).reshape(methods, len(_PANELS))
    for method, pair in zip(plan.methods, all_axes, strict=True):
        for axes, first_alike, panel in zip(pair, all_axes[0], _PANELS, strict=True):
            axes.sharex(first_alike)
            _draw_panel(axes, findings, method, panel)
        _name_method(pair[0], method)
    _name_rows(all_axes[0, 0], plan)
    _add_legend(figure, findings)
    seeds = plan.grid.seeds
    about_drops = f"Seeds {seeds[0]} to {seeds[-1]}. {about_intervals(len(seeds))}"
    _add_title(figure, plan, about_drops)
    caption = (
        "All operators together: each shade against S0 under the same condition, and with the "
        "same options. The dotted line is the best split band, which the tables name. "
        f"The rows between the first and the last have one condition alone. {about_drops}"
    )
    return Plot("sensitivity", caption, figure, full_height=True)


def _shade_style(shade: Shade) -> Style:
    return {"color": SHADE_COLOURS[shade], "marker": _MARKERS[shade]}


def _draw_panel(
    axes: Axes, findings: SensitivityFindings, method: Options, panel: _GainPanel
) -> None:
    rows = findings.plan.shown_rows
    for y, row in enumerate(rows):
        _draw_baselines(axes, findings, method, panel, y)
        base_mbps = findings.mbps(row, "S0", method, panel.figure)
        gains = {
            shade: panel.gain(findings.mbps(row, shade, method, panel.figure), base_mbps)
            for shade in findings.shared_shades
        }
        _draw_gains(axes, gains, y)
    axes.text(1.02, 1, "S0,\nMbit/s", transform=axes.transAxes, va="bottom", color=_GREY, size=8)
    no_gain = 1 if panel.is_ratio else 0
    # A ratio's axis starts at 0, and a difference of next to nothing must not look large.
    axes.update_datalim([(no_gain - 1, 0), (no_gain + 1, 0)])
    axes.axvline(no_gain, color="black", linewidth=1, zorder=1.5)
    axes.autoscale(axis="x")
    axes.set_title(panel.title, size=10, loc="left")
    axes.set(xlabel=panel.axis_label, ylim=(len(rows) - 0.5, -0.5), yticks=[], axisbelow=True)
    axes.grid(axis="x", alpha=0.4)
    axes.spines[["top", "right", "left"]].set_visible(False)


def _draw_baselines(
    axes: Axes, findings: SensitivityFindings, method: Options, panel: _GainPanel, y: int
) -> None:
    """Draw a row's background, S0's rate beside it, and the best split band's gain."""
    row = findings.plan.shown_rows[y]
    top = y - _ROW_HALF_HEIGHT
    bottom = y + _ROW_HALF_HEIGHT
    colour = "#e3e8ef" if row in (IDEAL, ALL) else "#f5f6f8"
    axes.axhspan(top, bottom, color=colour, lw=0, zorder=0)
    base_mbps = findings.mbps(row, "S0", method, panel.figure)
    transform = axes.get_yaxis_transform()
    axes.text(1.02, y, f"{base_mbps.value:.1f}", transform=transform, va="center", color=_GREY)
    best_mbps = findings.best_split_band(row, method, panel.figure).mbps(panel.figure)
    gain = panel.gain(best_mbps, base_mbps)
    if gain:
        axes.plot([gain.value, gain.value], [top, bottom], lw=1.8, **BEST_SPLIT_STYLE)


def _draw_gains(axes: Axes, gains: dict[Shade, Estimate | None], y: int) -> None:
    if not any(gains.values()):
        note = "no ratio: S0 may be 0"
        transform = axes.get_yaxis_transform()
        axes.text(0.97, y, note, transform=transform, ha="right", va="center", color=_GREY)
    heights = y + _SHADE_SPACING * (np.arange(len(gains)) - (len(gains) - 1) / 2)
    for (shade, gain), height in zip(gains.items(), heights, strict=True):
        if gain:
            axes.plot(gain.interval, [height, height], color=SHADE_COLOURS[shade], lw=1.3)
            axes.plot(gain.value, height, markersize=4.5, **_shade_style(shade))


def _name_method(axes: Axes, method: Options) -> None:
    heading = axes.annotate(
        for_figure(textwrap.fill(method_title(method), _HEADING_CHARACTERS)),
        (0, 1),
        (0, 26),
        xycoords="axes fraction",
        textcoords="offset points",
        size=12,
        weight="bold",
    )
    heading.set_in_layout(False)  # it spans two panels, and the title leaves room for it


def _name_rows(axes: Axes, plan: SensitivityPlan) -> None:
    beside: Style = {"transform": axes.get_yaxis_transform(), "ha": "right"}
    for y, row in enumerate(plan.shown_rows):
        weight = "bold" if row in (IDEAL, ALL) else "normal"
        axes.text(-0.03, y, row_title(row), va="bottom", weight=weight, **beside)
        detail = for_figure(textwrap.shorten(row_detail(row, plan.scenario), 36))
        axes.text(-0.03, y + 0.07, detail, va="top", size=8, color=_GREY, **beside)


def _add_legend(figure: Figure, findings: SensitivityFindings) -> None:
    handles = [
        Line2D([], [], color="black", marker="|", markersize=12, ls="", label=SHADE_NAMES["S0"]),
        Line2D([], [], lw=1.8, label="Best split band", **BEST_SPLIT_STYLE),
    ]
    for shade in findings.shared_shades:
        handles.append(Line2D([], [], label=SHADE_NAMES[shade], **_shade_style(shade)))
    columns = 3 * len(findings.plan.methods)
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)


def _add_title(figure: Figure, plan: SensitivityPlan, about_drops: str) -> None:
    title = f"Gain of sharing the band over splitting it (S0), in {title_of(plan.scenario)}"
    note = f"Right of the dotted line, sharing beats the best split band too. {about_drops}"
    # This is the length of a title's line, which grows with the figure's width.
    characters = 20 + 62 * len(plan.methods)
    text = "\n".join(textwrap.fill(part, characters) for part in (title, note))
    heading_lines = max(
        len(textwrap.wrap(method_title(method), _HEADING_CHARACTERS)) for method in plan.methods
    )
    figure.suptitle(for_figure(text) + "\n" * (heading_lines + 1), size=11)
