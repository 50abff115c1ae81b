"""What a timeline gives, as `--json` and the REST API have it."""

from typing import TYPE_CHECKING, Any

from pydantic import model_validator

from fiveshades.basics import Record
from fiveshades.model.evaluation import CapReport, LeakageCheck, Spread
from fiveshades.model.incumbents import IncumbentFigures
from fiveshades.model.precoding import EngineName
from fiveshades.model.sharing import AppliedPolicy, Shade

if TYPE_CHECKING:
    import pandas


class Flow(Record):
    """What passed through a group of UEs' queues. Bits are per UE."""

    offered_mbps: float | None
    """What arrived, whether or not it was served. Null with full buffers."""
    served_mbps: float
    """What was delivered."""
    dropped_mbps: float
    """What found its queue full."""
    backlog_mbit: float | None
    """What still waits at the end. Null with full buffers."""
    resource_use: float
    """The share of a BS's slots in which it transmits on its band, as a mean over the BSs."""
    retransmissions: float
    """The share of transport blocks that failed. It is 0 where a BS knows the SINR."""
    handovers: int
    """How often a UE changed its BS."""
    exchange_bps: float
    """Payload into the broker, counted once for each operator that gets it. A period of the series
    has the messages sent in it. In the totals, a message whose time spans the end of the warm-up
    or of the run counts in part."""


class TrafficMetrics(Flow):
    """What a group of UEs got, after the warm-up."""

    upt_mbps: Spread | None
    """User-perceived throughput, over the UEs that had a file: each one's mean of size over delay.
    An unfinished file counts with its bits and time so far, and a dropped one as 0. With full
    buffers it is the served rate. Null if no UE had a file."""
    delay_ms: Spread | None
    """Over files, to within 1%. An unfinished one counts with its age, and a dropped one not."""
    files: int
    """All that arrived."""
    unfinished_files: int
    """The files that still wait at the end."""
    dropped_files: int
    """The files that found their queue full."""
    overloaded_ues: int
    """Those that lost a file, or whose queue was never empty in the second half of the time."""
    overloaded: bool
    """Whether there are such UEs, and over 5% of the offered bits were not served. Delays then
    grow with the duration."""


class OperatorTraffic(TrafficMetrics):
    """One operator's UEs."""

    name: str
    """The operator's name."""
    ues: int
    """How many UEs it has."""
    leakage: LeakageCheck | None = None
    """The audit of its BSs under the last policy, if that policy is audited."""


class UeTraffic(Record):
    """One UE, after the warm-up."""

    ue: int
    """Its number among all UEs, from 0."""
    operator: str
    """Its operator's name."""
    bs: str
    """The BS that serves it at the end."""
    upt_mbps: float | None
    """Its user-perceived throughput. Null if it had no file."""
    offered_mbps: float | None
    """What arrived for it. Null with full buffers."""
    served_mbps: float
    """What was delivered to it."""
    overloaded: bool
    """Whether it lost a file, or its queue was never empty in the second half of the time."""


class OperatorSample(Flow):
    """One operator, in one period of the time series."""

    name: str
    """The operator's name."""
    upt_mbps: float | None
    """Served bits over the time for which UEs had data. Null if none had any."""
    delay_ms: float | None
    """The mean over the files that ended. Null if none did."""
    waiting_files: int
    """The files that wait at the period's end."""


class Sample(Record):
    """One period of the time series."""

    time_s: float
    """The period's end."""
    shade: Shade
    """The shade in its last step."""
    operators: list[OperatorSample]
    """Each operator's figures, in the scenario's order."""


class Toggle(Record):
    """A change of policy."""

    time_s: float
    """The start of the first step under the new policy."""
    before: Shade
    """The shade until then."""
    shade: Shade
    """The shade from then on. It is the same if only weights or options changed."""
    options_before: str = ""
    """The options until then in words, such as `own nulls, protect`."""
    options: str = ""
    """The options from then on in words."""
    policy_before: str = ""
    """The whole policy until then in words, such as `S3, μ 5, protect`. It is empty in a toggle
    that an earlier release stored."""
    policy: str = ""
    """The whole policy from then on in words."""


class CellLoad(Record):
    """One BS, in the last period of the time series."""

    bs: str
    """The BS's name."""
    operator: str
    """Its operator's name."""
    upt_mbps: float
    """Served bits over the time for which its UEs had data, or 0 if none had any."""
    band_used: float
    """The share of the carrier's resources on which it transmitted."""
    layers: float
    """Its mean number of streams while it transmitted."""
    burst_mbps: float | None = None
    """Its UEs' bits over their time, from each burst's first transmission up to the slot that
    empties the queue. Null if no burst took more than one slot."""

    @model_validator(mode="before")
    @classmethod
    def _from_earlier_release(cls, fields: Any) -> Any:
        """A period that was stored before bursts were counted keeps the KPI that it had."""
        if isinstance(fields, dict):
            return {"burst_mbps": fields.get("upt_mbps") or None} | fields
        return fields


class Frame(Record):
    """The network at one moment. Each list of UEs is in their order."""

    time_s: float
    """The simulated time."""
    position_m: list[tuple[float, float]]
    """Each UE's x and y in the scene."""
    bs: list[str]
    """The name of the BS that serves each UE."""
    has_data: list[bool]
    """Whether anything waits in each UE's queue."""
    cells: list[CellLoad]
    """Each BS's load. It is empty until the first period of the time series has ended."""


class TimelineResult(IncumbentFigures, TrafficMetrics, AppliedPolicy):
    """One policy in simulated time. After toggles, the policy is the last one."""

    scenario: str
    """The scenario's name."""
    seed: int
    """The seed of the UEs' places and ways, and of their files."""
    shade: Shade
    """The shade in the last step."""
    mu: float | None
    """The weight of nulls on the operator's own UEs. Null in S0 without own nulls,
    and where each BS chooses it."""
    xi: float | None
    """The weight of nulls on other operators' UEs. Null in S0 without own nulls,
    and where each BS chooses it."""
    engine: EngineName = "fast"
    """What formed the beams. Simulated time has only its own form of the fast engine."""
    duration_s: float
    """The simulated time so far, with the warm-up."""
    warm_up_s: float
    """At the start, and left out of all but the time series. Until it is over, the totals are
    empty, and a warning says so."""
    step_s: float
    """The time for which beams and channels hold."""
    toggles: list[Toggle]
    """The last 1,000 changes of policy, in order."""
    operators: list[OperatorTraffic]
    """Each operator's figures, in the scenario's order."""
    ues: list[UeTraffic]
    """Each UE's figures."""
    series: list[Sample]
    """The figures of each period of `timeline.sample_period_s`, the warm-up included."""
    cap: CapReport | None = None
    """How an INR cap was kept, over the steps after the warm-up that had one."""
    warnings: list[str]
    """What to know before relying on the figures."""

    def series_frame(self) -> "pandas.DataFrame":
        """Return the time series, with a row for each period and operator."""
        import pandas

        return pandas.DataFrame(
            {"time_s": sample.time_s, "shade": sample.shade, "operator": operator.name}
            | operator.model_dump(exclude={"name"})
            for sample in self.series
            for operator in sample.operators
        )
