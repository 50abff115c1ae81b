"""The options that go beyond the paper. With none set, a policy is the paper's."""

from collections.abc import Mapping
from typing import Annotated, Any, Final, Literal, get_args

from pydantic import Field, ValidationError

from fiveshades.basics import InputError, Record
from fiveshades.model.sharing.shades import Shade

ObjectiveName = Literal["correlation", "proportional-fair", "max-min-rate"]
OBJECTIVES: tuple[ObjectiveName, ...] = get_args(ObjectiveName)
MethodName = Literal["paper", "tuned", "codebook", "central"]
METHODS: tuple[MethodName, ...] = get_args(MethodName)
BARGAIN: Final = "bargain"
OperatorName = Annotated[str, Field(min_length=1, max_length=100)]
_CapDb = Annotated[float, Field(ge=-30, le=100, allow_inf_nan=False)]
_Share = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False)]
_BudgetBytes = Annotated[int, Field(ge=1, le=10**12)]


class Options(Record):
    """How a policy departs from the paper's method."""

    objective: ObjectiveName = Field(default="correlation", title="Objective")
    """What the scheduler maximizes. An objective over predicted rates turns `adaptive` on."""
    adaptive: bool = Field(default=False, title="Adaptive weights")
    """Each BS chooses its mu and xi, and each UE's regularization and power."""
    inr_cap_db: _CapDb | None = Field(default=None, title="INR cap")
    """The most INR that a foreign UE may see from one BS. Each BS finds the xi for it."""
    budget_bytes: _BudgetBytes | None = Field(default=None, title="Byte budget")
    """The most that may cross the broker in an epoch. Covariances are compressed to fit."""
    operator_shades: dict[OperatorName, Shade] = Field(
        default_factory=dict, max_length=8, title="Own shade"
    )
    """Operators with a shade of their own, which comes with its default mu and xi. With S0, an
    operator keeps its own band while the others share theirs."""
    reciprocity: bool = False
    """The broker lets an operator be protected only if its own shade protects others."""
    cheaters: list[OperatorName] = Field(default_factory=list, max_length=8, title="Cheater")
    """Operators that declare their shade, but form beams as in S1."""
    robust: bool = False
    """Operators allow for their UEs' motion and their arrays' calibration errors."""
    protect: bool = Field(default=False, title="Protect the incumbents")
    """BSs keep the scenario's incumbents within their limits, which the broker divides."""
    own_nulls: bool = Field(default=False, title="Own nulls in S0")
    """In S0, a BS also nulls its own operator's active UEs in other cells, with the weight mu."""
    method: MethodName = Field(default="paper", title="Method")
    """How beams, powers and schedules are chosen. `tuned` finds them in rounds of priced
    covariances. `codebook` and `central` are references, for `run` and `study` only."""
    private_share: _Share | Literal["bargain"] = Field(default=0.0, title="Private share")
    """The share of its band that each operator keeps to itself, from 0 to 1. With
    `bargain`, the operators agree on it."""

    @property
    def has_rounds(self) -> bool:
        """Return whether the method tunes its beams in rounds of prices and reports."""
        return self.method in ("tuned", "central")

    def _as_asked(self) -> dict[str, Any]:
        """Return the options that were asked for. A result may hold what came of them."""
        return self.model_dump(include=set(Options.model_fields))

    def __hash__(self) -> int:
        return hash(self.model_dump_json())


PAPER = Options()
_WORDED = {
    "objective",
    "adaptive",
    "robust",
    "protect",
    "own_nulls",
    "inr_cap_db",
    "budget_bytes",
    "operator_shades",
    "reciprocity",
    "cheaters",
    "method",
    "private_share",
}


def options_of(record: Options) -> Options:
    """Return the options alone, from a record that has more fields."""
    return Options(**record._as_asked())


def is_game(options: Options) -> bool:
    """Return whether operators may act differently, and so are held to their shades."""
    return bool(options.operator_shades or options.reciprocity or options.cheaters)


def describe(options: Options) -> str:
    """Return a text such as `proportional-fair, budget 700 kB`. It is empty with no option set."""
    options = options_of(options)
    parts: list[str] = []
    if options.method != "paper":
        parts.append(options.method)
    if options.private_share == BARGAIN:
        parts.append(BARGAIN)
    elif options.private_share:
        parts.append(f"private share {options.private_share:.12g}")
    if options.objective != "correlation":
        parts.append(options.objective)  # which implies adaptive weights
    elif options.adaptive:
        parts.append("adaptive")
    switches = {
        "robust": options.robust,
        "protect": options.protect,
        "own nulls": options.own_nulls,
    }
    parts += [name for name, is_on in switches.items() if is_on]
    if options.inr_cap_db is not None:
        parts.append(f"cap {options.inr_cap_db:g} dB")
    if options.budget_bytes is not None:
        parts.append(f"budget {options.budget_bytes / 1e3:.12g} kB")
    parts += [f"{name} in {shade}" for name, shade in options.operator_shades.items()]
    if options.reciprocity:
        parts.append("reciprocity")
    parts += [f"{name} cheats" for name in options.cheaters]
    # An option that has no words of its own still tells one policy from another.
    parts += [
        f"{name} {getattr(options, name)}"
        for name, default in PAPER
        if name not in _WORDED and getattr(options, name) != default
    ]
    return ", ".join(parts)


def _without_implied(options: Options) -> Options:
    """Return the options without those that a method with rounds has anyway."""
    implied: dict[str, Any] = dict.fromkeys(("adaptive", "robust", "own_nulls"), False)
    if options.objective == "proportional-fair":
        implied["objective"] = PAPER.objective
    return options.model_copy(update=implied)


def make_options(values: Mapping[str, Any] | Options | None) -> Options:
    """Return checked options in one spelling, so that equal policies compare equal."""
    fields = options_of(values).model_dump() if isinstance(values, Options) else dict(values or {})
    unknown = fields.keys() - Options.model_fields.keys()
    if unknown:
        known = ", ".join(Options.model_fields)
        raise InputError(f"Unknown option {min(map(str, unknown))!r}: choose among {known}.")
    try:
        options = Options(**{name: value for name, value in fields.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        name = fault["loc"][0]
        mend = "Give a number from 0 to 1, or bargain" if name == "private_share" else fault["msg"]
        raise InputError(f"{name} cannot be {fault['input']!r}. {mend}.") from error
    if options.has_rounds:
        options = _without_implied(options)
    if options.method == "codebook" and options.objective == "proportional-fair":
        options = options.model_copy(update={"objective": PAPER.objective})  # it has no other
    cap_db = options.inr_cap_db
    spelling = {
        "adaptive": options.adaptive or options.objective != "correlation",
        "inr_cap_db": None if cap_db is None else cap_db + 0.0,  # turns -0.0 into 0.0
        "private_share": options.private_share or 0.0,
        "operator_shades": dict(sorted(options.operator_shades.items())),
        "cheaters": sorted(set(options.cheaters)),
    }
    return options.model_copy(update=spelling)
