"""The bodies of the REST routes under `/v1/timeline`."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from fiveshades.basics import Record
from fiveshades.model.radio import MAX_SEED
from fiveshades.model.timeline import MAX_DURATION_S, Frame

_STRICT = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)
# The scenario's key for each field of a `TimelineRequest` that changes a setting.
TIMELINE_SETTINGS = {
    "load_mbps": "traffic.load_mbps",
    "speed_kmh": "ues.speed_kmh",
    "sounding_period_s": "sounding.period_s",
    "ric_period_s": "timeline.ric_period_s",
    "broker_period_s": "timeline.broker_period_s",
    "broker_delay_s": "timeline.broker_delay_s",
}


class TimelineRequest(Record):
    """A timeline from time 0. A setting that is left out is the scenario's, and has its limits."""

    model_config = ConfigDict(
        **_STRICT, json_schema_extra={"examples": [{"duration_s": 1, "speed_kmh": 3}]}
    )

    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] | None = None
    """The seed from which the UEs are drawn. By default it is the current epoch's."""
    duration_s: Annotated[float, Field(ge=0, le=MAX_DURATION_S)] | None = Field(
        default=None, title="Duration"
    )
    """After so much simulated time it pauses. With 0 it begins paused. By default never."""
    load_mbps: float | None = Field(default=None, title="Load per UE")
    """The load that is offered to each UE of the operators that have no load of their own."""
    speed_kmh: float | None = Field(default=None, title="Speed")
    """How fast the UEs move."""
    sounding_period_s: float | None = Field(default=None, title="Sounding period")
    """The time between two soundings of a UE."""
    ric_period_s: float | None = Field(default=None, title="RIC period")
    """The time between a RIC's decisions on handovers and the schedule."""
    broker_period_s: float | None = Field(default=None, title="Exchange period")
    """The time between an operator's messages to the others."""
    broker_delay_s: float | None = Field(default=None, title="Exchange delay")
    """The time that a message takes to arrive."""

    def settings(self) -> dict[str, Any]:
        """Return the scenario's settings that the request changes, by their keys."""
        values = {key: getattr(self, field) for field, key in TIMELINE_SETTINGS.items()}
        return {key: value for key, value in values.items() if value is not None}


class RunRequest(Record):
    """Whether the timeline is to run."""

    model_config = ConfigDict(**_STRICT, json_schema_extra={"examples": [{"running": False}]})

    running: bool
    """False pauses the timeline, and true lets it run on."""


class StepsRequest(Record):
    """Steps to take before a pause."""

    model_config = ConfigDict(**_STRICT, json_schema_extra={"examples": [{"steps": 10}]})

    steps: Annotated[int, Field(ge=1, le=10**8)] = 1
    """How many steps of the scenario's `timeline.step_s` to take."""
    queue: bool = False
    """Whether to take them after the steps of an earlier request that are not yet taken."""


class TimelineStatus(Record):
    """Where the timeline stands. All up to its `step` is stored."""

    number: int
    """Counts the timelines that were begun."""
    status: Literal["running", "paused", "degraded", "blocked", "failed"]
    """A degraded one waits for services, and a blocked one for a policy that it can run."""
    reason: str | None = None
    """Why it is degraded, is blocked or has failed."""
    step: int
    """How many steps it has taken."""
    time_s: float
    """The simulated time after those steps."""
    until_s: float | None
    """The simulated time at which it pauses, if any."""
    request: TimelineRequest
    """What it was begun with, and the seed that it has."""


class TimelineState(TimelineStatus):
    """The timeline's status, with the state of the network at that moment."""

    frame: Frame | None
    """The UEs and cells after the last step. Null before the first step."""


def describe_timeline(timeline: TimelineStatus) -> str:
    """Return one line that says where a timeline stands."""
    text = f"Timeline {timeline.number} (seed {timeline.request.seed}) at {timeline.time_s:g} s"
    text += f": {timeline.status}"
    return f"{text}. {timeline.reason}" if timeline.reason else text
