"""Maps of a scenario: its sites with a drop's UEs, and each operator's coverage."""

from functools import reduce

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Wedge

from fiveshades.basics import PALETTE
from fiveshades.geometry import load_surface
from fiveshades.model.radio import Drop
from fiveshades.oracle import DropGenerator, path_gains
from fiveshades.scenario import Scenario, incumbents_on_map, map_box, network_of, stations
from fiveshades.study.report.lettering import for_figure


def _draw_incumbents(axes: Axes, scenario: Scenario) -> None:
    for one, (x, y, is_inside) in zip(
        scenario.incumbents, incumbents_on_map(scenario), strict=True
    ):
        axes.plot(x, y, "*", color="black", markersize=11, mfc="black" if is_inside else "white")
        side = -1 if x > np.mean(axes.get_xlim()) else 1
        align = "left" if side > 0 else "right"
        name = for_figure(one.name)
        axes.annotate(
            name, (x, y), (8 * side, 0), textcoords="offset points", ha=align, va="center"
        )


def _draw_city(axes: Axes, scenario: Scenario, operators: range) -> None:
    west, east, south, north = box = map_box(scenario)
    picture = load_surface(scenario.scene.source).picture(box, 1000).convert("RGBA")
    axes.imshow(np.asarray(picture), extent=box)
    radius = max(east - west, north - south) / 38
    for station in stations(scenario):
        if station.operator in operators:
            # Operators on one mast get rings of their own.
            sharing = [
                o
                for o, op in enumerate(scenario.operators)
                if station.position_m in [s.position_m for s in op.sites]
            ]
            size = radius * (1 + 0.4 * sharing[::-1].index(station.operator))
            azimuth, colour = station.panel.azimuth_deg, PALETTE[station.operator]
            wedge = Wedge(station.position_m[:2], size, azimuth - 28, azimuth + 28)
            wedge.set(facecolor=colour, edgecolor="white", linewidth=0.7, zorder=3)
            axes.add_patch(wedge)
    _draw_incumbents(axes, scenario)
    axes.set(xlabel="East (m)", ylabel="North (m)")


def _draw_sites(axes: Axes, scenario: Scenario, drop: Drop | None) -> None:
    network = network_of(scenario)
    _draw_city(axes, scenario, network.operators)
    for operator, name in enumerate(network.operator_names):
        ues = drop.position_m[drop.ues_of(network, operator)] if drop else np.zeros((0, 3))
        axes.scatter(
            ues[:, 0],
            ues[:, 1],
            s=9,
            color=PALETTE[operator],
            marker="os^DvP<>"[operator],
            label=for_figure(name),
        )
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, markerscale=2)


def scene_figure(scenario: Scenario, drop: Drop | None) -> Figure:
    """The city with the sectors, and with a drop's UEs if there is one."""
    figure = Figure(figsize=(6.4, 5.8), layout="constrained")
    _draw_sites(figure.subplots(), scenario, drop)
    return figure


def coverage_figure(world: DropGenerator) -> Figure:
    """The scene with the first drop, and each operator's best path gain at the pool's points."""
    scenario, operators = world.scenario, world.network.operators
    columns = 2 if len(operators) < 4 else 3
    rows = len(operators) // columns + 1
    figure = Figure(figsize=(5.6 * columns + 1, 5 * rows), layout="constrained")
    first, *panels = figure.subplots(rows, columns, squeeze=False).ravel()
    _draw_sites(first, scenario, world.drop(0).drop)
    floor_db, (x, y, _) = scenario.ues.min_path_gain_db, world.pool.points_m.T
    for operator, axes in zip(operators, panels, strict=False):
        gains = (path_gains(world.pool, s) for s in world.stations if s.operator == operator)
        best_db = 10 * np.log10(np.maximum(reduce(np.maximum, gains), 1e-30))
        covered = best_db >= floor_db
        _draw_city(axes, scenario, range(operator, operator + 1))
        axes.scatter(x[~covered], y[~covered], s=7, marker="x", color="black", linewidths=0.5)
        dots = axes.scatter(
            x[covered], y[covered], 9, best_db[covered], vmin=floor_db, vmax=max(-70, floor_db + 10)
        )
        name = for_figure(world.network.operator_names[operator])
        axes.set_title(f"{name} covers {covered.mean():.0%} of the points")
    for axes in panels[len(operators) :]:
        axes.set_visible(False)
    figure.colorbar(
        dots,
        ax=[first, *panels],
        shrink=0.5,
        label="Path gain of the strongest sector (dB); x: none",
    )
    return figure
