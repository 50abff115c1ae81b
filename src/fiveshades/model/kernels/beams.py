"""The precoders' inner loops, and the power that beams deliver.

These are fast forms of `long_term_beam` and `per_prb_precoder` in `precoding/equations.py`, and of
`beam_gain` in `evaluation/equations.py`. A row is a vector x [antenna]. A UE's factor is a stack
of rows [rank, antenna] whose sum of x x^H is the UE's covariance.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.lapack import (
    accumulate,
    factorize,
    outer_sum,
    packed_diagonal,
    packed_size,
    solve,
    solve_definite,
)
from fiveshades.model.kernels.principal import principal_vectors

_ENTRIES_AT_ONCE = 2**15  # matrix entries in one batch of PRBs; more would not stay in the cache
_MANY_ROWS = 128  # up to this many rows, `null_beams_by_lambda` always solves among the rows


def long_term_directions(
    factors: Complexes, victims: Iterable[tuple[float, Complexes]], regularization: Reals | float
) -> Complexes:
    """Return each served UE's `long_term_beam`, unnormalized: [ue, antenna].

    `factors` [ue, rank, antenna] are those of the served UEs' covariances, and are overwritten.
    `victims` are pairs of a weight and a packed covariance. Their weighted sum, with
    `regularization` added to the diagonal, is the interference matrix B = L L^H.

    Counting UE k among the victims leaves its beam w_k as it is, so one Cholesky factor L serves
    all UEs of a BS. With k's covariance R_k = X X^H and Y = L^-1 X, w_k = L^-H Y v, where v is the
    principal eigenvector of the small matrix Y^H Y.
    """
    antennas = factors.shape[-1]
    matrix = np.zeros(packed_size(antennas), dtype=complex)
    for weight, covariance in victims:
        accumulate(weight, covariance, matrix)
    matrix[packed_diagonal(antennas)] += regularization
    factorize(matrix, antennas)  # B becomes L
    solve(matrix, factors.reshape(-1, antennas))  # a triangular solve in place: X becomes Y
    beams = principal_vectors(factors)  # Y v
    solve(matrix, beams, adjoint=True)  # Y v becomes L^-H Y v
    return beams


def per_prb_directions(
    rows: Complexes, grams: Complexes, weight: Reals, ues: Ints, regularization: float
) -> Complexes:
    """Return the served UEs' beams by `per_prb_precoder`, unnormalized: [ue, prb, antenna].

    `rows` [prb, row, antenna] are the unweighted channels of the served UEs and the victims, and
    `grams` [prb, row, row] are their inner products. `weight` [row] is each row's null weight.
    `ues` are the indices of the rows that get a beam, whose weights must be 1.

    By the push-through identity, each PRB's system has one unknown per row, not one per antenna.
    """
    used = np.flatnonzero(weight > 1e-100)  # dividing by a smaller weight could overflow
    entries = used[:, None] * len(weight) + used
    # Dividing row and column by the root of their weight moves the weights to the diagonal.
    diagonal = regularization / weight[used]
    mix = np.zeros((len(rows), len(ues), len(weight)), dtype=complex)
    step = max(_ENTRIES_AT_ONCE // entries.size, 1)
    for first in range(0, len(mix), step):
        matrices = grams.reshape(len(mix), -1)[first : first + step].take(entries.ravel(), axis=1)
        matrices[:, :: len(used) + 1] += diagonal
        columns = np.tile((ues[:, None] == used).astype(complex), (len(matrices), 1, 1))
        solve_definite(matrices, columns)
        mix[first : first + step, :, used] = columns
    return np.asarray((mix @ rows).swapaxes(0, 1))


def null_beams(
    rows: Complexes, weight: Reals, diagonal: Reals, wanted: Sequence[Ints]
) -> Complexes:
    """Return a unit `long_term_beam` for each served UE, with nulls toward the other rows.

    `rows` [row, antenna] stack the unweighted factors of the served UEs and the victims, and
    `wanted` has the indices of each served UE's rows. The result is [served UE, antenna].

    The interference matrix is B = D + X W X^H, where X has the rows as its columns, and the
    diagonal matrices D and W hold `diagonal` [antenna] and `weight` [row]. By Woodbury's identity,
    B^-1 X = D^-1 X (I + W G)^-1 with G = X^H D^-1 X, so the system has one unknown per row.
    """
    scaled = rows / diagonal
    gram = rows.conj() @ scaled.T
    columns = np.eye(len(rows))[:, np.concatenate(wanted)]
    mix = np.linalg.solve(np.eye(len(rows)) + weight[:, None] * gram, columns)
    combinations = []
    first = 0
    for ue_rows in wanted:
        ue_mix = mix[:, first : first + len(ue_rows)]
        first += len(ue_rows)
        if len(ue_rows) == 1:
            combinations.append(ue_mix[:, 0])
        else:
            _, eigenvectors = np.linalg.eigh(gram[ue_rows] @ ue_mix)
            combinations.append(ue_mix @ eigenvectors[:, -1])
    beams = np.array(combinations) @ scaled
    return np.asarray(beams / np.linalg.norm(beams, axis=1, keepdims=True))


def null_beams_by_lambda(
    rows: Complexes, weight: Reals, diagonal: Reals, lambdas: Reals, wanted: Sequence[Ints]
) -> Complexes:
    """Return `null_beams`, where each beam adds its own entry of `lambdas` to the diagonal."""
    antennas = rows.shape[1]
    groups = [(value, np.flatnonzero(lambdas == value).tolist()) for value in np.unique(lambdas)]
    # Scattering can give about as many rows as antennas. From 0.7 rows per antenna on, one dense
    # sum over the rows serves all lambdas, in place of one system among the rows for each lambda.
    if len(rows) > max(0.7 * antennas, _MANY_ROWS):
        # If rounding leaves the dense sum indefinite, its Cholesky factorization fails. The system
        # among the rows needs no such factorization, and so is the fallback.
        with suppress(np.linalg.LinAlgError):
            return _null_beams_from_sum(rows, weight, diagonal, groups, wanted)
    beams = np.zeros((len(wanted), antennas), dtype=complex)
    for lambda_, members in groups:
        members_rows = [wanted[beam] for beam in members]
        beams[members] = null_beams(rows, weight, diagonal + lambda_, members_rows)
    return beams


def _null_beams_from_sum(
    rows: Complexes,
    weight: Reals,
    diagonal: Reals,
    groups: Sequence[tuple[float, list[int]]],
    wanted: Sequence[Ints],
) -> Complexes:
    """Return `null_beams_by_lambda` from the dense sum of weight x x^H over the rows x.

    `groups` pairs each distinct lambda with the indices of the beams that use it.
    """
    antennas = rows.shape[1]
    summed = np.empty(packed_size(antennas), dtype=complex)
    outer_sum(np.ascontiguousarray(rows * np.sqrt(weight)[:, None], complex), summed)
    beams = np.zeros((len(wanted), antennas), dtype=complex)
    for lambda_, members in groups:
        factors = np.zeros((len(members), max(map(len, wanted)), antennas), complex)
        for factor, beam in zip(factors, members, strict=True):
            factor[: len(wanted[beam])] = rows[wanted[beam]]
        beams[members] = long_term_directions(factors, [(1.0, summed)], diagonal + lambda_)
    return np.asarray(beams / np.linalg.norm(beams, axis=1, keepdims=True))


def fields(channel: Complexes, conjugate_beams: Complexes) -> Complexes:
    """Return w^H h of every beam at every UE's antennas: [beam, ue, UE antenna x prb].

    `channel` is [ue, UE antenna x prb, antenna], and `conjugate_beams` [beam, subband, antenna].
    There must be either one subband, for beams that span the band, or one subband for each PRB.
    """
    ues, taps, antennas = channel.shape  # a tap is one pair of a UE antenna and a PRB
    subbands = conjugate_beams.shape[1]
    if subbands == 1:
        return (conjugate_beams[:, 0] @ channel.reshape(-1, antennas).T).reshape(-1, ues, taps)
    by_prb = channel.reshape(-1, subbands, antennas).transpose(1, 2, 0)
    field = (conjugate_beams.swapaxes(0, 1) @ by_prb).transpose(1, 2, 0)
    return np.asarray(field.reshape(-1, ues, taps))


def gains(channel: Complexes, conjugate_beams: Complexes) -> Reals:
    """Return `beam_gain` |w^H h|^2, with the arguments and axes of `fields`."""
    field = fields(channel, conjugate_beams)
    return np.asarray(field.real**2 + field.imag**2)
