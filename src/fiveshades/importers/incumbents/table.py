"""Reading a table of incumbents.

A bad row stops the reading by default, since an incumbent that is left out goes unprotected.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.geometry import Surface
from fiveshades.importers import sites
from fiveshades.importers.incumbents.builder import DishLocation, IncumbentBuilder, incumbent_kind
from fiveshades.importers.incumbents.declaration import FLAGS, incumbent_table_spec, suspect_columns
from fiveshades.importers.incumbents.ends import find_far_ends
from fiveshades.importers.incumbents.records import IncumbentRecord, NumberConventions
from fiveshades.importers.reading import (
    GEOMETRY,
    Columns,
    Note,
    OpenTable,
    RowError,
    SceneFrame,
    TableRecord,
    listing,
    read_table,
)
from fiveshades.scenario import MAX_INCUMBENTS, Incumbent

_MAX_ERRORS = 10  # the most distinct errors of rows that one message lists
_NARROWING_FLAGS = (
    f"--incumbents-band LOW,HIGH in MHz, {FLAGS.where} NAME=VALUE or --incumbents-within KM"
)


@dataclass(frozen=True, kw_only=True)
class IncumbentTableOptions(sites.AntennaTableOptions):
    """The user's flags that settle what a table of incumbents leaves open."""

    within_m: float = 100e3  # of the scene's origin
    band_hz: tuple[float, float] | None = None  # the lower and upper edge of the band to keep


class _IncumbentRows:
    """The rows of one table of incumbents, each with its place in the scene."""

    def __init__(
        self, table: OpenTable, options: IncumbentTableOptions, frame: SceneFrame | None
    ) -> None:
        self._table = table
        self._options = options
        self.columns = table.columns
        far_ends = find_far_ends(table.full_header, self.columns)
        crs = options.crs or sites.crs_of(self.columns, table.crs)
        self.positions = sites.PositionReader(self.columns, crs, frame)
        # The system of a layer's points is not that of the latitudes in its columns.
        has_points = any(self.columns.name(kind) in GEOMETRY for kind in self.positions.kinds)
        far_crs = None if has_points else options.crs
        self._far_positions = [sites.PositionReader(far, far_crs, frame) for far in far_ends]

        conventions = NumberConventions(self.columns)
        self.records = [
            IncumbentRecord(self.columns, line, row, conventions) for line, row in table.rows
        ]
        self._points: dict[IncumbentRecord, sites.Point] = {}  # in the table's coordinates
        self._xy_m: dict[IncumbentRecord, Reals] = {}
        self._swapped: set[IncumbentRecord] = set()  # near only with their coordinates swapped

    def _is_satellite(self, record: IncumbentRecord) -> bool:
        with suppress(RowError):
            return incumbent_kind(record, is_placed=record in self._points) == "satellite"
        return False

    def _place(self) -> dict[IncumbentRecord, float]:
        """Place all dishes in the scene, and return the distance of each that is too far away."""
        for record in self.records:
            with suppress(RowError):  # the row's error is reported when it is read
                if not record.is_shifted and (point := self.positions.point(record)):
                    self._points[record] = point
        dishes = [record for record in self._points if not self._is_satellite(record)]
        points = np.array([self._points[record] for record in dishes], dtype=float).reshape(-1, 2)
        self.positions.refuse_degrees_as_metres(points)
        xy_m = self.positions.to_scene_m(points)
        self._xy_m = dict(zip(dishes, xy_m, strict=True))

        within_m = self._options.within_m
        distance_m = np.hypot(*xy_m.T)
        swapped_distance_m = np.hypot(*self.positions.to_scene_m(points[:, ::-1]).T)
        is_swapped = ~(distance_m <= within_m) & (swapped_distance_m <= within_m)
        self._swapped = set(compress(dishes, is_swapped))
        is_far = np.isfinite(distance_m) & (distance_m > within_m) & ~is_swapped
        return dict(zip(compress(dishes, is_far), distance_m[is_far].tolist(), strict=True))

    def near_records(self, name: str, note: Note) -> list[IncumbentRecord]:
        """Return the records that are not known to be too far away. `name` is the file's."""
        far_m = self._place()
        near = [record for record in self.records if record not in far_m]
        within = f"{self._options.within_m / 1e3:g} km of the scene (--incumbents-within)"
        if not near:
            raise InputError(
                f"None of {name}'s {len(far_m):,} rows is within {within}: the nearest is "
                f"{min(far_m.values()) / 1e3:,.1f} km away. {self.positions.describe_source()} "
                "Check those, and --origin."
            )
        if far_m:
            note(f"Dropped {len(far_m):,} row(s) that are not within {within}.")
        return near

    def relevant_records(self, records: list[IncumbentRecord], note: Note) -> list[IncumbentRecord]:
        """Return the records of receivers that are in service and in the band."""
        if band_hz := self._options.band_hz:
            inside = [record for record in records if not record.is_outside(*band_hz)]
            if not inside:
                raise InputError(
                    f"None of the {len(records):,} rows near the scene is in --incumbents-band, "
                    f"which is in MHz. The columns taken are {self.columns.described()}."
                )
            note(f"Dropped {len(records) - len(inside):,} row(s) outside --incumbents-band.")
            records = inside
        records = self._table.filtered(records, note)
        self.columns.used_defaults.clear()  # a default counts as used only if a kept row needs it
        return records

    def refuse_suspects(self, records: list[IncumbentRecord]) -> None:
        """Stop if a column that is not read, or an unstated unit, may change these rows."""
        found = suspect_columns(
            self.columns, self._table.full_header, has_far_end=bool(self._far_positions)
        )
        self.columns.refuse_suspects(found, [record.row for record in records])
        bearings = []
        for record in records:
            with suppress(RowError):
                if record.has("azimuth") and not record.unit("azimuth"):
                    bearings.append(record.number("azimuth") or 0)
        sites.refuse_unstated_radians(self.columns, bearings)

    def incumbent(self, record: IncumbentRecord, builder: IncumbentBuilder) -> Incumbent:
        """Return a row's incumbent, or raise `RowError`."""
        if record.is_shifted:
            raise RowError("it has more cells than the header: quote those that hold a separator")
        kind = incumbent_kind(record, is_placed=record in self._points)
        if kind == "satellite":
            return builder.incumbent(
                record, kind, DishLocation(np.zeros(2), self.positions.north_deg())
            )
        return builder.incumbent(record, kind, self._location(record))

    def _location(self, record: IncumbentRecord) -> DishLocation:
        """Return where a record's dish and its far end stand, or raise `RowError`."""
        if (point := self.positions.point(record)) is None:
            raise RowError(
                f"it has no readable coordinates. {self.positions.describe_source()} Correct them"
            )
        if record in self._swapped:
            raise RowError(
                f"it is near the scene only with its two coordinates swapped. "
                f"{self.positions.describe_source()} Swap them"
            )
        xy_m = self._xy_m[record]
        if not np.isfinite(xy_m).all():
            raise RowError(
                f"it is not on Earth. {self.positions.describe_source()} Name their system with "
                "--incumbents-crs"
            )
        north_deg = self.positions.north_deg(point)
        for far_end in self._far_positions:
            far_point = far_end.point(TableRecord(far_end.columns, record.line, record.row))
            if far_point and any(far_point):  # (0, 0) stands for an unknown place
                far_xy_m = far_end.to_scene_m(np.array([far_point]))[0]
                # A far end within 1 m of the dish, or not on Earth, gives no direction.
                if 1 < np.hypot(*(far_xy_m - xy_m)) < np.inf:
                    return DishLocation(xy_m, north_deg, far_xy_m, far_end.columns.described())
        return DishLocation(xy_m, north_deg)


def _describe_errors(
    errors: list[tuple[int, str]], name: str, columns: Columns, *, is_partial: bool
) -> str:
    """Return the error for bad rows. Rows with the same error share a line."""
    lines_by_error: dict[str, list[int]] = {}
    for line, error in errors:
        lines_by_error.setdefault(error, []).append(line)
    text = []
    for error, lines in list(lines_by_error.items())[:_MAX_ERRORS]:
        others = f" and {len(lines) - 1:,} more" if len(lines) > 1 else ""
        text.append(f"{name}, row {lines[0]}{others}: {error}.")
    if len(errors) > _MAX_ERRORS:
        text.append(f"{len(errors):,} rows cannot be read. To read fewer, give {_NARROWING_FLAGS}.")
    text.append(f"Columns taken: {columns.described()}.")
    if unread_names := columns.unread_names():
        text.append(f"Not read: {listing(unread_names)}. {FLAGS.column} names a column.")
    if is_partial:
        text.append(
            "An incumbent that is left out is not protected. To go on so, add --keep-going."
        )
    return "\n".join(text)


def _with_distinct_names(incumbents: list[Incumbent], note: Note) -> list[Incumbent]:
    """Return the incumbents without repeats, and with numbers after names that recur.

    A register has a row for each channel, so one dish's name may stand in many.
    """
    distinct = list(dict.fromkeys(incumbents))
    taken_names = {incumbent.name for incumbent in distinct}
    last_numbers: dict[str, int] = {}  # by the name in the table
    renamed = []
    for incumbent in distinct:
        name = incumbent.name
        if name in last_numbers:
            while name in taken_names:
                last_numbers[incumbent.name] += 1
                name = f"{incumbent.name[:90]} ({last_numbers[incumbent.name]})"
            taken_names.add(name)
        else:
            last_numbers[name] = 1
        renamed.append(incumbent.model_copy(update={"name": name}))
    if repeats := len(incumbents) - len(distinct):
        note(f"Took {repeats:,} repeated row(s) as one with the first.")
    if numbered := len(renamed) - len(last_numbers):
        note(f"Numbered {numbered:,} incumbent(s) whose name an earlier row has.")
    return renamed


def _check_azimuths(builder: IncumbentBuilder, note: Note) -> None:
    """Warn of azimuths that miss their far ends. Stop if most do, as the column is then suspect."""
    misses = builder.azimuth_misses
    if not misses:
        return
    text = (
        f"{len(misses):,} of {len(builder.checked_lines):,} azimuths miss their link's far end: "
        f"{misses[0]}. Aim all at their far ends with {FLAGS.column} azimuth=none, or keep them "
        f"unchecked with {FLAGS.column} far_lat=none."
    )
    if len(misses) > max(1, len(builder.checked_lines) / 2):
        raise InputError(text)
    note(f"Warning: {text}")


def _note_columns(
    columns: Columns, builder: IncumbentBuilder, options: IncumbentTableOptions, note: Note
) -> None:
    """Note which columns were taken, and how they were understood."""
    note(f"Columns of the incumbents: {columns.described()} ({FLAGS.column}).")
    columns.note_unread_and_defaults(note)
    if "azimuth" in columns.index:
        note("Took their azimuths as compass bearings, clockwise from true north.")
    if builder.aimed_lines:
        note(f"Aimed {len(builder.aimed_lines):,} dish(es) without an azimuth at their far ends.")
    if builder.assumed_link_lines:
        count = len(builder.assumed_link_lines)
        note(f"Took {count:,} dish(es) for fixed links ({FLAGS.default} kind=earth-station).")
    if "tilt" in columns.index:
        note(f"Took a positive {columns.name('tilt')} to point down.")
    builder.heights.note_sea_level(note, lifts_ground=True)
    is_on_hills = options.scene_altitude_m is not None and "ground" in columns.index
    if {"height", "ground"} & columns.index.keys() and not is_on_hills:
        note("Took their heights as above the scene's ground, which is flat beyond its edge.")
    if options.scene_altitude_m is None and (found := sites.ground_heights(columns.header)):
        note(
            f"Warning: no dish stands on its hill. To use {columns.header.names[found[0]]}, give "
            "the height of the scene's z = 0 above the sea with --scene-altitude M."
        )


def _note_incumbents(incumbents: list[Incumbent], note: Note) -> None:
    """Note each incumbent's band and protection criterion."""
    links = [incumbent for incumbent in incumbents if incumbent.kind == "fixed-link"]
    if level_links := sum(link.elevation_deg is None for link in links):
        note(f"Took {level_links:,} link(s) without an elevation to point level.")
    for incumbent in incumbents:
        band = "the whole carrier"
        if incumbent.centre_hz and incumbent.bandwidth_hz:
            band = f"{incumbent.bandwidth_hz / 1e6:g} MHz at {incumbent.centre_hz / 1e6:.10g} MHz"
        is_stated = {"limit_db", "time_share"} <= incumbent.model_fields_set
        assumed = "" if is_stated else " (assumed)"
        note(
            f"{incumbent.name}: {incumbent.kind} on {band}. I/N may exceed "
            f"{incumbent.limit_db:g} dB for {100 * incumbent.time_share:g}% of the time{assumed}."
        )


def _build_all(
    rows: _IncumbentRows,
    records: list[IncumbentRecord],
    builder: IncumbentBuilder,
    name: str,
    keep_going: bool,
    note: Note,
) -> list[Incumbent]:
    """Return the records' incumbents. Bad rows stop the reading, unless `keep_going`."""
    incumbents = []
    errors = []
    for record in records:
        try:
            incumbents.append(rows.incumbent(record, builder))
        except RowError as error:
            errors.append((record.line, str(error)))
    if errors and not (keep_going and incumbents):
        raise InputError(_describe_errors(errors, name, rows.columns, is_partial=bool(incumbents)))
    if errors:
        line, message = errors[0]
        note(
            f"Warning: dropped {len(errors):,} row(s), which will not be protected. {name}, row "
            f"{line}: {message}."
        )
    return incumbents


def read_incumbents(
    path: Path,
    options: IncumbentTableOptions,
    surface: Surface,
    frame: SceneFrame | None,
    note: Note,
) -> list[Incumbent]:
    """Return a table's receivers that are near enough to the scene, and all its satellites."""
    spec = incumbent_table_spec(has_sea_level=options.scene_altitude_m is not None)
    rows = _IncumbentRows(read_table(path, spec, options, note), options, frame)
    chosen = f" that fit {FLAGS.where}" if options.where else ""
    note(f"Read {len(rows.records):,} rows of {path.name}{chosen}.")
    records = rows.relevant_records(rows.near_records(path.name, note), note)
    rows.refuse_suspects(records)

    heights = sites.HeightReader(rows.columns, options.scene_altitude_m)
    builder = IncumbentBuilder(path.parent, surface, options.max_height_m, heights)
    incumbents = _build_all(rows, records, builder, path.name, options.keep_going, note)
    _check_azimuths(builder, note)

    incumbents = _with_distinct_names(incumbents, note)
    if len(incumbents) > MAX_INCUMBENTS:
        raise InputError(
            f"{path.name} has {len(incumbents):,} incumbents within {options.within_m / 1e3:g} km, "
            f"and a scenario holds at most {MAX_INCUMBENTS}. Keep fewer with {_NARROWING_FLAGS}."
        )
    _note_columns(rows.columns, builder, options, note)
    _note_incumbents(incumbents, note)
    return incumbents
