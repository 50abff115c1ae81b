"""Weighted sums of victims' covariances, for many patterns at once."""

import numpy as np

from fiveshades.basics import Complexes, Reals
from fiveshades.model.kernels.tiled.machine import Code, Kernel
from fiveshades.model.kernels.tiled.panels import (
    TILE,
    Sum,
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
    """A square of every victim's covariance, and then that of every sum, while it is in cache."""
    lanes, depth = lanes_of(), victims * rank
    for row in code.range(0, order, lanes):
        for first in code.range(0, row + lanes, lanes):
            for victim in code.range(0, victims):
                own = factors + victim * rank * (2 * lanes)
                for column in code.range(0, lanes, TILE):
                    rows = own + first * depth * 2 + column
                    for n, part in enumerate(product_tile(code, own + row * depth * 2, rows, rank)):
                        set_column(squares, column * victims + victim * TILE + n, part.pair)
            for column in code.range(0, lanes, TILE):
                tiles = squares + column * victims * (2 * lanes)
                for pattern in code.range(0, patterns):
                    tile = [Sum(sums) for _ in range(TILE)]
                    for term in code.range(first_term[pattern], first_term[pattern + 1]):
                        start, weight = term_victim[term] * TILE, term_weight[term]
                        for n, part in enumerate(tile):
                            part.add(column_of(tiles, start + n), weight)
                    panel = sums + pattern * triangle_panel(order) + triangle_panel(row)
                    for n, part in enumerate(tile):
                        set_column(panel, first + column + n, part.pair)


def panel_sums(factors: Complexes, weights: Reals, floor: float) -> Reals:
    """The sum of weight (R + floor I) over [victim, rank, antenna], for each row of `weights`.

    Each is a triangle in panels, in double precision.
    """
    (victims, rank, antennas), lanes = factors.shape, lanes_of()
    if weights.shape[1] != victims:
        raise ValueError("Each victim needs a weight.")
    order, (pattern, victim) = padded(antennas), np.nonzero(weights)
    first_term = np.searchsorted(pattern, np.arange(len(weights) + 1))
    terms = first_term, victim.copy(), weights[pattern, victim].astype(float)
    columns = in_panels(factors.reshape(victims * rank, antennas).T)
    squares = aligned(victims, lanes, 2, lanes)
    sums = aligned(len(weights), triangle_size(order))
    _sum(columns, order, victims, rank, len(weights), *terms, squares, sums)
    if floor:
        row = np.arange(antennas)
        first = row - row % lanes
        diagonal = first * (first + lanes) + 2 * lanes * row + row % lanes
        sums[:, diagonal] += floor * weights.sum(axis=1, keepdims=True)
    return sums
