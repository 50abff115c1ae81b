"""The bodies of the broker's REST API, shared by the broker and the client."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from fiveshades.basics import Record
from fiveshades.model.evaluation import Result
from fiveshades.model.radio import MAX_SEED
from fiveshades.model.sharing import MAX_WEIGHT, Options, PaperShade, Shade, describe
from fiveshades.wire.rest_timeline import TimelineStatus

EpochStatus = Literal["pending", "applied", "degraded", "superseded", "failed"]
Weight = Annotated[float, Field(ge=0, le=MAX_WEIGHT, allow_inf_nan=False)]

DEFAULT_URL = "http://127.0.0.1:8000"
_MAX_NAMES_SHOWN = 4


class ShadeRequest(Options):
    """A policy. An option that is left out is off."""

    model_config = ConfigDict(
        extra="forbid", strict=True, json_schema_extra={"examples": [{"shade": "S3"}]}
    )

    shade: Shade
    """The shade, which sets how much the operators share with each other."""
    mu: Weight | None = Field(default=None, title="Own nulls μ")
    """The weight of nulls toward an operator's own UEs. By default the shade's. S0 takes it
    only with `own_nulls`."""
    xi: Weight | None = Field(default=None, title="Foreign nulls ξ")
    """The weight of nulls toward foreign UEs. By default it follows mu. Not in S0 and S1."""


class A1Shade(Record):
    """A policy of the A1 type, which has the paper's shades and no options."""

    model_config = ShadeRequest.model_config

    shade: PaperShade
    """The shade, which sets how much the operators share with each other."""
    mu: Weight | None = None
    """The weight of nulls toward an operator's own UEs. By default the shade's. Not in S0."""
    xi: Weight | None = None
    """The weight of nulls toward foreign UEs. By default it follows mu. Not in S0 and S1."""


class DropRequest(Record):
    """A new draw of UEs."""

    model_config = ConfigDict(
        extra="forbid", strict=True, json_schema_extra={"examples": [{"seed": 7}]}
    )

    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] | None = None
    """The seed from which the UEs are drawn. By default it is the current seed plus one."""


class LiveRequest(Record):
    """The rate at which UEs arrive and leave in the live mode."""

    model_config = ConfigDict(
        extra="forbid", strict=True, json_schema_extra={"examples": [{"ues_per_s": 2}]}
    )

    ues_per_s: Annotated[float, Field(ge=0, le=100, allow_inf_nan=False, title="Turnover")]
    """Arrivals, and as many departures, over all operators. 0 stops the live mode."""


class Epoch(Options):
    """One change of policy or drop, and what became of it."""

    epoch: int
    """The epoch's number. Each change of policy or drop takes the next."""
    status: EpochStatus
    """Only an applied epoch has a result. A pending one is being computed, a degraded one waits
    for services, and a superseded one was overtaken by another change."""
    shade: Shade
    """The shade, which sets how much the operators share with each other."""
    mu: float | None
    """The weight of nulls toward an operator's own UEs in other cells. Null in S0 without
    `own_nulls`, and where the BSs choose it."""
    xi: float | None
    """The weight of nulls toward foreign UEs. Null in S0 without `own_nulls`, and where the BSs
    choose it."""
    seed: int
    """The seed from which the UEs are drawn."""
    turnover: int = 0
    """The number of UEs that have left, and been replaced, since the seed's drop."""
    ues_per_s: float = 0
    """The live mode's rate, or 0."""
    scenario: str
    """The scenario's name."""
    setup: str
    """A digest that is equal for epochs with the same scenario, input files and estimator."""
    started: datetime
    """When the broker began the epoch."""
    ended: datetime | None = None
    """When it was applied, was superseded or failed. Null until then."""
    progress: float = 0
    """The share of the evaluation that is done, from 0 to 1."""
    missing: list[str] = Field(default_factory=list)
    """The services that an unfinished epoch waits for."""
    reason: str | None = None
    """Why it failed, or why the services that a degraded one waits for are missing."""
    reused_from: int | None = None
    """The earlier epoch with the same setting whose result this is."""


class EpochResult(Result, Epoch):
    """An applied epoch, with its result."""


class ServiceStatus(Record):
    """The status of one service."""

    name: str
    """The service's name, as in its certificate."""
    role: str
    """One of redis, broker, oracle, evaluator, ric and precoder."""
    operator: str | None
    """The operator that runs it. Null for a central service."""
    up: bool
    """False while the service is missing."""
    reason: str | None = None
    """Why it is missing, as far as the broker can know."""


class Status(Record):
    """The status of the testbed as a whole."""

    ready: bool
    """Whether no service is missing."""
    missing: list[str]
    """Services that have not joined, have fallen silent, or that a peer cannot reach."""
    current: Epoch | None
    """The current epoch. Null until the broker has reached Redis."""
    exchanged_bytes: int
    """The payload that the operators have exchanged so far in the current epoch."""
    services: list[ServiceStatus]
    """Redis and every service of the scenario."""
    warnings: list[str] = Field(default_factory=list)
    """Problems that need attention, such as epochs that were lost from Redis."""
    timeline: TimelineStatus | None = None
    """Where simulated time stands. Null if there is no timeline."""


class Readiness(Record):
    """The answer to whether every service has joined."""

    ready: bool
    """Whether no service is missing."""
    missing: list[str]
    """Services that have not joined, have fallen silent, or that a peer cannot reach."""


class AuditEntry(Record):
    """All messages of one kind from one sender to one recipient."""

    epoch: int
    """The epoch in which the messages were sent."""
    action: Literal["published", "delivered", "refused"]
    """Whether the messages were published to the broker, delivered by it, or refused."""
    kind: Literal[
        "summed covariance",
        "per-UE covariances",
        "schedule",
        "activity",
        "fetch",
        "letter",
        "claim",
        "offer",
    ]
    """What the messages held. `letter` is a timeline's coordination message that was refused;
    an accepted one is listed by its parts. `claim` is an operator's demand on the incumbents'
    limits, and `offer` its side of a bargain. Both stay with the broker."""
    sender: str
    """The operator that sent the messages. For a refusal, it is the caller."""
    recipient: str | None
    """The operator that they are for. Null for a refusal, a `claim` and an `offer`."""
    bs: str | None
    """The BS that the messages concern. Null if they concern no single one."""
    messages: int
    """The number of messages. It exceeds 1 where one was repeated, as after a restart."""
    bytes: int
    """The payload of all these messages, without gRPC's framing."""


class Audit(Record):
    """The log of what crossed the broker in one epoch."""

    epoch: int
    """The epoch's number."""
    entries: list[AuditEntry]
    """One entry for each action, kind, sender, recipient and BS."""


class Kpi(Record):
    """One measurement of one cell."""

    name: str
    """The measurement's name, such as DRB.UEThpDl."""
    unit: str
    """The unit of the value."""
    operator: str
    """The operator that runs the cell."""
    cell: str
    """The name of the cell's BS."""
    value: int | float
    """What was measured, in `unit`. RRU.PrbUsedDl is a whole number."""


class Kpis(Record):
    """The measurements of the newest applied epoch, or of the timeline if there is one."""

    epoch: int | None
    """The epoch of the result, or in a timeline the current one. Null before the first result."""
    time_s: float | None = None
    """The simulated time, if the measurements are of the timeline's last period."""
    values: list[Kpi]
    """Each cell's measurements, without those of which the cell has no sample."""


class CellPattern(Record):
    """One of the operator's patterns, as far as it concerns one BS."""

    share: float
    """The pattern's share of the operator's resources, from 0 to 1."""
    ues: list[int]
    """The numbers of the UEs that this BS serves in the pattern."""


class CellUe(Record):
    """An active UE that a BS reaches, in the direction of its strongest beam."""

    ue: int
    """The UE's number, as in a result's `ues`."""
    role: Literal["served", "own victim", "foreign victim"]
    """Whether this BS serves it, another BS of the same operator does, or a foreign BS does."""
    azimuth_deg: float
    """The azimuth of the beam that best matches its channel, from boresight to the left."""
    elevation_deg: float
    """The elevation of that beam, from boresight upward."""
    received_db: float
    """All the power that it gets from this BS, over the noise."""
    nulled: bool = False
    """Whether this BS nulls it, as `nulls` in a UE's explanation. False if this BS serves it."""


class Cell(Record):
    """One BS in one of its operator's patterns, with the other operators in their likeliest."""

    epoch: int
    """The epoch that is shown. It is a later one if the epoch changed during the request."""
    bs: str
    """The BS's name."""
    pattern: int
    """The pattern that is shown, as an index into `patterns`."""
    patterns: list[CellPattern]
    """The operator's schedule. A pattern is a set of UEs that are served together."""
    grid: list[list[int]]
    """The pattern on each [slot, PRB] of a frame; -1 in the uplink and on others' PRBs."""
    azimuth_deg: list[float]
    """The azimuths of the columns of `gain_dbi`, from boresight to the left."""
    elevation_deg: list[float]
    """The elevations of the rows of `gain_dbi`, from boresight upward."""
    gain_dbi: list[list[float]]
    """The gain of all the BS's beams together, [elevation, azimuth]."""
    ues: list[CellUe]
    """The active UEs in the operator's band that this BS reaches."""


class Problem(Record):
    """The reason why a request was refused. Nothing has changed."""

    detail: str
    """The cause, and how to put it right."""


def describe_epoch(epoch: Epoch) -> str:
    """Return one line that says where an epoch stands."""
    policy = ", ".join(filter(None, [epoch.shade, describe(epoch)]))
    text = f"Epoch {epoch.epoch} ({policy}, seed {epoch.seed}): {epoch.status}"
    if isinstance(epoch, EpochResult):
        return f"{text}, median rate {epoch.rate_mbps.median:.1f} Mbit/s"
    if epoch.missing:
        text += f", waiting for {', '.join(epoch.missing[:_MAX_NAMES_SHOWN])}"
        if len(epoch.missing) > _MAX_NAMES_SHOWN:
            text += f" and {len(epoch.missing) - _MAX_NAMES_SHOWN} more"
    return f"{text}: {epoch.reason}" if epoch.reason else text
