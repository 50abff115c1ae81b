"""Maps of a scenario, with a drop's UEs or each operator's coverage, and the layers of any map."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import reduce

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Wedge
from matplotlib.patheffects import withStroke

from fiveshades.assembly import incumbents_on_map
from fiveshades.basics import OPERATOR_COLOURS
from fiveshades.geometry import Box, load_surface
from fiveshades.model.radio import Drop
from fiveshades.oracle import DropGenerator, path_gains
from fiveshades.scenario import Scenario, Station, map_box, network_of, stations
from fiveshades.study.report.escaping import for_figure
from fiveshades.study.report.figure_style import Style

UE_MARKERS = "os^DvP<>"  # [operator]
SECTOR_LAYER = 3  # the zorder of sectors
_INCUMBENT_LAYER = 5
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
            color=OPERATOR_COLOURS[operator],
            marker=UE_MARKERS[operator],
            label=for_figure(name),
        )
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, markerscale=2)


def _draw_city(axes: Axes, scenario: Scenario, operators: Collection[int]) -> None:
    """Draw the buildings, some operators' sectors and the incumbents."""
    box = map_box(scenario)
    draw_buildings([axes], scenario.scene.source, box)
    west, east, south, north = box
    sectors = [station for station in stations(scenario) if station.operator in operators]
    draw_sectors(axes, sectors, radius_m=max(east - west, north - south) / 38)
    draw_incumbents(axes, scenario, [incumbent.name for incumbent in scenario.incumbents])
    axes.set(xlabel="East (m)", ylabel="North (m)")


def draw_buildings(panels: Iterable[Axes], source: str, box: Box, pixels: int = 1000) -> None:
    """Draw a scene's roofs in each panel, as a picture whose longer side has so many pixels."""
    picture = np.asarray(load_surface(source).picture(box, pixels).convert("RGBA"))
    for axes in panels:
        axes.imshow(picture, extent=box)


def wedge_radii_m(sectors: Sequence[Station], radius_m: float) -> list[float]:
    """Return each sector's radius. It is larger at a site that later ones would cover.

    Those are the sites on one mast, at whatever height, and those on masts close together.
    """
    places_m = {(sector.operator, sector.site): sector.position_m[:2] for sector in sectors}
    rings: dict[tuple[int, int], int] = {}  # by operator and site, from 0 for the innermost
    for site, xy_m in reversed(places_m.items()):
        covering = (later for later in rings if math.dist(places_m[later], xy_m) < radius_m / 2)
        rings[site] = max((rings[later] + 1 for later in covering), default=0)
    return [radius_m * (1 + 0.4 * rings[sector.operator, sector.site]) for sector in sectors]


def draw_sectors(
    axes: Axes, sectors: Sequence[Station], radius_m: float, edge_pt: float = 0.7
) -> None:
    """Draw a wedge for each sector, in its operator's colour."""
    for sector, own_radius_m in zip(sectors, wedge_radii_m(sectors, radius_m), strict=True):
        azimuth_deg = sector.panel.azimuth_deg
        wedge = Wedge(
            sector.position_m[:2],
            own_radius_m,
            azimuth_deg - _WEDGE_HALF_WIDTH_DEG,
            azimuth_deg + _WEDGE_HALF_WIDTH_DEG,
        )
        colour = OPERATOR_COLOURS[sector.operator]
        wedge.set(facecolor=colour, edgecolor="white", linewidth=edge_pt, zorder=SECTOR_LAYER)
        axes.add_patch(wedge)


def draw_incumbents(
    axes: Axes, scenario: Scenario, labels: Sequence[str], size_pt: float = 10
) -> None:
    """Draw a star for each incumbent, and any labels. It is hollow for one beyond the map."""
    places = incumbents_on_map(scenario)
    for x_m, y_m, is_inside in places:
        axes.plot(x_m, y_m, zorder=_INCUMBENT_LAYER, **incumbent_style(is_inside, size_pt))
    for label, (x_m, y_m, _) in zip(labels, places, strict=False):
        is_east = x_m > np.mean(axes.get_xlim())
        axes.annotate(
            for_figure(label),
            (x_m, y_m),
            (0.8 * size_pt * (-1 if is_east else 1), 0),
            textcoords="offset points",
            ha="right" if is_east else "left",
            va="center",
            fontsize=size_pt,
            path_effects=[withStroke(linewidth=size_pt / 5, foreground="white")],
            zorder=_INCUMBENT_LAYER,
        )


def incumbent_style(is_inside: bool, size_pt: float) -> Style:
    """Return the style of an incumbent's star."""
    return {
        "marker": "*",
        "linestyle": "none",
        "color": "black",
        "markersize": 1.2 * size_pt,
        "markeredgewidth": size_pt / 10,
        "markerfacecolor": "black" if is_inside else "white",
    }
