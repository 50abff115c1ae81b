"""A comparison's one figure: each operator's gain over its best split band, at each swept point."""

import math
import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fiveshades.scenario import title_of
from fiveshades.study.report.comparison_tables import FIGURE_NAMES, shown_entries
from fiveshades.study.report.escaping import for_figure
from fiveshades.study.report.figure_style import (
    BEST_SPLIT_STYLE,
    Plot,
    Style,
    series_style,
    style_panel,
)
from fiveshades.study.sweep import (
    GAIN_FIGURES,
    ComparisonFindings,
    Entry,
    Estimate,
    Lineup,
    about_intervals,
)

FIGURE_NAME = "methods"
_MARKERS = "osD^vP*"  # for print without colour. With six colours, seven give 42 distinct pairs
_HOLLOW_LABEL = "Hollow: without the swept option"
_SERIES_WIDTH = 0.6  # that all series of a swept point take together, of the space between points
_MARK_WIDTH_IN = 0.14
_MOST_PANEL_WIDTH_IN = 8
_CHARACTER_WIDTH_IN = 0.085


def comparison_plot(findings: ComparisonFindings) -> Plot:
    """Return the figure, with a row of panels for each of the gains, and a column per operator."""
    plan = findings.plan
    lineups = plan.lineups
    operators = [*dict.fromkeys(name for lineup in lineups for name in lineup.operators), None]
    labels = _series_labels(lineups)
    series = list(labels)
    marks_in = _MARK_WIDTH_IN * (len(series) + 2) * len(lineups)
    panel_width_in = min(max(marks_in, 2.3), _MOST_PANEL_WIDTH_IN)
    figure = Figure((0.8 + panel_width_in * len(operators), 6.2), layout="constrained")
    panels = figure.subplots(len(GAIN_FIGURES), len(operators), sharex=True, sharey="row")
    for row, rate_figure in zip(panels, GAIN_FIGURES, strict=True):
        row[0].set_ylabel(f"Gain in the\n{FIGURE_NAMES[rate_figure]}, %")
        for axes, operator in zip(row, operators, strict=True):
            _draw_panel(axes, findings, series, rate_figure, operator)
    for top, bottom, operator in zip(panels[0], panels[-1], operators, strict=True):
        top.set_title(for_figure(f"Operator {operator}" if operator else "All UEs"))
        _name_points(bottom, lineups, panel_width_in)
    title = f"Gain over the best split band in {title_of(plan.scenario)}\nUnder the line is a loss"
    figure.suptitle(for_figure(title))
    _add_legend(figure, list(labels.values()), lineups)
    caption = (
        "Each operator's gain over the best split band among all methods. A bar is an interval, "
        "and one that crosses the dotted line shows neither a gain nor a loss. A mark is missing "
        f"where the split band gives next to nothing. {about_intervals(plan.grid.drops)}"
    )
    return Plot(FIGURE_NAME, caption, figure, full_height=True)


def _series_of(entry: Entry) -> str:
    return f"{entry.method} in {entry.policy.shade}"


def _series_labels(lineups: Sequence[Lineup]) -> dict[str, str]:
    """Return each series' label, which has those of its options that it has at every point."""
    common_parts: dict[str, list[str]] = {}
    for lineup in lineups:
        for entry in shown_entries(lineup):
            parts = entry.title.split(", ")
            so_far = common_parts.get(_series_of(entry), parts)
            common_parts[_series_of(entry)] = [part for part in so_far if part in parts]
    return {series: ", ".join(parts) for series, parts in common_parts.items()}


def _mark_style(index: int) -> Style:
    return {"color": series_style(index)["color"], "marker": _MARKERS[index % len(_MARKERS)]}


def _ignores_sweep(lineup: Lineup, entry: Entry) -> bool:
    """Return whether an entry ran without an option that its swept point has."""
    return any(key in entry.refusals for key in lineup.point.labels)


def _draw_panel(
    axes: Axes,
    findings: ComparisonFindings,
    series: Sequence[str],
    rate_figure: str,
    operator: str | None,
) -> None:
    style_panel(axes)
    axes.grid(visible=False, axis="x")
    axes.axhline(0, linewidth=1.2, **BEST_SPLIT_STYLE)
    for place, (lineup, standings) in enumerate(findings.standings):
        entries = shown_entries(lineup)
        for standing in standings:
            gain_percent = standing.over_split_band[rate_figure].percent
            if standing.operator == operator and standing.entry in entries and gain_percent:
                index = series.index(_series_of(standing.entry))
                x = place + _SERIES_WIDTH * ((index + 0.5) / len(series) - 0.5)
                style = _mark_style(index)
                if _ignores_sweep(lineup, standing.entry):
                    style["markerfacecolor"] = "white"
                _draw_mark(axes, x, gain_percent, style)


def _draw_mark(axes: Axes, x: float, gain_percent: Estimate, style: Style) -> None:
    axes.plot([x, x], gain_percent.interval, color=style["color"], linewidth=1.4)
    axes.plot(x, gain_percent.value, markersize=5.5, **style)


def _name_points(axes: Axes, lineups: Sequence[Lineup], panel_width_in: float) -> None:
    """Tick the x axis at each swept point, with its values aslant if they would touch."""
    keys = list(lineups[0].point.labels)
    axes.set_xlim(-0.5, len(lineups) - 0.5)
    if not keys:
        axes.set_xticks([])
        return
    values = [", ".join(map(lineup.point.value_title, keys)) for lineup in lineups]
    labels = [for_figure(textwrap.shorten(text, 40, placeholder="...")) for text in values]
    is_crowded = max(map(len, labels)) * _CHARACTER_WIDTH_IN > panel_width_in / len(labels)
    slant: Style = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axes.set_xticks(range(len(lineups)), labels, **slant)
    axes.set_xlabel(for_figure(",\n".join(keys)))


def _add_legend(figure: Figure, labels: Sequence[str], lineups: Sequence[Lineup]) -> None:
    handles = [
        Line2D([], [], label=for_figure(label), linestyle="", **_mark_style(index))
        for index, label in enumerate(labels)
    ]
    handles.append(Line2D([], [], label="Best split band", **BEST_SPLIT_STYLE))
    if any(_ignores_sweep(lineup, entry) for lineup in lineups for entry in shown_entries(lineup)):
        hollow: Style = {"color": "grey", "marker": "o", "markerfacecolor": "white"}
        handles.append(Line2D([], [], label=_HOLLOW_LABEL, linestyle="", **hollow))
    entry_in = 0.8 + _CHARACTER_WIDTH_IN * max(len(str(handle.get_label())) for handle in handles)
    columns = max(1, int(figure.get_figwidth() / entry_in))
    figure.set_figwidth(max(figure.get_figwidth(), entry_in))
    figure.set_figheight(figure.get_figheight() + 0.22 * math.ceil(len(handles) / columns))
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)
