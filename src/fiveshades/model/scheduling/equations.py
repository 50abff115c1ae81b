"""The paper's scheduling problem. Tests hold the LP and the searches in `kernels` to these."""

import numpy as np

from fiveshades.basics import Bools, Complexes, Reals

EPSILON = 1e-4  # the weight of the total service beside the least


def correlation(some: Complexes, others: Complexes) -> Reals:
    """rho[k, j] = |u_k^H u_j|, for unit principal eigenvectors u [ue, antenna]."""
    return np.asarray(np.minimum(np.abs(some.conj() @ others.T), 1))


def quality(rho: Reals, patterns: Bools) -> Reals:
    """Q[p, k] = a[p, k] (1 - max_j rho[k, j] a[p, j]), for memberships a and rho[k, k] = 0."""
    return np.array([p * (1 - rho[:, p].max(axis=1, initial=0)) for p in patterns])


def service(rho: Reals, patterns: Bools, shares: Reals) -> Reals:
    """S_k = sum_p Q[p, k] share_p, where the shares sum to 1: [ue]."""
    return np.asarray(shares @ quality(rho, patterns))


def max_min_objective(services: Reals) -> float:
    """min_k S_k + epsilon sum_k S_k, which the shares are chosen to maximize."""
    return float(services.min() + EPSILON * services.sum())


def pattern_value(rho: Reals, pattern: Bools, weight: Reals) -> float:
    """sum_k (pi_k + epsilon) Q[p, k], which pricing maximizes. `weight` is pi + epsilon."""
    return float(quality(rho, pattern[None])[0] @ weight)
