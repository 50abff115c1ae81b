"""What a scheduler is told of an operator's UEs, from their soundings."""

from collections.abc import Callable

import numpy as np
import scipy

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Soundings
from fiveshades.model.kernels import principal_directions
from fiveshades.model.scheduling.equations import correlation


def correlation_rows(directions: Complexes, serves: Bools, same_bs_only: bool) -> Reals:
    """rho [served ue, ue] from one BS's principal directions [ue, antenna], with 0 for k = j."""
    rows = correlation(directions[serves], directions) * (serves if same_bs_only else 1)
    rows[np.arange(len(rows)), serves] = 0
    return rows


def correlation_matrix(
    estimate_at: Callable[[int], Complexes], serving_bs: Ints, same_bs_only: bool
) -> Reals:
    """rho [ue, ue], with row k from the estimates [ue, prb, antenna] at the BS that serves k."""
    rho = np.zeros((len(serving_bs), len(serving_bs)))
    for bs in np.unique(serving_bs).tolist():
        serves = serving_bs == bs
        rho[serves] = correlation_rows(principal_directions(estimate_at(bs)), serves, same_bs_only)
    return rho


def correlations(soundings: Soundings, same_bs_only: bool) -> "scipy.sparse.csr_array[np.float64]":
    """The same matrix, with 0 where the BS of UE k does not know UE j."""
    everyone, entries = np.arange(len(soundings.serving_bs)), []
    for bs in np.unique(soundings.serving_bs).tolist():
        known, serves = everyone[soundings.known(bs)], soundings.serves(bs)
        rows = correlation_rows(soundings.directions(bs), serves, same_bs_only)
        row, column = np.nonzero(rows)
        entries.append((rows[row, column], known[serves][row], known[column]))
    values, row, column = map(np.concatenate, zip(*entries, strict=True))
    return scipy.sparse.csr_array((values, (row, column)), shape=(len(everyone), len(everyone)))


def matched_gain(estimate: Complexes) -> Reals:
    """The largest eigenvalue of each UE's covariance, from [ue, prb, antenna]: [ue]."""
    return np.asarray(
        np.linalg.norm(estimate.astype(complex), 2, axis=(1, 2)) ** 2 / estimate.shape[1]
    )
