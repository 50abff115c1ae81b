"""The principal eigenvector of a small Gram matrix, by squaring it until its rank is 1.

After s squarings another eigenvalue has shrunk to its ratio to the power 2^s. A dozen products in
registers are quicker than LAPACK's reduction to a tridiagonal matrix, and as accurate.
"""

from fiveshades.model.kernels.tiled.machine import Code
from fiveshades.model.kernels.tiled.panels import TILE, entry_of, lanes_of, product_tile, set_column
from fiveshades.model.kernels.tiled.values import Doubles, Number, Variable

_SQUARINGS = 56  # eigenvalues that these do not part are equal in double precision
_SETTLED = 1e-7  # of the trace in other eigenvalues. The last squaring leaves the square of that.
_LEAST_TRACE = 1e-150  # so that a blocked link's zeros stay zeros


def _row(matrix: Doubles, row: Number, depth: Number) -> Doubles:
    """Return one row of a matrix in panels with `depth` columns, as `entry_of` takes it."""
    lane = row % lanes_of()
    return matrix + (row - lane) * depth * 2 + lane


def _gram(
    code: Code, matrix: Doubles, order: Number, depth: Number, scale: Number, out: Doubles
) -> Number:
    """Write scale M M^H to `out`, for M [order, depth] in panels, and return its trace."""
    for row in code.range(0, order, lanes_of()):
        for column in code.range(0, order, TILE):
            tile = product_tile(code, matrix + row * depth * 2, _row(matrix, column, depth), depth)
            for n, part in enumerate(tile):
                set_column(out + row * order * 2, column + n, [p * scale for p in part.pair])
    trace = Variable(code.number(_LEAST_TRACE))
    for row in code.range(0, order):
        trace.set(trace + entry_of(_row(out, row, order), row)[0])
    return trace


def principal_column(
    code: Code, matrix: Doubles, order: Number, depth: Number, work: Doubles
) -> Doubles:
    """Return the principal eigenvector of M M^H, for M [order, depth] in panels.

    It is unnormalized, and is the first column of the matrix that this returns. `work` holds two
    matrices [order, order].
    """
    size = order * order * 2
    one = code.number(1.0)
    trace = Variable(_gram(code, matrix, order, depth, one, work))
    residual = Variable(one)  # the share of the trace in the other eigenvalues
    latest = Variable(code.number(0))  # where in `work` the last square lies
    for _ in code.range(0, _SQUARINGS):
        with code.when(code.number(_SETTLED) < residual):
            scale = one / (trace * trace)
            other = size - latest
            trace.set(_gram(code, work + latest, order, order, scale, work + other))
            residual.set(one - trace)
            latest.set(other)

    # Every column is now a multiple of the eigenvector, and the largest has the most digits.
    best_column = Variable(code.number(0))
    largest = Variable(code.number(0.0))
    for row in code.range(0, order):
        diagonal = entry_of(_row(work + latest, row, order), row)[0]
        with code.when(largest < diagonal):
            largest.set(diagonal)
            best_column.set(row)
    return work + latest + best_column * (2 * lanes_of())
