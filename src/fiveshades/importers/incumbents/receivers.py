"""From one row to an incumbent: its kind, where it stands and points, and its receiver."""

import math
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from fiveshades.basics import Reals
from fiveshades.geometry import Surface
from fiveshades.importers import sites
from fiveshades.importers.incumbents.cells import Cells
from fiveshades.importers.incumbents.columns import FLAGS, INCUMBENT_KINDS, kind_named
from fiveshades.importers.sites import Unusable
from fiveshades.model.incumbents import peak_for
from fiveshades.model.radio import LIGHT_M_PER_S
from fiveshades.scenario import Incumbent

_LEVEL_DEG = 5  # a fixed link's bare elevation beyond this may be the ground's, in metres
_STEEP_DEG = 15  # a dish that looks higher than this is rarely a fixed link
_BACKWARD_DEG = 150  # an azimuth this far from the far end's is that of the far end itself
_ASTRAY_DEG = 5  # the error that a listed azimuth may have
_SURVEY_M = 50  # the error that a listed position may have
_USUAL_LIMITS_DB = (-30, 0)
_DISH_KINDS = ("gain", "diameter", "pattern", "noise_figure", "noise_temperature", "pointing_error")
# The kind of column for each of an `Incumbent`'s settings that is not that kind and a unit.
_KIND_OF = {"position_m": "z", "g_over_t_db_per_k": "g_over_t", "time_share": "time_share"}


class Spot(NamedTuple):
    """Where a row's dish stands in the scene."""

    xy_m: Reals
    north_deg: float
    far_xy_m: Reals | None = None  # of what it points at
    far_name: str = ""  # the columns that say so


def kind_of(cells: Cells, *, is_placed: bool) -> str | None:
    """Return the kind that a row states or shows, or None for a dish that could be either."""
    if not cells.has("kind") and cells.has("g_over_t"):
        is_dish = cells.has("height", "z", "altitude", "gain", "diameter")
        is_in_orbit = cells.has("tle") or (cells.has("distance") and not is_dish)
        if is_in_orbit or not (is_placed or is_dish):
            return "satellite"
    if text := cells.text("kind"):
        if kind := kind_named(text):
            return kind
        mend = f"write {', '.join(INCUMBENT_KINDS)}{cells.or_pass_over('kind')}"
        raise cells.unusable("kind", f"is no kind of incumbent: {mend}")
    header = cells.columns.header
    index = cells.columns.index
    is_called_so = any(header[own[0]].has("earth ?station") for own in index.values())
    return "earth-station" if is_called_so or cells.has("g_over_t") else None


def _needs(kind: str, settings: str, example: str) -> str:
    return (
        f"it needs {settings}: name its column with {FLAGS.column} {kind}=NAME, or give every row "
        f"without one {FLAGS.default} {kind}={example}"
    )


class Receivers:
    """Makes incumbents of one table's rows, and counts what it derives and assumes."""

    def __init__(
        self, folder: Path, surface: Surface, max_height_m: float, scene_altitude_m: float | None
    ) -> None:
        self._folder = folder
        self._surface = surface
        self._max_height_m = max_height_m
        self._scene_altitude_m = scene_altitude_m
        self.aimed: list[int] = []  # the lines whose azimuth follows from their far end
        self.checked: list[int] = []  # those whose own azimuth was compared with it
        self.astray: list[str] = []  # and how each that missed it did so
        self.assumed_links: list[int] = []

    def incumbent(self, cells: Cells, kind: str | None, spot: Spot) -> Incumbent:
        """Return a row's incumbent, or raise `Unusable`. A satellite's `spot` is the origin."""
        is_satellite = kind == "satellite"
        values = self._satellite(cells, spot) if is_satellite else self._dish(cells, kind, spot)
        centre_hz, bandwidth_hz = cells.band_hz()
        values |= {
            "name": cells.text("name") or cells.text("satellite") or f"row {cells.line}",
            "centre_hz": centre_hz,
            "bandwidth_hz": bandwidth_hz,
            "limit_db": _limit_db(cells),
            "time_share": cells.time_share(),
            "loss_db": cells.number("loss"),
            "feeder_loss_db": cells.number("feeder_loss"),
            "polarization_loss_db": cells.number("polarization_loss"),
            "position_error_m": cells.number("position_error"),
        }
        values = {key: value for key, value in values.items() if value is not None}
        if missing := _missing(values, cells):
            raise Unusable("; ".join(missing))
        return _validated(values, cells)

    def _satellite(self, cells: Cells, spot: Spot) -> dict[str, Any]:
        for kind in _DISH_KINDS:
            if cells.has(kind):
                raise cells.unusable(kind, "has no meaning for a satellite: leave the cell empty")
        values = {"kind": "satellite", "g_over_t_db_per_k": cells.number("g_over_t")}
        tle = None if cells.has("distance") and not cells.has("tle") else cells.text("tle")
        if tle:
            values["tle"] = str((self._folder / tle).resolve())
            values["satellite"] = cells.text("satellite")
        if tle or cells.has("after", "min_elevation"):
            values["after"] = cells.text("after")
            values["min_elevation_deg"] = cells.number("min_elevation")
        if not tle or cells.has("azimuth", "elevation", "distance"):
            values["azimuth_deg"] = _azimuth_deg(cells, spot)
            values["elevation_deg"] = cells.number("elevation")
            values["distance_m"] = cells.number_with_unit("distance")
        return values

    def _dish(self, cells: Cells, kind: str | None, spot: Spot) -> dict[str, Any]:
        if cells.has("tle"):
            raise cells.unusable("tle", "has no meaning on the ground: leave the cell empty")
        elevation_deg = _elevation_deg(cells, kind)
        if kind is None:
            if (elevation_deg or 0) > _STEEP_DEG and spot.far_xy_m is None:
                raise Unusable(
                    f"it looks over {_STEEP_DEG} degrees up, so it may be an earth station: give "
                    f"{FLAGS.default} kind=earth-station, or kind=fixed-link"
                )
            self.assumed_links.append(cells.line)
        gain_dbi = cells.number("gain")
        return {
            "kind": kind or "fixed-link",
            "position_m": self._position_m(cells, spot.xy_m),
            "azimuth_deg": self._aim_deg(cells, spot),
            "elevation_deg": elevation_deg,
            "gain_dbi": gain_dbi and round(gain_dbi, 6),
            "diameter_m": cells.number("diameter"),
            "pattern": cells.pattern(),
            "noise_figure_db": cells.number("noise_figure"),
            "noise_temperature_k": _noise_temperature_k(cells),
            "pointing_error_deg": cells.number("pointing_error"),
        }

    def _position_m(self, cells: Cells, xy_m: Reals) -> tuple[float, ...] | None:
        """Return a dish's x, y and z, or None if the row does not say how high it is."""
        height_m, z_m, ground_z_m = sites.level_of(cells, cells.number, self._scene_altitude_m)
        top_m = self._surface.heights_m(xy_m[None])[1][0]
        if height_m is not None:
            is_beyond_scene = math.isnan(top_m)
            if ground_z_m is None or not is_beyond_scene:
                ground_z_m = self._surface.floor_m((xy_m[0], xy_m[1]))
            if z_m is not None and abs(ground_z_m + height_m - z_m) > 1:
                flag = cells.columns.flag
                raise cells.unusable(
                    "z",
                    f"disagrees with the height of {height_m:g} m: give {flag('z', 'none')} if "
                    f"it is the ground's or above the sea, or else {flag('height', 'none')}",
                )
            if z_m is None:
                self._check_height(cells, height_m)
                z_m = ground_z_m + height_m
        if z_m is None:
            return None
        if z_m <= top_m:
            raise Unusable(
                f"it is at z = {z_m:.1f} m, under a roof or the ground at {top_m:.1f}: raise it"
            )
        return tuple(round(float(value), 1) + 0.0 for value in (*xy_m, z_m))

    def _check_height(self, cells: Cells, height_m: float) -> None:
        if not 0 < height_m <= self._max_height_m:
            raise cells.unusable(
                "altitude" if cells.has("altitude") else "height",
                f"is not plausible: give it above the ground, to {self._max_height_m:g} m "
                "(--max-height)",
            )

    def _aim_deg(self, cells: Cells, spot: Spot) -> float | None:
        """Return a dish's azimuth in the scene: the row's own, or else that toward its far end."""
        if spot.far_xy_m is None:
            return _azimuth_deg(cells, spot)
        east_m, north_m = spot.far_xy_m - spot.xy_m
        toward_deg = math.degrees(math.atan2(north_m, east_m))
        if not cells.has("azimuth"):
            self.aimed.append(cells.line)
            return round(toward_deg % 360, 3) % 360
        azimuth_deg = _azimuth_deg(cells, spot) or 0
        miss_deg = abs((azimuth_deg - toward_deg + 180) % 360 - 180)
        slack_deg = math.degrees(math.atan2(_SURVEY_M, math.hypot(east_m, north_m)))
        bearing = (spot.north_deg - toward_deg) % 360
        far_end = f"the far end ({spot.far_name}), which lies at a bearing of {bearing:.1f}"
        if miss_deg > _BACKWARD_DEG and slack_deg < 45:
            raise cells.unusable(
                "azimuth",
                f"points away from {far_end}, so it may be the transmitter's: aim at the far end "
                f"with {FLAGS.column} azimuth=none, or keep it with {FLAGS.column} far_lat=none",
            )
        self.checked.append(cells.line)
        if miss_deg > _ASTRAY_DEG + slack_deg:
            self.astray.append(f"row {cells.line} is {miss_deg:.0f} degrees off {far_end}")
        return azimuth_deg


def _azimuth_deg(cells: Cells, spot: Spot) -> float | None:
    """Return a row's compass bearing as an azimuth in the scene."""
    if (bearing := cells.number("azimuth")) is None:
        return None
    if abs(bearing) > 360.2:  # a full turn in radians is often rounded up
        raise cells.unusable(
            "azimuth",
            "is no compass bearing: give 0 to 360 degrees, or another unit as in "
            f"{FLAGS.column} azimuth=NAME:0.1deg",
        )
    return round(spot.north_deg - bearing, 3) % 360


def _elevation_deg(cells: Cells, kind: str | None) -> float | None:
    """Return a dish's angle above the horizon. Stop if the cell could be the ground's height."""
    if (elevation := cells.number("elevation")) is None:
        tilt = cells.number("tilt")
        return tilt and -tilt
    columns = cells.columns
    if (
        not cells.has("elevation")
        or cells.unit("elevation")
        or columns.header.is_named("elevation")
    ):
        return elevation
    n = columns.index["elevation"][0]
    if n in sites.elevation_columns(columns.header):
        return elevation
    if kind == "earth-station":
        # A register has the ground's elevation after the coordinates, and a dish's by its azimuth.
        placing = [own for key in sites.POSITION for own in columns.index.get(key, ())]
        is_by_azimuth = any(abs(n - own) == 1 for own in columns.index.get("azimuth", ()))
        is_in_doubt = n - 1 in placing and not is_by_azimuth
    else:
        is_in_doubt = abs(elevation) > _LEVEL_DEG
    if is_in_doubt:
        as_angle = columns.flag("elevation", columns.name("elevation"))
        raise cells.unusable("elevation", f"could be a height: give {as_angle}, or elevation=none")
    return elevation


def _noise_temperature_k(cells: Cells) -> float | None:
    """Return a dish's own noise temperature, or else T = G / (G/T)."""
    if cells.has("noise_figure", "noise_temperature") or not cells.text("g_over_t"):
        return cells.number("noise_temperature")
    gain_dbi = cells.number("gain")
    if gain_dbi is None:
        diameter_m = cells.number("diameter")
        centre_hz = cells.band_hz()[0]
        if not (diameter_m and centre_hz and diameter_m * centre_hz > 0):
            mend = "give the gain, or the diameter and the band"
            raise cells.unusable("g_over_t", f"gives no noise temperature alone: {mend}")
        gain_dbi = peak_for(diameter_m * centre_hz / LIGHT_M_PER_S)
    temperature_dbk = gain_dbi - (cells.number("g_over_t") or 0)
    if not 0 <= temperature_dbk <= 80:
        raise cells.unusable("g_over_t", f"does not fit a gain of {gain_dbi:g} dBi: check both")
    return round(float(10 ** (temperature_dbk / 10)), 2)


def _limit_db(cells: Cells) -> float | None:
    """Return the limit on I/N. Stop for one that may be a level in dBm, or a C/N."""
    limit_db = cells.number("limit")
    columns = cells.columns
    if limit_db is None or not cells.has("limit") or columns.header.is_named("limit"):
        return limit_db
    heading = columns.header[columns.index["limit"][0]]
    lowest, highest = _USUAL_LIMITS_DB
    is_unusual = limit_db < lowest or (limit_db > highest and heading.has("threshold"))
    if is_unusual and not heading.has("in|inr"):
        as_limit = columns.flag("limit", heading.name)
        mend = f"give {as_limit} if it is one, or else limit=none"
        raise cells.unusable("limit", f"may be a level in dBm or a C/N, and no I/N: {mend}")
    return limit_db


def _missing(values: dict[str, Any], cells: Cells) -> list[str]:
    """Return each thing that a row lacks, with the flags that would supply it."""

    def lacks(*keys: str) -> bool:
        return not any(key in values for key in keys)

    missing = []
    if values["kind"] != "satellite":
        if lacks("position_m"):
            missing.append(_no_height(cells.columns))
        if lacks("azimuth_deg"):
            far_end = f", or name its far end with {FLAGS.column} far_lat=NAME and far_lon=NAME"
            missing.append(_needs("azimuth", "azimuth_deg", "DEGREES") + far_end)
        if values["kind"] == "earth-station" and lacks("elevation_deg"):
            missing.append(_needs("elevation", "elevation_deg", "DEGREES"))
        if lacks("gain_dbi", "diameter_m"):
            missing.append(_needs("gain", "gain_dbi or diameter_m", "DBI"))
        if lacks("noise_figure_db", "noise_temperature_k"):
            is_link = values["kind"] == "fixed-link"
            kind, example = ("noise_figure", "DB") if is_link else ("noise_temperature", "KELVIN")
            missing.append(_needs(kind, "noise_figure_db or noise_temperature_k", example))
    if lacks("bandwidth_hz") and not lacks("centre_hz"):
        missing.append(_needs("bandwidth", "bandwidth_hz beside its centre", "28MHz"))
    if lacks("centre_hz") and not lacks("bandwidth_hz"):
        missing.append(_needs("centre", "centre_hz beside its bandwidth", "7GHz"))
    return missing


def _no_height(columns: sites.Columns) -> str:
    header = columns.header
    names = [header.names[n] for n in sites.possible_heights(header)]
    others = sites.listing(name for name in names if name in columns.unread())
    hint = f" ({others} may not be the dish's own, above the ground)" if others else ""
    return (
        f"it has no height{hint}: name its column with {FLAGS.column} height=NAME, or give every "
        f"row without one {FLAGS.default} height=METRES"
    )


def _validated(values: dict[str, Any], cells: Cells) -> Incumbent:
    try:
        return Incumbent(**values)
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["type"] == "value_error":
            raise Unusable(fault["ctx"]["error"]) from error
        key = str(fault["loc"][0])
        kind = _KIND_OF.get(key, key.rpartition("_")[0])
        source = f" from {cells.columns.name(kind)}" if cells.has(kind) else ""
        raise Unusable(
            f"it gives {key} = {fault['input']!r:.40}{source}. {fault['msg']}: check it and its "
            f"unit{cells.or_pass_over(kind)}"
        ) from error
