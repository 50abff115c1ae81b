"""Weighted sums of victims' covariances, for many patterns at once."""

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.tiled.machine import Code, Kernel
from fiveshades.model.kernels.tiled.panels import (
    TILE,
    ComplexSum,
    aligned,
    column_of,
    in_panels,
    lanes_of,
    padded,
    product_tile,
    set_column,
    triangle_panel,
    triangle_size,
)
from fiveshades.model.kernels.tiled.values import Doubles, Indices, Integer


@Kernel
def _sum(
    code: Code,
    factors: Doubles,
    order: Integer,
    victims: Integer,
    rank: Integer,
    patterns: Integer,
    first_term: Indices,
    term_victim: Indices,
    term_weight: Doubles,
    squares: Doubles,
    sums: Doubles,
) -> None:
    """Write each pattern's weighted sum of the victims' covariances, one square block at a time.

    A block of every victim's covariance goes into `squares`. The same block of every sum is then
    formed while those are in the cache. A pattern's terms begin at its `first_term`.
    """
    lanes = lanes_of()
    depth = victims * rank
    for row in code.range(0, order, lanes):
        for first in code.range(0, row + lanes, lanes):
            # This block of each victim's covariance.
            for victim in code.range(0, victims):
                factor = factors + victim * rank * (2 * lanes)
                for column in code.range(0, lanes, TILE):
                    rows = factor + first * depth * 2 + column
                    for n, part in enumerate(
                        product_tile(code, factor + row * depth * 2, rows, rank)
                    ):
                        set_column(squares, column * victims + victim * TILE + n, part.pair)
            # This block of each pattern's sum.
            for column in code.range(0, lanes, TILE):
                tiles = squares + column * victims * (2 * lanes)
                for pattern in code.range(0, patterns):
                    tile = [ComplexSum(sums) for _ in range(TILE)]
                    for term in code.range(first_term[pattern], first_term[pattern + 1]):
                        start = term_victim[term] * TILE
                        weight = term_weight[term]
                        for n, part in enumerate(tile):
                            part.add(column_of(tiles, start + n), weight)
                    panel = sums + pattern * triangle_panel(order) + triangle_panel(row)
                    for n, part in enumerate(tile):
                        set_column(panel, first + column + n, part.pair)


def panel_sums(factors: Complexes, weights: Reals, floor: float) -> Reals:
    """Return the sum over victims of weight (R + floor I), for each pattern.

    `factors` is [victim, rank, antenna], and `weights` [pattern, victim]. Each sum is a triangle in
    panels, in double precision.
    """
    victims, rank, antennas = factors.shape
    lanes = lanes_of()
    if weights.shape[1] != victims:
        raise ValueError("Each victim needs a weight.")
    order = padded(antennas)
    pattern, victim = np.nonzero(weights)
    first_term = np.searchsorted(pattern, np.arange(len(weights) + 1))
    term_weight = weights[pattern, victim].astype(float)
    columns = in_panels(factors.reshape(victims * rank, antennas).T)
    squares = aligned(victims, lanes, 2, lanes)
    sums = aligned(len(weights), triangle_size(order))
    _sum(
        columns, order, victims, rank, len(weights),
        first_term, victim.copy(), term_weight, squares, sums,
    )  # fmt: skip
    if floor:
        sums[:, _diagonal(antennas)] += floor * weights.sum(axis=1, keepdims=True)
    return sums


def _diagonal(antennas: int) -> Ints:
    """Return where the real parts of the diagonal lie in a triangle in panels."""
    lanes = lanes_of()
    row = np.arange(antennas)
    first = row - row % lanes
    return np.asarray(first * (first + lanes) + 2 * lanes * row + row % lanes)
