"""A sounding, drawn in the reduced form that a BS keeps of it.

An estimate [prb, antenna] is the channel H plus an error E. In an orthonormal basis u over the
PRBs, it has a few rows u^H H that hold paths, each with white noise of its own, and further rows of
noise alone. Mostly only the rows with paths are drawn. `precoding.residual` models what the undrawn
rows do to a beam.
"""

from math import sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Eigenpairs, ReducedCsi, noise_edge
from fiveshades.model.radio import Network, RandomStream, generator, sound

_SERVED_LEAST = 0.1  # the least power of a served UE's row, over the error's variance
# A served UE gets at least this many rows, even if they are noise: where its paths are nulled, the
# paper's beam follows its sounding noise.
_SERVED_ROWS = 4
_WEAK = 10.0  # times the noise's edge. A served UE below that has all its rows.
_BANK = 2**19  # the number of windows in a `NoiseBank`


class NoiseBank:
    """Rows of noise as distinct windows of one long draw. That is quicker than new draws."""

    def __init__(self, seed: int, antennas: int) -> None:
        rng = generator(seed, RandomStream.NOISE_BANK)
        self._numbers = sound(np.zeros(_BANK + antennas, np.complex64), 1, rng)

    def rows(self, rng: np.random.Generator, count: int, antennas: int) -> Complexes:
        """Return rows of the variance 1: [row, antenna]."""
        starts = rng.choice(_BANK, count, replace=count > _BANK)
        return np.asarray(sliding_window_view(self._numbers, antennas)[starts])


def least_power(network: Network, bs: int, operator: int, serves: Bools) -> Reals:
    """Return the least power [ue] of a row that is drawn. A weaker one would be lost in noise."""
    # Below sqrt(antennas / PRBs) times the noise, a path raises no eigenvalue above the noise's.
    visible = sqrt(network.antennas_at(bs) / network.prbs)
    return network.variance_at(bs, operator) * np.where(serves, _SERVED_LEAST, visible)


def draw_sounding(
    network: Network,
    bs: int,
    operator: int,
    clean: tuple[Ints, Complexes],
    serves: Bools,
    noise: NoiseBank,
    rng: np.random.Generator,
) -> ReducedCsi:
    """Return a noisy sounding, from each UE's rank and the rows [row, antenna] without noise.

    A served UE also gets some rows of noise alone, and a weak one gets all of them.
    """
    ranks, rows = clean
    variance = network.variance_at(bs, operator)
    ues = np.arange(len(ranks))
    owner = ues.repeat(ranks)
    power = np.vecdot(rows, rows).real
    is_weak = np.bincount(owner, power, len(ues)) < _WEAK * noise_edge(network, bs, variance)
    served_rank = np.minimum(np.where(is_weak, network.prbs, _SERVED_ROWS), network.prbs)
    drawn = np.maximum(ranks, served_rank * serves)
    noisy = noise.rows(rng, drawn.sum(), rows.shape[1]) * np.float32(sqrt(variance / network.prbs))
    added = drawn - ranks
    place = np.arange(len(owner)) + (added.cumsum() - added)[owner]
    noisy[place] += rows[np.lexsort((-power, owner))]  # each UE's strongest first
    return ReducedCsi(Eigenpairs(noisy, ues.repeat(drawn), len(ues)))
