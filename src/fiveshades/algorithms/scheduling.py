"""One operator's correlations and schedule."""

from numbers import Integral
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from fiveshades.algorithms.checks import Axes
from fiveshades.basics import InputError, Reals
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling import MaxMinScheduler, Pricing, correlation_matrix


def correlations(channels: ArrayLike, serving_bs: ArrayLike) -> Reals:
    """Return how alike each two UEs look from the BS that serves the first.

    `rho[k, j] = |u_k^H u_j|`, where `u` is the principal eigenvector of a UE's covariance at the
    BS of k. So it is 0 for UEs that the BS can separate, 1 for those it cannot, and not symmetric.

    Args:
        channels: [bs, ue, prb, antenna], of one operator's BSs and UEs.
        serving_bs: [ue], indices on the `bs` axis, in any order.

    Returns:
        [ue, ue], with 0 on the diagonal and for a link whose channel is zero.
    """
    axes = Axes()
    links = axes.array("channels", channels, "bs, ue, prb, antenna")
    return correlation_matrix(links.__getitem__, axes.serving_bs(serving_bs), same_bs_only=False)


def max_min_schedule(
    correlation: ArrayLike,
    serving_bs: ArrayLike,
    *,
    layers: int = 4,
    pricing: Literal["heuristic", "exact", "milp"] = "heuristic",
) -> Schedule:
    """Return the paper's schedule: patterns of UEs and their shares, by column generation.

    In a pattern, a UE's quality is 1 less its largest correlation with another member. The shares
    maximize the least sum of share times quality over the UEs, plus 1e-4 times the total. The first
    call on a machine compiles the search, which takes some seconds. For more than 200 UEs, a local
    search fills a fixed number of patterns, and small neighbourhoods prove the gap.

    Args:
        correlation: [ue, ue] from 0 to 1, as `correlations` gives it. The diagonal is ignored.
        serving_bs: [ue], integers in any order.
        layers: The most UEs of one BS in a pattern.
        pricing: How hard to look for a better pattern once a tabu search finds none.

    Returns:
        The patterns in use, with the largest share first.
    """
    axes = Axes()
    rho = axes.array("correlation", correlation, "ue, ue", kinds="iuf")
    bs_of_ue = axes.array("serving_bs", serving_bs, "ue", kinds="iu")
    np.fill_diagonal(rho, 0)
    if not rho.size or rho.min() < 0 or rho.max() > 1 + 1e-6:
        raise InputError("correlation must hold magnitudes from 0 to 1, of at least one UE.")
    if not isinstance(layers, Integral) or layers < 1:
        raise InputError(f"layers must be a whole number of at least 1, not {layers!r}.")
    if pricing not in get_args(Pricing):
        raise InputError(f"Unknown pricing {pricing!r}: choose {', '.join(get_args(Pricing))}.")
    return MaxMinScheduler(min(int(layers), len(rho)), pricing).solve(rho.clip(max=1), bs_of_ue)
