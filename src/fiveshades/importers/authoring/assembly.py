"""The steps of `fiveshades scenario new`."""

import signal
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.basics import InputError
from fiveshades.geometry import Box, Surface, load_surface
from fiveshades.importers.buildings import (
    FootprintReading,
    centre_of,
    make_blocks,
    read_footprints,
    refuse_wide_file,
    scene_files,
)
from fiveshades.importers.incumbents import IncumbentReading, read_incumbents
from fiveshades.importers.reading import Frame, Note, Origin
from fiveshades.importers.sites import (
    Choice,
    Reading,
    choose_sites,
    erect_masts,
    read_sites,
    rooftop_sites,
)

_CENTRAL_M = 700  # the side of the area for rooftop sites
_AROUND_SITES_M = 150


@contextmanager
def _ended_outright_by_ctrl_c() -> Iterator[None]:
    """For reading, which has nothing to undo. Parsers keep Python's handlers waiting for long."""
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def extruded(
    path: Path,
    origin: Origin | None,
    crs: str | None,
    default_height_m: float,
    reading: FootprintReading,
    note: Note,
) -> Iterator[tuple[Path, Origin]]:
    """A scene's XML in a temporary folder, and its origin."""
    with _ended_outright_by_ctrl_c():
        footprints = read_footprints(path, crs, note, reading)
        if origin is None:
            refuse_wide_file(footprints, origin := centre_of(footprints))
        note(
            f"Read {len(footprints):,} outlines of {path.name}. The origin is at "
            f"{origin[0]},{origin[1]} (--origin)."
        )
        files = scene_files(make_blocks(footprints, origin, default_height_m, note))
    note("Assumed flat ground, and concrete everywhere (--material).")
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        yield Path(folder, "scene.xml"), origin


def _overlap(a: Box, b: Box) -> Box:
    box = max(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), min(a[3], b[3])
    if box[0] >= box[1] or box[2] >= box[3]:
        raise InputError(f"--area must overlap the scene: {','.join(f'{edge:.0f}' for edge in b)}.")
    return box


def _around(xy_m: Any, reach_m: float) -> Box:
    (west, south), (east, north) = np.min(xy_m, axis=0) - reach_m, np.max(xy_m, axis=0) + reach_m
    return west, east, south, north


def _open_ground(surface: Surface, box: Box) -> str:
    """What was taken as ground, so that the user can tell if it is wrong."""
    x, y = (np.linspace(low, high, 201)[1::2] for low, high in (box[:2], box[2:]))
    ground_m, top_m = surface.heights_m(np.stack(np.meshgrid(x, y), axis=2).reshape(-1, 2))
    z_m = ground_m[top_m <= ground_m + 1e-3]
    levels = f", at z = {z_m.min():.1f} to {z_m.max():.1f} m" if len(z_m) else ""
    return f"{len(z_m) / len(top_m):.0%} of that is open ground{levels}."


def lay_out(
    source: str,
    origin: Origin | None,
    area: Box | None,
    sites: Path | None,
    reading: Reading,
    choice: Choice,
    note: Note,
) -> dict[str, Any]:
    """The `ues` and `operators` of a scenario in a scene."""
    surface = load_surface(source)
    box = _overlap(area or surface.box, surface.box)
    if sites:
        with _ended_outright_by_ctrl_c():
            entries = read_sites(sites, reading, origin, box, note)
        networks = choose_sites(entries, box, choice, note)
        used = _around([site.xy_m for own in networks.values() for site in own], _AROUND_SITES_M)
        box = box if area else _overlap(used, box)
    else:
        centre = [[(box[0] + box[1]) / 2, (box[2] + box[3]) / 2]]
        box = box if area else _overlap(_around(centre, _CENTRAL_M / 2), box)
        networks = rooftop_sites(surface, box, choice, note)
    masts = erect_masts(networks, surface, choice, note)
    west, east, south, north = (round(float(edge), 1) for edge in box)
    note(
        f"UEs stand from x = {west:.0f} to {east:.0f} m and y = {south:.0f} to {north:.0f} m "
        "(--area)."
    )
    note(_open_ground(surface, box))
    return {
        "ues": {"x_m": (west, east), "y_m": (south, north)},
        "operators": masts,
    }


def place_incumbents(
    source: str, frame: Frame | None, path: Path, reading: IncumbentReading, note: Note
) -> list[dict[str, Any]]:
    """The `incumbents` of a scenario in a scene."""
    with _ended_outright_by_ctrl_c():
        incumbents = read_incumbents(path, reading, load_surface(source), frame, note)
    if frame is None and any(one.tle for one in incumbents):
        raise InputError("A satellite's pass needs to know where the scene lies: give --origin.")
    return [one.model_dump() for one in incumbents]
