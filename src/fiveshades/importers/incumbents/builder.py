"""Building an incumbent from one row: its kind, its position, its pointing and its receiver."""

import math
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from fiveshades.basics import Reals
from fiveshades.geometry import Surface
from fiveshades.importers import sites
from fiveshades.importers.incumbents.declaration import FLAGS, INCUMBENT_KINDS, kind_named
from fiveshades.importers.incumbents.records import IncumbentRecord
from fiveshades.importers.reading import Columns, RowError, listing
from fiveshades.model.incumbents import peak_for
from fiveshades.model.radio import LIGHT_M_PER_S
from fiveshades.scenario import Incumbent

_LEVEL_DEG = 5  # a link's unitless "Elevation" beyond this may be the ground's height in metres
_STEEP_DEG = 15  # a dish that looks higher than this is rarely a fixed link
_BACKWARD_DEG = 150  # an azimuth that misses the far end by more may be the transmitter's
_AZIMUTH_TOLERANCE_DEG = 5  # the error that a listed azimuth may have
_POSITION_TOLERANCE_M = 50  # the error that a listed position may have
_USUAL_LIMITS_DB = (-30, 0)  # the range of usual limits on I/N
# The kinds of column that a satellite's row must leave empty.
_DISH_KINDS = ("gain", "diameter", "pattern", "noise_figure", "noise_temperature", "pointing_error")
# Most settings are named as their kind of column plus a unit. These are the exceptions.
_KIND_OF_SETTING = {"position_m": "z", "g_over_t_db_per_k": "g_over_t", "time_share": "time_share"}


class DishLocation(NamedTuple):
    """The place of a row's dish in the scene, and of what it points at."""

    xy_m: Reals
    north_deg: float  # the azimuth of true north there
    far_xy_m: Reals | None = None
    far_columns: str = ""  # describes the columns that `far_xy_m` comes from


def incumbent_kind(record: IncumbentRecord, *, is_placed: bool) -> str | None:
    """Return the kind of incumbent that a row states or implies.

    None stands for a dish that may be a fixed link or an earth station. `is_placed` says whether
    the row has readable coordinates.
    """
    if not record.has("kind") and record.has("g_over_t"):
        is_dish = record.has("height", "z", "altitude", "gain", "diameter")
        is_in_orbit = record.has("tle") or (record.has("distance") and not is_dish)
        if is_in_orbit or not (is_placed or is_dish):
            return "satellite"
    if text := record.text("kind"):
        if kind := kind_named(text):
            return kind
        mend = f"write {', '.join(INCUMBENT_KINDS)}{record.skip_advice('kind')}"
        raise record.error("kind", f"is no kind of incumbent: {mend}")
    headings = map(record.columns.heading, record.columns.index)
    is_called_so = any(heading.has("earth ?station") for heading in headings)
    return "earth-station" if is_called_so or record.has("g_over_t") else None


def _explain_missing(kind: str, settings: str, example: str) -> str:
    """Return the words for a row that lacks `settings`, with the flags that supply its kind."""
    return (
        f"it needs {settings}: name its column with {FLAGS.column} {kind}=NAME, or give every row "
        f"without one {FLAGS.default} {kind}={example}"
    )


class IncumbentBuilder:
    """A builder of incumbents from one table's rows, which records what it derives and assumes."""

    def __init__(
        self, folder: Path, surface: Surface, max_height_m: float, heights: sites.HeightReader
    ) -> None:
        self._folder = folder  # which the paths of orbital elements are relative to
        self._surface = surface
        self._max_height_m = max_height_m
        self.heights = heights
        self.aimed_lines: list[int] = []  # rows whose azimuth was derived from the far end
        self.checked_lines: list[int] = []  # rows whose own azimuth was compared with the far end
        self.azimuth_misses: list[str] = []  # a sentence for each azimuth that misses its far end
        self.assumed_link_lines: list[int] = []  # rows of no kind that were taken for fixed links

    def incumbent(
        self, record: IncumbentRecord, kind: str | None, location: DishLocation
    ) -> Incumbent:
        """Return a row's incumbent, or raise `RowError`. A satellite's `location` is the origin."""
        if kind == "satellite":
            settings = self._satellite_settings(record, location)
        else:
            settings = self._dish_settings(record, kind, location)
        centre_hz, bandwidth_hz = record.band_hz()
        settings |= {
            "name": record.text("name") or record.text("satellite") or f"row {record.line}",
            "centre_hz": centre_hz,
            "bandwidth_hz": bandwidth_hz,
            "limit_db": _limit_db(record),
            "time_share": record.time_share(),
            "loss_db": record.number("loss"),
            "feeder_loss_db": record.number("feeder_loss"),
            "polarization_loss_db": record.number("polarization_loss"),
            "position_error_m": record.number("position_error"),
        }
        settings = {key: value for key, value in settings.items() if value is not None}
        if missing := _missing_settings(settings, record):
            raise RowError("; ".join(missing))
        return _validated(settings, record)

    def _satellite_settings(
        self, record: IncumbentRecord, location: DishLocation
    ) -> dict[str, Any]:
        """Return the settings of a satellite, which has an orbit or else a fixed direction."""
        for kind in _DISH_KINDS:
            if record.has(kind):
                raise record.error(kind, "has no meaning for a satellite: leave the cell empty")
        settings = {"kind": "satellite", "g_over_t_db_per_k": record.number("g_over_t")}
        tle = None if record.has("distance") and not record.has("tle") else record.text("tle")
        if tle:
            settings["tle"] = str((self._folder / tle).resolve())
            settings["satellite"] = record.text("satellite")
        if tle or record.has("after", "min_elevation"):
            settings["after"] = record.text("after")
            settings["min_elevation_deg"] = record.number("min_elevation")
        if not tle or record.has("azimuth", "elevation", "distance"):
            settings["azimuth_deg"] = _azimuth_deg(record, location)
            settings["elevation_deg"] = record.number("elevation")
            settings["distance_m"] = record.number_with_unit("distance")
        return settings

    def _dish_settings(
        self, record: IncumbentRecord, kind: str | None, location: DishLocation
    ) -> dict[str, Any]:
        """Return the settings of a fixed link or an earth station."""
        if record.has("tle"):
            raise record.error("tle", "has no meaning on the ground: leave the cell empty")
        elevation_deg = _elevation_deg(record, kind)
        if kind is None:
            if (elevation_deg or 0) > _STEEP_DEG and location.far_xy_m is None:
                raise RowError(
                    f"it looks over {_STEEP_DEG} degrees up, so it may be an earth station: give "
                    f"{FLAGS.default} kind=earth-station, or kind=fixed-link"
                )
            self.assumed_link_lines.append(record.line)
        gain_dbi = record.number("gain")
        return {
            "kind": kind or "fixed-link",
            "position_m": self._position_m(record, location.xy_m),
            "azimuth_deg": self._dish_azimuth_deg(record, location),
            "elevation_deg": elevation_deg,
            "gain_dbi": gain_dbi and round(gain_dbi, 6),
            "diameter_m": record.number("diameter"),
            "pattern": record.pattern(),
            "noise_figure_db": record.number("noise_figure"),
            "noise_temperature_k": _noise_temperature_k(record),
            "pointing_error_deg": record.number("pointing_error"),
        }

    def _position_m(self, record: IncumbentRecord, xy_m: Reals) -> tuple[float, ...] | None:
        """Return a dish's x, y and z, or None if the row does not say how high it is."""
        height_m, z_m, ground_z_m = self.heights.read(record, record.number)
        _, (top_z_m,) = self._surface.heights_m(xy_m[None])
        if height_m is not None:
            is_beyond_scene = math.isnan(top_z_m)
            if ground_z_m is None or not is_beyond_scene:
                ground_z_m = self._surface.floor_m((xy_m[0], xy_m[1]))
            if z_m is not None and abs(ground_z_m + height_m - z_m) > 1:
                flag = record.columns.flag
                raise record.error(
                    "z",
                    f"disagrees with the height of {height_m:g} m: give {flag('z', 'none')} if "
                    f"it is the ground's or above the sea, or else {flag('height', 'none')}",
                )
            if z_m is None:
                self._check_height(record, height_m)
                z_m = ground_z_m + height_m
        if z_m is None:
            return None
        if z_m <= top_z_m:
            raise RowError(
                f"it is at z = {z_m:.1f} m, under a roof or the ground at {top_z_m:.1f}: raise it"
            )
        return tuple(round(float(value), 1) + 0.0 for value in (*xy_m, z_m))

    def _check_height(self, record: IncumbentRecord, height_m: float) -> None:
        if not 0 < height_m <= self._max_height_m:
            raise record.error(
                "altitude" if record.has("altitude") else "height",
                f"is not plausible: give it above the ground, to {self._max_height_m:g} m "
                "(--max-height)",
            )

    def _dish_azimuth_deg(self, record: IncumbentRecord, location: DishLocation) -> float | None:
        """Return a dish's azimuth in the scene: the row's own, or else that toward its far end."""
        if location.far_xy_m is None:
            return _azimuth_deg(record, location)
        dx_m, dy_m = location.far_xy_m - location.xy_m
        toward_deg = math.degrees(math.atan2(dy_m, dx_m))
        if not record.has("azimuth"):
            self.aimed_lines.append(record.line)
            return round(toward_deg % 360, 3) % 360
        azimuth_deg = _azimuth_deg(record, location) or 0
        miss_deg = abs((azimuth_deg - toward_deg + 180) % 360 - 180)
        # The angle by which an error in the listed positions may turn the direction to the far end.
        slack_deg = math.degrees(math.atan2(_POSITION_TOLERANCE_M, math.hypot(dx_m, dy_m)))
        bearing_deg = (location.north_deg - toward_deg) % 360
        far_end = (
            f"the far end ({location.far_columns}), which lies at a bearing of {bearing_deg:.1f}"
        )
        if miss_deg > _BACKWARD_DEG and slack_deg < 45:
            raise record.error(
                "azimuth",
                f"points away from {far_end}, so it may be the transmitter's: aim at the far end "
                f"with {FLAGS.column} azimuth=none, or keep it with {FLAGS.column} far_lat=none",
            )
        self.checked_lines.append(record.line)
        if miss_deg > _AZIMUTH_TOLERANCE_DEG + slack_deg:
            self.azimuth_misses.append(f"row {record.line} is {miss_deg:.0f} degrees off {far_end}")
        return azimuth_deg


def _azimuth_deg(record: IncumbentRecord, location: DishLocation) -> float | None:
    """Return a row's compass bearing as an azimuth in the scene."""
    if (bearing_deg := record.number("azimuth")) is None:
        return None
    if abs(bearing_deg) > 360.2:  # a full turn in radians is often rounded up
        raise record.error(
            "azimuth",
            "is no compass bearing: give 0 to 360 degrees, or another unit as in "
            f"{FLAGS.column} azimuth=NAME:0.1deg",
        )
    return round(location.north_deg - bearing_deg, 3) % 360


def _elevation_deg(record: IncumbentRecord, kind: str | None) -> float | None:
    """Return a dish's angle above the horizon. Stop if the cell could be the ground's height."""
    if (elevation_deg := record.number("elevation")) is None:
        tilt_deg = record.number("tilt")
        return tilt_deg and -tilt_deg
    columns = record.columns
    if (
        not record.has("elevation")
        or record.unit("elevation")
        or columns.header.is_user_set("elevation")
    ):
        return elevation_deg
    column = columns.index["elevation"][0]
    if column in sites.elevation_columns(columns.header):
        return elevation_deg
    if kind == "earth-station":
        # A register has the ground's elevation after the coordinates, and a dish's by its azimuth.
        position_columns = [
            other for key in sites.POSITION_COLUMNS for other in columns.index.get(key, ())
        ]
        is_by_azimuth = any(abs(column - other) == 1 for other in columns.index.get("azimuth", ()))
        is_in_doubt = column - 1 in position_columns and not is_by_azimuth
    else:
        is_in_doubt = abs(elevation_deg) > _LEVEL_DEG
    if is_in_doubt:
        as_angle = columns.flag("elevation", columns.name("elevation"))
        raise record.error("elevation", f"could be a height: give {as_angle}, or elevation=none")
    return elevation_deg


def _noise_temperature_k(record: IncumbentRecord) -> float | None:
    """Return a dish's own noise temperature, or else T = G / (G/T)."""
    if record.has("noise_figure", "noise_temperature") or not record.text("g_over_t"):
        return record.number("noise_temperature")
    gain_dbi = record.number("gain")
    if gain_dbi is None:
        diameter_m = record.number("diameter")
        centre_hz, _ = record.band_hz()
        if not (diameter_m and centre_hz and diameter_m * centre_hz > 0):
            mend = "give the gain, or the diameter and the band"
            raise record.error("g_over_t", f"gives no noise temperature alone: {mend}")
        # `peak_for` gives a dish's peak gain from its diameter in wavelengths.
        gain_dbi = peak_for(diameter_m * centre_hz / LIGHT_M_PER_S)
    temperature_dbk = gain_dbi - (record.number("g_over_t") or 0)
    if not 0 <= temperature_dbk <= 80:
        raise record.error("g_over_t", f"does not fit a gain of {gain_dbi:g} dBi: check both")
    return round(float(10 ** (temperature_dbk / 10)), 2)


def _limit_db(record: IncumbentRecord) -> float | None:
    """Return the limit on I/N. Stop for one that may be a level in dBm, or a C/N."""
    limit_db = record.number("limit")
    columns = record.columns
    if limit_db is None or not record.has("limit") or columns.header.is_user_set("limit"):
        return limit_db
    heading = columns.heading("limit")
    lowest_db, highest_db = _USUAL_LIMITS_DB
    is_unusual = limit_db < lowest_db or (limit_db > highest_db and heading.has("threshold"))
    if is_unusual and not heading.has("in|inr"):
        as_limit = columns.flag("limit", heading.name)
        mend = f"give {as_limit} if it is one, or else limit=none"
        raise record.error("limit", f"may be a level in dBm or a C/N, and no I/N: {mend}")
    return limit_db


def _missing_settings(settings: dict[str, Any], record: IncumbentRecord) -> list[str]:
    """Return each thing that a row lacks, with the flags that would supply it."""

    def lacks(*keys: str) -> bool:
        return not any(key in settings for key in keys)

    missing = []
    if settings["kind"] != "satellite":
        if lacks("position_m"):
            missing.append(_explain_no_height(record.columns))
        if lacks("azimuth_deg"):
            far_end = f", or name its far end with {FLAGS.column} far_lat=NAME and far_lon=NAME"
            missing.append(_explain_missing("azimuth", "azimuth_deg", "DEGREES") + far_end)
        if settings["kind"] == "earth-station" and lacks("elevation_deg"):
            missing.append(_explain_missing("elevation", "elevation_deg", "DEGREES"))
        if lacks("gain_dbi", "diameter_m"):
            missing.append(_explain_missing("gain", "gain_dbi or diameter_m", "DBI"))
        if lacks("noise_figure_db", "noise_temperature_k"):
            is_link = settings["kind"] == "fixed-link"
            kind, example = ("noise_figure", "DB") if is_link else ("noise_temperature", "KELVIN")
            missing.append(
                _explain_missing(kind, "noise_figure_db or noise_temperature_k", example)
            )
    if lacks("bandwidth_hz") and not lacks("centre_hz"):
        missing.append(_explain_missing("bandwidth", "bandwidth_hz beside its centre", "28MHz"))
    if lacks("centre_hz") and not lacks("bandwidth_hz"):
        missing.append(_explain_missing("centre", "centre_hz beside its bandwidth", "7GHz"))
    return missing


def _explain_no_height(columns: Columns) -> str:
    """Return the words for a row without a height, with the unread columns that may hold it."""
    header = columns.header
    names = [header.names[column] for column in sites.possible_heights(header)]
    others = listing(name for name in names if name in columns.unread_names())
    hint = f" ({others} may not be the dish's own, above the ground)" if others else ""
    return (
        f"it has no height{hint}: name its column with {FLAGS.column} height=NAME, or give every "
        f"row without one {FLAGS.default} height=METRES"
    )


def _validated(settings: dict[str, Any], record: IncumbentRecord) -> Incumbent:
    """Return the incumbent with these settings, or raise a `RowError` that names the column."""
    try:
        return Incumbent(**settings)
    except ValidationError as error:
        detail = error.errors()[0]
        if detail["type"] == "value_error":
            raise RowError(detail["ctx"]["error"]) from error
        key = str(detail["loc"][0])
        kind = _KIND_OF_SETTING.get(key, key.rpartition("_")[0])
        source = f" from {record.columns.name(kind)}" if record.has(kind) else ""
        raise RowError(
            f"it gives {key} = {detail['input']!r:.40}{source}. {detail['msg']}: check it and its "
            f"unit{record.skip_advice(kind)}"
        ) from error
