"""What a UE's rate is worth: its logarithm, and in a bargain a bonus for keeping what it had."""

from math import pi, sqrt
from typing import TYPE_CHECKING

import numpy as np

from fiveshades.basics import Reals

if TYPE_CHECKING:
    from fiveshades.model.kernels.pricing import Utility

LEAST_MBPS = 0.1  # added to a rate in its logarithm, so that a UE with none counts finitely
NO_CLAIM_MBPS = 1e-3  # so far below any rate that its bonus is constant
CLAIMED_SHARE = 0.88  # of a UE's rate on its operator's own band: the middle of its bonus
_EXTRA_WEIGHT = 3.0  # that a UE has at its claim, beside its weight of 1
_WIDTH = 0.35  # in ln(rate), over which that weight falls to 1 / e


def utility_with(claim_mbps: Reals) -> "Utility":
    """Return the utility of UEs with some claims [ue], as the compiled loops take it."""
    from fiveshades.model.kernels.pricing import Utility

    bonus = _EXTRA_WEIGHT * _WIDTH * sqrt(pi) / 2
    return Utility(LEAST_MBPS, bonus, _WIDTH, np.ascontiguousarray(claim_mbps))


def marginal_utility(rate_mbps: Reals, claim_mbps: Reals) -> Reals:
    """Return d utility / d rate."""
    rate_mbps = rate_mbps + LEAST_MBPS
    weight = 1 + _EXTRA_WEIGHT * np.exp(-((np.log(rate_mbps / claim_mbps) / _WIDTH) ** 2))
    return np.asarray(weight / rate_mbps)


def mean_log_rate(rate_mbps: Reals) -> Reals:
    """Return the mean over the last axis, the UEs, of the rates' logarithms."""
    return np.asarray(np.log(rate_mbps + LEAST_MBPS).mean(axis=-1))


def geometric_mean_mbps(rate_mbps: Reals) -> float:
    """Return the rate whose logarithm is `mean_log_rate`."""
    return float(np.exp(mean_log_rate(rate_mbps)) - LEAST_MBPS)
