"""A policy: a shade with its weights and options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fiveshades.basics import InputError
from fiveshades.model.sharing.options import BARGAIN, PAPER, Options, describe, make_options
from fiveshades.model.sharing.shades import ALL_SHADES, RULES, SHADES, Shade

# Links reach 83 dB above the noise, so a larger weight drowns lambda in rounding error.
MAX_WEIGHT = 1e5
_DEFAULT_SHADES: dict[str, tuple[Shade, ...]] = {
    "tuned": ("S0", "S1", "S3"),
    "codebook": ("S0", "S1"),
    "central": ("S3",),
}


@dataclass(frozen=True)
class Policy:
    """A shade with its weights and options. `make_policy` makes a checked one.

    mu weights the nulls toward an operator's own UEs, and xi those toward foreign UEs. A weight is
    None where it has no victim, or where the BSs choose it.
    """

    shade: Shade
    mu: float | None
    xi: float | None
    options: Options = PAPER

    @property
    def needs_eigenpairs(self) -> bool:
        """Return whether BSs form beams from denoised covariances, and not as in the paper."""
        options = self.options
        has_cap = options.inr_cap_db is not None
        return options.adaptive or options.robust or has_cap or options.has_rounds

    def fields(self) -> dict[str, Any]:
        """Return the policy as the fields of an epoch or a result."""
        return {"shade": self.shade, "mu": self.mu, "xi": self.xi, **self.options.model_dump()}


def options_in(shade: str, options: Options) -> Options:
    """Return the options with those reset that have no meaning in a shade."""
    kept = options.model_dump()
    if RULES[shade].splits_band:
        kept |= {"operator_shades": {}, "reciprocity": False, "private_share": 0.0}
        if options.method == "central":  # whose split band is that of the same method
            kept["method"] = "tuned"
    elif not any(RULES[own].splits_band for own in kept["operator_shades"].values()):
        kept["own_nulls"] = False
    shades = {name: kept["operator_shades"].get(name, shade) for name in options.cheaters}
    kept["cheaters"] = [name for name, declared in shades.items() if RULES[declared].detail]
    if not any(RULES[name].detail for name in (shade, *kept["operator_shades"].values())):
        kept |= {"inr_cap_db": None, "budget_bytes": None}
    return Options(**kept)


def nulls_other_cells(shade: str, options: Options) -> bool:
    """Return whether a BS nulls its own operator's active UEs in other cells, and so has a mu."""
    if options.method == "codebook":
        return False
    return options.own_nulls or options.has_rounds or not RULES[shade].splits_band


def default_shades(options: Options) -> tuple[Shade, ...]:
    """Return the shades that run unless some are named: those that the method tells apart."""
    return _DEFAULT_SHADES.get(options.method, SHADES)


def check_weight(name: str, weight: float) -> None:
    """Raise `InputError` for a mu or xi that no precoder takes."""
    if not 0 <= weight <= MAX_WEIGHT:
        raise InputError(f"{name} must be a number from 0 to {MAX_WEIGHT:g}, not {weight}.")


def _checked_shade(shade: str) -> Shade:
    if shade not in ALL_SHADES:
        raise InputError(f"Unknown shade {shade!r}: choose one of {', '.join(ALL_SHADES)}.")
    return shade


def _check_weight_in_shade(shade: str, name: str, weight: float, options: Options) -> None:
    if options.method != "paper":
        raise InputError(f"The method {options.method} has no {name}: leave {name} out.")
    if not nulls_other_cells(shade, options):
        mend = "leave mu out, or add own nulls" if name == "mu" else "leave xi out"
        raise InputError(f"{shade} splits the band and nulls no victim: {mend}.")
    check_weight(name, weight)
    if options.adaptive:
        raise InputError(
            f"With adaptive weights or a rate-aware objective each BS chooses {name}: leave it out."
        )
    if name == "xi" and options.inr_cap_db is not None:
        raise InputError("Under an INR cap each BS finds its own xi: leave xi out.")
    if name == "xi" and weight and not RULES[shade].detail:
        raise InputError(
            f"{shade} knows no foreign UE, so xi is 0: leave xi out, or choose S2 to S4."
        )


def _check_options_in_shade(shade: str, options: Options) -> None:
    if options.own_nulls and not options_in(shade, options).own_nulls:
        raise InputError(
            f"own_nulls is for S0, since a BS in {shade} always nulls its own operator's UEs: "
            "leave it out, or choose S0."
        )
    if options.private_share == BARGAIN and options.method != "tuned":
        raise InputError(
            "A bargain needs the reports of the method tuned. With another method, give the "
            "private share as a number."
        )
    if options.method == "central" and RULES[shade].splits_band:
        raise InputError(
            f"A pooled network uses the whole band, and {shade} splits it: choose S1 to S4, or "
            "the method tuned."
        )
    for name, value in options_in(shade, options):
        if value != getattr(options, name):
            lowest = "S1" if name in ("operator_shades", "reciprocity", "private_share") else "S2"
            for_whom = " for those operators" if name == "cheaters" else ""
            raise InputError(
                f"{name} has no meaning in {shade}: leave it out, or choose {lowest} to S4"
                f"{for_whom}."
            )


def make_policy(
    shade: str,
    mu: float | None = None,
    xi: float | None = None,
    options: Mapping[str, Any] | Options | None = None,
) -> Policy:
    """Check a shade with its weights and options, and fill in the shade's defaults."""
    shade = _checked_shade(shade)
    options = make_options(options)
    _check_options_in_shade(shade, options)
    for name, weight in (("mu", mu), ("xi", xi)):
        if weight is not None:
            _check_weight_in_shade(shade, name, weight, options)
    if options.adaptive or options.has_rounds or not nulls_other_cells(shade, options):
        return Policy(shade, None, None, options)
    rules = RULES[shade]
    mu = rules.default_mu if mu is None else abs(float(mu))  # abs turns -0.0 into 0.0
    xi = rules.xi_per_mu * mu if xi is None else abs(float(xi))
    return Policy(shade, mu, xi if options.inr_cap_db is None else None, options)


def custom_weights(policy: Policy) -> dict[str, float]:
    """Return those of a policy's mu and xi that are not what its shade gives by default."""
    rules = RULES[policy.shade]
    defaults = {"mu": rules.default_mu, "xi": rules.xi_per_mu * (policy.mu or 0)}
    weights = {"mu": policy.mu, "xi": policy.xi}
    return {
        name: weight
        for name, weight in weights.items()
        if weight is not None and weight != defaults[name]
    }


def title_of_policy(policy: Policy) -> str:
    """Return a text such as `S3, μ 5, robust`, which tells a policy from any other."""
    symbols = {"mu": "μ", "xi": "ξ"}
    weights = [f"{symbols[name]} {weight:.12g}" for name, weight in custom_weights(policy).items()]
    return ", ".join(filter(None, [policy.shade, *weights, describe(policy.options)]))


def make_policies(
    shades: Sequence[str] | None,
    mu: float | None,
    xi: float | None,
    options: Mapping[str, Any] | Options | None = None,
) -> list[Policy]:
    """Return the policies of some shades, by default the method's `default_shades`.

    Each weight and option goes to the shades that have it. One that none of them has is refused.
    """
    options = make_options(options)
    names = [_checked_shade(shade.upper()) for shade in shades or default_shades(options)]
    kept = [options_in(name, options) for name in names]
    has_mu = [nulls_other_cells(name, kept[index]) for index, name in enumerate(names)]
    has_xi = [bool(RULES[name].detail) for name in names]
    # An option that no shade has goes to all of them, so that `make_policy` refuses it.
    unused = {
        option: value
        for option, value in options
        if all(getattr(shade_options, option) != value for shade_options in kept)
    }
    return [
        make_policy(
            name,
            mu if has_mu[index] or not any(has_mu) else None,
            xi if has_xi[index] or not any(has_xi) else None,
            kept[index].model_copy(update=unused),
        )
        for index, name in enumerate(names)
    ]


def split_bands_for(policy: Policy, mu: float | None = None) -> list[Policy]:
    """Return S0 without and with own nulls, with those of a policy's options that S0 has.

    `mu` is a weight that the user gave the policy. Own nulls are then tried with it as well.
    """
    options = options_in("S0", policy.options)
    plain = options.model_copy(update={"own_nulls": False})
    if options.method != "paper":  # it always has own nulls, or never
        return [make_policy("S0", options=plain)]
    nulling = options.model_copy(update={"own_nulls": True})
    policies = [
        make_policy("S0", options=plain),
        make_policy("S0", options=nulling),
        make_policy("S0", mu, options=nulling),
    ]
    return list(dict.fromkeys(policies))
