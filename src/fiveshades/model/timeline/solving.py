"""A BS's linear algebra: the victims that are always active as one factor, and the rest as rows."""

from collections.abc import Sequence
from math import log, sqrt

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels import Whitener

_RUNG = 1.5  # between the levels for which a factor is made


class Solver:
    """For R_int = xi (the sum of x x^H over `always`) + level I + the weighted rows in use."""

    def __init__(self, always: Sequence[Complexes], xi: float, unit: float) -> None:
        self._always, self._xi, self._unit = always, xi, unit  # rungs count from the unit
        self._whiteners: dict[int, Whitener] = {}  # by rung
        self.hold(np.zeros((0, 0), np.complex64))

    def hold(self, rows: Complexes) -> None:
        """Take all rows [row, antenna] that a step may use."""
        self._rows, self.power = rows, np.vecdot(rows, rows).real
        self._whitened: dict[int, Complexes] = {}  # by rung

    def _at_rung(self, level: float) -> tuple[Whitener, Complexes, float]:
        """For the nearest rung: its whitener, the whitened rows, and its level."""
        rung = round(log(level / self._unit, _RUNG))
        its_level = self._unit * _RUNG**rung
        if rung not in self._whiteners:
            weight = np.float32(sqrt(self._xi / its_level))
            self._whiteners[rung] = Whitener([rows * weight for rows in self._always])
        if rung not in self._whitened:
            self._whitened[rung] = self._whiteners[rung].whiten(self._rows)
        return self._whiteners[rung], self._whitened[rung], its_level

    def __call__(
        self, index: Ints, weight: Reals, ranks: Ints, level: float
    ) -> tuple[Complexes, Complexes]:
        """Each served UE's `long_term_beam`, and R_int^-1 z for its probe z: [ue, antenna].

        The rows `index` end with the served UEs', so many as `ranks` says, and then their probes.
        """
        from fiveshades.model.kernels.factoring import Woodbury

        whitener, rows, its_level = (
            self._at_rung(level) if self._always else (None, self._rows, level)
        )
        ues = len(ranks)
        woodbury = Woodbury(None, rows[index], weight / its_level, np.append(ranks, [1] * ues))
        solved = woodbury.beams(np.ones((1, len(index)), dtype=bool), np.array([level / its_level]))
        lengths = np.sqrt(np.vecdot(solved[:ues], solved[:ues]).real) + 1e-300
        solved *= (1 / np.concatenate([lengths, woodbury.weight[-ues:]]))[:, None]
        if whitener:
            solved = whitener.beams(solved).astype(complex)
        return solved[:ues], solved[ues:] / its_level
