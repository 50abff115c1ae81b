"""A covariance's principal eigenvector, in a time that is linear in the rows of its factor."""

import numpy as np

from fiveshades.basics import Complexes
from fiveshades.model.kernels.lapack import principal_combinations

_DIRECT_ROWS = 128  # up to here a direct solution, though cubic, is the quicker
_TOLERANCE = 1e-10  # the iteration ends once its residual is this share of the eigenvalue
_CHECK_EVERY = 4  # Lanczos steps between two tests of convergence


def principal_vectors(factors: Complexes) -> Complexes:
    """Return each covariance's principal eigenvector, unnormalized: [factor, antenna].

    The factors are [factor, rank, antenna], in complex128.
    """
    if factors.shape[1] <= _DIRECT_ROWS:
        return principal_combinations(factors)
    vectors = np.empty_like(factors[:, 0])
    for vector, rows in zip(vectors, factors, strict=True):
        vector[:] = _lanczos(rows)
    return vectors


def _lanczos(rows: Complexes) -> Complexes:
    """Return the principal eigenvector of one factor [rank, antenna], by Lanczos's iteration.

    It reorthogonalizes fully, so it is exact at the latest after `rank` steps.
    """
    rank = len(rows)
    basis = np.empty_like(rows)
    tridiagonal = np.zeros((rank + 1, rank + 1))
    # The start is random, so that no symmetry of a channel hides the eigenvector. Its seed is
    # fixed, so that the result repeats.
    vector = np.random.default_rng(0).standard_normal(2 * rank).view(complex) @ rows
    length = np.linalg.norm(vector)
    if not length:
        return np.asarray(vector)
    for step in range(rank):
        basis[step] = vector / length
        so_far = basis[: step + 1]
        vector = (rows @ basis[step].conj()).conj() @ rows
        tridiagonal[step, step] = np.vdot(basis[step], vector).real
        for _ in range(2):  # the second pass removes the rounding of the first
            vector -= (so_far @ vector.conj()).conj() @ so_far
        length = np.linalg.norm(vector)
        tridiagonal[step + 1, step] = length
        exhausted = step + 1 == rank or length <= _TOLERANCE * tridiagonal[0, 0]
        if exhausted or (step + 1) % _CHECK_EVERY == 0:
            values, mixes = np.linalg.eigh(tridiagonal[: step + 1, : step + 1])
            if exhausted or length * abs(mixes[-1, -1]) <= _TOLERANCE * values[-1]:
                break
    return np.asarray(mixes[:, -1] @ so_far)
