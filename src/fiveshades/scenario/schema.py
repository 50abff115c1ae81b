"""The scenario format, version 1. Defaults are the paper's parameters."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fiveshades.basics import Section
from fiveshades.scenario.scenes import UMA, is_channel_file
from fiveshades.scenario.sections import (
    MAX_INCUMBENTS,
    ChannelFile,
    Incumbent,
    Link,
    OperatorSettings,
    PrecoderSettings,
    Protection,
    Radio,
    Reach,
    ReportSettings,
    Scene,
    Scheduler,
    Sounding,
    TimelineSettings,
    Tracing,
    Traffic,
    Ues,
    Uma,
)

FORMAT_VERSION = 1
MAX_OPERATORS = 8
MAX_NAME_LENGTH = 100
_BUILDING_TYPES_FROM_HZ = 6e9  # below it, UMa has one wall of 20 dB (TR 38.901, table 7.4.3-3)


class Scenario(Section):
    """A scenario holds everything that a result depends on, but for the seed and the policy."""

    version: Literal[1]
    """The version of the file format."""
    name: str = Field("unnamed", min_length=1, max_length=MAX_NAME_LENGTH)
    """The scenario's name in results."""
    scene: Scene
    """The city, or the model or file that the channels come from."""
    ues: Ues
    """The number, area, motion and antennas of the UEs."""
    operators: tuple[OperatorSettings, ...] = Field(min_length=1, max_length=MAX_OPERATORS)
    """The operators that share the carrier, with their sites."""
    tracing: Tracing = Tracing()
    """The settings with which the ray tracer finds paths."""
    uma: Uma = Uma()
    """The layout of 3GPP's statistical model, if `scene.source` is that."""
    channels: ChannelFile = ChannelFile()
    """The way to read a channel file, if `scene.source` is one."""
    radio: Radio = Radio()
    """The carrier and the radios."""
    sounding: Sounding = Sounding()
    """The pilots from which BSs learn the channels."""
    reports: ReportSettings = ReportSettings()
    """What UEs tell their BSs of the downlink."""
    reach: Reach = Reach()
    """The UEs whose channels a BS knows."""
    link: Link = Link()
    """The model that turns an SINR into a rate."""
    precoder: PrecoderSettings = PrecoderSettings()
    """The precoder, which forms each BS's beams, and the engine that computes them."""
    scheduler: Scheduler = Scheduler()
    """The way in which each operator chooses the UEs that it serves together."""
    traffic: Traffic = Traffic()
    """The load that UEs are offered in simulated time."""
    timeline: TimelineSettings = TimelineSettings()
    """The clocks and handovers of simulated time."""
    incumbents: tuple[Incumbent, ...] = Field((), max_length=MAX_INCUMBENTS)
    """The receivers of other services in the band."""
    protection: Protection = Protection()
    """The rules by which BSs keep the incumbents' limits."""

    @property
    def has_floors(self) -> bool:
        """Return whether some of the pool's points are indoors, with UMa's own indoor links."""
        return self.scene.source == UMA and self.uma.floors and self.ues.indoor_share > 0

    @property
    def has_building_types(self) -> bool:
        """Return whether each of those points has a building of low or high loss."""
        return self.has_floors and self.radio.carrier_hz >= _BUILDING_TYPES_FROM_HZ

    @model_validator(mode="after")
    def _has_no_radius_that_would_wrap(self) -> Self:
        if self.scene.source == UMA and self.uma.wrap_around_isd_m and self.reach.radius_m:
            raise ValueError(
                "reach.radius_m does not wrap around as uma.wrap_around_isd_m does: limit the "
                "reach with reach.min_snr_db instead"
            )
        return self

    @model_validator(mode="after")
    def _can_place_its_incumbents(self) -> Self:
        source = self.scene.source
        names = [incumbent.name for incumbent in self.incumbents]
        if names and (is_channel_file(source) or source == UMA):
            raise ValueError("paths to incumbents are traced: give a scene, or leave them out")
        if self.protection.eirp_mask and is_channel_file(source):
            raise ValueError("a channel file has no elevations: leave out protection.eirp_mask")
        for incumbent in self.incumbents:
            name = incumbent.name
            if names.count(name) > 1:
                raise ValueError(f"two incumbents are called {name}: rename one")
            if incumbent.tle and not self.scene.origin_deg:
                raise ValueError(f"{name}'s pass needs scene.origin_deg: [latitude, longitude]")
        return self

    @model_validator(mode="after")
    def _has_arrays_that_can_be_built(self) -> Self:
        subarray_rows = self.radio.subarray_rows
        for operator in self.operators:
            rows = operator.array_rows or self.radio.array_rows
            if rows % subarray_rows:
                raise ValueError(
                    f"the {rows} rows of {operator.name}'s arrays do not divide into sub-arrays of "
                    f"{subarray_rows}: change array_rows or radio.subarray_rows"
                )
            columns = operator.array_columns or self.radio.array_columns
            chains = self.radio.polarizations * columns * rows // subarray_rows
            if chains < self.ues.streams:
                raise ValueError(
                    f"the {chains} chain(s) of {operator.name}'s arrays cannot send "
                    f"{self.ues.streams} streams to a UE: lower ues.streams, or enlarge the arrays"
                )
        return self

    @model_validator(mode="after")
    def _has_paths_for_its_ue_antennas(self) -> Self:
        if self.ues.polarizations > 1 and self.scene.source != UMA:
            raise ValueError(
                f"only {UMA} has paths to a horizontal UE antenna: set ues.polarizations to 1. A "
                "channel file's UE antennas are used as they are"
            )
        if self.sounding.antenna_switching and self.radio.simulated_prbs < self.ues.antennas:
            raise ValueError(
                f"{self.ues.antennas} UE antennas cannot take turns on fewer PRBs: raise "
                "radio.simulated_prbs, or turn off sounding.antenna_switching"
            )
        return self

    @model_validator(mode="after")
    def _has_the_operators_whose_loads_change(self) -> Self:
        names = [operator.name for operator in self.operators]
        for change in self.traffic.changes:
            if change.operator not in (None, *names):
                raise ValueError(
                    f"traffic.changes names {change.operator}: choose among {', '.join(names)}"
                )
        return self

    @model_validator(mode="after")
    def _has_a_sequence_for_each_operator(self) -> Self:
        sequences = self.sounding.sequences
        operators = len(self.operators)
        if self.sounding.coordinated and sequences is not None and sequences < operators:
            raise ValueError(
                f"{operators} operators cannot divide {sequences} sequence(s): raise "
                "sounding.sequences"
            )
        return self

    @model_validator(mode="after")
    def _has_distinct_operators(self) -> Self:
        slugs = [operator.slug.lower() for operator in self.operators]
        for operator in self.operators:
            if slugs.count(operator.slug.lower()) > 1:
                raise ValueError(
                    f"two operators are called {operator.name}, but for case, spaces or signs: "
                    "rename one"
                )
        return self
