"""Maps of a scenario: its sites with a drop's UEs, and each operator's coverage."""

from collections.abc import Collection
from functools import reduce

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Wedge

from fiveshades.assembly import incumbents_on_map
from fiveshades.basics import PALETTE
from fiveshades.geometry import load_surface
from fiveshades.model.radio import Drop
from fiveshades.oracle import DropGenerator, path_gains
from fiveshades.scenario import Scenario, map_box, network_of, stations
from fiveshades.study.report.escaping import for_figure

_UE_MARKERS = "os^DvP<>"  # [operator]
_WEDGE_HALF_WIDTH_DEG = 28


def scene_figure(scenario: Scenario, drop: Drop | None) -> Figure:
    """Return a map of the city with its sectors, and with a drop's UEs if there is one."""
    figure = Figure(figsize=(6.4, 5.8), layout="constrained")
    _draw_scene(figure.subplots(), scenario, drop)
    return figure


def coverage_figure(generator: DropGenerator) -> Figure:
    """Return the scene with the first drop, and a map of each operator's best path gain."""
    operators = generator.network.operators
    columns = 2 if len(operators) < 4 else 3
    rows = len(operators) // columns + 1
    figure = Figure(figsize=(5.6 * columns + 1, 5 * rows), layout="constrained")
    scene_axes, *panels = figure.subplots(rows, columns, squeeze=False).ravel()
    _draw_scene(scene_axes, generator.scenario, generator.drop(0).drop)
    for operator in operators:
        points = _draw_coverage(panels[operator], generator, operator)
    for axes in panels[len(operators) :]:
        axes.set_visible(False)
    figure.colorbar(
        points,
        ax=[scene_axes, *panels],
        shrink=0.5,
        label="Path gain of the strongest sector (dB); x: none",
    )
    return figure


def _draw_coverage(axes: Axes, generator: DropGenerator, operator: int) -> PathCollection:
    """Draw an operator's best path gain at the pool's points, and return the covered ones."""
    pool = generator.pool
    sectors = (station for station in generator.stations if station.operator == operator)
    best_gain = reduce(np.maximum, (path_gains(pool, sector) for sector in sectors))
    best_db = 10 * np.log10(np.maximum(best_gain, 1e-30))
    floor_db = generator.scenario.ues.min_path_gain_db
    covered = best_db >= floor_db
    x_m, y_m, _ = pool.points_m.T
    _draw_city(axes, generator.scenario, [operator])
    axes.scatter(x_m[~covered], y_m[~covered], s=7, marker="x", color="black", linewidths=0.5)
    name = for_figure(generator.network.operator_names[operator])
    axes.set_title(f"{name} covers {covered.mean():.0%} of the points")
    top_db = max(-70, floor_db + 10)
    return axes.scatter(
        x_m[covered], y_m[covered], s=9, c=best_db[covered], vmin=floor_db, vmax=top_db
    )


def _draw_scene(axes: Axes, scenario: Scenario, drop: Drop | None) -> None:
    network = network_of(scenario)
    _draw_city(axes, scenario, network.operators)
    for operator, name in enumerate(network.operator_names):
        position_m = drop.position_m[drop.ues_of(network, operator)] if drop else np.zeros((0, 3))
        x_m, y_m, _ = position_m.T
        axes.scatter(
            x_m,
            y_m,
            s=9,
            color=PALETTE[operator],
            marker=_UE_MARKERS[operator],
            label=for_figure(name),
        )
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, markerscale=2)


def _draw_city(axes: Axes, scenario: Scenario, operators: Collection[int]) -> None:
    """Draw the buildings, some operators' sectors and the incumbents."""
    box = map_box(scenario)
    picture = load_surface(scenario.scene.source).picture(box, 1000).convert("RGBA")
    axes.imshow(np.asarray(picture), extent=box)
    west, east, south, north = box
    _draw_sectors(axes, scenario, operators, radius_m=max(east - west, north - south) / 38)
    _draw_incumbents(axes, scenario)
    axes.set(xlabel="East (m)", ylabel="North (m)")


def _draw_sectors(
    axes: Axes, scenario: Scenario, operators: Collection[int], radius_m: float
) -> None:
    for station in stations(scenario):
        if station.operator not in operators:
            continue
        # Operators on one mast get rings of their own, the first one outermost.
        inner_rings = sum(
            any(site.position_m == station.position_m for site in later.sites)
            for later in scenario.operators[station.operator + 1 :]
        )
        azimuth_deg = station.panel.azimuth_deg
        wedge = Wedge(
            station.position_m[:2],
            radius_m * (1 + 0.4 * inner_rings),
            azimuth_deg - _WEDGE_HALF_WIDTH_DEG,
            azimuth_deg + _WEDGE_HALF_WIDTH_DEG,
        )
        wedge.set(facecolor=PALETTE[station.operator], edgecolor="white", linewidth=0.7, zorder=3)
        axes.add_patch(wedge)


def _draw_incumbents(axes: Axes, scenario: Scenario) -> None:
    """Draw a star for each incumbent. It is hollow for a satellite, or one beyond the map."""
    places = incumbents_on_map(scenario)
    for incumbent, (x_m, y_m, is_inside) in zip(scenario.incumbents, places, strict=True):
        fill = "black" if is_inside else "white"
        axes.plot(x_m, y_m, "*", color="black", markersize=11, markerfacecolor=fill)
        is_east = x_m > np.mean(axes.get_xlim())
        axes.annotate(
            for_figure(incumbent.name),
            (x_m, y_m),
            (-8 if is_east else 8, 0),
            textcoords="offset points",
            ha="right" if is_east else "left",
            va="center",
        )
