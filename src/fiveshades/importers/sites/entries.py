"""Reading a site list: who has an antenna where in the scene."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.basics import Bools, InputError, Reals
from fiveshades.geometry import Box
from fiveshades.importers.reading import (
    FOOT_M,
    Frame,
    Note,
    Origin,
    Table,
    are_degrees,
    degrees,
    in_feet,
    metres,
    number,
    plain,
    report_drop,
    tidy,
    to_lon_lat,
    with_unit,
)
from fiveshades.importers.sites.antennas import Aim, Cells, read_aims, read_heights
from fiveshades.importers.sites.columns import Columns, find_columns
from fiveshades.importers.sites.lists import GEOMETRY, read_list
from fiveshades.importers.sites.operators import (
    name_operators,
    refuse_garbled,
    refuse_station_names,
)

_DETAILS = ("operator", "mcc", "net", "height", "z", "azimuth", "tilt", "electrical_tilt")


@dataclass(frozen=True)
class Reading:
    """The flags that settle what a list leaves open."""

    columns: dict[str, str] = field(default_factory=dict)
    encoding: str | None = None
    crs: str | None = None
    swap_axes: bool = False
    scene_crs: str | None = None
    layers: Sequence[str] = ()
    operator_pattern: str | None = None
    tilt_positive: str | None = None
    max_height_m: float = 400
    keep_going: bool = False


@dataclass(frozen=True)
class Entry:
    """One row of the list, inside the scene."""

    xy_m: tuple[float, float]
    operators: tuple[str, ...] = ()
    height_m: float | None = None  # above the ground
    z_m: float | None = None
    aims: tuple[Aim, ...] = ()


def _pair(cell: str, kind: str) -> tuple[float | None, float | None]:
    """Longitude and latitude from one cell. WKT and GeoJSON always have the longitude first."""
    marked = re.search(r"point ?z? ?\(([^)]*)\)|coordinates\W*\[([^]]*)\]", cell[:300], re.I)
    inner = (marked[1] or marked[2] or "") if marked else cell[:300].strip("()[] ")
    for separator in (r"[;/]", r",\s+", r"\s+", r"(?<=[NSEW])[\s,]+", ","):
        parts = [degrees(part.strip()) for part in re.split(separator, inner.strip())]
        if len(parts) in (2, 2 + bool(marked)) and None not in parts:
            return (parts[0], parts[1]) if marked or kind == "lonlat" else (parts[1], parts[0])
    return None, None


def cell_of(row: list[Any], columns: Columns, kind: str) -> str:
    """Several columns are an angle's parts, or else a list."""
    parts = [tidy(row[n]) if n < len(row) else "" for n in columns.index.get(kind, ())]
    return " ".join(parts).strip() if kind in ("lat", "lon") else ";".join(parts)


def coordinates_of(row: list[Any], columns: Columns) -> tuple[float | None, float | None]:
    """Longitude and latitude, or x and y."""
    match columns.coordinates:
        case ("lat", "lon"):
            return degrees(cell_of(row, columns, "lon")), degrees(cell_of(row, columns, "lat"))
        case ("x", "y"):
            return number(cell_of(row, columns, "x")), number(cell_of(row, columns, "y"))
    return _pair(cell_of(row, columns, columns.coordinates[0]), columns.coordinates[0])


def _operator_cell(cells: dict[str, str]) -> str:
    if "net" not in cells:
        return cells.get("operator", "")
    mcc, net = number(cells.get("mcc", "")), number(cells["net"])
    return "" if net is None else f"{mcc:03.0f}-{net:02.0f}" if mcc else f"{net:02.0f}"


def _inside(xy_m: Reals, box: Box) -> Bools:
    return np.asarray(((xy_m >= box[::2]) & (xy_m <= box[1::2])).all(axis=1))


def _in_scene_m(
    points: Reals, table: Table, columns: Columns, reading: Reading, frame: Frame | None, box: Box
) -> Reals:
    """The points in the scene's metres, of which some are inside it."""
    crs, in_metres = reading.crs or table.crs, columns.coordinates == ("x", "y")
    if in_metres and not crs:
        x, y = (table.header[columns.index[kind][0]] for kind in "xy")
        settled = "x" in reading.columns or plain(x).endswith("m")
        if not settled and are_degrees(points) and (points != points.round(1)).any():
            raise InputError(
                f"{x} and {y} could be degrees or scene metres. Say which, with "
                f"--column lon={x} --column lat={y}, or --column x={x} --column y={y}."
            )
    elif frame is None:
        raise InputError(
            "The sites are places on Earth, but where the scene lies is not known. Give the "
            "latitude and longitude of its (0, 0) with --origin LAT,LON."
        )

    def convert(xy: Reals) -> Reals:
        if frame is None or (in_metres and not crs):
            return xy
        return frame.to_scene_m(to_lon_lat(xy, crs) if crs else xy)

    xy_m = convert(points)
    if _inside(xy_m, box).any():
        return xy_m
    if _inside(convert(points[:, ::-1]), box).any():
        mend = "leave --swap-axes out" if reading.swap_axes else "add --swap-axes"
        raise InputError(
            f"No site is inside the scene, but some are with the two coordinates swapped: {mend}."
        )
    distance_m = np.hypot(*xy_m.T)
    if not np.isfinite(distance_m).any() or (in_metres and not crs and distance_m.min() > 1e5):
        raise InputError(
            "The coordinates are neither degrees nor scene metres: name their system, as in "
            "--crs EPSG:25833."
        )
    raise InputError(
        f"None of the {len(points):,} sites is inside the scene: the nearest is "
        f"{np.nanmin(distance_m) / 1000:,.1f} km from its origin. Use a scene of that place "
        "(--buildings), correct --origin, or leave --sites out to place sites on rooftops."
    )


def _tell_columns(table: Table, columns: Columns, rows: int, name: str, note: Note) -> None:
    used = {kind: "+".join(table.header[n] for n in own) for kind, own in columns.index.items()}
    named = ", ".join(f"{kind}={own}" for kind, own in used.items() if own not in GEOMETRY)
    note(f"Read {rows:,} rows of {name}. Columns: {named or 'none'} (--column).")


def _scan(
    table: Table, columns: Columns, reading: Reading, name: str, note: Note
) -> tuple[Reals, list[tuple[int, tuple[str, ...]]]]:
    """The readable points, and for each its line and its cells in the order of `_DETAILS`."""
    points, details, bad, example = [], [], 0, ""
    for line, row in table.rows:
        # An unquoted separator within a cell shifts all that follow, so such a row is not trusted.
        is_shifted = any(map(tidy, row[len(table.header) :]))
        point = (None, None) if is_shifted else coordinates_of(row, columns)
        if None in point:
            bad, example = bad + 1, example or f"row {line}: {' | '.join(map(tidy, row))[:80]}"
        else:
            points.append(point)
            details.append(
                (
                    line,
                    tuple(
                        cell_of(row, columns, kind) for kind in _DETAILS if kind in columns.index
                    ),
                )
            )
    if not points and not bad:
        raise InputError(f"{name} has a header but no sites.")
    _tell_columns(table, columns, len(points) + bad, name, note)
    what = f"rows without readable coordinates (first {example})"
    mend = "Check --column; if they have more cells than the header, quote those with a separator"
    if not points:
        raise InputError(f"{name} has only {what}. {mend}.")
    report_drop(bad, len(points) + bad, what, mend, reading.keep_going, note)
    return np.array(points, dtype=float)[:, :: -1 if reading.swap_axes else 1], details


def _height_unit_m(table: Table, columns: Columns, reading: Reading) -> float:
    names = [table.header[n] for n in columns.index.get("height", ())]
    stated = with_unit(reading.columns.get("height", ""))[1]
    return stated or (FOOT_M if any(map(in_feet, names)) else 1)


def read_sites(
    path: Path, reading: Reading, origin: Origin | None, box: Box, note: Note
) -> list[Entry]:
    """The rows that lie in the box."""
    table = read_list(path, reading.columns, reading.layers, reading.encoding, note)
    columns = find_columns(table.header, reading.columns)
    frame = Frame(origin, reading.scene_crs) if origin else None
    points, details = _scan(table, columns, reading, path.name, note)
    xy_m = _in_scene_m(points, table, columns, reading, frame, box)
    inside = np.flatnonzero(_inside(xy_m, box))
    if len(inside) < len(xy_m):
        note(
            f"Dropped {len(xy_m) - len(inside):,} rows outside the scene; "
            f"{len(inside):,} are inside."
        )

    kinds = [kind for kind in _DETAILS if kind in columns.index]
    owners = [_operator_cell(dict(zip(kinds, own, strict=True))) for _, own in details]
    cells: dict[str, Cells] = {
        kind: [
            (details[n][0], details[n][1][kinds.index(kind)] if kind in kinds else "")
            for n in inside
        ]
        for kind in _DETAILS
    }
    named = name_operators(
        (owners[n] for n in inside), Counter(owners), reading.operator_pattern, note
    )
    operators = [named[owners[n]] for n in inside]
    if reading.encoding is None:
        refuse_garbled(operators)
    if "operator" in kinds and reading.operator_pattern is None:
        refuse_station_names(operators, len(np.unique(xy_m[inside], axis=0)))
    heights_m: list[float | None] = [None] * len(inside)
    if "height" in kinds:
        unit_m = _height_unit_m(table, columns, reading)
        heights_m = read_heights(
            cells["height"], unit_m, reading.max_height_m, reading.keep_going, note
        )
    elif "z" not in kinds:
        note("Found no column of antenna heights (--column height=NAME).")
    north_deg = frame.north_deg() if frame else 90
    aims = read_aims(cells, north_deg, reading.tilt_positive, reading.keep_going, note)
    z_m = [metres(z) or number(z) for _, z in cells["z"]]
    places = [(float(x), float(y)) for x, y in xy_m[inside]]
    return [Entry(*row) for row in zip(places, operators, heights_m, z_m, aims, strict=True)]
