"""What a scheduler is told of an operator's UEs, from their soundings."""

from collections.abc import Callable

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels import principal_directions
from fiveshades.model.scheduling.equations import correlation


def correlation_matrix(
    estimate_at: Callable[[int], Complexes], serving_bs: Ints, same_bs_only: bool
) -> Reals:
    """rho [ue, ue], with row k from the estimates [ue, prb, antenna] at the BS that serves k."""
    rho = np.zeros((len(serving_bs), len(serving_bs)))
    for bs in np.unique(serving_bs).tolist():
        directions, serves = principal_directions(estimate_at(bs)), serving_bs == bs
        rho[serves] = correlation(directions[serves], directions) * (serves if same_bs_only else 1)
    np.fill_diagonal(rho, 0)
    return rho


def matched_gain(estimate: Complexes) -> Reals:
    """The largest eigenvalue of each UE's covariance, from [ue, prb, antenna]: [ue]."""
    return np.asarray(
        np.linalg.norm(estimate.astype(complex), 2, axis=(1, 2)) ** 2 / estimate.shape[1]
    )
