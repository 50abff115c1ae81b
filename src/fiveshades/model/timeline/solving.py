"""A BS's linear algebra: the victims that are always active as one matrix, and the rest as rows."""

from collections.abc import Sequence
from math import log, sqrt

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels import factorize, outer_sum, packed_diagonal, packed_size, solve

_RUNG = 1.5  # between the levels at which the matrix is factorized


class Solver:
    """For R_int = xi (the sum of x x^H over `always`) + level I + the weighted rows in use."""

    def __init__(self, always: Sequence[Complexes], xi: float, unit: float) -> None:
        self._xi, self._unit = xi, unit  # levels are rounded to rungs from the unit
        self._sum: Complexes | None = None
        if always:
            self._sum = np.zeros(packed_size(always[0].shape[1]), dtype=complex)
            if len(rows := np.concatenate(always, dtype=complex)):
                outer_sum(rows, self._sum)
        self._factors: dict[int, Complexes] = {}  # by rung
        self.hold(np.zeros((0, 0), np.complex64))

    def hold(self, rows: Complexes) -> None:
        """Take all rows [row, antenna] that a step may use."""
        self._rows, self.power = rows, np.vecdot(rows, rows).real
        self._whitened: dict[int, Complexes] = {}  # by rung

    def _at_rung(self, total: Complexes, level: float) -> tuple[Complexes, Complexes, float]:
        """The matrix's factor, the rows whitened by it, and its level."""
        rung, antennas = round(log(level / self._unit, _RUNG)), self._rows.shape[1]
        its_level = self._unit * _RUNG**rung
        if rung not in self._factors:
            matrix = self._xi * total
            matrix[packed_diagonal(antennas)] += its_level
            factorize(matrix, antennas)
            self._factors[rung] = matrix
        if rung not in self._whitened:
            self._whitened[rung] = self._rows.astype(complex)
            solve(self._factors[rung], self._whitened[rung])
        return self._factors[rung], self._whitened[rung], its_level

    def __call__(
        self, index: Ints, weight: Reals, ranks: Ints, level: float
    ) -> tuple[Complexes, Complexes]:
        """Each served UE's `long_term_beam`, and R_int^-1 z for its probe z: [ue, antenna].

        The rows `index` end with the served UEs', so many as `ranks` says, and then their probes.
        """
        from fiveshades.model.kernels.factoring import Woodbury

        if self._sum is None:
            rows, scale = self._rows[index] / np.float64(sqrt(level)), 1.0
        else:
            factor, whitened, its_level = self._at_rung(self._sum, level)
            rows, scale = whitened[index], level / its_level
        ues = len(ranks)
        woodbury = Woodbury(None, rows, weight, np.append(ranks, [1] * ues))
        solved = woodbury.beams(np.ones((1, len(index)), dtype=bool), np.array([scale]))
        solved[ues:] /= woodbury.weight[-ues:, None]
        if self._sum is None:
            solved /= sqrt(level)
        else:
            solve(factor, solved, adjoint=True)
        return solved[:ues], solved[ues:]
