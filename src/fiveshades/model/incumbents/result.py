"""What a result says of the incumbents. I/N is in dB, and no interference at all shows as -100."""

from typing import Literal

from pydantic import Field, computed_field

from fiveshades.basics import FLOOR_DB, Record
from fiveshades.model.incumbents.receiver import IncumbentKind

Means = Literal["nothing", "nulls", "less power", "leaving PRBs"]


class InterferencePart(Record):
    """An operator's part in an incumbent's I/N."""

    name: str
    """The name of the operator, or of the BS."""
    mean_db: float
    """The I/N that it causes, averaged over time. As ratios, the parts add up to the whole."""
    share: float
    """Its share of the incumbent's mean I/N, from 0 to 1."""
    allowance_db: float | None
    """Its part of the limit, with `protect`. In simulated time, null until it has transmitted."""


class StationPart(InterferencePart):
    """A BS's part, and what it did on the incumbent's PRBs."""

    operator: str
    """The name of the BS's operator."""
    nulls: bool
    """Whether it steers nulls at the incumbent."""
    cut_db: float
    """By how much it lowers its power: the mean over the transmissions in which it stays."""
    left: float
    """The share of its transmissions in which it leaves the PRBs."""


class IncumbentResult(Record):
    """One incumbent's I/N from all BSs, on the true channels."""

    name: str
    """The incumbent's name, as the scenario lists it."""
    kind: IncumbentKind
    """The kind of receiver."""
    limit_db: float
    """Its limit on I/N, the interference from all BSs over its own noise."""
    time_share: float
    """The share of the time for which the limit may be exceeded: 0.2 is 20%."""
    in_db: float
    """The I/N that is exceeded for no more than that share of the time. See `below_floor`."""
    margin_db: float
    """The limit minus `in_db`. With `below_floor`, the true margin is at least this."""
    protected: bool
    """Whether `in_db` is within the limit."""
    exceeded: float
    """The share of the time for which the limit is exceeded."""
    mean_db: float
    """The I/N averaged over time as a ratio, with a floor of -100 dB."""
    percentiles_db: list[float]
    """The percentiles 0 to 100 of the I/N over time, with a floor of -100 dB."""
    means: Means
    """The furthest step that any BS took for it."""
    unmeetable_at: list[str]
    """With `protect`: the BSs that expect to exceed their part even if they leave its PRBs."""
    operators: list[InterferencePart]
    """Each operator's part in the I/N."""
    stations: list[StationPart]
    """Each BS's part in the I/N, and what it did to protect this incumbent."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def below_floor(self) -> bool:
        """Whether `in_db` is only the floor of -100 dB: the I/N is lower, or there is none."""
        return self.in_db <= FLOOR_DB


class StationEirp(Record):
    """One BS's EIRP: the mean over its transmissions and all azimuths, on its strongest PRB."""

    bs: str
    """The BS's name."""
    dbm_per_mhz: list[float] | None
    """The EIRP in each window of elevation. Null if the BS never transmits."""
    margin_db: float | None
    """The mask minus the EIRP, in the window where that is least. Null if either is lacking."""


class EirpReport(Record):
    """Expected EIRP, in windows of elevation above the horizon."""

    from_deg: list[float]
    """Where each window begins. The last ends at 90."""
    mask_dbm_per_mhz: list[float] | None
    """The most EIRP that each window allows. Null if the scenario has no mask."""
    within_mask: bool | None
    """Whether every BS is within the mask. Null if there is none."""
    stations: list[StationEirp]
    """Each BS's EIRP."""


class IncumbentFigures(Record):
    """The figures of a scenario that has incumbents, or a mask on the EIRP."""

    incumbents: list[IncumbentResult] = Field(default_factory=list)
    """Each incumbent's I/N, in the scenario's order."""
    eirp: EirpReport | None = None
    """The BSs' expected EIRP. Null unless the scenario has incumbents or a mask."""
