"""Small scheduling problems, and their answers from a list of all patterns."""

import itertools

import numpy as np
from scipy.optimize import linprog


def problem(seed, ues=9):
    """Return random correlations [ue, ue], each UE's BS, and a number of layers."""
    rng = np.random.default_rng(seed)
    rho = rng.random((ues, ues)) ** rng.integers(1, 5)
    rho[rng.random(rho.shape) < 0.05] = 1
    np.fill_diagonal(rho, 0)
    bs = np.unique(np.sort(rng.integers(0, 3, ues)), return_inverse=True)[1]
    return rho, bs, int(rng.integers(1, 4))


def qualities(rho, patterns):
    """Return each UE's quality in each pattern, by plain loops: [pattern, ue]."""
    return np.array(
        [
            [(1 - max(rho[k, j] for j in np.flatnonzero(p))) if p[k] else 0 for k in range(len(p))]
            for p in patterns
        ]
    )


def all_patterns(bs, layers):
    """Return every pattern with at least one UE, and at most `layers` of any BS."""
    subsets = map(np.array, itertools.product([False, True], repeat=len(bs)))
    return np.array([p for p in subsets if p.any() and np.bincount(bs[p]).max() <= layers])


def best_objective(rho, bs, layers, epsilon=1e-4):
    """Return the optimum of the max-min linear program over all patterns."""
    q = qualities(rho, all_patterns(bs, layers))
    lp = linprog(
        np.append(-epsilon * q.sum(1), -1),
        A_ub=np.column_stack([-q.T, np.ones(len(bs))]),
        b_ub=np.zeros(len(bs)),
        A_eq=[np.append(np.ones(len(q)), 0)],
        b_eq=[1],
    )
    return -lp.fun
