"""The `incumbents` and `protection` sections, which describe the band's other users."""

from datetime import UTC, datetime
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from fiveshades.basics import Section
from fiveshades.model.incumbents import IncumbentKind, PatternName
from fiveshades.scenario.names import on_one_line

MAX_INCUMBENTS = 100

FarMetres = Annotated[float, Field(ge=-1e6, le=1e6)]
Elevation = Annotated[float, Field(ge=0, lt=90)]

# The keys that only some incumbents may have.
_DISH_KEYS = (
    "position_m",
    "gain_dbi",
    "diameter_m",
    "pattern",
    "pointing_error_deg",
    "noise_figure_db",
    "noise_temperature_k",
)
_DIRECTION_KEYS = ("azimuth_deg", "elevation_deg", "distance_m")
_PASS_KEYS = ("tle", "satellite", "after", "min_elevation_deg")


class Incumbent(Section):
    """A receiver of another service in the band, as it is registered."""

    name: str = Field(min_length=1, max_length=100)
    """The incumbent's name in results. No two incumbents may share one."""
    kind: IncumbentKind
    """The service that the receiver belongs to."""
    limit_db: float = Field(-10, ge=-60, le=60)
    """The limit on I/N, in dB. I/N is the ratio of all BSs' interference to the receiver's
    noise."""
    time_share: float = Field(0.2, ge=1e-7, le=0.5)
    """The fraction of the time for which the limit on I/N may be exceeded: 0.2 is 20%."""
    centre_hz: float | None = Field(None, ge=1e8, le=1e12)
    """The centre frequency of the incumbent's band, in Hz. It needs `bandwidth_hz`. By default the
    incumbent uses the whole carrier."""
    bandwidth_hz: float | None = Field(None, ge=1e3, le=1e11)
    """The width of the incumbent's band around `centre_hz`, in Hz."""
    loss_db: float = Field(0, ge=0, le=200)
    """An extra loss on all paths to the incumbent, in dB, for any terrain, clutter or atmosphere
    beyond the scene."""
    feeder_loss_db: float = Field(0, ge=0, le=50)
    """The loss between the incumbent's antenna and the receiver whose noise is given, in dB. A G/T
    usually includes it."""
    polarization_loss_db: float = Field(0, ge=0, le=50)
    """The loss against the BSs' vertical polarization on all paths to the incumbent, in dB. It is 3
    for circular polarization."""
    position_m: tuple[FarMetres, FarMetres, FarMetres] | None = None
    """The x, y and z of the dish, in metres. It may be inside the scene or outside."""
    position_error_m: float | None = Field(None, ge=0, le=1e6)
    """The farthest that the incumbent may be from its registered position, in metres. By default it
    is 3, and 2000 for a satellite."""
    azimuth_deg: float | None = Field(None, ge=-360, le=360)
    """The direction in which the dish points or the satellite stands, in degrees from the x axis
    (east) toward the y axis (north)."""
    elevation_deg: float | None = Field(None, ge=-90, le=90)
    """The elevation at which the dish points or the satellite stands, in degrees above the horizon.
    A fixed link's default is 0."""
    pointing_error_deg: float | None = Field(None, ge=0, le=180)
    """The farthest that the dish may point from its registered direction, in degrees. By default it
    is 1."""
    gain_dbi: float | None = Field(None, ge=10, le=80)
    """The gain on the dish's axis, in dBi. By default it follows from `diameter_m`."""
    diameter_m: float | None = Field(None, ge=0.01, le=100)
    """The diameter of the dish, in metres. By default it follows from `gain_dbi`."""
    pattern: PatternName | None = None
    """The ITU-R antenna pattern of the dish. By default it is F.699 for a fixed link, and S.465 for
    an earth station."""
    noise_figure_db: float | None = Field(None, ge=0, le=50)
    """The noise figure of the dish's receiver, in dB over 290 K."""
    noise_temperature_k: float | None = Field(None, ge=1, le=1e8)
    """The noise temperature of the dish's whole system, in kelvin. It replaces
    `noise_figure_db`."""
    g_over_t_db_per_k: float | None = Field(None, ge=-60, le=80)
    """A satellite's G/T, in dB/K: its gain toward the city over its noise temperature."""
    distance_m: float | None = Field(None, ge=2e4, le=1e10)
    """The distance to a satellite that stands in a fixed direction, in metres."""
    tle: str | None = Field(None, min_length=1)
    """A satellite's orbit, in place of a fixed direction: the path of a file of two-line elements
    (TLEs) or OMMs, or a TLE's lines themselves."""
    satellite: str | None = Field(None, min_length=1)
    """The satellite's name or catalogue number, if `tle` has several satellites."""
    after: str | None = None
    """The time after which the satellite's first pass is taken, such as `2026-06-01T12:00Z`. By
    default it is the epoch of the orbital elements."""
    min_elevation_deg: Elevation | None = None
    """The elevation at which a satellite's pass begins and ends, in degrees. By default it is
    10."""

    _is_one_line = field_validator("name")(on_one_line)

    @field_validator("after")
    @classmethod
    def _is_time(cls, text: str | None) -> str | None:
        try:
            if text is not None:
                parse_time(text)
        except (ValueError, OverflowError):
            raise ValueError("write the time as 2026-06-01T12:00Z") from None
        return text

    @property
    def tle_file(self) -> str | None:
        """Return the path in `tle`, or None if that is unset or holds the lines themselves."""
        return self.tle if self.tle and "\n" not in self.tle else None

    def _require(self, *keys: str) -> None:
        """Raise `ValueError` unless at least one of the keys is set."""
        if all(getattr(self, key) is None for key in keys):
            raise ValueError(f"the {self.kind} {self.name} needs {' or '.join(keys)}: add it")

    def _refuse(self, keys: tuple[str, ...], where: str) -> None:
        """Raise `ValueError` if any of the keys is set."""
        for key in keys:
            if getattr(self, key) is not None:
                raise ValueError(f"{key} has no meaning {where}: leave it out of {self.name}")

    def _check_satellite(self) -> None:
        self._refuse(_DISH_KEYS, "for a satellite")
        self._require("g_over_t_db_per_k")
        if self.tle:
            self._refuse(_DIRECTION_KEYS, "beside tle")
            return
        self._refuse(_PASS_KEYS, "without tle")
        for key in _DIRECTION_KEYS:
            self._require(key, "tle")
        if (self.elevation_deg or 0) < 0:
            raise ValueError(
                f"{self.name} is below the horizon: give an elevation_deg from 0 to 90"
            )

    def _check_dish(self) -> None:
        self._refuse(("g_over_t_db_per_k", "distance_m", *_PASS_KEYS), "on the ground")
        self._require("position_m")
        self._require("azimuth_deg")
        self._require("gain_dbi", "diameter_m")
        self._require("noise_figure_db", "noise_temperature_k")
        if self.noise_figure_db is not None:
            self._refuse(("noise_temperature_k",), "beside a noise figure")
        if self.kind == "earth-station":
            self._require("elevation_deg")

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if (self.centre_hz is None) != (self.bandwidth_hz is None):
            raise ValueError(f"give {self.name} both centre_hz and bandwidth_hz, or neither")
        if self.kind == "satellite":
            self._check_satellite()
        else:
            self._check_dish()
        return self


def parse_time(text: str) -> datetime:
    """Return an ISO 8601 time in UTC. One with no zone is taken to be in UTC."""
    time = datetime.fromisoformat(text)
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


class Protection(Section):
    """The rules by which BSs protect the incumbents, and the mask on their EIRP."""

    margin_db: float = Field(1, ge=0, le=60)
    """The margin that a BS keeps on the interference that it predicts at an incumbent, in dB. A
    `time_share` under 37% adds to it."""
    max_cut_db: float = Field(60, ge=0, le=150)
    """The most by which a BS can lower the power of some PRBs, in dB. If that is not enough, it
    vacates them."""
    nulls_only: bool = False
    """Whether BSs neither lower their power nor vacate PRBs. It shows what nulls alone can do."""
    unwanted_emissions_db: float | None = Field(None, ge=0, le=200)
    """The level of a BS's unwanted emissions, in dB below its power density. They cover every
    frequency, vacated PRBs too. By default there are none."""
    eirp_mask: tuple[tuple[Elevation, float], ...] | None = Field(None, min_length=1, max_length=30)
    """The limits on a BS's expected EIRP, as pairs of an elevation in degrees and the limit from
    there upward in dBm/MHz, such as `[[0, 27], [5, 23]]`."""

    @model_validator(mode="after")
    def _has_rising_mask(self) -> Self:
        if any(low >= high for (low, _), (high, _) in pairwise(self.eirp_mask or ())):
            raise ValueError("each pair of eirp_mask is [elevation, dBm/MHz]: let elevations rise")
        return self
