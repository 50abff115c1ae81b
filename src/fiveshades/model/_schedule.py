"""A schedule, the correlations that it is made from, and its place on the resource grid."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fiveshades.model._arrays import Bools, Complexes, Ints, Reals
from fiveshades.model._covariance import principal_directions

FRAME_SLOTS = 20  # 10 ms at 30 kHz
Pricing = Literal["heuristic", "exact", "milp"]


@dataclass(frozen=True)
class SchedulerSettings:
    """The scenario's `scheduler` section."""

    layers: int = 4
    same_bs_only: bool = False
    pricing: Pricing = "heuristic"


@dataclass(frozen=True)
class Schedule:
    """One operator's patterns, and the share of all resources that each gets."""

    patterns: Bools  # [pattern, UE of the operator]
    shares: Reals  # [pattern]
    min_service: float | None = None
    proven_gap: float | None = None  # how much better, at most and relatively, any schedule is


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


def resource_grid(shares: Reals, slots: int, prbs: int) -> Ints:
    """The pattern on each block of a grid: [slot, prb].

    Each pattern gets its share of the blocks to within one block (largest remainders), spread
    evenly over time and in one run of PRBs per slot.
    """
    quota = shares / shares.sum() * slots * prbs
    blocks = np.floor(quota).astype(int)
    blocks[np.argsort(blocks - quota, kind="stable")[: slots * prbs - blocks.sum()]] += 1
    return np.repeat(np.arange(len(shares)), blocks).reshape(prbs, slots).T
