"""The `radio`, `sounding`, `reports`, `reach` and `link` sections: the physical layer."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from fiveshades.basics import Section
from fiveshades.model.radio import SLOT_SYMBOLS

MAX_ARRAY_SIDE = 1024
_SLOT_TIMES_PRB = 180  # a slot's duration in s times a PRB's width in Hz: 0.5 ms x 360 kHz
_SOUNDING_PERIOD_S = 0.1  # if the scenario gives neither a period nor an age

PowerDbm = Annotated[float, Field(ge=-30, le=70)]
ArraySide = Annotated[int, Field(ge=1, le=MAX_ARRAY_SIDE)]
Symbols = Annotated[int, Field(ge=0, le=SLOT_SYMBOLS)]


class Radio(Section):
    """The carrier, the BSs' hardware and the receivers' noise."""

    carrier_hz: float = Field(7e9, ge=1e8, le=1e12)
    """The centre frequency of the carrier, in Hz."""
    prbs: int = Field(273, ge=1, le=10_000)
    """The number of physical resource blocks (PRBs) in the band."""
    prb_hz: float = Field(360e3, ge=1e3, le=1e8)
    """The width of a PRB, in Hz. It is 12 times the subcarrier spacing."""
    simulated_prbs: int = Field(32, ge=1)
    """The number of evenly spaced PRBs that are computed, and that stand for the whole band."""
    array_rows: ArraySide = 16
    """The number of rows of elements in a BS's antenna array."""
    array_columns: ArraySide = 16
    """The number of columns in a BS's antenna array. They are half a wavelength apart."""
    row_spacing: float = Field(0.5, ge=0.25, le=4)
    """The distance between the rows of a BS's array, in wavelengths."""
    polarizations: Literal[1, 2] = 1
    """The number of elements in each place of a BS's array: 1 is vertical, and 2 are slanted by -45
    and +45 degrees. They share the BS's power."""
    subarray_rows: ArraySide = 1
    """The number of elements in a column that share one chain. Beams and nulls are formed from
    the chains alone."""
    electrical_tilt_deg: float = Field(0, ge=-60, le=60)
    """The fixed downtilt of each sub-array, in degrees. It adds to a sector's `tilt_deg`."""
    tx_power_dbm: PowerDbm = 30
    """The transmit power of each BS over the whole band, in dBm."""
    noise_psd_dbm_per_hz: float = Field(-174, ge=-200, le=-100)
    """The power spectral density of the thermal noise, in dBm/Hz."""
    noise_figure_db: float = Field(7, ge=0, le=50)
    """The noise figure of every UE's and BS's receiver, in dB."""
    max_spectral_efficiency_bps_per_hz: float = Field(7.4, gt=0, le=100)
    """The highest spectral efficiency of one stream, in bit/s/Hz. 7.4 is that of 256-QAM."""
    calibration_error_deg: float = Field(0, ge=0, le=180)
    """The standard deviation of each BS antenna's phase error, in degrees. Soundings do not show
    this error."""
    calibration_error_db: float = Field(0, ge=0, le=10)
    """The standard deviation of each BS antenna's amplitude error, in dB. Soundings do not show
    this error."""
    tdd_pattern: str = Field("D", max_length=160)
    """The downlink (D), special (S) and uplink (U) slots of one period, such as `DDDSU`. With `D`
    all time is downlink, and soundings cost none of it."""
    special_slot: tuple[Symbols, Symbols, Symbols] = (10, 2, 2)
    """The downlink, guard and uplink symbols of a special slot. Soundings use those uplink symbols,
    and take any more that they need from the downlink."""
    aclr_db: float | None = Field(None, ge=0, le=200)
    """A BS's adjacent channel leakage ratio (ACLR) on a split band, in dB. By default nothing
    leaks."""
    acs_db: float | None = Field(None, ge=0, le=200)
    """A UE's adjacent channel selectivity (ACS) on a split band, in dB. By default it is
    perfect."""

    @property
    def slots_per_s(self) -> float:
        """Return the number of slots in a second, which follows from the subcarrier spacing."""
        return self.prb_hz / _SLOT_TIMES_PRB

    @field_validator("tdd_pattern")
    @classmethod
    def _names_slots(cls, pattern: str) -> str:
        letters = re.sub(r"[\s_-]", "", pattern).upper()
        if not re.fullmatch("[DSU]+", letters):
            raise ValueError("give a letter D, S or U for each slot, as in DDDSU")
        return letters

    @model_validator(mode="after")
    def _has_a_downlink(self) -> Self:
        if sum(self.special_slot) != SLOT_SYMBOLS:
            raise ValueError(f"special_slot must sum to {SLOT_SYMBOLS} symbols, as [10, 2, 2] does")
        has_special_downlink = "S" in self.tdd_pattern and self.special_slot[0]
        if "D" not in self.tdd_pattern and not has_special_downlink:
            raise ValueError(f"tdd_pattern {self.tdd_pattern} has no downlink: add a D")
        return self

    @model_validator(mode="after")
    def _fits_band(self) -> Self:
        if self.simulated_prbs > self.prbs:
            raise ValueError(f"simulated_prbs must be at most prbs, which is {self.prbs}")
        return self


class Sounding(Section):
    """The uplink pilots from which BSs estimate the channels."""

    power_mw: float = Field(200, ge=1e-6, le=1e9)
    """The power of a UE's pilots over the whole band, in mW."""
    repetitions: int = Field(4, ge=1, le=10_000)
    """The number of soundings that are averaged into one channel estimate."""
    foreign_penalty_db: float = Field(0, ge=0, le=100)
    """The extra estimation noise on a UE's channels to other operators' BSs, in dB."""
    age_s: float = Field(0, ge=0, le=3600)
    """The time from the latest sounding to the transmission that relies on it, in seconds."""
    period_s: float | None = Field(None, gt=0, le=3600)
    """The time between soundings, in seconds. By default it is `age_s`. If that is 0, simulated
    time and a TDD pattern take 0.1."""
    history: int = Field(4, ge=1, le=16)
    """The number of soundings that an operator keeps. Only the `robust` option uses more than the
    latest."""
    sequences: int | None = Field(None, ge=1, le=1_000_000)
    """The number of orthogonal pilot sequences, which all operators reuse. By default each UE has
    its own."""
    antenna_switching: bool = False
    """Whether a UE's antennas take turns to sound, each on an equal part of the band. By default
    only the first one sounds."""
    coordinated: bool = False
    """Whether operators on a shared band divide the pilot sequences, and each reuses only its
    part."""

    @property
    def effective_period_s(self) -> float:
        """Return the time between soundings, whether or not it is set."""
        return max(self.period_s or self.age_s or _SOUNDING_PERIOD_S, 1e-6)


class ReportSettings(Section):
    """The UEs' reports of a rank, an SINR and a precoder, one with each sounding. UEs report if
    `ues.streams` is above 1, or `weak_sounding_db` is set."""

    weak_sounding_db: float | None = Field(None, ge=-100, le=200)
    """The SNR of a UE's sounding in its reported beam, in dB, below which its BS uses the reported
    precoder in place of the sounding. Try 10. By default a BS never does."""
    delay_s: float = Field(0.004, ge=0, le=10)
    """The time by which a report is older than the sounding that it comes with, in seconds."""
    rank_margin_db: float = Field(5, ge=-60, le=60)
    """The margin that a BS takes off a reported SINR when it chooses a UE's rank, in dB. A larger
    one gives fewer streams."""


class Reach(Section):
    """The limits on which UEs a BS knows. BSs out of reach count as an interference floor."""

    min_snr_db: float | None = Field(None, ge=-200, le=100)
    """The lowest SNR at which a BS knows a UE's channel, in dB, as the UE would have it from one
    antenna at the BS's full power. Try -10. By default there is no limit."""
    radius_m: float | None = Field(None, ge=10, le=1e6)
    """The farthest distance along the ground at which a BS knows a UE's channel, in metres. No path
    is traced any farther. By default there is no limit."""

    @property
    def is_limited(self) -> bool:
        """Return whether a BS may lack the channel of some UE."""
        return self.min_snr_db is not None or self.radius_m is not None


class Link(Section):
    """The link model, which turns an SINR into a rate."""

    model: Literal["shannon", "nr"] = "shannon"
    """The link model: `shannon` is Shannon's formula with a cap, and `nr` is NR's modulation and
    coding schemes (MCSs), with block errors and overhead."""
    overhead: float = Field(0.14, ge=0, lt=1)
    """The fraction of resource elements that carry no data, in the `nr` model. 0.14 is TS 38.306's
    value for the FR1 downlink."""
    bler_target: float = Field(0.1, gt=0, lt=1)
    """The highest fraction of transport blocks that may fail at the chosen MCS, in the `nr`
    model."""
