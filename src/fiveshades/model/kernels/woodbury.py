"""The long-term beam against one dense matrix S, and a few rows that change from case to case."""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.lapack import factorize, solve, solve_definite

_SMALL_WEIGHT = 1e-3


class Woodbury:
    """S is packed, and is lost. `rows` [row, antenna] are all that any case may use."""

    def __init__(self, matrix: Complexes, rows: Complexes) -> None:
        factorize(matrix, rows.shape[1])
        self._factor, self._rows = matrix, rows.astype(complex)
        solve(matrix, self._rows)
        self._gram = self._rows @ self._rows.conj().T

    def beams(self, used: Ints, weight: Reals, scale: float, ranks: Sequence[int]) -> Complexes:
        """`long_term_beam` against B = scale S + the sum of weight x x^H over the rows `used`.

        The first rows are the served UEs', so many for each as `ranks` says, and of one weight.
        With X the rows as columns and A = X^H S^-1 X + scale / weight, B^-1 X is S^-1 X A^-1 but
        for a factor. So only A is solved, and it is small. Unnormalized: [ue, antenna].
        """
        wanted, size = sum(ranks), len(used)
        matrix = self._gram.take(used, axis=0).take(used, axis=1)
        # A UE's X^H B^-1 X is I less its block of A^-1, or its rows of the Gram matrix times A^-1.
        # The first form loses no digit to a strong UE, and the second none to a small weight.
        gram = matrix[:, :wanted].copy() if weight[0] < _SMALL_WEIGHT else None
        matrix.ravel()[:: size + 1] += scale / weight
        inverse = np.eye(wanted, size, dtype=complex)
        solve_definite(matrix[None], inverse[None])
        blocks = -inverse[:, :wanted] if gram is None else inverse @ gram
        mix, start = np.zeros((len(ranks), wanted), dtype=complex), 0
        if len(set(ranks)) == 1:  # as it mostly is, and one call takes much less time than four
            ue, shape = np.arange(len(ranks)), (len(ranks), ranks[0])
            own = blocks.reshape(*shape, *shape)[ue, :, ue]
            mix.reshape(len(ranks), *shape)[ue, ue] = np.linalg.eigh(own)[1][:, :, -1]
        else:
            for vector, rank in zip(mix, ranks, strict=True):
                part, start = slice(start, start + rank), start + rank
                vector[part] = np.linalg.eigh(blocks[part, part])[1][:, -1]
        beams = (mix.conj() @ inverse) @ self._rows.take(used, axis=0)
        solve(self._factor, beams, adjoint=True)
        return np.asarray(beams)
