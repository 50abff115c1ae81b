"""Placing what the user's files list in a scene: the buildings, the sites and the incumbents."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.basics import InputError
from fiveshades.geometry import Box, Surface, load_surface
from fiveshades.importers.authoring.request import ScenarioRequest
from fiveshades.importers.buildings import (
    centre_of,
    make_blocks,
    read_footprints,
    refuse_wide_file,
    scene_files,
)
from fiveshades.importers.incumbents import IncumbentTableOptions, read_incumbents
from fiveshades.importers.reading import Note, Origin, SceneFrame
from fiveshades.importers.sites import choose_sites, operator_settings, read_sites, rooftop_sites

_ROOFTOP_AREA_SIDE_M = 700  # of the default area for made-up sites, at the scene's centre
_AROUND_SITES_M = 150  # the default area's margin around listed sites
_GROUND_SAMPLES = 100  # along each side of the area


@contextmanager
def _ctrl_c_ends_process() -> Iterator[None]:
    """Let Ctrl-C end the process at once, while a file is read and there is nothing to undo.

    A parser in C would keep Python's own handler waiting for long.
    """
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def extrude_buildings(
    path: Path, request: ScenarioRequest, note: Note
) -> tuple[dict[str, bytes], Origin]:
    """Return the files of a scene that is made from a file of footprints, and its origin."""
    with _ctrl_c_ends_process():
        footprints = read_footprints(path, request.buildings_crs, note, request.footprint_reading)
        origin = request.origin
        if origin is None:
            origin = centre_of(footprints)
            refuse_wide_file(footprints, origin)
        latitude, longitude = origin
        note(
            f"Read {len(footprints):,} outlines of {path.name}. The origin is at "
            f"{latitude},{longitude} (--origin)."
        )
        files = scene_files(make_blocks(footprints, origin, request.default_height_m, note))
    note("Assumed flat ground, and concrete everywhere (--material).")
    return files, origin


def _clipped(box: Box, bounds: Box) -> Box:
    """Return the part of a box that lies within bounds, or raise `InputError` if none does."""
    west, east, south, north = box
    west_bound, east_bound, south_bound, north_bound = bounds
    west = max(west, west_bound)
    east = min(east, east_bound)
    south = max(south, south_bound)
    north = min(north, north_bound)
    if west >= east or south >= north:
        edges = ",".join(f"{edge:.0f}" for edge in bounds)
        raise InputError(f"--area must overlap the scene: {edges}.")
    return west, east, south, north


def _box_around(xy_m: Any, margin_m: float) -> Box:
    """Return the box that holds some points [point, xy] with a margin."""
    west, south = np.min(xy_m, axis=0) - margin_m
    east, north = np.max(xy_m, axis=0) + margin_m
    return west, east, south, north


def _central_box(bounds: Box) -> Box:
    """Return the default area for made-up sites."""
    west, east, south, north = bounds
    centre_m = ((west + east) / 2, (south + north) / 2)
    return _box_around([centre_m], _ROOFTOP_AREA_SIDE_M / 2)


def _open_ground_note(surface: Surface, area: Box) -> str:
    """Return a note on what was taken as ground, so that the user can tell if it is wrong."""
    west, east, south, north = area
    # Every second point of a finer grid is the centre of a cell.
    x_m = np.linspace(west, east, 2 * _GROUND_SAMPLES + 1)[1::2]
    y_m = np.linspace(south, north, 2 * _GROUND_SAMPLES + 1)[1::2]
    ground_m, top_m = surface.heights_m(np.stack(np.meshgrid(x_m, y_m), axis=2).reshape(-1, 2))
    open_m = ground_m[top_m <= ground_m + 1e-3]
    levels = f", at z = {open_m.min():.1f} to {open_m.max():.1f} m" if len(open_m) else ""
    return f"{len(open_m) / len(top_m):.0%} of that is open ground{levels}."


def place_sites_and_ues(
    source: str, origin: Origin | None, request: ScenarioRequest, note: Note
) -> dict[str, Any]:
    """Return the sections `ues` and `operators` of a scenario in a scene."""
    surface = load_surface(source)
    choice = request.site_choice
    area = _clipped(request.area or surface.box, surface.box)
    if request.sites:
        with _ctrl_c_ends_process():
            entries = read_sites(request.sites, request.site_reading, origin, area, note)
        sites_by_operator = choose_sites(entries, area, choice, note)
        if not request.area:
            xy_m = [site.xy_m for sites in sites_by_operator.values() for site in sites]
            area = _clipped(_box_around(xy_m, _AROUND_SITES_M), area)
    else:
        if not request.area:
            area = _clipped(_central_box(area), area)
        sites_by_operator = rooftop_sites(surface, area, choice, note)
    operators = operator_settings(sites_by_operator, surface, choice, note)
    west, east, south, north = (round(float(edge), 1) for edge in area)
    note(
        f"UEs stand from x = {west:.0f} to {east:.0f} m and y = {south:.0f} to {north:.0f} m "
        "(--area)."
    )
    note(_open_ground_note(surface, area))
    return {"ues": {"x_m": (west, east), "y_m": (south, north)}, "operators": operators}


def place_incumbents(
    source: str, frame: SceneFrame | None, path: Path, reading: IncumbentTableOptions, note: Note
) -> list[dict[str, Any]]:
    """Return the section `incumbents` of a scenario in a scene, from a table of them."""
    with _ctrl_c_ends_process():
        incumbents = read_incumbents(path, reading, load_surface(source), frame, note)
    if frame is None and any(incumbent.tle for incumbent in incumbents):
        raise InputError("A satellite's pass needs to know where the scene lies: give --origin.")
    return [incumbent.model_dump() for incumbent in incumbents]
