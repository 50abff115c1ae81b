"""Reading a table of incumbents. A lost one would go unprotected, so a bad row stops it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from fiveshades.basics import InputError, Reals
from fiveshades.geometry import Surface
from fiveshades.importers import sites
from fiveshades.importers.incumbents import columns as found
from fiveshades.importers.incumbents.cells import (
    DECIBELS,
    DEGREES,
    METRES,
    Cells,
    Unusable,
    bare_number,
)
from fiveshades.importers.reading import (
    Column,
    Frame,
    Note,
    Table,
    are_degrees,
    plain,
    tidy,
    to_lon_lat,
    with_unit,
)
from fiveshades.scenario import MAX_INCUMBENTS, Incumbent

_LEVEL_DEG = 5  # a fixed link's elevation beyond this may be the ground's, in metres
_TEXTS = ("name", "kind", "pattern", "tle", "satellite", "after")


@dataclass(frozen=True)
class IncumbentReading:
    """The flags that settle what a table leaves open."""

    columns: dict[str, str] = field(default_factory=dict)
    layers: Sequence[str] = ()
    encoding: str | None = None
    crs: str | None = None
    within_m: float = 100e3
    max_height_m: float = 400
    keep_going: bool = False


class _Far(Exception):
    """A row that is beyond `within_m`."""


class _Rows:
    """Makes incumbents of one table's rows."""

    def __init__(
        self,
        path: Path,
        table: Table,
        reading: IncumbentReading,
        surface: Surface,
        frame: Frame | None,
    ) -> None:
        self._path, self._table, self._reading = path, table, reading
        self._surface, self._frame = surface, frame
        self._north_deg = frame.north_deg() if frame else 90
        self.columns = found.find_columns(table.header, reading.columns)
        self.headers = {
            kind: "+".join(table.header[n] for n in own) for kind, own in self.columns.index.items()
        }
        if unit_m := with_unit(reading.columns.get("height", ""))[1]:
            self.headers["height"] += " (m)" if unit_m == 1 else " (ft)"
        self.rows = list(table.rows)
        numeric = [kind for kind in self.headers if kind not in _TEXTS]
        cells = (sites.cell_of(row, self.columns, kind) for _, row in self.rows for kind in numeric)
        self._numbers = Column(list(map(bare_number, cells)), is_whole=False)

    def _in_scene(self, point: Reals) -> tuple[Reals, float]:
        """A point [1, 2] in the scene's metres, and where north lies there."""
        crs = self._reading.crs or self._table.crs
        if not crs and self.columns.coordinates == ("x", "y"):
            is_settled = "x" in self._reading.columns or plain(self.headers["x"]).endswith("m")
            if not is_settled and are_degrees(point) and (point != point.round(1)).any():
                x, y = self.headers["x"], self.headers["y"]
                raise InputError(
                    f"{x} and {y} could be degrees or scene metres. Say which, with {found.FLAG} "
                    f"lon={x} {found.FLAG} lat={y}, or {found.FLAG} x={x} {found.FLAG} y={y}."
                )
            return point, self._north_deg
        if self._frame is None:
            raise InputError(
                "The incumbents are places on Earth, but where the scene lies is not known. Give "
                "the latitude and longitude of its (0, 0) with --origin LAT,LON."
            )
        lon_lat = to_lon_lat(point, crs) if crs else point
        with np.errstate(invalid="ignore"):
            return self._frame.to_scene_m(lon_lat), self._frame.north_deg(lon_lat[0])

    def _place(self, row: list[Any], cells: Cells) -> tuple[tuple[float, ...], float]:
        """A dish's position, and where north lies there."""
        point = sites.coordinates_of(row, self.columns) if self.columns.coordinates else (None,)
        if None in point:
            raise Unusable(f"it has no readable coordinates: correct them, or check {found.FLAG}")
        given = np.array([point], dtype=float)
        (xy_m, north_deg), within_m = self._in_scene(given), self._reading.within_m
        if not np.hypot(*xy_m[0]) <= within_m:
            if np.hypot(*self._in_scene(given[:, ::-1])[0][0]) <= within_m:
                raise Unusable(
                    "it is near the scene only with its two coordinates swapped: swap them"
                )
            if not np.isfinite(xy_m).all():
                raise Unusable(
                    "it is not on Earth: name its coordinates' system with --incumbents-crs"
                )
            raise _Far
        z_m, height_m = cells.number("z", METRES), cells.number("height", METRES)
        if z_m is None:
            if height_m is None:
                raise Unusable(f"it has no height: give one, or check {found.FLAG} height=NAME")
            if not 0 < height_m <= self._reading.max_height_m:
                most = f"{self._reading.max_height_m:g} m (--max-height)"
                raise cells.unusable(
                    "height", f"is not plausible: give it above the ground, to {most}"
                )
            z_m = self._surface.floor_m(tuple(xy_m[0])) + height_m
        if z_m <= (top_m := self._surface.heights_m(xy_m)[1][0]):
            raise Unusable(
                f"it is at z = {z_m:.1f} m, under a roof or the ground at {top_m:.1f}: raise it"
            )
        return tuple(round(float(value), 1) + 0.0 for value in (*xy_m[0], z_m)), north_deg

    def _elevation_deg(self, cells: Cells, kind: str) -> float | None:
        elevation = cells.number("elevation", DEGREES)
        if kind == "fixed-link" and abs(elevation or 0) > _LEVEL_DEG:
            is_angle = cells.unit("elevation", DEGREES) or cells.has_word("elevation", "angle")
            if not is_angle and "elevation" not in self._reading.columns:
                name = self.headers["elevation"]
                mend = f"could be a height: give {found.FLAG} elevation={name}, or elevation=none"
                raise cells.unusable("elevation", mend)
        return elevation

    def _values(self, line: int, row: list[Any]) -> dict[str, Any]:
        if any(map(tidy, row[len(self._table.header) :])):
            raise Unusable("it has more cells than the header: quote those that hold a separator")
        texts = {kind: sites.cell_of(row, self.columns, kind) for kind in self.headers}
        cells = Cells(texts, self.headers, self._numbers)
        kind, bearing, tle = cells.kind(), cells.number("azimuth", DEGREES), cells.text("tle")
        if abs(bearing or 0) > 360:
            raise cells.unusable("azimuth", "is no compass bearing: give 0 to 360 degrees")
        is_satellite = kind == "satellite"
        position_m, north_deg = (None, self._north_deg) if is_satellite else self._place(row, cells)
        centre_hz, bandwidth_hz = cells.band_hz()
        return {
            "name": cells.text("name") or cells.text("satellite") or f"row {line}",
            "kind": kind,
            "position_m": position_m,
            "azimuth_deg": None if bearing is None else round(north_deg - bearing, 3) % 360,
            "elevation_deg": self._elevation_deg(cells, kind),
            "gain_dbi": cells.gain_dbi(),
            "diameter_m": cells.number("diameter", METRES),
            "pattern": cells.pattern(),
            "noise_figure_db": cells.number("noise_figure", DECIBELS),
            "noise_temperature_k": cells.number("noise_temperature", {"k": 1}),
            "centre_hz": centre_hz,
            "bandwidth_hz": bandwidth_hz,
            "limit_db": cells.number("limit", DECIBELS),
            "time_share": cells.time_share(),
            "loss_db": cells.number("loss", DECIBELS),
            "position_error_m": cells.number("position_error", METRES),
            "pointing_error_deg": cells.number("pointing_error", DEGREES),
            "g_over_t_db_per_k": cells.number("g_over_t", DECIBELS),
            # For a dish, these two tell of its far end.
            "distance_m": cells.number("distance", METRES, None) if is_satellite else None,
            "satellite": cells.text("satellite") if tle else None,
            "tle": tle and str((self._path.parent / tle).resolve()),
            "after": cells.text("after"),
            "min_elevation_deg": cells.number("min_elevation", DEGREES),
        }

    def incumbent(self, line: int, row: list[Any]) -> Incumbent:
        """Raises `Unusable` or `_Far`."""
        values = {key: own for key, own in self._values(line, row).items() if own is not None}
        try:
            return Incumbent(**values)
        except ValidationError as error:
            fault = error.errors()[0]
            if fault["type"] == "value_error":
                raise Unusable(fault["ctx"]["error"]) from error
            shown = f"{fault['loc'][0]} = {fault['input']!r:.40}"
            raise Unusable(f"it gives {shown}. {fault['msg']}: check it, and its unit") from error


def _with_distinct_names(incumbents: list[Incumbent], note: Note) -> list[Incumbent]:
    """A register has a row for each channel. Rows that are alike in everything are one."""
    distinct, seen, named = list(dict.fromkeys(incumbents)), Counter[str](), []
    taken = {one.name for one in distinct}
    for one in distinct:
        name = one.name
        while seen[one.name] and name in taken:
            seen[one.name] += 1
            name = f"{one.name[:90]} ({seen[one.name]})"
        seen[one.name] = seen[one.name] or 1
        taken.add(name)
        named.append(one.model_copy(update={"name": name}))
    if len(distinct) < len(incumbents):
        note(f"Took {len(incumbents) - len(distinct):,} repeated row(s) as one with the first.")
    if len(seen) < len(named):
        note(f"Numbered {len(named) - len(seen):,} incumbent(s) whose name an earlier row has.")
    return named


def _tell(rows: _Rows, header: list[str], incumbents: list[Incumbent], note: Note) -> None:
    used = (f"{kind}={name}" for kind, name in rows.headers.items() if name not in sites.GEOMETRY)
    note(f"Columns of the incumbents: {', '.join(used)} ({found.FLAG}).")
    if unused := found.passed_over(header, rows.columns):
        note(f"Did not read {', '.join(unused)}.")
    if "azimuth" in rows.headers:
        note("Took their azimuths as compass bearings, clockwise from true north.")
    if "height" in rows.headers:
        note("Took their heights as above the scene's ground, which is flat beyond its edge.")
    for one in incumbents:
        band = "the whole carrier"
        if one.centre_hz and one.bandwidth_hz:
            band = f"{one.bandwidth_hz / 1e6:g} MHz at {one.centre_hz / 1e6:.10g} MHz"
        assumed = " (assumed)" * bool({"limit_db", "time_share"} - one.model_fields_set)
        note(
            f"{one.name}: {one.kind} on {band}. I/N may exceed {one.limit_db:g} dB for "
            f"{100 * one.time_share:g}% of the time{assumed}."
        )


def read_incumbents(
    path: Path, reading: IncumbentReading, surface: Surface, frame: Frame | None, note: Note
) -> list[Incumbent]:
    """The rows that are near enough to the scene, and all satellites."""
    layout = sites.Layout(
        partial(found.is_header, chosen=reading.columns), "--incumbents-layer", found.FLAG
    )
    table = sites.read_list(path, reading.columns, reading.layers, reading.encoding, note, layout)
    rows, incumbents, faults, far = _Rows(path, table, reading, surface, frame), [], [], 0
    if not rows.rows:
        raise InputError(f"{path.name} has a header but no incumbents.")
    for line, row in rows.rows:
        try:
            incumbents.append(rows.incumbent(line, row))
        except _Far:
            far += 1
        except Unusable as fault:
            faults.append(f"{path.name}, row {line}: {fault}.")
    if faults and not (reading.keep_going and incumbents):
        if unused := found.passed_over(table.header, rows.columns):
            faults = [*faults[:10], f"Not read: {', '.join(unused)}. {found.FLAG} names a column."]
        mend = "An incumbent that is left out is not protected. To go on so, add --keep-going."
        raise InputError("\n".join([*faults[:11], *[mend] * bool(incumbents)]))
    within = f"{reading.within_m / 1e3:g} km of the scene (--incumbents-within)"
    if not incumbents:
        raise InputError(f"None of {path.name}'s {far:,} rows is within {within}. Check --origin.")
    note(f"Read {len(rows.rows):,} rows of {path.name}.")
    if faults:
        note(f"Warning: dropped {len(faults):,} row(s), which will not be protected. {faults[0]}")
    if far:
        note(f"Dropped {far:,} row(s) that are not within {within}.")
    incumbents = _with_distinct_names(incumbents, note)
    if len(incumbents) > MAX_INCUMBENTS:
        raise InputError(
            f"{len(incumbents):,} incumbents are within {within}, and {MAX_INCUMBENTS} is the "
            "most: lower that, or keep only the rows near the carrier."
        )
    _tell(rows, table.header, incumbents, note)
    return incumbents
