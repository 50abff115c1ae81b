"""A scheduler's inputs, from the soundings of an operator's UEs: correlations and gains."""

from collections.abc import Callable

import numpy as np
import scipy

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Soundings
from fiveshades.model.kernels import norms, principal_directions
from fiveshades.model.scheduling.equations import correlation


def correlation_rows(directions: Complexes, serves: Bools, same_bs_only: bool) -> Reals:
    """Return rho [served ue, ue] from one BS's principal directions [ue, antenna].

    `serves` [ue] marks the BS's own UEs, and `equations.correlation` defines rho. A UE's
    correlation with itself is 0. With `same_bs_only`, so is its correlation with other BSs' UEs.
    """
    rows = correlation(directions[serves], directions) * (serves if same_bs_only else 1)
    rows[np.arange(len(rows)), serves] = 0
    return rows


def correlation_matrix(
    estimate_at: Callable[[int], Complexes], serving_bs: Ints, same_bs_only: bool
) -> Reals:
    """Return rho [ue, ue], with row k from the estimates [ue, prb, antenna] at UE k's BS."""
    rho = np.zeros((len(serving_bs), len(serving_bs)))
    for bs in np.unique(serving_bs).tolist():
        serves = serving_bs == bs
        rho[serves] = correlation_rows(principal_directions(estimate_at(bs)), serves, same_bs_only)
    return rho


def _best_directions(soundings: Soundings, bs: int) -> Complexes:
    """Return each known UE's direction at a BS, from its report if its sounding is too weak."""
    directions = soundings.directions(bs)
    weak, rows = soundings.fallback(bs, soundings.network.weak_sounding_db)
    if len(weak):
        directions = directions.copy()
        directions[weak] = rows / norms(rows.astype(complex))
    return directions


def correlations(soundings: Soundings, same_bs_only: bool) -> "scipy.sparse.csr_array[np.float64]":
    """Return rho [ue, ue] as a sparse matrix, with 0 where UE j is out of reach of UE k's BS."""
    ues = len(soundings.serving_bs)
    all_ues = np.arange(ues)
    entries = []
    for bs in np.unique(soundings.serving_bs).tolist():
        known = all_ues[soundings.known(bs)]
        serves = soundings.serves(bs)
        rows = correlation_rows(_best_directions(soundings, bs), serves, same_bs_only)
        row, column = np.nonzero(rows)
        entries.append((rows[row, column], known[serves][row], known[column]))
    values, row, column = map(np.concatenate, zip(*entries, strict=True))
    return scipy.sparse.csr_array((values, (row, column)), shape=(ues, ues))


def matched_gain(estimate: Complexes) -> Reals:
    """Return the largest eigenvalue of each UE's covariance, from [ue, prb, antenna]: [ue]."""
    largest_singular_value = np.linalg.norm(estimate.astype(complex), 2, axis=(1, 2))
    return np.asarray(largest_singular_value**2 / estimate.shape[1])
