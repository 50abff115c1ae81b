"""Reading a site list: who has an antenna where in the scene."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fiveshades.model._arrays import Bools, Reals
from fiveshades.model._errors import InputError
from fiveshades.scenario._authoring.columns import Columns, find_columns
from fiveshades.scenario._authoring.projection import Origin, are_degrees, to_lon_lat, to_scene_m
from fiveshades.scenario._authoring.tables import GEOMETRY, Table, read_table
from fiveshades.scenario._authoring.text import Note, degrees, metres, number, plain
from fiveshades.scenario._surface import Box

_BLANK = {"", "na", "nan", "null", "none", "unknown"}


@dataclass(frozen=True)
class Reading:
    """The flags that settle what a list leaves open."""

    columns: dict[str, str] = field(default_factory=dict)
    encoding: str | None = None
    crs: str | None = None
    swap_axes: bool = False


@dataclass(frozen=True)
class Entry:
    """One row of the list, inside the scene."""

    xy_m: tuple[float, float]
    operators: tuple[str, ...] = ()
    height_m: float | None = None  # above the ground
    z_m: float | None = None


def _pair(text: str, kind: str) -> tuple[float | None, float | None]:
    """Longitude and latitude from one cell. WKT and GeoJSON always have the longitude first."""
    marked = re.search(r"point\s*z?\s*\(([^)]*)\)|coordinates\W*\[([^]]*)\]", text, re.I)
    inner = (marked[1] or marked[2] or "") if marked else text.strip("()[] ")
    for separator in (r"[;/]", r",\s+", r"\s+", r"(?<=[NSEW])[\s,]+", ","):
        parts = [degrees(part.strip()) for part in re.split(separator, inner.strip())]
        if len(parts) in (2, 2 + bool(marked)) and None not in parts:
            return (parts[0], parts[1]) if marked or kind == "lonlat" else (parts[1], parts[0])
    return None, None


def _cell(row: list[str], columns: Columns, kind: str) -> str:
    return "".join(row[columns.index[kind] :][:1]) if kind in columns.index else ""


def _coordinates(row: list[str], columns: Columns) -> tuple[float | None, float | None]:
    match columns.coordinates:
        case ("lat", "lon"):
            return degrees(_cell(row, columns, "lon")), degrees(_cell(row, columns, "lat"))
        case ("x", "y"):
            return number(_cell(row, columns, "x")), number(_cell(row, columns, "y"))
    return _pair(_cell(row, columns, columns.coordinates[0]), columns.coordinates[0])


def _operators(row: list[str], columns: Columns) -> tuple[str, ...]:
    if "operator" not in columns.index and "net" in columns.index:
        mcc, net = (number(_cell(row, columns, kind)) for kind in ("mcc", "net"))
        return () if net is None else (f"{mcc:03.0f}-{net:02.0f}" if mcc else f"{net:02.0f}",)
    cell = _cell(row, columns, "operator")
    # A bare & belongs to a name, as in AT&T.
    names = [] if plain(cell) in _BLANK else re.split(r"[,;/|+]| & | and | et | und ", cell)
    return tuple(name.strip() for name in names if plain(name) not in _BLANK)


def _inside(xy_m: Reals, box: Box) -> Bools:
    return np.asarray(((xy_m >= box[::2]) & (xy_m <= box[1::2])).all(axis=1))


def _in_scene_m(
    points: Reals, table: Table, columns: Columns, reading: Reading, origin: Origin | None, box: Box
) -> Reals:
    """The points in the scene's metres, of which some are inside it."""
    crs, in_metres = reading.crs or table.crs, columns.coordinates == ("x", "y")
    if in_metres and not crs:
        x, y = (table.header[columns.index[kind]] for kind in "xy")
        settled = "x" in reading.columns or plain(x).endswith("m")
        if not settled and are_degrees(points) and (points != points.round(1)).any():
            raise InputError(
                f"{x} and {y} could be degrees or scene metres. Say which, with "
                f"--column lon={x} --column lat={y}, or --column x={x} --column y={y}."
            )
    elif origin is None:
        raise InputError(
            "The sites are places on Earth, but where the scene lies is not known. Give the "
            "latitude and longitude of its (0, 0) with --origin LAT,LON."
        )

    def convert(xy: Reals) -> Reals:
        if origin is None or (in_metres and not crs):
            return xy
        return to_scene_m(to_lon_lat(xy, crs) if crs else xy, origin)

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


def read_sites(
    path: Path, reading: Reading, origin: Origin | None, box: Box, note: Note
) -> list[Entry]:
    """The rows that lie in the box."""
    table = read_table(
        path, lambda row: find_columns(row, reading.columns) is not None, note, reading.encoding
    )
    columns = find_columns(table.header, reading.columns)
    if columns is None:
        raise InputError(
            f"{path} lacks a column that --column names. It has: {', '.join(table.header)}."
        )
    kinds = [
        *columns.coordinates,
        *(["operator"] if "operator" in columns.index else ["mcc", "net"]),
        "height",
    ]
    kinds += ["z"] * (columns.coordinates == ("x", "y"))
    used = {kind: table.header[columns.index[kind]] for kind in kinds if kind in columns.index}
    named = ", ".join(f"{kind}={name}" for kind, name in used.items() if name not in GEOMETRY)
    note(f"Read {len(table.rows):,} rows of {path.name}. Columns: {named or 'none'} (--column).")

    # An unquoted separator within a cell shifts all that follow, so such a row cannot be trusted.
    found = {
        line: (None, None) if any(row[len(table.header) :]) else _coordinates(row, columns)
        for line, row in table.rows.items()
    }
    bad = [line for line, point in found.items() if None in point]
    if bad:
        example = f"row {bad[0]}: {' | '.join(table.rows[bad[0]])[:80]}"
        if len(bad) > len(found) / 2:
            raise InputError(
                f"{path}: most rows have no readable coordinates, or more cells than the header "
                f"({example}). Check --column, and quote cells that hold the separator."
            )
        note(f"Dropped {len(bad):,} rows without readable coordinates (first {example}).")
    if not found:
        raise InputError(f"{path} has a header but no sites.")
    lines = [line for line, point in found.items() if None not in point]
    points = np.array([found[line] for line in lines], dtype=float)
    xy_m = _in_scene_m(
        points[:, :: -1 if reading.swap_axes else 1], table, columns, reading, origin, box
    )
    inside = _inside(xy_m, box)
    if not inside.all():
        note(f"Dropped {(~inside).sum():,} rows outside the scene; {inside.sum():,} are inside.")

    entries, in_feet = [], plain(used.get("height", "")).endswith(("ft", "feet"))
    for n in np.flatnonzero(inside):
        row = table.rows[lines[n]]
        height = _cell(row, columns, "height")
        height_m = metres(f"{height} ft" if in_feet and number(height) else height)
        z_m = number(_cell(row, columns, "z")) if "z" in used else None
        entries.append(
            Entry((xy_m[n, 0], xy_m[n, 1]), _operators(row, columns), height_m or None, z_m)
        )
    return entries
