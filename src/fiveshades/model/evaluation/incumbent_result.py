"""What a result says of the incumbents. I/N is in dB, and no interference at all shows as -100."""

from typing import Literal

from pydantic import Field

from fiveshades.basics import Record
from fiveshades.model.radio import IncumbentKind

Means = Literal["nothing", "nulls", "less power", "leaving PRBs"]


class InterferencePart(Record):
    """An operator's part in an incumbent's I/N."""

    name: str
    mean_db: float
    """Over time. The parts' means add up to the incumbent's."""
    share: float
    """Of the incumbent's mean."""
    allowance_db: float | None
    """Its part of the limit, with `protect`. In simulated time, null until it has transmitted."""


class StationPart(InterferencePart):
    """A BS's part, and what it did on the incumbent's PRBs."""

    operator: str
    nulls: bool
    """Whether it steers nulls at the incumbent."""
    cut_db: float
    """By how much it lowers its power: the mean over the transmissions in which it stays."""
    left: float
    """The share of its transmissions in which it leaves the PRBs."""


class IncumbentResult(Record):
    """One incumbent's I/N from all BSs, on the true channels."""

    name: str
    kind: IncumbentKind
    limit_db: float
    time_share: float
    """For which the limit may be exceeded."""
    in_db: float
    """The I/N that is exceeded for no more than that share of the time."""
    margin_db: float
    """The limit minus `in_db`."""
    protected: bool
    """Whether `in_db` is within the limit."""
    exceeded: float
    """The share of the time for which the limit is exceeded."""
    mean_db: float
    percentiles_db: list[float]
    """0 to 100: its CDF over time."""
    means: Means
    """The furthest step that any BS took for it."""
    unmeetable_at: list[str]
    """With `protect`: the BSs that expect to exceed their part even if they leave its PRBs."""
    operators: list[InterferencePart]
    stations: list[StationPart]


class StationEirp(Record):
    """One BS's EIRP: the mean over its transmissions and all azimuths, on its strongest PRB."""

    bs: str
    dbm_per_mhz: list[float] | None
    """For each window. Null if it never transmits."""
    margin_db: float | None
    """To the mask, in the window where that is least."""


class EirpReport(Record):
    """Expected EIRP, in windows of elevation above the horizon."""

    from_deg: list[float]
    """Where each window begins. The last ends at 90."""
    mask_dbm_per_mhz: list[float] | None
    within_mask: bool | None
    """Whether every BS is."""
    stations: list[StationEirp]


class IncumbentFigures(Record):
    """Of a scenario that has incumbents, or a mask."""

    incumbents: list[IncumbentResult] = Field(default_factory=list)
    eirp: EirpReport | None = None
