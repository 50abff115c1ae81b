"""A schedule, the correlations that it is made from, and its place on the resource grid."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import principal_directions

Pricing = Literal["heuristic", "exact", "milp"]


@dataclass(frozen=True)
class SchedulerSettings:
    """The scenario's `scheduler` section."""

    layers: int = 4
    same_bs_only: bool = False
    pricing: Pricing = "heuristic"


def correlation_rows(estimate: Complexes, serves: Bools, *, same_bs_only: bool) -> Reals:
    """rho[k, j] = |u_k^H u_j| for the UEs k that one BS serves: [served UE, ue].

    u is the principal eigenvector of a UE's covariance at this BS, from `estimate`
    [UE of the operator, prb, antenna].
    """
    directions = principal_directions(estimate)
    rho = np.minimum(np.abs(directions[serves].conj() @ directions.T), 1)
    rho[np.arange(len(rho)), np.flatnonzero(serves)] = 0
    return np.asarray(rho * serves if same_bs_only else rho)


def matched_gain(estimate: Complexes) -> Reals:
    """The largest eigenvalue of each UE's covariance, from [ue, prb, antenna]: [ue]."""
    return np.asarray(
        np.linalg.norm(estimate.astype(complex), 2, axis=(1, 2)) ** 2 / estimate.shape[1]
    )


def carry_over(patterns: Bools, old_ids: Ints, new_ids: Ints) -> Bools:
    """Patterns for a changed set of UEs: without those that left, and without the newcomers."""
    return np.asarray(patterns @ (old_ids[:, None] == new_ids))


def quality(rho: Reals, patterns: Bools) -> Reals:
    """Q[p, k] = 1 - the largest rho[k, j] to another member j of p, or 0 if k is no member."""
    return np.array([p * (1 - rho[:, p].max(axis=1, initial=0)) for p in patterns])
