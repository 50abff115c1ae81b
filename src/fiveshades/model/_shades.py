"""The five shades: their weights, and what each lets cross between operators."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, cast, get_args

from fiveshades.model._errors import InputError

Shade = Literal["S0", "S1", "S2", "S3", "S4"]
SHADES: tuple[Shade, ...] = get_args(Shade)

# Links reach 83 dB above the noise, so a larger weight drowns lambda in rounding error.
MAX_WEIGHT = 1e5

NAMES: dict[Shade, str] = {
    "S0": "split band",
    "S1": "no cooperation",
    "S2": "half nulls",
    "S3": "full nulls",
    "S4": "shared schedules",
}
DESCRIPTIONS: dict[Shade, str] = {
    "S0": "Each operator keeps to its part. Nothing is shared.",
    "S1": "All use the whole band. Nothing is shared.",
    "S2": "Half-weight nulls on rivals' UEs, from summed covariances.",
    "S3": "Full-weight nulls on rivals' UEs, from summed covariances.",
    "S4": "Nulls on active UEs only, from schedules and per-UE covariances.",
}
_DEFAULT_MU = {"S1": 0.1, "S2": 0.5, "S3": 0.5, "S4": 1.0}
_XI_PER_MU = {"S1": 0.0, "S2": 0.5, "S3": 1.0, "S4": 1.0}


@dataclass(frozen=True)
class Policy:
    """A shade with its null weights, which are None in S0. Make one with `make_policy`."""

    shade: Shade
    mu: float | None
    xi: float | None

    @property
    def splits_band(self) -> bool:
        """Whether each operator keeps to a part of the band."""
        return self.shade == "S0"

    @property
    def shares_covariances(self) -> bool:
        """Whether anything crosses the broker."""
        return self.shade in ("S2", "S3", "S4")

    @property
    def shares_schedules(self) -> bool:
        """Whether schedules cross, and covariances with them UE by UE."""
        return self.shade == "S4"


def make_policy(shade: str, mu: float | None = None, xi: float | None = None) -> Policy:
    """Check a shade and its weights, and fill in the shade's defaults."""
    if shade not in SHADES:
        raise InputError(f"Unknown shade {shade!r}: choose one of {', '.join(SHADES)}.")
    for name, weight in (("mu", mu), ("xi", xi)):
        if weight is None:
            continue
        if shade == "S0":
            raise InputError(f"S0 splits the band and nulls no victim: leave {name} out.")
        if not (math.isfinite(weight) and 0 <= weight <= MAX_WEIGHT):
            raise InputError(f"{name} must be a number from 0 to {MAX_WEIGHT:g}, not {weight}.")
    if shade == "S0":
        return Policy("S0", None, None)
    if shade == "S1" and xi:
        raise InputError("S1 knows no foreign UE, so xi is 0: leave xi out, or choose S2 to S4.")
    mu = _DEFAULT_MU[shade] if mu is None else abs(float(mu))  # abs turns -0.0 into 0.0
    xi = _XI_PER_MU[shade] * mu if xi is None else abs(float(xi))
    return Policy(cast(Shade, shade), mu, xi)


def make_policies(shades: Sequence[str] | None, mu: float | None, xi: float | None) -> list[Policy]:
    """The policies of some shades. With none named, each weight goes to all that have it."""
    if shades:
        return [make_policy(shade.upper(), mu, xi) for shade in shades]
    return [make_policy(s, mu if s != "S0" else None, xi if s >= "S2" else None) for s in SHADES]
