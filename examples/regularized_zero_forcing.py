"""A precoder that reduces each UE to its main direction, and inverts one matrix for all.

fiveshades run --shade S3 --set precoder.plugin=examples/regularized_zero_forcing.py:precode
"""

import numpy as np
import scipy.linalg

from fiveshades.xapp import BeamProblem


def precode(problem: BeamProblem) -> np.ndarray:
    """Beams [ue, antenna] of equal power."""
    ues, antennas, _ = problem.covariances.shape
    top = [antennas - 1] * 2
    directions = np.hstack(
        [scipy.linalg.eigh(r, subset_by_index=top)[1] for r in problem.covariances]
    )
    avoid = problem.mu * (problem.covariances.sum(axis=0) + problem.own_victims)
    avoid += problem.xi * problem.foreign_victims
    avoid += problem.noise_w * ues / problem.power_w * np.eye(antennas)
    beams = np.linalg.solve(avoid, directions).T
    return beams / np.linalg.norm(beams, axis=1, keepdims=True) / np.sqrt(ues)
