"""The flags of the options that go beyond the paper."""

import re
from collections.abc import Sequence
from itertools import product
from typing import Annotated, Any

from typer import Option

from fiveshades.basics import InputError
from fiveshades.model.sharing import PAPER, Options, make_options

PANEL = "Beyond the paper"
_UNITS = {"": 1, "K": 10**3, "M": 10**6, "G": 10**9}
# This matches a comma that follows a shade, as in `A=S1,B=S3.5`.
_AFTER_SHADE = r"(?i)(?:(?<=[= ]S\d)|(?<=[= ]S3\.5))\s*,"


def _flag(*names: str, help: str, metavar: str | None = None) -> Any:
    return Option(*names, help=help, metavar=metavar, rich_help_panel=PANEL)


_OBJECTIVE = "Schedule by predicted rates: proportional-fair or max-min-rate. Implies --adaptive."
_CAP = "The most INR that a foreign UE may see from one BS."
_BUDGET = "Compress covariances so that at most this crosses the broker, such as 700kB."
_SHARE = "The share of its band that each operator keeps to itself: 0 to 1, or bargain."
_SEVERAL = " Give several with commas."
Method = Annotated[
    str | None,
    _flag(help="paper, tuned (prices, in rounds), or as references codebook and central."),
]
PrivateShare = Annotated[str | None, _flag(help=_SHARE, metavar="SHARE")]
Objective = Annotated[str | None, _flag(help=_OBJECTIVE)]
InrCap = Annotated[float | None, _flag(help=_CAP, metavar="DB")]
Budget = Annotated[str | None, _flag(help=_BUDGET, metavar="BYTES")]
Objectives = Annotated[list[str] | None, _flag(help=_OBJECTIVE + _SEVERAL)]
InrCaps = Annotated[list[str] | None, _flag(help=_CAP + _SEVERAL, metavar="DB")]
Budgets = Annotated[list[str] | None, _flag(help=_BUDGET + _SEVERAL, metavar="BYTES")]
PrivateShares = Annotated[list[str] | None, _flag(help=_SHARE + _SEVERAL, metavar="SHARE")]
Adaptive = Annotated[
    bool, _flag("--adaptive", help="Each BS chooses its mu, xi, regularization and powers.")
]
Robust = Annotated[
    bool, _flag("--robust", help="Allow for UEs' motion and the arrays' calibration errors.")
]
Protect = Annotated[
    bool, _flag("--protect", help="Keep the scenario's incumbents within their limits on I/N.")
]
OwnNulls = Annotated[
    bool, _flag("--own-nulls", help="In S0, a BS also nulls its operator's UEs in other cells.")
]
OperatorShades = Annotated[
    list[str] | None,
    _flag(
        help="One operator's own shade, such as A=S1 or A=S0; repeat it.",
        metavar="NAME=SHADE",
    ),
]
Reciprocity = Annotated[
    bool, _flag("--reciprocity", help="Only operators that protect others are protected.")
]
Cheaters = Annotated[
    list[str] | None,
    _flag(help="An operator that declares its shade but acts as in S1; repeat it.", metavar="NAME"),
]
Incentives = Annotated[
    bool, _flag("--incentives", help="Payoffs and equilibria of cooperating and defecting.")
]


def listed(values: list[str] | None) -> list[str]:
    """Return a flag's values. It may be repeated, or give several with commas."""
    return [part.strip() for value in values or [] for part in value.split(",")]


def read_names(values: list[str] | None, known: list[str]) -> list[str]:
    """Return a flag's names as `listed` does, but keep a known name whole with its commas."""
    names = []
    for value in values or []:
        names += [value] if value in known else listed([value])
    return names


def read_bytes(text: str) -> int:
    """Return the bytes of a --budget."""
    match = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]{1,9})?) ?([KMG]?)B?", text.strip().upper())
    if not match:
        raise InputError(f"Cannot read --budget {text}: write it as 700000, 700kB or 1.5MB.")
    return round(float(match[1]) * _UNITS[match[2]])


def read_share(text: str) -> float | str:
    """Return the number or the word of a --private-share. `make_options` checks it."""
    try:
        return float(text)
    except ValueError:
        return text.strip().lower()


def _read_shades(values: list[str] | None) -> dict[str, str]:
    """Return the shades that --operator-shade gives, by operator."""
    shades: dict[str, str] = {}
    # An operator's name may hold commas, so only a comma after a shade ends a NAME=SHADE pair.
    for value in (pair for text in values or [] for pair in re.split(_AFTER_SHADE, text)):
        name, equals, shade = (part.strip() for part in value.rpartition("="))
        if not equals:
            raise InputError(f"Cannot read --operator-shade {value}: write it as A=S1.")
        if shades.setdefault(name, shade.upper()) != shade.upper():
            raise InputError(f"--operator-shade gives {name} two shades: keep one.")
    return shades


def chosen_options(
    objective: str | None = None,
    adaptive: bool = False,
    inr_cap: float | str | None = None,
    budget: str | None = None,
    operator_shades: list[str] | None = None,
    reciprocity: bool = False,
    cheaters: list[str] | None = None,
    robust: bool = False,
    protect: bool = False,
    own_nulls: bool = False,
    method: str | None = None,
    private_share: str | None = None,
) -> Options:
    """Return the options that the flags ask for."""
    values = {
        "objective": objective,
        "adaptive": adaptive,
        "inr_cap_db": inr_cap,
        "budget_bytes": None if budget is None else read_bytes(budget),
        "operator_shades": _read_shades(operator_shades),
        "reciprocity": reciprocity,
        "cheaters": cheaters,
        "robust": robust,
        "protect": protect,
        "own_nulls": own_nulls,
        "method": None if method is None else method.strip().lower(),
        "private_share": None if private_share is None else read_share(private_share),
    }
    return make_options(values)


def chosen_methods(
    objectives: list[str] | None,
    adaptive: bool,
    inr_caps: list[str] | None,
    budgets: list[str] | None,
    game: tuple[list[str] | None, bool, list[str] | None],
    robust: bool,
    protect: bool,
    own_nulls: bool = False,
    private_shares: list[str] | None = None,
) -> tuple[Options, ...]:
    """Return the given flags together, for each combination of objective, cap, budget and share.

    `game` holds the values of --operator-shade, --reciprocity and --cheater. `PAPER`, which has no
    option set, is left out.
    """
    axes: list[Sequence[str | None]] = [
        listed(values) or (None,) for values in (objectives, inr_caps, budgets, private_shares)
    ]
    methods = dict.fromkeys(
        chosen_options(
            objective, adaptive, cap, budget, *game, robust, protect, own_nulls, private_share=share
        )
        for objective, cap, budget, share in product(*axes)
    )
    return tuple(method for method in methods if method != PAPER)


def chosen_variants(
    objectives: list[str] | None,
    adaptive: bool,
    inr_caps: list[str] | None,
    budgets: list[str] | None,
    game: tuple[list[str] | None, bool, list[str] | None],
    robust: bool,
    protect: bool,
    own_nulls: bool = False,
    private_shares: list[str] | None = None,
) -> tuple[Options, ...]:
    """Return options for every combination of the flags, with each flag both on and off.

    The three flags in `game` (--operator-shade, --reciprocity and --cheater) go on and off
    together. `PAPER`, which has no option set, is left out.
    """
    # Each pair is an objective and whether --adaptive is on. An objective implies it anyway.
    schedulers = [(None, False), (None, adaptive), *((o, False) for o in listed(objectives))]
    axes = [None, *listed(inr_caps)], [None, *listed(budgets)], [(None, False, None), game]
    shares = [None, *listed(private_shares)]
    # `own`, `wary` and `played` are one combination's `adaptive`, `robust` and `game`.
    variants = dict.fromkeys(
        chosen_options(
            objective, own, cap, budget, *played, wary, protects, nulls, private_share=share
        )
        for share, (objective, own), wary, protects, nulls, cap, budget, played in product(
            shares, schedulers, (False, robust), (False, protect), (False, own_nulls), *axes
        )
    )
    return tuple(variant for variant in variants if variant != PAPER)
