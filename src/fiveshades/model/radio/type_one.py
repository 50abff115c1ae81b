"""NR's Type I report for a BS that has no soundings: a rank, a precoder for it, and its SINR.

The layers are those of TS 38.214, tables 5.2.2.2.1-5 to -8. They lie in a first beam and a second
one, which is the same or an orthogonal neighbour, and in both signs of the second polarization. For
three and four layers we take the form for under 16 ports at every size, as clause 5.2.2.2.1a does.

A precoder's index is that of its first layer's codeword, plus the codebook's size times i_1,3.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.radio.codebook import codebook_grid, codebook_size, codeword_gains, codewords
from fiveshades.model.radio.network import Network
from fiveshades.model.radio.panel import ArrayShape
from fiveshades.model.radio.reports import Reports, lmmse_sinr

# By rank and i_1,3: the orthogonal beams from the first beam to the second, across the columns and
# along them. These are tables 5.2.2.2.1-3 and -4, for a panel that is wider than it is high.
_OFFSETS = {
    1: ((0, 0),),
    2: ((0, 0), (1, 0), (0, 1), (2, 0)),
    3: ((1, 0), (0, 1), (1, 1), (2, 0)),
    4: ((1, 0), (0, 1), (1, 1), (2, 0)),
}
# By rank and layer: whether it has its second polarization negated, and whether the second beam.
_LAYERS = {
    1: ((0, 0),),
    2: ((0, 0), (1, 1)),
    3: ((0, 0), (0, 1), (1, 0)),
    4: ((0, 0), (0, 1), (1, 0), (1, 1)),
}


def _offset_on_grid(shape: ArrayShape, rank: int, choice: int) -> Ints:
    """Return the steps on the codebook's grid from the first beam to the second, for an i_1,3."""
    oversampling = np.array(codebook_grid(shape)[1:]) // shape[1:]
    return np.asarray(oversampling * _OFFSETS[rank][choice])


def layer_codewords(shape: ArrayShape, rank: int, precoder: int) -> Ints:
    """Return the index of each layer's codeword in a Type I precoder: [layer]."""
    grid = codebook_grid(shape)
    choice, first = divmod(precoder, codebook_size(shape))
    turn, column, row = np.unravel_index(first, grid)
    column_step, row_step = _offset_on_grid(shape, rank, choice)
    is_negated, has_second_beam = np.transpose(_LAYERS[rank])
    places = (
        turn + is_negated * (grid[0] // 2),
        column + has_second_beam * column_step,
        row + has_second_beam * row_step,
    )
    return np.asarray(np.ravel_multi_index(places, grid, mode="wrap"))


def _precoders_with_beam(shape: ArrayShape, rank: int, codeword: int) -> Iterator[int]:
    """Yield a rank's precoders that have a codeword's beam as their first or their second."""
    if rank == 1:
        yield codeword
        return
    grid = codebook_grid(shape)
    beam = np.array(np.unravel_index(codeword, grid)[1:])
    turns = range(min(grid[0], 2))  # the other two are those of the negated layers
    for choice, turn, is_second in product(range(len(_OFFSETS[rank])), turns, (False, True)):
        first_beam = beam - is_second * _offset_on_grid(shape, rank, choice)
        first = np.ravel_multi_index((turn, *first_beam), grid, mode="wrap")
        precoder = int(first) + choice * codebook_size(shape)
        # Layers coincide on a panel with one polarization, or with too few beams.
        if len(set(layer_codewords(shape, rank, precoder))) == rank:
            yield precoder


def _layer_capacities(network: Network, link: Complexes, layers: Complexes) -> Reals:
    """Return the mean of log2(1 + SINR) over PRBs and layers, for each of some precoders.

    `link` [UE antenna x prb, antenna] is scaled to a floor of 1 at the BS's full power, and
    `layers` is [precoder, layer, antenna].
    """
    precoders, rank, antennas = layers.shape
    fields = layers.reshape(-1, antennas).conj() @ link.T / np.sqrt(rank)
    by_prb = fields.reshape(precoders, rank, network.ue_antennas, network.prbs).swapaxes(1, 3)
    sinr = lmmse_sinr(by_prb.conj().mT @ by_prb)
    return np.asarray(np.log2(1 + sinr).mean(axis=(1, 2)))


def _best_precoder(
    network: Network, shape: ArrayShape, link: Complexes, codeword: int
) -> tuple[int, int, float]:
    """Return the rank and the precoder with the most capacity, and the SINR of one layer."""
    offers = []
    for rank in range(1, network.ue_streams + 1):
        precoders = list(dict.fromkeys(_precoders_with_beam(shape, rank, codeword)))
        if not precoders:
            break
        indices = np.concatenate([layer_codewords(shape, rank, each) for each in precoders])
        layers = codewords(shape, indices).reshape(len(precoders), rank, -1)
        capacities = _layer_capacities(network, link, layers)
        offers.append((rank, precoders[capacities.argmax()], capacities.max()))

    def capacity(offer: tuple[int, int, float]) -> float:
        rank, _, by_layer = offer
        return rank * min(by_layer, network.max_spectral_efficiency)

    rank, precoder, by_layer = max(offers, key=capacity)
    return rank, precoder, 2**by_layer - 1


def type_one_reports(
    network: Network, bs: int, channel: Complexes, power_over_floor: Reals
) -> Reports:
    """Return the Type I reports of a BS's UEs. The arguments are those of `cell_reports`.

    A UE finds its strongest beam, and tries every precoder that has it. Like a CQI, its SINR is
    that of one layer of the reported precoder: the flat SINR with the same capacity.
    """
    shape = network.array_shapes[bs]
    rank = np.zeros(len(channel), dtype=int)
    precoder = np.zeros(len(channel), dtype=int)
    sinr = np.zeros(len(channel))
    gain = np.zeros(len(channel))
    for ue, link in enumerate(channel):
        gains = codeword_gains(link, shape)
        gain[ue] = gains.max()
        over_floor = link * np.sqrt(power_over_floor[ue])
        best = _best_precoder(network, shape, over_floor, int(gains.argmax()))
        rank[ue], precoder[ue], sinr[ue] = best
    return Reports.quantized(rank, precoder, sinr, gain)
