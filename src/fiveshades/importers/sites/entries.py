"""Reading a site list: which operators have antennas where in the scene."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import compress, islice
from pathlib import Path

import numpy as np

from fiveshades.basics import Bools, InputError, Reals
from fiveshades.geometry import Box
from fiveshades.importers.reading import (
    Columns,
    Measure,
    Note,
    Origin,
    Rows,
    SceneFrame,
    SuspectColumns,
    TableRecord,
    listing,
    read_table,
    report_drop,
    tidy,
)
from fiveshades.importers.sites.antennas import SectorPointing, read_heights, read_pointings
from fiveshades.importers.sites.declaration import BATCH_ROWS, SiteListOptions, site_list_spec
from fiveshades.importers.sites.heights import is_of_structure, possible_heights
from fiveshades.importers.sites.operators import (
    name_operators,
    operator_cell,
    refuse_garbled,
    refuse_station_names,
)
from fiveshades.importers.sites.pointing import suspect_azimuths, suspect_tilts
from fiveshades.importers.sites.positions import Point, PositionReader, crs_of

# If a site is this near the scene's edge, the error takes the list to be of the right city.
_NEAR_MISS_M = 10_000


@dataclass(frozen=True)
class SiteEntry:
    """One row of a site list that lies inside the scene, or several such rows merged as a site."""

    xy_m: tuple[float, float]
    operators: tuple[str, ...] = ()
    height_m: float | None = None  # above the ground
    z_m: float | None = None  # in the scene
    pointings: tuple[SectorPointing, ...] = ()


@dataclass
class _ListScan:
    """The findings of one pass over a list, in which only the scene's rows are kept whole."""

    batches: list[Reals] = field(default_factory=list)  # all the readable points
    # The rows inside the scene, each with its x and y in the scene's metres.
    inside: dict[TableRecord, tuple[float, float]] = field(default_factory=dict)
    operator_cells: Counter[str] = field(default_factory=Counter)
    unreadable: int = 0  # rows without readable coordinates
    first_unreadable: str = ""


def _is_inside(xy_m: Reals, box: Box) -> Bools:
    """Return whether each point [point, (x, y)] lies in the box (west, east, south, north)."""
    return np.asarray(((xy_m >= box[::2]) & (xy_m <= box[1::2])).all(axis=1))


def _readable_points(
    records: list[TableRecord], positions: PositionReader, scan: _ListScan
) -> dict[TableRecord, Point]:
    """Return the point of each record that has one, and count the others in `scan`."""
    points = {}
    for record in records:
        with record.stopping_on_error():
            point = None if record.is_shifted else positions.point(record)
        if point is not None:
            points[record] = point
            continue
        scan.unreadable += 1
        if not scan.first_unreadable:
            scan.first_unreadable = f"row {record.line}: {' | '.join(map(tidy, record.row))[:80]}"
    return points


def _scan(rows: Rows, positions: PositionReader, box: Box, swap_axes: bool) -> _ListScan:
    """Place all rows in the scene, in batches, since a national list may have millions."""
    columns = positions.columns
    scan = _ListScan()
    while batch := [TableRecord(columns, line, row) for line, row in islice(rows, BATCH_ROWS)]:
        readable = _readable_points(batch, positions, scan)
        scan.operator_cells.update(map(operator_cell, readable))
        points = np.array(list(readable.values()), dtype=float).reshape(-1, 2)
        if swap_axes:
            points = points[:, ::-1]
        scan.batches.append(points)
        xy_m = positions.to_scene_m(points)
        is_inside = _is_inside(xy_m, box)
        for record, (x_m, y_m) in zip(compress(readable, is_inside), xy_m[is_inside], strict=True):
            scan.inside[record] = (float(x_m), float(y_m))
    # `operator_cell` saw all rows, but a default counts as used only if a row in the scene needs
    # it.
    columns.used_defaults.clear()
    return scan


def _why_none_is_inside(points: Reals, positions: PositionReader, box: Box, swap_axes: bool) -> str:
    """Return the likeliest reason why no site lies in the box, with its mend."""
    if _is_inside(positions.to_scene_m(points[:, ::-1]), box).any():
        mend = "leave --swap-axes out" if swap_axes else "add --swap-axes"
        return (
            f"No site is inside the scene, but some are with the two coordinates swapped: {mend}."
        )
    xy_m = positions.to_scene_m(points)
    xy_m = xy_m[np.isfinite(xy_m).all(axis=1)]
    distance_m = np.hypot(*xy_m.T)
    if not len(xy_m) or (positions.is_in_scene_metres and distance_m.min() > 1e5):
        return (
            "The coordinates are neither degrees nor scene metres: name their system, as in "
            "--crs EPSG:25833."
        )
    beyond_m = np.hypot(*(xy_m - np.clip(xy_m, box[::2], box[1::2])).T)
    none_inside = f"None of the {len(points):,} sites is inside the scene"
    if beyond_m.min() < _NEAR_MISS_M:
        x, y = xy_m[beyond_m.argmin()]
        west, east, south, north = box
        return (
            f"{none_inside}, which with any --area spans x = {west:,.0f} to {east:,.0f} m and y = "
            f"{south:,.0f} to {north:,.0f} m. The nearest, at x = {x:,.1f} and y = {y:,.1f} m, "
            f"is {beyond_m.min():,.1f} m beyond its edge. Use a scene or an --area that reaches "
            "it, correct --origin, or leave --sites out to place sites on rooftops."
        )
    return (
        f"{none_inside}: the nearest is {distance_m.min() / 1000:,.1f} km from its origin. Use a "
        "scene of that place (--buildings), correct --origin, or leave --sites out to place sites "
        "on rooftops."
    )


def _check_scan(
    scan: _ListScan,
    positions: PositionReader,
    box: Box,
    options: SiteListOptions,
    name: str,
    note: Note,
) -> None:
    """Note what was read and dropped, and stop unless some site is inside the scene."""
    points = np.concatenate(scan.batches)
    rows = len(points) + scan.unreadable
    columns = positions.columns
    chosen = f" that fit {columns.flags.where}" if options.where else ""
    note(f"Read {rows:,} rows of {name}{chosen}. Columns: {columns.described()} (--column).")
    what = f"rows without readable coordinates (first {scan.first_unreadable})"
    mend = (
        f"{positions.describe_source()} Check those; if the rows have more cells than the "
        "header, quote the cells with a separator"
    )
    if not len(points):
        raise InputError(f"{name} has only {what}. {mend}.")
    report_drop(scan.unreadable, rows, what, mend, options.keep_going, note)
    positions.refuse_degrees_as_metres(points)
    if not scan.inside:
        cause = _why_none_is_inside(points, positions, box, options.swap_axes)
        raise InputError(f"{cause} {positions.describe_source()}")
    if outside := len(points) - len(scan.inside):
        note(f"Dropped {outside:,} rows outside the scene; {len(scan.inside):,} are inside.")


def _read_operators(
    records: list[TableRecord], scan: _ListScan, options: SiteListOptions, note: Note
) -> list[tuple[str, ...]]:
    """Return the operators of each record."""
    cells = list(map(operator_cell, records))
    names_by_cell = name_operators(cells, scan.operator_cells, options.operator_pattern, note)
    operators = [names_by_cell[cell] for cell in cells]
    if options.encoding is None:
        refuse_garbled(operators)
    if "operator" in records[0].columns.index and options.operator_pattern is None:
        refuse_station_names(operators, len({scan.inside[record] for record in records}))
    return operators


def _has_heights(columns: Columns) -> bool:
    return bool({"height", "z", "altitude"} & columns.index.keys())


def _suspect_heights(columns: Columns) -> list[SuspectColumns]:
    """Return the heights in a unit that is not converted, such as storeys, if none is read."""
    header = columns.header
    if _has_heights(columns) or header.is_user_set("height"):
        return []
    found = [
        column for column in possible_heights(header) if not header[column].suits(Measure.LENGTH)
    ]
    return [SuspectColumns("height", found, " (add :m or :ft for its unit)")]


def _note_height_columns(positions: PositionReader, options: SiteListOptions, note: Note) -> None:
    """Note if no column of heights was found, or if the one that was may mean something else."""
    columns = positions.columns
    header = columns.header
    if not _has_heights(columns) and "height" not in options.defaults:
        note("Found no column of antenna heights (--column height=NAME).")
        if not header.is_user_set("height") and (found := possible_heights(header)):
            names = listing(header.names[column] for column in found)
            note(
                f"Warning: {names} may hold them. Give --column height=NAME if it is above the "
                "ground, or altitude=NAME if above the sea."
            )
    if "height" in columns.index and is_of_structure(columns.heading("height")):
        note(f"Warning: took the antennas to be at the top of {columns.name('height')}.")
    if "z" in columns.index and not positions.is_in_scene_metres and not header.is_user_set("z"):
        name = columns.name("z")
        note(
            f"Warning: took {name} as the scene's own z. If it is above the sea, give "
            f"{columns.flag('altitude', name)} and --scene-altitude."
        )


def _entries(
    records: list[TableRecord],
    scan: _ListScan,
    positions: PositionReader,
    options: SiteListOptions,
    note: Note,
) -> list[SiteEntry]:
    """Return the records with their operators, heights and pointings."""
    operators = _read_operators(records, scan, options, note)
    _note_height_columns(positions, options, note)
    heights = read_heights(records, options, note)
    north_deg = positions.north_deg()
    pointings = read_pointings(records, north_deg, options.tilt_positive, options.keep_going, note)
    rows = zip(records, operators, heights, pointings, strict=True)
    return [
        SiteEntry(scan.inside[record], names, height.height_m, height.z_m, sectors)
        for record, names, height, sectors in rows
    ]


def read_sites(
    path: Path, options: SiteListOptions, origin: Origin | None, box: Box, note: Note
) -> list[SiteEntry]:
    """Return the rows of a site list that lie in the box, and are of transmitters in service."""
    table = read_table(path, site_list_spec(options), options, note)
    columns = table.columns
    frame = SceneFrame(origin, options.scene_crs) if origin else None
    positions = PositionReader(columns, options.crs or crs_of(columns, table.crs), frame)

    scan = _scan(table.rows, positions, box, options.swap_axes)
    _check_scan(scan, positions, box, options, path.name, note)
    records = table.filtered(list(scan.inside), note)
    suspects = [*suspect_azimuths(columns), *suspect_tilts(columns), *_suspect_heights(columns)]
    columns.refuse_suspects(suspects, [record.row for record in records])

    entries = _entries(records, scan, positions, options, note)
    columns.note_unread_and_defaults(note)
    return entries
