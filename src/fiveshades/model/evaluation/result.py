"""The result of one policy on one drop, as `--json` and the REST API give it."""

from typing import TYPE_CHECKING

from pydantic import Field

from fiveshades.basics import Record
from fiveshades.model.evaluation.incumbent_result import IncumbentFigures
from fiveshades.model.evaluation.states import StateMethod
from fiveshades.model.precoding import EngineName, PrecoderKind
from fiveshades.model.sharing import Options, Shade, describe

if TYPE_CHECKING:
    import pandas


class Spread(Record):
    """Percentiles and the mean. The mean of a figure in dB is taken in dB."""

    p5: float
    p10: float
    median: float
    p95: float
    mean: float


class Metrics(Record):
    """What a group of UEs gets."""

    rate_mbps: Spread
    """Over UEs, each with its expected rate."""
    rate_error_mbps: Spread | None
    """Standard error of each figure of `rate_mbps` from sampling joint states; null for top:K."""
    sinr_db: Spread
    """Over scheduled UEs and joint states, weighted by probability."""
    snr_db: Spread
    inr_db: Spread
    """From other cells, of any operator. No interference at all shows as -100."""


class LeakageCheck(Record):
    """The summed INR at the UEs that a BS is to protect, as a mean in dB over an operator's BSs."""

    measured_db: float
    expected_db: float
    """From the evaluator's replay of the declared shade."""
    flagged: bool
    """Whether the measured figure is more than 3 dB above the expected one."""


class CapReport(Record):
    """How an INR cap was kept, on the true channels."""

    compliance: float
    """The probability that a scheduled foreign UE gets no more than the cap from any one BS."""
    worst_inr_db: float
    """The most that one got from one BS, in any state."""
    unmeetable_at: list[str]
    """The BSs that found no sufficient xi in some case, by their own prediction."""


class ChosenWeights(Record):
    """What a BS chose, over its beams."""

    mu: float
    xi: float
    """The median. Under an INR cap it changes from pattern to pattern."""
    max_xi: float
    min_regularization_scale: float
    max_regularization_scale: float


class OperatorResult(Metrics):
    """One operator's UEs and schedule."""

    name: str
    ues: int
    patterns: int
    min_service: float | None
    """The least total quality of any UE, which the correlation objective maximizes."""
    proven_gap: float | None
    """The scheduler's objective is proven to be within this fraction of the optimum."""
    leakage: LeakageCheck | None = None
    """With `operator_shades`, `reciprocity`, `cheaters` or a precoder plug-in, if it protects."""


class UeResult(Record):
    """One UE. Ratios are its medians while scheduled, and null if no state scheduled it."""

    ue: int
    operator: str
    bs: str
    x_m: float
    y_m: float
    rate_mbps: float
    rate_error_mbps: float | None
    scheduled_share: float
    """The share of resources on which it is served."""
    sinr_db: float | None
    snr_db: float | None
    inr_db: float | None


class CellResult(Record):
    """One BS."""

    bs: str
    operator: str
    ues: int
    rate_mbps: float
    """The sum over its UEs."""
    band_used: float
    """The share of all the carrier's resources on which it transmits."""
    layers: float
    """The mean number of its streams on those."""
    weights: ChosenWeights | None = None
    """With adaptive weights or an INR cap."""
    cap: CapReport | None = None


class StatesUsed(Record):
    """The joint states behind a result."""

    method: StateMethod
    count: int
    probability_mass: float | None
    """What the states hold of all probability; null for a sample, which stands for all of it."""


class Result(IncumbentFigures, Metrics, Options):
    """One policy on one drop."""

    shade: Shade
    mu: float | None
    """Null in S0, and where the BSs choose it. So is xi."""
    xi: float | None
    scenario: str
    seed: int
    precoder: PrecoderKind
    engine: EngineName = "exact"
    states: StatesUsed
    exchanged_bytes: int
    """Payload that crossed between operators."""
    warnings: list[str]
    operators: list[OperatorResult]
    ues: list[UeResult]
    cells: list[CellResult] = Field(default_factory=list)
    percentiles: dict[str, list[float]] = Field(default_factory=dict)
    """0 to 100, of rate_mbps, sinr_db, snr_db and inr_db: their CDFs."""
    cap: CapReport | None = None
    """With `inr_cap_db`."""

    def ue_frame(self) -> "pandas.DataFrame":
        """A row for each UE, with the shade, the weights, the seed and the options."""
        import pandas

        setting = {"shade": self.shade, "mu": self.mu, "xi": self.xi, "seed": self.seed}
        return pandas.DataFrame(
            [setting | dict(ue) | {"options": describe(self)} for ue in self.ues]
        )
