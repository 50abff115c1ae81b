"""Long-term beams from one Cholesky factor of a BS's interference covariance.

Counting UE k among the victims leaves w_k as it is, so one factor L serves all UEs of a case. With
R_k = X X^H and Y = L^-1 X, w_k = L^-H Y v, where v is the principal eigenvector of Y^H Y.
"""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.tiled.machine import Code, Kernel, address
from fiveshades.model.kernels.tiled.panels import (
    TILE,
    Sum,
    aligned,
    column_of,
    entry_of,
    in_panels,
    lanes_of,
    padded,
    set_column,
    triangle_panel,
    triangle_size,
)
from fiveshades.model.kernels.tiled.squaring import principal_column
from fiveshades.model.kernels.tiled.values import Doubles, Indices, Integer, Number, Real

_Factor = tuple[Doubles, Doubles]  # L in panels, with zeros on its diagonal, and each 1 / L_jj


def _eliminate(
    code: Code,
    tile: Sequence[Sum],
    panel: Doubles,
    column: Number,
    cholesky: _Factor,
    pivoting: tuple[Number, Number] | None = None,
) -> None:
    """Write M_ij = (A_ij - sum over k < j of M_ik conj(L_jk)) / L_jj, from A's tile at `column`.

    That is a panel of M = A L^-H. If M is L itself, `pivoting` is the panel's first row and the
    lambda to add to A's diagonal, and this writes 1 / L_jj too.
    """
    factor, inverse = cholesky
    rows = factor + triangle_panel(column) + column % lanes_of()
    for k in code.range(0, column):
        known = column_of(panel, k)
        for n, part in enumerate(tile):
            part.subtract_product(known, entry_of(rows + n, k))
    for n, part in enumerate(tile):
        if pivoting:
            lane = column + n - pivoting[0]
            with code.when(code.number(-1) < lane):
                inverse[column + n] = (part.pair[0].lane(lane) + pivoting[1]).inverse_root()
                for half in part.pair:
                    half.set(half.after(lane))
        solved = [half * inverse[column + n] for half in part.pair]
        set_column(panel, column + n, solved)
        for later in range(n + 1, TILE):
            tile[later].subtract_product(solved, entry_of(rows + later, column + n))


@Kernel
def _factorize(
    code: Code,
    addresses: Indices,
    weights: Doubles,
    terms: Integer,
    regularization: Real,
    order: Integer,
    factor: Doubles,
    inverse: Doubles,
) -> None:
    for row in code.range(0, order, lanes_of()):
        start = triangle_panel(row)
        for column in code.range(0, row + lanes_of(), TILE):
            tile = [Sum(factor) for _ in range(TILE)]
            for term in code.range(0, terms):
                given = Doubles.at(addresses[term]) + start
                for n, part in enumerate(tile):
                    part.add(column_of(given, column + n), weights[term])
                for entry in range(0, TILE * 2 * lanes_of(), 8):  # the sums are far from the cache
                    given.prefetch((column + 2 * TILE) * (2 * lanes_of()) + entry)
            _eliminate(code, tile, factor + start, column, (factor, inverse), (row, regularization))


def _whiten(
    code: Code, wanted: Doubles, rank: Number, order: Number, cholesky: _Factor, out: Doubles
) -> None:
    """Write Y^H, from X^H."""
    for row in code.range(0, rank, lanes_of()):
        start = row * order * 2
        for column in code.range(0, order, TILE):
            tile = [Sum(out) for _ in range(TILE)]
            for n, part in enumerate(tile):
                part.add(column_of(wanted + start, column + n), code.number(1.0))
            _eliminate(code, tile, out + start, column, cholesky)


def _substitute(
    code: Code,
    whitened: Doubles,
    mix: Doubles,
    rank: Number,
    order: Number,
    cholesky: _Factor,
    beam: Doubles,
) -> None:
    """w_j = ((Y v)_j - sum over i > j of conj(L_ij) w_i) / L_jj, into a zero column in panels."""
    lanes, (factor, inverse) = lanes_of(), cholesky
    for step in code.range(1, order + 1):
        j, total = order - step, Sum(beam)
        first = j - j % lanes
        for row in code.range(0, rank, lanes):
            own = column_of(whitened + row * order * 2, j)
            total.add_product(column_of(mix + row * rank * 2, 0), own)
        for back in code.range(lanes, order - first + 1, lanes):
            row = order - back  # the panel that the last step wrote to comes last
            below = column_of(factor + triangle_panel(row), j)
            total.subtract_product(column_of(beam + row * 2, 0), below)
        set_column(beam + first + j, 0, [half.total() * inverse[j] for half in total.pair])


@Kernel
def _beams(
    code: Code,
    factor: Doubles,
    inverse: Doubles,
    order: Integer,
    addresses: Indices,
    ues: Integer,
    rank: Integer,
    work: Doubles,
    beams: Doubles,
) -> None:
    """`work` holds Y^H and two Gram matrices."""
    for ue in code.range(0, ues):
        _whiten(code, Doubles.at(addresses[ue]), rank, order, (factor, inverse), work)
        mix = principal_column(code, work, rank, order, work + rank * order * 2)
        _substitute(code, work, mix, rank, order, (factor, inverse), beams + ue * order * 2)


def wanted_panels(factor: Complexes) -> Reals:
    """A served UE's factor [rank, antenna], as `Cholesky.directions` takes it."""
    antennas = factor.shape[1]
    return in_panels(np.pad(factor.conj(), [(0, 0), (0, padded(antennas) - antennas)]))


def _addresses(arrays: Sequence[Reals]) -> Ints:
    return np.array([address(array) for array in arrays], dtype=np.int64)


class Cholesky:
    """Of lambda I plus some weighted `panel_sums`. It raises `LinAlgError` if that is singular."""

    def __init__(
        self, weights: Sequence[float], sums: Sequence[Reals], regularization: float, antennas: int
    ) -> None:
        self._antennas, self._order = antennas, (order := padded(antennas))
        self._factor, self._inverse = aligned(triangle_size(order)), np.empty(order)
        if len(weights) != len(sums) or any(s.shape != self._factor.shape for s in sums):
            raise ValueError(f"Each weight needs a sum for {antennas} antennas.")
        terms = _addresses(sums), np.array(weights, float)
        _factorize(*terms, len(sums), regularization, order, self._factor, self._inverse)
        if not np.isfinite(self._inverse).all():
            raise np.linalg.LinAlgError("The matrix is not positive definite.")

    def directions(self, wanted: Sequence[Reals]) -> Complexes:
        """`long_term_beam` for UEs' `wanted_panels` of one rank, of any length: [ue, antenna]."""
        order, lanes, shape = self._order, lanes_of(), wanted[0].shape
        if any(panels.shape != (shape[0], order, 2, lanes) for panels in wanted):
            raise ValueError(f"The factors need one rank, and {self._antennas} antennas.")
        rank = shape[0] * lanes
        work = aligned(rank, order + 2 * rank, 2)
        beams = np.zeros((len(wanted), order // lanes, 2, lanes))
        given = _addresses(wanted), len(wanted), rank
        _beams(self._factor, self._inverse, order, *given, work, beams)
        entries = np.ascontiguousarray(beams.swapaxes(2, 3)).view(complex)
        return entries.reshape(len(wanted), order)[:, : self._antennas]
