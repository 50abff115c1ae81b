"""The coarse precoders that a UE can report, as in NR's Type I codebook (TS 38.214, 5.2.2.2.1).

A codeword is a beam of an oversampled DFT grid over the panel's chains. With two polarizations,
both have that beam, and the second is turned by a multiple of 90 degrees. A codeword's index counts
the turns, the beams across the columns and the beams along them, with the last running fastest.
"""

import math

import numpy as np
import scipy

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.radio.panel import ArrayShape

_OVERSAMPLING = 4  # O1 and O2, along a side that has more than one chain
_TURNS = 4


def _oversampling(chains: int) -> int:
    return _OVERSAMPLING if chains > 1 else 1


def codebook_grid(shape: ArrayShape) -> tuple[int, int, int]:
    """Return the number of turns, and of beams across the columns and along them."""
    polarizations, columns, rows = shape
    turns = _TURNS if polarizations > 1 else 1
    return turns, _oversampling(columns) * columns, _oversampling(rows) * rows


def codebook_size(shape: ArrayShape) -> int:
    """Return the number of codewords of a panel."""
    return math.prod(codebook_grid(shape))


def codewords(shape: ArrayShape, index: Ints) -> Complexes:
    """Return the codewords with some indices, each of norm 1: [codeword, antenna]."""
    grid = codebook_grid(shape)
    turn, across, upward = (
        np.exp(2j * np.pi * np.outer(place / size, np.arange(chains)))
        for place, size, chains in zip(np.unravel_index(index, grid), grid, shape, strict=True)
    )
    by_column = turn[:, :, None] * across[:, None] / math.sqrt(math.prod(shape))
    return np.asarray(by_column[..., None] * upward[:, None, None]).reshape(-1, math.prod(shape))


def codeword_gains(channel: Complexes, shape: ArrayShape) -> Reals:
    """Return the mean of |h^H w|^2 over the rows h of a channel, for each codeword w."""
    turns, *beams = codebook_grid(shape)
    # One axis after the other, so that the first transforms none of the second's padding.
    by_column = scipy.fft.fft(channel.reshape(-1, *shape), beams[0], axis=2)
    fields = scipy.fft.fft(by_column, beams[1], axis=3)  # [row, polarization, beams...]
    power = (fields.real**2 + fields.imag**2).sum(axis=1).mean(axis=0, dtype=float)
    gains = power[None]
    if turns > 1:
        between = (fields[:, 0] * fields[:, 1].conj()).mean(axis=0, dtype=complex)
        gains = power + 2 * np.multiply.outer(1j ** np.arange(turns), between).real
    return np.asarray(gains.ravel() / math.prod(shape))


def orthogonal_set(shape: ArrayShape, index: int) -> Ints:
    """Return the indices of an orthonormal basis of codewords, which begins with a given one."""
    grid = np.array(codebook_grid(shape))[:, None]
    stride = grid // np.array(shape)[:, None]
    first = np.array(np.unravel_index(index, codebook_grid(shape)))[:, None]
    places = (first + stride * np.indices(shape).reshape(len(shape), -1)) % grid
    return np.asarray(np.ravel_multi_index(tuple(places), codebook_grid(shape)))
