"""The long-term beam against one dense matrix S, and a few rows that depend on the allocation.

Let B = scale S + the sum of weight x x^H over the rows x in use, which are the columns of X. With
A = X^H S^-1 X + scale / weight, B^-1 X is S^-1 X A^-1 but for a factor, and a UE's X^H B^-1 X is I
less its block of A^-1. So only A is solved, and it is small.
"""

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.kernels.compiling import compiled
from fiveshades.model.kernels.factoring.routines import zaxpy, zheevr, zpotrf, zpotri, ztrsv
from fiveshades.model.kernels.lapack import factorize, lower_gram, solve

# A served UE weighs at least this much against S. With less, its block of A^-1 would be I to the
# last digit. The other UEs' beams change by no more than this share.
_LEAST_LOAD = 1e-6
_FAILED = -1

# LAPACK takes every argument by pointer, so its options and integers lie in arrays.
_LETTERS = np.frombuffer(b"LVINC", np.uint8).copy()
_ORDER = 0  # of A
_SERVED_ROWS = 1
_ANTENNAS = 2
_RANK = 3  # of one UE
_ONE = 4
_WORK_SIZE = 5
_FOUND = 6
_INFO = 7
_SUPPORT = 8
_WORK = 16  # where the workspace begins, in the integers and in the reals


class Woodbury:
    """A solver of one BS's long-term beams in many allocations, by Woodbury's identity.

    `matrix` is S in packed form, which is overwritten, or None for I. `rows` [row, antenna] are all
    that any allocation uses, each with its `weight`. The last rows are those of the UEs that may
    be served, as many for each as `ranks` says.
    """

    def __init__(
        self, matrix: Complexes | None, rows: Complexes, weight: Reals, ranks: Ints
    ) -> None:
        solved = rows.astype(complex, order="C", copy=matrix is not None)
        if matrix is not None:
            factorize(matrix, rows.shape[1])
            solve(matrix, solved)
        self._gram = lower_gram(solved)
        if matrix is not None:
            solve(matrix, solved, adjoint=True)
        self._solved = solved
        self._ranks = ranks
        self.weight = weight.astype(float)
        _raise_served_weights(self._gram, ranks, self.weight)

    def beams(self, used: Bools, scale: Reals) -> Complexes:
        """Return the unnormalized `long_term_beam` of each served UE: [beam, antenna].

        `used` is [allocation, row], with all of a UE's rows or none, and `scale` is [allocation].
        The beams lie allocation after allocation.
        """
        ranks = self._ranks
        most_rows = used.shape[1]
        most_rank = max(ranks.tolist())
        work_size = 64 * most_rank
        antennas = self._solved.shape[1]
        beams = np.empty((len(used) * len(ranks), antennas), dtype=complex)
        count = _solve_allocations(
            gram=self._gram,
            solved=self._solved,
            weight=self.weight,
            ranks=ranks,
            used=np.ascontiguousarray(used),
            scale=scale,
            beams=beams,
            letters=_LETTERS,
            index=np.empty(most_rows, dtype=np.int64),
            ints=np.zeros(_WORK + work_size, dtype=np.intc),
            reals=np.zeros(_WORK + work_size + most_rank),  # a zero, workspace and eigenvalues
            matrix=np.empty(most_rows**2, dtype=complex),
            inverse=np.empty(most_rows**2, dtype=complex),
            mixes=np.empty(most_rows * len(ranks), dtype=complex),
            work=np.empty(work_size, dtype=complex),
        )
        if count == _FAILED:
            raise np.linalg.LinAlgError("the rows' matrix is not positive definite")
        return beams[:count]


@compiled
def _raise_served_weights(gram: Complexes, ranks: Ints, weight: Reals) -> None:
    """Raise the weight of each served UE's rows to `_LEAST_LOAD` over their power."""
    end = len(weight)
    for rank in ranks[::-1]:
        power = 1e-200
        for row in range(end - rank, end):
            power += gram[row, row].real
        for row in range(end - rank, end):
            weight[row] = max(weight[row], _LEAST_LOAD / power)
        end -= rank


@compiled(_nrt=False)
def _solve_allocations(
    gram: Complexes,
    solved: Complexes,
    weight: Reals,
    ranks: Ints,
    used: Bools,
    scale: Reals,
    beams: Complexes,
    letters: Ints,
    index: Ints,
    ints: Ints,
    reals: Reals,
    matrix: Complexes,
    inverse: Complexes,
    mixes: Complexes,
    work: Complexes,
) -> int:
    """Write the beams of all allocations to `beams`, and return their number or `_FAILED`.

    `gram` is X^H S^-1 X, and `solved` the rows of S^-1 X. From `index` on, all is scratch. Matrices
    lie column by column.
    """
    rows = used.shape[1]
    first_served_row = rows
    for rank in ranks:
        first_served_row -= rank

    # Pointers to LAPACK's arguments.
    lower = letters.ctypes
    with_vectors = letters[1:].ctypes
    by_index = letters[2:].ctypes
    plain = letters[3:].ctypes
    adjoint = letters[4:].ctypes
    order = ints[_ORDER:].ctypes
    served_order = ints[_SERVED_ROWS:].ctypes
    antennas = ints[_ANTENNAS:].ctypes
    ue_order = ints[_RANK:].ctypes
    one = ints[_ONE:].ctypes
    work_size = ints[_WORK_SIZE:].ctypes
    found = ints[_FOUND:].ctypes
    info = ints[_INFO:].ctypes
    zero = reals.ctypes
    ints[_ONE] = 1
    ints[_ANTENNAS] = solved.shape[1]
    ints[_WORK_SIZE] = len(work)

    beams_done = 0
    for allocation in range(len(used)):
        # List the rows in use. Those of the served UEs come last.
        size = served_rows = 0
        for row in range(rows):
            if used[allocation, row]:
                index[size] = row
                size += 1
                served_rows += row >= first_served_row
        if not served_rows:
            continue
        victim_rows = size - served_rows

        # Form A and its Cholesky factor.
        for j in range(size):
            for i in range(j, size):
                matrix[j * size + i] = gram[index[j], index[i]]
            matrix[j * size + j] += scale[allocation] / weight[index[j]]
        ints[_ORDER] = size
        ints[_SERVED_ROWS] = served_rows
        zpotrf(lower, order, matrix.ctypes, order, info)
        if ints[_INFO]:
            return _FAILED

        # The last rows of the factor alone give the last block of the inverse.
        for j in range(served_rows):
            for i in range(j, served_rows):
                inverse[j * served_rows + i] = matrix[(victim_rows + j) * size + victim_rows + i]
        zpotri(lower, served_order, inverse.ctypes, served_order, info)

        # A UE's best mix of its rows is the least eigenvector of its block of the inverse.
        row = first_served_row
        ues = block_start = 0
        for rank in ranks:
            if used[allocation, row]:
                for i in range(size):
                    mixes[ues * size + i] = 0
                ints[_RANK] = rank
                block = inverse[block_start * (served_rows + 1) :].ctypes
                mix = mixes[ues * size + victim_rows + block_start :].ctypes
                eigenvalues = reals[_WORK + len(work) :].ctypes
                zheevr(
                    with_vectors, by_index, lower, ue_order, block, served_order,
                    zero, zero, one, one, zero,  # only the first eigenpair
                    found, eigenvalues, mix, ue_order, ints[_SUPPORT:].ctypes,
                    work.ctypes, work_size, reals[_WORK:].ctypes, work_size,
                    ints[_WORK:].ctypes, work_size, info,
                )  # fmt: skip
                if ints[_INFO]:
                    return _FAILED
                ues += 1
                block_start += rank
            row += rank

        # Each beam is S^-1 X A^-1 times its mix.
        for ue in range(ues):
            mix = mixes[ue * size :].ctypes
            ztrsv(lower, plain, plain, order, matrix.ctypes, order, mix, one)
            ztrsv(lower, adjoint, plain, order, matrix.ctypes, order, mix, one)
            beam = beams[beams_done]
            for n in range(len(beam)):
                beam[n] = 0
            for i in range(size):
                factor = mixes[ue * size + i :].ctypes
                zaxpy(antennas, factor, solved[index[i]].ctypes, one, beam.ctypes, one)
            beams_done += 1
    return beams_done
