"""What a timeline gives, as `--json` and the REST API have it."""

from typing import TYPE_CHECKING

from fiveshades.basics import Record
from fiveshades.model.evaluation import IncumbentFigures, Spread
from fiveshades.model.sharing import Options, Shade

if TYPE_CHECKING:
    import pandas


class Flow(Record):
    """What passed through a group of UEs' queues. Bits are per UE."""

    offered_mbps: float | None
    """What arrived, whether or not it was served. Null with full buffers."""
    served_mbps: float
    dropped_mbps: float
    """What found its queue full."""
    backlog_mbit: float | None
    """What still waits at the end. Null with full buffers."""
    resource_use: float
    """The share of a BS's slots in which it transmits on its band, as a mean over the BSs."""
    retransmissions: float
    """The share of transport blocks that failed. It is 0 where a BS knows the SINR."""
    handovers: int
    exchange_bps: float
    """Payload into the broker, counted once for each operator that gets it."""


class TrafficMetrics(Flow):
    """What a group of UEs got, after the warm-up."""

    upt_mbps: Spread | None
    """User-perceived throughput, over the UEs that had a file: each one's mean of size over delay.
    An unfinished file counts with its bits and time so far, and a dropped one as 0. With full
    buffers it is the served rate."""
    delay_ms: Spread | None
    """Over files, to within 1%. An unfinished one counts with its age, and a dropped one not."""
    files: int
    """All that arrived."""
    unfinished_files: int
    dropped_files: int
    overloaded_ues: int
    """Those that lost a file, or whose queue was never empty in the second half of the time."""
    overloaded: bool
    """Whether there are such UEs, and over 5% of the offered bits were not served. Delays then
    grow with the duration."""


class OperatorTraffic(TrafficMetrics):
    """One operator's UEs."""

    name: str
    ues: int


class UeTraffic(Record):
    """One UE, after the warm-up."""

    ue: int
    operator: str
    bs: str
    """At the end."""
    upt_mbps: float | None
    offered_mbps: float | None
    served_mbps: float
    overloaded: bool


class OperatorSample(Flow):
    """One operator, in one period of the time series."""

    name: str
    upt_mbps: float | None
    """Served bits over the time for which UEs had data."""
    delay_ms: float | None
    """The mean over the files that ended."""
    waiting_files: int
    """At the end."""


class Sample(Record):
    """One period of the time series."""

    time_s: float
    """Its end."""
    shade: Shade
    operators: list[OperatorSample]


class Toggle(Record):
    """A change of policy."""

    time_s: float
    before: Shade
    shade: Shade


class CellLoad(Record):
    """One BS, in the last period of the time series."""

    bs: str
    operator: str
    upt_mbps: float
    """Served bits over the time for which its UEs had data."""
    band_used: float
    """The share of the carrier's resources on which it transmitted."""
    layers: float
    """Its mean number of streams while it transmitted."""


class Frame(Record):
    """The network at one moment. Each list of UEs is in their order."""

    time_s: float
    position_m: list[tuple[float, float]]
    bs: list[str]
    has_data: list[bool]
    cells: list[CellLoad]


class TimelineResult(IncumbentFigures, TrafficMetrics, Options):
    """One policy in simulated time. After toggles, the policy is the last one."""

    scenario: str
    seed: int
    shade: Shade
    mu: float | None
    xi: float | None
    duration_s: float
    warm_up_s: float
    """At the start, and left out of all but the time series."""
    step_s: float
    toggles: list[Toggle]
    operators: list[OperatorTraffic]
    ues: list[UeTraffic]
    series: list[Sample]
    warnings: list[str]

    def series_frame(self) -> "pandas.DataFrame":
        """The time series, with a row for each period and operator."""
        import pandas

        return pandas.DataFrame(
            {"time_s": sample.time_s, "shade": sample.shade, "operator": own.name}
            | own.model_dump(exclude={"name"})
            for sample in self.series
            for own in sample.operators
        )
