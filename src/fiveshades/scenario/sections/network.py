"""The `ues` and `operators` sections, which say where the UEs and the BSs are."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from fiveshades.basics import Section
from fiveshades.scenario.names import on_one_line, slug_of
from fiveshades.scenario.sections.radio import ArraySide, PowerDbm
from fiveshades.scenario.sections.timeline import LoadMbps

MAX_COORDINATE_M = 1e5

Metres = Annotated[float, Field(ge=-MAX_COORDINATE_M, le=MAX_COORDINATE_M)]
UesPerSector = Annotated[int, Field(ge=1, le=1000)]


class Ues(Section):
    """The UEs: where they are, how many there are, and how they move and receive."""

    x_m: tuple[Metres, Metres]
    """The west and east edges of the UEs' area, in metres."""
    y_m: tuple[Metres, Metres]
    """The south and north edges of the UEs' area, in metres."""
    height_m: float = Field(1.5, gt=0, le=300)
    """The height of a UE above the ground, in metres."""
    per_sector: UesPerSector = 10
    """The number of UEs that each sector serves."""
    min_path_gain_db: float = Field(-140, ge=-250, le=0)
    """The lowest path gain that counts as coverage, in dB. A point whose strongest sector reaches
    it with less is out of coverage."""
    speed_kmh: float = Field(0, ge=0, le=500)
    """The speed of a UE, in km/h. In a single drop a UE moves straight on for `sounding.age_s`, in
    a random direction. In simulated time it keeps to open ground."""
    indoor_speed_kmh: float = Field(3, ge=0, le=500)
    """The highest speed of an indoor UE, in km/h."""
    indoor_share: float = Field(0, ge=0, le=1)
    """The probability that a UE is indoors, behind the wall loss of TR 38.901."""
    high_loss_share: float = Field(0.2, ge=0, le=1)
    """The probability that an indoor UE's building has coated glass, and so TR 38.901's high wall
    loss."""
    antennas: Literal[1, 2, 4] = 1
    """The number of antennas of each UE, half a wavelength apart. A UE combines them to reject
    interference (MMSE-IRC)."""
    streams: int = Field(1, ge=1, le=4)
    """The most streams that a UE gets at once. Its BS chooses how many, from its sounding and its
    report."""
    polarizations: Literal[1, 2] = 1
    """The polarizations of a UE's antennas: with 1 all are vertical, and with 2 they are pairs of a
    vertical and a horizontal one. Only `tr38901-uma` has paths for 2."""

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        for name, (low, high) in (("x_m", self.x_m), ("y_m", self.y_m)):
            if low >= high:
                raise ValueError(f"{name} must be [low, high], not [{low:g}, {high:g}]")
        return self

    @model_validator(mode="after")
    def _has_enough_antennas(self) -> Self:
        if self.streams > self.antennas:
            raise ValueError(
                f"a UE with {self.antennas} antenna(s) cannot receive {self.streams} streams: "
                "raise ues.antennas, or lower ues.streams"
            )
        if self.polarizations > self.antennas:
            raise ValueError("two polarizations need two antennas: raise antennas to 2 or 4")
        return self


class Sector(Section):
    """One sector of a site, which is one base station (BS)."""

    azimuth_deg: float = Field(ge=-360, le=360)
    """The direction that the sector faces, in degrees from the x axis (east) toward the y axis
    (north)."""
    tilt_deg: float = Field(10, ge=-90, le=90)
    """The mechanical downtilt of the sector's array, in degrees below the horizon."""
    tx_power_dbm: PowerDbm | None = None
    """The sector's transmit power over the whole band, in dBm. By default it is the operator's, or
    else `radio.tx_power_dbm`."""


class Site(Section):
    """One operator's site on a mast. Operators share a mast by giving the same position."""

    position_m: tuple[Metres, Metres, Metres]
    """The x, y and z of the site's antennas in the scene, in metres."""
    sectors: tuple[Sector, ...] = Field(
        tuple(Sector(azimuth_deg=azimuth) for azimuth in (0, 120, 240)), min_length=1, max_length=12
    )
    """The site's sectors. By default there are three, at 0, 120 and 240 degrees."""


class OperatorSettings(Section):
    """One operator's mobile network."""

    name: str = Field(min_length=1, max_length=100)
    """The operator's name in results, in any script. BSs and hosts are named after its ASCII
    letters."""
    sites: tuple[Site, ...] = Field(min_length=1)
    """The operator's sites."""
    band_share: float = Field(1, ge=1e-3, le=1e3)
    """The operator's part of the split band in S0, as a weight relative to the other operators'."""
    ues_per_sector: UesPerSector | None = None
    """The number of UEs that each of the operator's sectors serves. By default it is
    `ues.per_sector`."""
    array_rows: ArraySide | None = None
    """The number of rows in the operator's antenna arrays. By default it is `radio.array_rows`."""
    array_columns: ArraySide | None = None
    """The number of columns in the operator's antenna arrays. By default it is
    `radio.array_columns`."""
    tx_power_dbm: PowerDbm | None = None
    """The transmit power of each of the operator's BSs over the whole band, in dBm. By default it
    is `radio.tx_power_dbm`."""
    load_mbps: LoadMbps | None = None
    """The load that each of the operator's UEs is offered in simulated time, in Mbit/s. By default
    it is `traffic.load_mbps`."""

    _is_one_line = field_validator("name")(on_one_line)

    @property
    def slug(self) -> str:
        """Return the ASCII form of the name, which the operator's BSs and hosts are named by."""
        return slug_of(self.name)
