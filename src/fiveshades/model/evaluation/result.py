"""The result of one policy on one drop, as `--json` and the REST API give it."""

from typing import TYPE_CHECKING

from pydantic import Field

from fiveshades.basics import Record
from fiveshades.model.evaluation.gains import OperatorGain, operator_gains
from fiveshades.model.evaluation.states import StateMethod
from fiveshades.model.incumbents import IncumbentFigures
from fiveshades.model.precoding import EngineName, PrecoderKind
from fiveshades.model.sharing import AppliedPolicy, describe

if TYPE_CHECKING:
    import pandas

SPREAD_LEVELS = {"p5": 0.05, "p10": 0.1, "median": 0.5, "p95": 0.95}  # of a `Spread`
RATIOS = ("sinr", "snr", "inr")  # that a result gives in dB


class Spread(Record):
    """Percentiles and the mean. The mean of a figure in dB is taken in dB."""

    p5: float
    """The 5th percentile."""
    p10: float
    """The 10th percentile."""
    median: float
    """The 50th percentile."""
    p95: float
    """The 95th percentile."""
    mean: float
    """The arithmetic mean."""


class Metrics(Record):
    """What a group of UEs gets."""

    rate_mbps: Spread
    """Over UEs, each with its expected rate."""
    rate_error_mbps: Spread | None
    """Standard error of each figure of `rate_mbps` from sampling joint states; null for top:K.
    Where a warning says that the states are too few, it includes `rate_bias_mbps`."""
    rate_bias_mbps: Spread | None = None
    """By how much each figure of `rate_mbps` is estimated to be too high, because the states serve
    UEs more or less often than their schedules do; null in results that were stored without it."""
    sinr_db: Spread
    """Over scheduled UEs and joint states, weighted by probability."""
    snr_db: Spread
    """The same of the signal over the noise."""
    inr_db: Spread
    """From other cells, of any operator. No interference at all shows as -100."""


class LeakageCheck(Record):
    """The summed INR at the UEs that a BS is to protect, as a mean in dB over an operator's BSs."""

    measured_db: float
    """From the beams that the operator's BSs really formed."""
    expected_db: float
    """From the evaluator's replay of the declared shade, on the disclosures that the BSs got."""
    flagged: bool
    """Whether the measured figure is over 3 dB above the expected one, or it `misreports`."""
    disclosure_gap_db: float | None = None
    """How far the covariances that it disclosed are from the evaluator's own estimates."""
    misreports: bool = False
    """Whether that gap is over 6 dB, or it disclosed a false schedule or activity."""
    plugin_gain_db: float | None = None
    """With a precoder plug-in: how much more it leaks when the disclosures are withheld."""


class CapReport(Record):
    """How an INR cap was kept, on the true channels."""

    compliance: float
    """The probability that a scheduled foreign UE gets no more than the cap from any one BS."""
    worst_inr_db: float
    """The most that one got from one BS, in any state."""
    unmeetable_at: list[str]
    """The BSs that found no sufficient xi in some allocation, by their own prediction."""


class ChosenWeights(Record):
    """What a BS chose, over its beams."""

    mu: float
    """The weight of its nulls toward its own operator's UEs."""
    xi: float
    """The median. Under an INR cap it changes from pattern to pattern."""
    max_xi: float
    """The largest weight of its nulls toward foreign UEs."""
    min_regularization_scale: float
    """The least factor on the paper's lambda, of any beam."""
    max_regularization_scale: float
    """The largest such factor."""


class OperatorResult(Metrics):
    """One operator's UEs and schedule."""

    name: str
    """The operator's name."""
    ues: int
    """The number of its UEs."""
    patterns: int
    """The number of patterns in its schedule."""
    min_service: float | None
    """The least total quality of any UE, which the correlation objective maximizes."""
    proven_gap: float | None
    """The scheduler's objective is proven to be within this fraction of the optimum."""
    leakage: LeakageCheck | None = None
    """With `operator_shades`, `reciprocity`, `cheaters` or a precoder plug-in, if it protects."""


class UeResult(Record):
    """One UE. Ratios are its medians while scheduled, and null if no state scheduled it."""

    ue: int
    """The UE's number in the drop, from 0."""
    operator: str
    """Its operator's name."""
    bs: str
    """The name of the BS that serves it."""
    x_m: float
    """Its position in the scene, toward the east."""
    y_m: float
    """Its position in the scene, toward the north."""
    rate_mbps: float
    """Its expected rate over the joint states."""
    rate_error_mbps: float | None
    """The standard error of that rate from sampling joint states; null for top:K."""
    scheduled_share: float
    """The share of resources on which it is served."""
    sinr_db: float | None
    """Its signal over interference plus noise."""
    snr_db: float | None
    """Its signal over the noise."""
    inr_db: float | None
    """Its interference from other cells over the noise."""
    streams: float | None = 1.0
    """The mean number of its streams while it is served. Its SINR and SNR are means over them."""


class CellResult(Record):
    """One BS."""

    bs: str
    """The BS's name."""
    operator: str
    """Its operator's name."""
    ues: int
    """The number of UEs that it serves."""
    rate_mbps: float
    """The sum over its UEs."""
    band_used: float
    """The share of all the carrier's resources on which it transmits."""
    layers: float
    """The mean number of its streams on those."""
    weights: ChosenWeights | None = None
    """With adaptive weights or an INR cap."""
    cap: CapReport | None = None
    """How this BS kept the INR cap, if there is one."""


class StatesUsed(Record):
    """The joint states behind a result."""

    method: StateMethod
    """Whether they are a sample, the most probable ones, or all."""
    count: int
    """The number of states that were evaluated."""
    probability_mass: float | None
    """What the states hold of all probability; null for a sample, which stands for all of it."""


class Result(IncumbentFigures, Metrics, AppliedPolicy):
    """One policy on one drop."""

    mu: float | None
    """The weight of nulls toward own UEs; null in S0 without own nulls, and if BSs choose it."""
    xi: float | None
    """The weight of nulls toward foreign UEs. It is null wherever mu is, and under an INR cap."""
    scenario: str
    """The scenario's name."""
    seed: int
    """The seed of the drop."""
    precoder: PrecoderKind
    """The kind of precoder that formed the beams."""
    engine: EngineName = "exact"
    """The engine that computed the result."""
    states: StatesUsed
    """The joint states behind the result."""
    exchanged_bytes: int
    """Payload that crossed between operators."""
    warnings: list[str]
    """What a reader should know before quoting the result."""
    operators: list[OperatorResult]
    """Each operator's own figures."""
    ues: list[UeResult]
    """Each UE's figures."""
    cells: list[CellResult] = Field(default_factory=list)
    """Each BS's figures."""
    percentiles: dict[str, list[float]] = Field(default_factory=dict)
    """0 to 100, of rate_mbps, sinr_db, snr_db and inr_db: their CDFs."""
    cap: CapReport | None = None
    """With `inr_cap_db`."""

    def gains(self, *split_bands: "Result") -> list[OperatorGain]:
        """Return each operator's gain or loss against its own rates in some results of S0.

        Those must be of the same drop. Give one with `own_nulls` too, for a fair comparison.
        """
        return operator_gains(self, split_bands)

    def ue_frame(self) -> "pandas.DataFrame":
        """Return a row for each UE, with the shade, the weights, the seed and the options."""
        import pandas

        setting = {"shade": self.shade, "mu": self.mu, "xi": self.xi, "seed": self.seed}
        return pandas.DataFrame(
            [setting | dict(ue) | {"options": describe(self)} for ue in self.ues]
        )
