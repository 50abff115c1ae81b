"""A sounding, drawn in the form that a BS reduces it to.

An estimate is H + E over the PRBs. Along orthonormal patterns u over the PRBs, that is the rows
u^H H, each with white noise of its own, and further rows of noise alone. Only the first are drawn.
`precoding.residual` has what the others do to a beam.
"""

from math import sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Eigenpairs, ReducedCsi, noise_edge
from fiveshades.model.radio import Network, Stream, generator, sound

_SERVED_LEAST = 0.1  # of the error's variance
_SERVED_ROWS = 4  # at least. If its paths are nulled, the paper's beam follows the noise.
_WEAK = 10.0  # times the noise's edge. A served UE below that has all its rows.
_BANK = 2**19


class NoiseBank:
    """Rows of noise as distinct windows of one long draw. That is quicker than new draws."""

    def __init__(self, seed: int, antennas: int) -> None:
        rng = generator(seed, Stream.NOISE_BANK)
        self._numbers = sound(np.zeros(_BANK + antennas, np.complex64), 1, rng)

    def rows(self, rng: np.random.Generator, count: int, antennas: int) -> Complexes:
        """Of variance 1: [row, antenna]."""
        starts = rng.choice(_BANK, count, replace=count > _BANK)
        return np.asarray(sliding_window_view(self._numbers, antennas)[starts])


def least_power(network: Network, bs: int, operator: int, serves: Bools) -> Reals:
    """Of a row that is drawn: [ue]. Any weaker leaves no eigenvector above the noise."""
    visible = sqrt(network.antennas_at(bs) / network.prbs)
    return network.variance_at(bs, operator) * np.where(serves, _SERVED_LEAST, visible)


def heard_of(
    network: Network,
    bs: int,
    operator: int,
    clean: tuple[Ints, Complexes],
    serves: Bools,
    noise: NoiseBank,
    rng: np.random.Generator,
) -> ReducedCsi:
    """From each UE's rank, and the rows [row, antenna] without noise."""
    (ranks, rows), variance = clean, network.variance_at(bs, operator)
    ues, antennas = np.arange(len(ranks)), rows.shape[1]
    owner, power = ues.repeat(ranks), np.vecdot(rows, rows).real
    is_weak = np.bincount(owner, power, len(ues)) < _WEAK * noise_edge(network, bs, variance)
    wanted = np.minimum(np.where(is_weak, network.prbs, _SERVED_ROWS), network.prbs)
    padded = np.maximum(ranks, wanted * serves)
    noisy = noise.rows(rng, padded.sum(), antennas) * np.float32(sqrt(variance / network.prbs))
    gaps = padded - ranks
    noisy[np.arange(len(owner)) + (gaps.cumsum() - gaps)[owner]] += rows[
        np.lexsort((-power, owner))
    ]
    return ReducedCsi(Eigenpairs(noisy, ues.repeat(padded), len(ues)))
