"""The `incumbents` and `protection` sections of a scenario."""

from datetime import UTC, datetime
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from fiveshades.basics import Section
from fiveshades.model.incumbents import IncumbentKind, PatternName
from fiveshades.scenario.names import on_one_line

FarMetres = Annotated[float, Field(ge=-1e6, le=1e6)]
Elevation = Annotated[float, Field(ge=0, lt=90)]
_DISH = (
    *("position_m", "gain_dbi", "diameter_m", "pattern", "pointing_error_deg"),
    *("noise_figure_db", "noise_temperature_k"),
)
_DIRECTION = ("azimuth_deg", "elevation_deg", "distance_m")
_PASS = ("tle", "satellite", "after", "min_elevation_deg")


class Incumbent(Section):
    """A receiver of another service in the band, as it is registered."""

    name: str = Field(min_length=1, max_length=100)
    """The name that results show. No two incumbents share one."""
    kind: IncumbentKind
    """The service that it belongs to."""
    limit_db: float = Field(-10, ge=-60, le=60)
    """On the ratio of all BSs' interference to its noise, I/N."""
    time_share: float = Field(0.2, ge=1e-7, le=0.5)
    """For which the limit may be exceeded: 0.2 is 20% of the time."""
    centre_hz: float | None = Field(None, ge=1e8, le=1e12)
    """Of its band, with `bandwidth_hz`. By default it uses the whole carrier."""
    bandwidth_hz: float | None = Field(None, ge=1e3, le=1e11)
    """The width of its band, around `centre_hz`."""
    loss_db: float = Field(0, ge=0, le=200)
    """On all its paths: any terrain, clutter or air beyond the scene."""
    feeder_loss_db: float = Field(0, ge=0, le=50)
    """Between its antenna and the receiver whose noise is given. A G/T usually includes it."""
    polarization_loss_db: float = Field(0, ge=0, le=50)
    """Against the BSs' vertical polarization, on all its paths: 3 for a circular one."""
    position_m: tuple[FarMetres, FarMetres, FarMetres] | None = None
    """x, y and z of the dish, inside the scene or outside."""
    position_error_m: float | None = Field(None, ge=0, le=1e6)
    """How far it may be from its registered place. By default 3, and 2000 for a satellite."""
    azimuth_deg: float | None = Field(None, ge=-360, le=360)
    """Where the dish points, or the satellite is: from the x axis (east) toward the y axis."""
    elevation_deg: float | None = Field(None, ge=-90, le=90)
    """The same, above the horizon. A fixed link's default is 0."""
    pointing_error_deg: float | None = Field(None, ge=0, le=180)
    """How far the dish may point from there. By default 1."""
    gain_dbi: float | None = Field(None, ge=10, le=80)
    """On the dish's axis. Either this or `diameter_m` follows from the other."""
    diameter_m: float | None = Field(None, ge=0.01, le=100)
    """The dish's diameter. Either this or `gain_dbi` follows from the other."""
    pattern: PatternName | None = None
    """The ITU-R's. By default F.699 for a fixed link, and S.465 for an earth station."""
    noise_figure_db: float | None = Field(None, ge=0, le=50)
    """Of the dish's receiver, over 290 K."""
    noise_temperature_k: float | None = Field(None, ge=1, le=1e8)
    """Of its whole system, in place of a noise figure."""
    g_over_t_db_per_k: float | None = Field(None, ge=-60, le=80)
    """A satellite's gain toward the city, over its noise temperature."""
    distance_m: float | None = Field(None, ge=2e4, le=1e10)
    """To a satellite in a fixed direction."""
    tle: str | None = Field(None, min_length=1)
    """In place of a direction: the path of a file of TLEs or OMMs, or a TLE's lines themselves."""
    satellite: str | None = Field(None, min_length=1)
    """Its name or catalogue number in `tle`, if that has several."""
    after: str | None = None
    """Its first pass after this time counts, as in 2026-06-01T12:00Z. By default its epoch."""
    min_elevation_deg: Elevation | None = None
    """At which a pass begins and ends. By default 10."""

    _is_one_line = field_validator("name")(on_one_line)

    @field_validator("after")
    @classmethod
    def _is_time(cls, text: str | None) -> str | None:
        try:
            if text is not None:
                time_of(text)
        except (ValueError, OverflowError):
            raise ValueError("write the time as 2026-06-01T12:00Z") from None
        return text

    @property
    def tle_file(self) -> str | None:
        """Unless `tle` has the lines themselves."""
        return self.tle if self.tle and "\n" not in self.tle else None

    def _require(self, *keys: str) -> None:
        if all(getattr(self, key) is None for key in keys):
            raise ValueError(f"the {self.kind} {self.name} needs {' or '.join(keys)}: add it")

    def _refuse(self, keys: tuple[str, ...], where: str) -> None:
        if given := [key for key in keys if getattr(self, key) is not None]:
            raise ValueError(f"{given[0]} has no meaning {where}: leave it out of {self.name}")

    def _check_satellite(self) -> None:
        self._refuse(_DISH, "for a satellite")
        self._require("g_over_t_db_per_k")
        if self.tle:
            return self._refuse(_DIRECTION, "beside tle")
        self._refuse(_PASS, "without tle")
        for key in _DIRECTION:
            self._require(key, "tle")
        if (self.elevation_deg or 0) < 0:
            raise ValueError(
                f"{self.name} is below the horizon: give an elevation_deg from 0 to 90"
            )

    def _check_dish(self) -> None:
        self._refuse(("g_over_t_db_per_k", "distance_m", *_PASS), "on the ground")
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
        (self._check_satellite if self.kind == "satellite" else self._check_dish)()
        return self


def time_of(text: str) -> datetime:
    """From ISO 8601. One with no zone is in UTC."""
    time = datetime.fromisoformat(text)
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


class Protection(Section):
    """How BSs protect the incumbents, and the mask on their EIRP."""

    margin_db: float = Field(1, ge=0, le=60)
    """That a BS keeps on what its map predicts. A time share under 37% adds to it."""
    max_cut_db: float = Field(60, ge=0, le=150)
    """By how much a BS can lower some PRBs' power. If that is not enough, it leaves them."""
    nulls_only: bool = False
    """Whether BSs neither lower their power nor leave PRBs, to show what nulls alone can do."""
    unwanted_emissions_db: float | None = Field(None, ge=0, le=200)
    """How far below its power density a BS emits on every frequency, the PRBs that it leaves too.
    By default it emits nothing there."""
    eirp_mask: tuple[tuple[Elevation, float], ...] | None = Field(None, min_length=1, max_length=30)
    """The most expected EIRP in dBm/MHz, each from an elevation on: [[0, 27], [5, 23]]."""

    @model_validator(mode="after")
    def _has_rising_mask(self) -> Self:
        if any(low >= high for (low, _), (high, _) in pairwise(self.eirp_mask or ())):
            raise ValueError("each pair of eirp_mask is [elevation, dBm/MHz]: let elevations rise")
        return self
