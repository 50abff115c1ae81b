"""The long-term beam against one dense matrix S, and a few rows that change from case to case.

Let B = scale S + the sum of weight x x^H over the rows x in use, which are the columns of X. With
A = X^H S^-1 X + scale / weight, B^-1 X is S^-1 X A^-1 but for a factor, and a UE's X^H B^-1 X is I
less its block of A^-1. So only A is solved, and it is small.
"""

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.kernels.compiling import compiled
from fiveshades.model.kernels.factoring.routines import zheevr, zpotrf, zpotri, zpotrs
from fiveshades.model.kernels.lapack import factorize, lower_gram, solve

# A served UE weighs at least this much against S. With less, its block of A^-1 would be I to the
# last digit. The other UEs' beams change by no more than this share.
_LEAST_LOAD = 1e-6
_LETTERS = np.frombuffer(b"LVI", np.uint8).copy()


class Woodbury:
    """S is packed and is lost, or is None for I. `rows` [row, antenna] are all that cases use.

    The last rows are those of the UEs that may be served, so many for each as `ranks` says.
    """

    def __init__(
        self, matrix: Complexes | None, rows: Complexes, weight: Reals, ranks: Ints
    ) -> None:
        solved = rows.astype(complex, copy=matrix is not None)
        if matrix is not None:
            factorize(matrix, rows.shape[1])
            solve(matrix, solved)
        self._gram = lower_gram(solved)
        if matrix is not None:
            solve(matrix, solved, adjoint=True)
        self._solved = np.stack([solved.real, solved.imag], axis=1)  # planes suit vector registers
        self._ranks, self.weight = ranks, weight.astype(float)
        served = slice(len(rows) - ranks.sum(), None)
        power = np.add.reduceat(self._gram.diagonal()[served].real, ranks.cumsum() - ranks)
        least = _LEAST_LOAD / np.maximum(power, 1e-200).repeat(ranks)
        self.weight[served] = np.maximum(weight[served], least)

    def beams(self, used: Bools, scale: Reals) -> Complexes:
        """`long_term_beam` of any length, for each case's served UEs in turn: [beam, antenna].

        `used` is [case, row], with all of a UE's rows or none, and `scale` is [case].
        """
        ranks, size = self._ranks, int(used.sum(axis=1).max())
        served = used[:, used.shape[1] - ranks[::-1].cumsum()]
        beams = np.zeros((served.sum(), *self._solved.shape[1:]))
        most, wanted = int(ranks.max()), min(size, int(ranks.sum()))
        sizes = size**2, wanted**2, size * len(ranks), 64 * most
        if _solve_cases(
            self._gram,
            self._solved,
            1 / self.weight,
            ranks,
            np.ascontiguousarray(used),
            scale,
            beams,
            _LETTERS,
            np.empty(size, dtype=np.int64),
            np.zeros(16 + 64 * most, dtype=np.intc),
            np.zeros(16 + 65 * most),
            tuple(np.empty(n, dtype=complex) for n in sizes),
        ):
            raise np.linalg.LinAlgError("the rows' matrix is not positive definite")
        return beams[:, 0] + 1j * beams[:, 1]


@compiled(inline="always")
def _add_row(factor: complex, row: Reals, total: Reals) -> None:
    for n in range(row.shape[1]):
        total[0, n] += factor.real * row[0, n] - factor.imag * row[1, n]
    for n in range(row.shape[1]):
        total[1, n] += factor.real * row[1, n] + factor.imag * row[0, n]


@compiled(fastmath={"contract"})
def _solve_cases(
    gram: Complexes,
    solved: Reals,
    load: Reals,
    ranks: Ints,
    used: Bools,
    scale: Reals,
    beams: Reals,
    letters: Ints,
    index: Ints,
    ints: Ints,
    reals: Reals,
    scratch: tuple[Complexes, ...],
) -> bool:
    """Whether a case failed. Matrices lie column by column. From `index` on, all is scratch."""
    (matrix, inverse, mixes, work), rows, done = scratch, used.shape[1], 0
    first = rows
    for rank in ranks:
        first -= rank
    lower, vectors, by_index = letters.ctypes, letters[1:].ctypes, letters[2:].ctypes
    order, tail, count, block = ints.ctypes, ints[1:].ctypes, ints[2:].ctypes, ints[3:].ctypes
    one, room, found, info = ints[4:].ctypes, ints[5:].ctypes, ints[6:].ctypes, ints[7:].ctypes
    zero, ints[4], ints[5] = reals.ctypes, 1, len(work)
    for case in range(len(used)):
        size = wanted = ues = 0
        for row in range(rows):
            if used[case, row]:
                index[size] = row
                size, wanted = size + 1, wanted + (row >= first)
        if not wanted:
            continue
        for j in range(size):
            for i in range(j, size):
                matrix[j * size + i] = gram[index[j], index[i]]
            matrix[j * size + j] += scale[case] * load[index[j]]
        ints[0], ints[1], rest = size, wanted, size - wanted
        zpotrf(lower, order, matrix.ctypes, order, info)
        if ints[7]:
            return True
        # The last rows of the factor alone give the last block of the inverse.
        for j in range(wanted):
            for i in range(j, wanted):
                inverse[j * wanted + i] = matrix[(rest + j) * size + rest + i]
        zpotri(lower, tail, inverse.ctypes, tail, info)
        row, start = first, 0
        for rank in ranks:
            if used[case, row]:
                for i in range(size):
                    mixes[ues * size + i] = 0
                ints[3], own = rank, inverse[start * (wanted + 1) :].ctypes
                mix, values = mixes[ues * size + rest + start :].ctypes, reals[len(work) + 16 :]
                zheevr(
                    vectors, by_index, lower, block, own, tail, zero, zero, one, one, zero, found,
                    values.ctypes, mix, block, ints[8:].ctypes, work.ctypes, room,
                    reals[16:].ctypes, room, ints[16:].ctypes, room, info,
                )  # fmt: skip
                if ints[7]:
                    return True
                ues, start = ues + 1, start + rank
            row += rank
        ints[2] = ues
        zpotrs(lower, order, count, matrix.ctypes, order, mixes.ctypes, order, info)
        for i in range(size):
            for ue in range(ues):
                _add_row(mixes[ue * size + i], solved[index[i]], beams[done + ue])
        done += ues
    return False
