"""Long-term beams from one Cholesky factor of a BS's interference covariance.

Counting UE k among the victims leaves w_k as it is, so one factor L serves all UEs of an
allocation. With R_k = X X^H and Y = L^-1 X, w_k = L^-H Y v, where v is the principal eigenvector of
Y^H Y.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.tiled.machine import Code, Kernel, address
from fiveshades.model.kernels.tiled.panels import (
    TILE,
    ComplexSum,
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


class _CholeskyFactor(NamedTuple):
    """The factor L, as the kernels see it."""

    lower: Doubles  # in panels, with zeros on its diagonal
    inverse_diagonal: Doubles  # each 1 / L_jj


class _Pivoting(NamedTuple):
    """What `_eliminate` needs to write a panel of L itself."""

    first_row: Number  # of the panel
    regularization: Number  # the lambda to add to the diagonal


def _eliminate(
    code: Code,
    tile: Sequence[ComplexSum],
    panel: Doubles,
    column: Number,
    cholesky: _CholeskyFactor,
    pivoting: _Pivoting | None = None,
) -> None:
    """Write M_ij = (A_ij - sum over k < j of M_ik conj(L_jk)) / L_jj, from A's tile at `column`.

    That is a panel of M = A L^-H. With `pivoting`, M is L itself, and this writes 1 / L_jj too.
    """
    factor, inverse = cholesky
    rows = factor + triangle_panel(column) + column % lanes_of()
    for k in code.range(0, column):
        earlier = column_of(panel, k)
        for n, part in enumerate(tile):
            part.subtract_product(earlier, entry_of(rows + n, k))
    for n, part in enumerate(tile):
        if pivoting:
            lane = column + n - pivoting.first_row
            with code.when(code.number(-1) < lane):
                real, _ = part.pair
                inverse[column + n] = (real.lane(lane) + pivoting.regularization).inverse_root()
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
    """Write the factor of lambda I plus the weighted sum of the triangles at `addresses`."""
    cholesky = _CholeskyFactor(factor, inverse)
    for row in code.range(0, order, lanes_of()):
        start = triangle_panel(row)
        for column in code.range(0, row + lanes_of(), TILE):
            tile = [ComplexSum(factor) for _ in range(TILE)]
            for term in code.range(0, terms):
                triangle = Doubles.at(addresses[term]) + start
                for n, part in enumerate(tile):
                    part.add(column_of(triangle, column + n), weights[term])
                for entry in range(0, TILE * 2 * lanes_of(), 8):  # the sums are far from the cache
                    triangle.prefetch((column + 2 * TILE) * (2 * lanes_of()) + entry)
            _eliminate(code, tile, factor + start, column, cholesky, _Pivoting(row, regularization))


def _whiten(
    code: Code,
    wanted: Doubles,
    rank: Number,
    order: Number,
    cholesky: _CholeskyFactor,
    out: Doubles,
) -> None:
    """Write Y^H = X^H L^-H to `out`, from a UE's `wanted` X^H [rank, order] in panels."""
    for row in code.range(0, rank, lanes_of()):
        start = row * order * 2
        for column in code.range(0, order, TILE):
            tile = [ComplexSum(out) for _ in range(TILE)]
            for n, part in enumerate(tile):
                part.add(column_of(wanted + start, column + n), code.number(1.0))
            _eliminate(code, tile, out + start, column, cholesky)


def _substitute(
    code: Code,
    whitened: Doubles,
    mix: Doubles,
    rank: Number,
    order: Number,
    cholesky: _CholeskyFactor,
    beam: Doubles,
) -> None:
    """Write the beam w = L^-H Y v by back substitution, into a column of zeros in panels.

    w_j = ((Y v)_j - sum over i > j of conj(L_ij) w_i) / L_jj, where v is the `mix`.
    """
    lanes = lanes_of()
    factor, inverse = cholesky
    for step in code.range(1, order + 1):
        j = order - step
        total = ComplexSum(beam)
        first = j - j % lanes
        for row in code.range(0, rank, lanes):
            y_j = column_of(whitened + row * order * 2, j)
            total.add_product(column_of(mix + row * rank * 2, 0), y_j)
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
    """Write the beam of each UE whose X^H lies at one of the `addresses`.

    `work` holds Y^H and two Gram matrices.
    """
    cholesky = _CholeskyFactor(factor, inverse)
    for ue in code.range(0, ues):
        _whiten(code, Doubles.at(addresses[ue]), rank, order, cholesky, work)
        mix = principal_column(code, work, rank, order, work + rank * order * 2)
        _substitute(code, work, mix, rank, order, cholesky, beams + ue * order * 2)


def wanted_panels(factor: Complexes) -> Reals:
    """Return a served UE's factor [rank, antenna], as `Cholesky.directions` takes it."""
    antennas = factor.shape[1]
    return in_panels(np.pad(factor.conj(), [(0, 0), (0, padded(antennas) - antennas)]))


def _addresses(arrays: Sequence[Reals]) -> Ints:
    return np.array([address(array) for array in arrays], dtype=np.int64)


class Cholesky:
    """The Cholesky factor of lambda I plus some weighted `panel_sums`.

    It raises `LinAlgError` if that matrix is not positive definite.
    """

    def __init__(
        self, weights: Sequence[float], sums: Sequence[Reals], regularization: float, antennas: int
    ) -> None:
        order = padded(antennas)
        self._antennas = antennas
        self._order = order
        self._factor = aligned(triangle_size(order))
        self._inverse = np.empty(order)
        if len(weights) != len(sums) or any(s.shape != self._factor.shape for s in sums):
            raise ValueError(f"Each weight needs a sum for {antennas} antennas.")
        addresses = _addresses(sums)
        weight = np.array(weights, float)
        _factorize(addresses, weight, len(sums), regularization, order, self._factor, self._inverse)
        if not np.isfinite(self._inverse).all():
            raise np.linalg.LinAlgError("The matrix is not positive definite.")

    def directions(self, wanted: Sequence[Reals]) -> Complexes:
        """Return unnormalized `long_term_beam`s [ue, antenna], from `wanted_panels` of one rank."""
        order = self._order
        lanes = lanes_of()
        shape = wanted[0].shape
        if any(panels.shape != (shape[0], order, 2, lanes) for panels in wanted):
            raise ValueError(f"The factors need one rank, and {self._antennas} antennas.")
        rank = shape[0] * lanes
        work = aligned(rank, order + 2 * rank, 2)
        beams = np.zeros((len(wanted), order // lanes, 2, lanes))
        addresses = _addresses(wanted)
        _beams(self._factor, self._inverse, order, addresses, len(wanted), rank, work, beams)
        entries = np.ascontiguousarray(beams.swapaxes(2, 3)).view(complex)
        return entries.reshape(len(wanted), order)[:, : self._antennas]
