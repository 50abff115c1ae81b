"""The `traffic` and `timeline` sections, which only simulated time reads."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fiveshades.basics import Section

LoadMbps = Annotated[float, Field(ge=0, le=1e6)]


class LoadChange(Section):
    """A change of the offered load, from some simulated time on."""

    at_s: float = Field(ge=0, le=1e6)
    """The simulated time from which the new load holds, in seconds."""
    load_mbps: LoadMbps
    """The new load that each UE is offered, in Mbit/s."""
    operator: str | None = None
    """The name of the operator whose load changes. By default every operator's does."""


class Traffic(Section):
    """The downlink traffic that arrives for the UEs in simulated time."""

    model: Literal["ftp3", "constant", "full"] = "ftp3"
    """The traffic model: `ftp3` is 3GPP's FTP model 3, `constant` a constant rate, and `full` full
    buffers."""
    load_mbps: LoadMbps = 20
    """The load that each UE is offered, in Mbit/s. 20 is a file of 0.5 MB every 200 ms, as in 3GPP
    TR 38.864."""
    file_bytes: int = Field(500_000, ge=1, le=10**11)
    """The size of each file in the `ftp3` model, in bytes."""
    changes: tuple[LoadChange, ...] = Field((), max_length=10_000)
    """Changes of the load at later times, such as `[{at_s: 2, load_mbps: 60, operator: A}]`."""
    arrivals: str | None = Field(None, min_length=1)
    """The path of a table of arrivals, with the columns `time_s`, `ue` and `bytes`. It replaces the
    traffic model and the loads."""
    ue_column: str | None = Field(None, min_length=1)
    """The column of `arrivals` whose labels, such as RNTIs, are numbered as UEs. A `+` joins two
    columns."""
    buffer_files: int = Field(1000, ge=1, le=1_000_000)
    """The most files that wait for one UE. Further files are dropped, and the result reports
    them."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.arrivals and (self.model != "ftp3" or self.changes):
            raise ValueError(
                "arrivals stand in place of model and changes: leave out one or the other"
            )
        if self.ue_column and not self.arrivals:
            raise ValueError("ue_column names a column of arrivals: give those, or leave it out")
        if self.model == "full" and self.changes:
            raise ValueError("full buffers have no load to change: leave out changes")
        return self


class TimelineSettings(Section):
    """The clocks and handovers of simulated time. Soundings follow `sounding.period_s`."""

    step_s: float = Field(0.01, ge=1e-4, le=0.1)
    """The length of a step, in seconds. For this long a BS keeps its beams, and a channel its
    value."""
    ric_period_s: float = Field(0.1, ge=0.01, le=1)
    """The time between a RIC's decisions on handovers and the schedule, in seconds."""
    broker_period_s: float = Field(0.01, ge=1e-4, le=3600)
    """The time between an operator's coordination messages to the others, in seconds. Each message
    has only what is new since the last."""
    broker_delay_s: float = Field(0, ge=0, le=2)
    """The time that a coordination message takes to arrive, in seconds."""
    handover_margin_db: float = Field(3, ge=0, le=100)
    """The margin by which another BS of a UE's operator must be stronger than the serving one for a
    handover, in dB."""
    handover_time_to_trigger_s: float = Field(0, ge=0, le=60)
    """The time for which another BS must stay stronger by the handover margin, in seconds, as the
    reports that the RIC decides on show it."""
    ideal_link: bool = False
    """Whether a BS knows each UE's SINR, as in `run`, and so needs no acknowledgements. It acts
    only if `link.model` is `nr`."""
    sample_period_s: float = Field(0.1, ge=1e-4, le=3600)
    """The time between the samples of a result's time series, in seconds."""
    warm_up_s: float = Field(0, ge=0, le=3600)
    """The time at the start that is left out of all results but the time series, in seconds."""
