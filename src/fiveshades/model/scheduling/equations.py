"""The paper's scheduling problem. Tests hold the LP and the searches in `kernels` to these.

A pattern is a set of UEs that are served together, and a schedule gives each pattern a share of
the resources. `rho[k, j]` is the correlation of UEs k and j at the BS that serves k.
"""

from typing import Literal

import numpy as np

from fiveshades.basics import Bools, Complexes, Reals

EPSILON = 1e-4  # the objective's weight on the total service, where the least service has 1

# How hard a solver looks for the pattern with the best `pattern_value`.
Pricing = Literal["heuristic", "exact", "milp"]


def correlation(directions: Complexes, others: Complexes) -> Reals:
    """Return rho[k, j] = |u_k^H u_j|, for unit principal eigenvectors u [ue, antenna]."""
    return np.asarray(np.minimum(np.abs(directions.conj() @ others.T), 1))


def quality(rho: Reals, patterns: Bools) -> Reals:
    """Return Q[p, k] = a[p, k] (1 - max_j rho[k, j] a[p, j]), for memberships a [pattern, ue].

    The diagonal of rho must be 0.
    """
    by_member = np.ascontiguousarray(rho.T)  # [j, k]
    worst = [by_member[member].max(axis=0, initial=0) for member in patterns]
    return np.asarray(patterns * (1 - np.reshape(worst, patterns.shape)))


def service(rho: Reals, patterns: Bools, shares: Reals) -> Reals:
    """Return each UE's service S_k = sum_p Q[p, k] share_p, where the shares sum to 1: [ue]."""
    return np.asarray(shares @ quality(rho, patterns))


def max_min_objective(services: Reals) -> float:
    """Return min_k S_k + epsilon sum_k S_k, which the shares are chosen to maximize."""
    return float(services.min() + EPSILON * services.sum())


def pattern_value(rho: Reals, pattern: Bools, weight: Reals) -> float:
    """Return sum_k (pi_k + epsilon) Q[p, k], which pricing maximizes.

    `weight` [ue] is pi + epsilon, where pi_k is the LP's dual of UE k's least service.
    """
    return float(quality(rho, pattern[None])[0] @ weight)
