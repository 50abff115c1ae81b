"""A precoder that reduces each UE to its main direction, and inverts one matrix for all.

fiveshades run --shade S3 --set precoder.plugin=examples/regularized_zero_forcing.py:precode
"""

import numpy as np
import scipy.linalg

from fiveshades.xapp import BeamProblem


def precode(problem: BeamProblem) -> np.ndarray:
    """Return beams [ue, antenna] of equal power, which null the victims."""
    ues, antennas, _ = problem.covariances.shape
    directions = np.hstack([main_direction(covariance) for covariance in problem.covariances])
    leakage = problem.mu * (problem.covariances.sum(axis=0) + problem.own_victims)
    leakage += problem.xi * problem.foreign_victims
    regularization = problem.noise_w * ues / problem.power_w
    beams = np.linalg.solve(leakage + regularization * np.eye(antennas), directions).T
    return beams / np.linalg.norm(beams, axis=1, keepdims=True) / np.sqrt(ues)


def main_direction(covariance: np.ndarray) -> np.ndarray:
    """Return the eigenvector of the largest eigenvalue, as a column [antenna, 1]."""
    last = len(covariance) - 1
    _, eigenvectors = scipy.linalg.eigh(covariance, subset_by_index=[last, last])
    return eigenvectors
