"""A drop's map as a figure: a panel for each result, one key, and a caption with the conditions.

It is laid out in inches from the top, at a size at which a paper prints it unscaled.
"""

import math
import textwrap
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from fiveshades.assembly import incumbents_on_map
from fiveshades.basics import OPERATOR_COLOURS
from fiveshades.geometry import Box
from fiveshades.model.evaluation import Result
from fiveshades.model.sharing import RULES, describe
from fiveshades.scenario import geometry_source, map_box, printable, shown
from fiveshades.study.report.drop_map import DropMap, weights_text
from fiveshades.study.report.drop_map_colours import Colouring, by_gain, by_rate
from fiveshades.study.report.escaping import for_figure
from fiveshades.study.report.figure_style import PublicationFigure, Style
from fiveshades.study.report.maps import (
    SECTOR_LAYER,
    UE_MARKERS,
    draw_buildings,
    draw_incumbents,
    draw_sectors,
    incumbent_style,
    wedge_radii_m,
)

DOTS_PER_INCH = 300
_PAGE_WIDTH_IN = 7.16  # of a paper's two columns
_ONE_PANEL_WIDTH_IN = 4.8
_GAP_IN = 0.08  # around the figure, and between its parts
_HEADING_IN = 0.33  # over each panel
_KEY_WIDTH_IN = 2.2  # of the colour bar with its labels
_COLOUR_BAR_IN = 0.46  # its height with its labels
_SCALE_BAR_IN = 0.2
_TITLE_PT = 8.5
_TEXT_PT = 7
_LINE_IN = 1.3 * _TEXT_PT / 72
_CHARACTER_IN = 0.53 * _TEXT_PT / 72  # a little over the mean width of a letter
_LONGEST_NAME = 24  # in characters, of an operator in the key
_MOST_NUMBERED_INCUMBENTS = 20
_MUTED = "#444444"


@dataclass(frozen=True)
class _Grid:
    """The panels' places, in inches from the figure's top left corner."""

    count: int
    columns: int
    width_in: float  # of the figure
    aspect: float  # a panel's height over its width

    @property
    def panel_in(self) -> tuple[float, float]:
        """Return a panel's width and height."""
        width_in = (self.width_in - _GAP_IN) / self.columns - _GAP_IN
        return width_in, width_in * self.aspect

    def corner_in(self, index: int) -> tuple[float, float]:
        """Return the left and the top of a panel."""
        row, column = divmod(index, self.columns)
        width_in, height_in = self.panel_in
        top_in = _GAP_IN + _HEADING_IN + row * (_HEADING_IN + height_in + _GAP_IN)
        return _GAP_IN + column * (width_in + _GAP_IN), top_in

    @property
    def bottom_in(self) -> float:
        """Return the bottom of the last row."""
        return self.corner_in(self.count - 1)[1] + self.panel_in[1]


def figure_of(drop_map: DropMap, *, gain: bool = False) -> Figure:
    """Return a drop's map, with the UEs coloured by their rates or by their gains."""
    colouring = by_gain(drop_map) if gain else by_rate(drop_map)
    box = _box(drop_map)
    grid = _grid(len(colouring.values), box, len(drop_map.first.ues))
    caption = _wrapped(_caption(drop_map, colouring), grid.width_in - 2 * _GAP_IN)
    entries = _key_entries(drop_map)
    key = _key_place(grid, entries)
    caption_top_in = max(grid.bottom_in + _SCALE_BAR_IN, key.bottom_in) + _GAP_IN
    height_in = caption_top_in + len(caption) * _LINE_IN + _GAP_IN
    figure = PublicationFigure(figsize=(grid.width_in, height_in), dpi=DOTS_PER_INCH)

    panels = [_add_axes(figure, grid.corner_in(i), grid.panel_in) for i in range(grid.count)]
    if source := geometry_source(drop_map.scenario):
        draw_buildings(panels, source, box, round(DOTS_PER_INCH * max(grid.panel_in)))
    for axes, result_key in zip(panels, colouring.values, strict=True):
        _draw_panel(axes, drop_map, box, grid.panel_in[0])
        _draw_ues(axes, drop_map, colouring, result_key, grid.panel_in)
        _draw_heading(axes, result_key, drop_map.results[result_key], colouring)
    last_row_start = (grid.count - 1) // grid.columns * grid.columns
    _draw_scale_bar(panels[last_row_start], box, drop_map)
    _draw_key(figure, key, colouring, entries)
    figure.text(
        _GAP_IN / grid.width_in,
        1 - caption_top_in / height_in,
        "\n".join(map(for_figure, caption)),
        va="top",
        fontsize=_TEXT_PT,
        color=_MUTED,
    )
    return figure


# The layout


def _wedge_radius_m(drop_map: DropMap) -> float:
    """Return the radius of a sector's wedge. Many sites get smaller ones, to leave the UEs room."""
    west, east, south, north = map_box(drop_map.scenario)
    sites = {(sector.operator, sector.site) for sector in drop_map.sectors}
    return math.sqrt((east - west) * (north - south)) / max(24, 6.5 * math.sqrt(len(sites)))


def _box(drop_map: DropMap) -> Box:
    """Return the edges of a map that holds every site and UE, and is neither thin nor flat."""
    xy_m = drop_map.ue_xy_m
    margin_m = max(np.ptp(xy_m, axis=0).max() / 40, 1)
    corners_m = [xy_m.min(axis=0) - margin_m, xy_m.max(axis=0) + margin_m]
    if sectors := drop_map.sectors:
        corners_m += list(np.reshape(map_box(drop_map.scenario), (2, 2)).T)
        masts_m = np.array([sector.position_m[:2] for sector in sectors])
        radii_m = np.array(wedge_radii_m(sectors, _wedge_radius_m(drop_map)))[:, None]
        corners_m += [*(masts_m - radii_m), *(masts_m + radii_m)]
    centre_m = (np.min(corners_m, axis=0) + np.max(corners_m, axis=0)) / 2
    width_m, height_m = np.ptp(corners_m, axis=0)
    half_size_m = np.array([max(width_m, height_m / 1.25), max(height_m, width_m / 2)]) / 2
    west, south = centre_m - half_size_m
    east, north = centre_m + half_size_m
    return west, east, south, north


def _grid(count: int, box: Box, ue_count: int) -> _Grid:
    """Return a grid of up to three columns, or of two where many UEs need larger panels."""
    west, east, south, north = box
    aspect = (north - south) / (east - west)
    is_crowded = ue_count > 450 and aspect < 0.8
    columns = min(count, 2 if count == 4 or is_crowded else 3)
    is_narrow = count == 1 and not is_crowded
    return _Grid(count, columns, _ONE_PANEL_WIDTH_IN if is_narrow else _PAGE_WIDTH_IN, aspect)


def _add_axes(figure: Figure, corner_in: tuple[float, float], size_in: tuple[float, float]) -> Axes:
    """Add axes of a width and a height, with their top left corner at a place."""
    figure_width_in, figure_height_in = figure.get_size_inches()
    left_in, top_in = corner_in
    width_in, height_in = size_in
    bottom = 1 - (top_in + height_in) / figure_height_in
    size = (width_in / figure_width_in, height_in / figure_height_in)
    return figure.add_axes((left_in / figure_width_in, bottom, *size))


def _text_width_in(text: str) -> float:
    """Return an estimate of a text's width. East Asian characters count twice."""
    return _CHARACTER_IN * sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text)


def _wrapped(paragraphs: Sequence[str], width_in: float) -> list[str]:
    """Return the lines of some paragraphs, each at most so wide."""
    lines = []
    for paragraph in filter(None, paragraphs):
        text = printable(" ".join(paragraph.split()))
        for characters in range(int(width_in / _CHARACTER_IN), 0, -1):
            own_lines = textwrap.wrap(text, characters)
            if all(_text_width_in(line) <= width_in for line in own_lines):
                break
        lines += own_lines
    return lines


# The panels


def _draw_panel(axes: Axes, drop_map: DropMap, box: Box, width_in: float) -> None:
    """Frame a panel, and draw the sectors and the incumbents in it."""
    west, east, south, north = box
    axes.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set(linewidth=0.5, color="#888888")
    draw_sectors(axes, drop_map.sectors, _wedge_radius_m(drop_map), edge_pt=0.15 * min(width_in, 4))
    numbers = list(_incumbent_names(drop_map))
    draw_incumbents(axes, drop_map.scenario, numbers, size_pt=6 if width_in < 3 else _TEXT_PT)


def _incumbent_names(drop_map: DropMap) -> dict[str, str]:
    """Return the incumbents' names by their numbers on the map, or none if there are too many."""
    incumbents = drop_map.scenario.incumbents
    if len(incumbents) > _MOST_NUMBERED_INCUMBENTS:
        return {}
    return {str(number): incumbent.name for number, incumbent in enumerate(incumbents, 1)}


def _draw_ues(
    axes: Axes, drop_map: DropMap, colouring: Colouring, key: str, panel_in: tuple[float, float]
) -> None:
    """Draw the UEs over the sectors. Their marks share about a ninth of the panel."""
    ues = drop_map.first.ues
    largest_pt2 = min(30, 8 * panel_in[0])
    area_pt2 = np.clip(math.prod(panel_in) * 72**2 / 9 / len(ues), 5, largest_pt2)
    for operator, marker in zip(drop_map.scenario.operators, UE_MARKERS, strict=False):
        is_own = np.array([ue.operator == operator.name for ue in ues])
        x_m, y_m = drop_map.ue_xy_m[is_own].T
        axes.scatter(
            x_m,
            y_m,
            s=area_pt2 * (0.8 if marker in "sD" else 1),  # squares look larger
            c=colouring.values[key][is_own],
            marker=marker,
            cmap=colouring.colour_map,
            norm=colouring.norm,
            edgecolors="#222222",
            linewidths=0.25,
            zorder=SECTOR_LAYER + 1,
        )


def _draw_heading(axes: Axes, key: str, result: Result, colouring: Colouring) -> None:
    """Write a panel's shade over it, and under that a summary of its values."""
    axes.set_title(
        f"{key} {RULES[result.shade].name}", loc="left", pad=13, size=_TITLE_PT, weight="bold"
    )
    axes.annotate(
        colouring.summaries[key],
        (0, 1),
        (0, 3.5),
        xycoords="axes fraction",
        textcoords="offset points",
        fontsize=_TEXT_PT,
        color=_MUTED,
    )


def _draw_scale_bar(axes: Axes, box: Box, drop_map: DropMap) -> None:
    """Draw a bar of a round length under a panel, and an arrow toward north."""
    west, east, _, _ = box
    length_m = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, east - west)[1]
    end = length_m / (east - west)
    # In this transform x is a share of the panel's width, and the bar lies 7 points under it.
    under = offset_copy(axes.transAxes, axes.get_figure(root=True), y=-7, units="points")
    style: Style = {"color": "black", "linewidth": 0.8, "marker": "|", "markersize": 4}
    axes.add_line(Line2D([0, end], [0, 0], transform=under, clip_on=False, **style))
    axes.text(end, 0, f"  {length_m:,g} m", transform=under, va="center", fontsize=_TEXT_PT)
    if not drop_map.knows_north:
        return
    axes.text(0.99, 0, "N    ", transform=under, ha="right", va="center", fontsize=_TEXT_PT)
    axes.text(
        0.985,
        0,
        "\N{RIGHTWARDS ARROW}",
        transform=under,
        ha="center",
        va="center",
        fontsize=_TEXT_PT + 2,
        rotation=drop_map.scenario.scene.north_deg,
    )


# The key


@dataclass(frozen=True)
class _KeyPlace:
    """The top left corners of the colour bar and of the legend, in inches."""

    bar_in: tuple[float, float]
    legend_in: tuple[float, float]
    legend_columns: int
    bottom_in: float


_Entries = list[tuple[Any, str]]  # of a legend: an artist or a pair of them, and a label


def _key_entries(drop_map: DropMap) -> _Entries:
    """Return an entry for each operator, with its sectors' colour and its UEs' mark, and stars."""
    scenario = drop_map.scenario
    entries: _Entries = []
    for index, operator in enumerate(scenario.operators):
        mark: Style = {"markerfacecolor": "white", "markeredgewidth": 0.5, "markersize": 4.5}
        ue = Line2D([], [], color="#222222", marker=UE_MARKERS[index], linestyle="none", **mark)
        name = shown(operator.name, _LONGEST_NAME)
        if drop_map.sectors:
            sector = Patch(facecolor=OPERATOR_COLOURS[index])
            entries.append(((sector, ue), f"{name}: sectors, UEs"))
        else:
            entries.append((ue, f"{name}: UEs"))
    labels = {True: "Incumbent", False: "Toward a distant incumbent"}
    for is_inside in sorted({inside for _, _, inside in incumbents_on_map(scenario)}, reverse=True):
        entries.append((Line2D([], [], **incumbent_style(is_inside, _TEXT_PT)), labels[is_inside]))
    return entries


def _key_place(grid: _Grid, entries: _Entries) -> _KeyPlace:
    """Return the key's place: a free cell of the grid if one holds it, or else under the grid."""
    entry_width_in = 0.42 + max(_text_width_in(label) for _, label in entries)
    row_in = 1.2 * _LINE_IN
    panel_width_in, panel_height_in = grid.panel_in
    needed_in = _COLOUR_BAR_IN + _GAP_IN + len(entries) * row_in
    fits = needed_in <= panel_height_in and entry_width_in <= panel_width_in
    if grid.count % grid.columns and fits:
        left_in, top_in = grid.corner_in(grid.count)
        top_in += (panel_height_in - needed_in) / 2
        legend_top_in = top_in + _COLOUR_BAR_IN + _GAP_IN
        return _KeyPlace((left_in, top_in), (left_in + _GAP_IN, legend_top_in), 1, grid.bottom_in)
    top_in = grid.bottom_in + _SCALE_BAR_IN + _GAP_IN
    legend_left_in = _KEY_WIDTH_IN + 3 * _GAP_IN
    columns = max(1, int((grid.width_in - legend_left_in) / entry_width_in))
    height_in = max(_COLOUR_BAR_IN, math.ceil(len(entries) / columns) * row_in)
    return _KeyPlace((_GAP_IN, top_in), (legend_left_in, top_in), columns, top_in + height_in)


def _draw_key(figure: Figure, place: _KeyPlace, colouring: Colouring, entries: _Entries) -> None:
    """Draw the colour bar and the legend."""
    left_in, top_in = place.bar_in
    inset_in = 0.12  # leaves room for the labels of the outermost ticks
    bar = figure.colorbar(
        ScalarMappable(colouring.norm, colouring.colour_map),
        cax=_add_axes(figure, (left_in + inset_in, top_in), (_KEY_WIDTH_IN - 2 * inset_in, 0.1)),
        orientation="horizontal",
        extend=colouring.extend,
    )
    bar.set_ticks(list(colouring.ticks), labels=list(colouring.ticks.values()))
    bar.set_label(colouring.label, size=_TEXT_PT, labelpad=2)
    bar.ax.tick_params(labelsize=_TEXT_PT, length=2, width=0.5, pad=2)
    bar.ax.spines[:].set(linewidth=0.5)
    width_in, height_in = figure.get_size_inches()
    left_in, top_in = place.legend_in
    figure.legend(
        [handle for handle, _ in entries],
        [for_figure(label) for _, label in entries],
        handler_map={tuple: HandlerTuple(ndivide=None)},
        loc="upper left",
        bbox_to_anchor=(left_in / width_in, 1 - top_in / height_in),
        ncols=place.legend_columns,
        fontsize=_TEXT_PT,
        frameon=False,
        borderpad=0,
        borderaxespad=0,
        columnspacing=1.2,
        handletextpad=0.5,
    )


# The caption


def _caption(drop_map: DropMap, colouring: Colouring) -> list[str]:
    """Return the paragraphs under the map: its conditions, its baselines and its credit."""
    first = drop_map.first
    results = {key: drop_map.results[key] for key in colouring.values}
    changes = f" with {', '.join(map(shown, drop_map.changes))}" if drop_map.changes else ""
    conditions = [
        f"{first.scenario}{changes}, seed {first.seed}, {len(first.ues)} UEs.",
        _by_panels("Method", results, _method_text),
        _by_panels("Weights", results, weights_text),
        _by_panels("Options", results, describe),
    ]
    if names := _incumbent_names(drop_map):
        numbered = (f"{number} {shown(name)}" for number, name in names.items())
        conditions.append(f"Incumbents: {', '.join(numbered)}.")
    credit = drop_map.credit.replace("(c)", "\N{COPYRIGHT SIGN}")
    return [" ".join(conditions), colouring.caption, credit]


def _method_text(result: Result) -> str:
    states = result.states
    which = {"sample": f"{states.count} sampled", "top": f"the top {states.count}", "all": "all"}
    return f"{result.engine} engine, {which[states.method]} joint states"


def _by_panels(subject: str, results: dict[str, Result], text_of: Callable[[Result], str]) -> str:
    """Return a sentence with the results' texts, which names their panels unless all agree."""
    keys_by_text: dict[str, list[str]] = {}
    for key, result in results.items():
        keys_by_text.setdefault(text_of(result), []).append(key)
    parts = [
        f"{', '.join(keys)} ({text})" if len(keys_by_text) > 1 else text
        for text, keys in keys_by_text.items()
        if text
    ]
    return f"{subject}: {'; '.join(parts)}." if parts else ""
