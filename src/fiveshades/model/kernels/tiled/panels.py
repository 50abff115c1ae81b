"""Complex matrices in panels, and the tile that every kernel multiplies them in.

A panel is as many rows as a vector has lanes: [column, real or imaginary, lane]. Of a triangular
or Hermitian matrix, each panel has the columns up to its last row's diagonal.
"""

from collections.abc import Sequence
from math import prod

import numpy as np

from fiveshades.basics import Complexes, Reals
from fiveshades.model.kernels.tiled import machine
from fiveshades.model.kernels.tiled.machine import Code
from fiveshades.model.kernels.tiled.values import Array, Number, Variable

TILE = 4  # columns. It divides the lanes.
_CACHE_LINE = 64
_BYTES = {"float64": 8, "float32": 4}

Pair = tuple[Number, Number]  # the real and the imaginary part


def lanes_of(dtype: str = "float64") -> int:
    """Return the number of rows in a panel, which is that of lanes in a vector."""
    return machine.vector_bytes() // _BYTES[dtype]


def padded(count: int, dtype: str = "float64") -> int:
    """Return a number of rows, rounded up to whole panels."""
    return count + -count % lanes_of(dtype)


def triangle_size(order: int) -> int:
    """Return the number of reals in the panels of a triangle, whose order must be `padded`."""
    return order * (order + lanes_of())


def triangle_panel(row: Number) -> Number:
    """Return where the panel of a row begins in a triangle."""
    first = row - row % lanes_of()
    return first * (first + lanes_of())


def aligned(*shape: int, dtype: str = "float64") -> Reals:
    """Return an empty array in which no vector straddles two cache lines."""
    size = prod(shape) * _BYTES[dtype]
    memory = np.empty(size + _CACHE_LINE, dtype=np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def in_panels(matrix: Complexes, dtype: str = "float64") -> Reals:
    """Return a matrix as [panel, column, 2, lane], with rows of zeros to fill the last panel."""
    lanes = lanes_of(dtype)
    rows, columns = matrix.shape
    if rows % lanes:
        matrix = np.pad(matrix, [(0, -rows % lanes), (0, 0)])
    by_panel = matrix.reshape(len(matrix) // lanes, lanes, columns).swapaxes(1, 2)
    panels = aligned(len(by_panel), columns, 2, lanes, dtype=dtype)
    panels[:, :, 0] = by_panel.real
    panels[:, :, 1] = by_panel.imag
    return panels


def column_of(panel: Array, column: Number | int) -> Pair:
    """Return one column of a panel, as a real and an imaginary vector."""
    lanes = lanes_of(panel.dtype)
    start = panel + column * (2 * lanes)
    return start.vector(0, lanes), start.vector(lanes, lanes)


def set_column(panel: Array, column: Number | int, pair: Sequence[Number]) -> None:
    """Write one column of a panel, from a real and an imaginary vector.

    Two scalars set only the lane at which `panel` begins.
    """
    lanes = lanes_of(panel.dtype)
    start = panel + column * (2 * lanes)
    start[0], start[lanes] = pair


def entry_of(row: Array, column: Number | int) -> Pair:
    """Return one entry of a row, which is a panel offset by that row's lane."""
    lanes = lanes_of(row.dtype)
    start = row + column * (2 * lanes)
    return start[0], start[lanes]


class ComplexSum:
    """A vector of complex sums, in registers."""

    def __init__(self, like: Array) -> None:
        self.pair = [Variable(like.zeros(lanes_of(like.dtype))) for _ in range(2)]

    def add(self, a: Sequence[Number], weight: Number) -> None:
        """Add a times a real weight."""
        for part, term in zip(self.pair, a, strict=True):
            part.set(part + term * weight)

    def add_product(self, a: Sequence[Number], b: Sequence[Number]) -> None:
        """Add a conj(b). Both are pairs of a real and an imaginary part."""
        real, imag = self.pair
        real.set(real + a[0] * b[0] + a[1] * b[1])
        imag.set(imag + a[1] * b[0] - a[0] * b[1])

    def subtract_product(self, a: Sequence[Number], b: Sequence[Number]) -> None:
        """Subtract a conj(b). Both are pairs of a real and an imaginary part."""
        real, imag = self.pair
        real.set(real - a[0] * b[0] - a[1] * b[1])
        imag.set(imag - a[1] * b[0] + a[0] * b[1])


def product_tile(code: Code, panel: Array, rows: Array, depth: Number) -> list[ComplexSum]:
    """Return A B^H over `depth` columns, for a panel A and the `TILE` rows B from `rows` on."""
    tile = [ComplexSum(panel) for _ in range(TILE)]
    for k in code.range(0, depth):
        a = column_of(panel, k)
        for n, column in enumerate(tile):
            column.add_product(a, entry_of(rows + n, k))
    return tile
