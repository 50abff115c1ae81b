"""Proportional fairness from Type I reports alone: each cell pairs UEs whose beams suit each other.

A report counts all other BSs as always on, so cells need not agree. Each fills its own slots.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio import (
    ArrayShape,
    LinkModel,
    Network,
    RandomStream,
    Reports,
    Schedule,
    codebook_size,
    codewords,
    generator,
    layer_codewords,
)

# A report names a beam, and says nothing of the paths outside it or of what other cells will send.
# These two stand for that, and were chosen on seed 0 of `paris` and of `paris-nr`.
_SCATTERED = 1.0  # times 1 / the number of orthogonal beams: a UE's gain in any beam, over its own
_SINR_ERROR_DB = 3.0  # the standard deviation of a predicted SINR

_GRID_STEP_DB = 0.5
_SINR_GRID_DB = np.arange(-60, 60, _GRID_STEP_DB)
# A schedule has this many slots for every `_UES_IN_PERIOD` UEs of its fullest cell. It is the size
# of a batch of the default joint states, which then has each slot once.
_PERIOD_SLOTS = 40
_UES_IN_PERIOD = 10
_PASSES = 3  # over the slots
# This many bit/s/Hz are added to each mean rate, so that a UE that cannot decode takes no slot.
_LEAST_RATE = 1e-3


def expected_efficiency(link: LinkModel, band_share: float) -> Reals:
    """Return the bit/s/Hz of a layer at each SINR of the grid, as a mean over that SINR's error."""
    sinr = 10 ** (_SINR_GRID_DB[:, None] / 10)
    efficiency = link.efficiency(sinr, np.full(len(sinr), band_share))
    error_steps = _SINR_ERROR_DB / _GRID_STEP_DB
    return np.asarray(scipy.ndimage.gaussian_filter1d(efficiency, error_steps, mode="nearest"))


def _beam_overlap(shape: ArrayShape, indices: Ints) -> Reals:
    """Return the gain of each codeword at a UE that reported another, over that one's gain.

    Polarization does not keep UEs apart, since the phase between the two fades.
    """
    one_polarization = (1, *shape[1:])
    beams = codewords(one_polarization, indices % codebook_size(one_polarization))
    overlap = np.abs(beams.conj() @ beams.T) ** 2
    return np.asarray(np.minimum(overlap + _SCATTERED / beams.shape[1], 1))


@dataclass(frozen=True)
class CellModel:
    """The rates that a BS predicts from its UEs' reports, if K UEs at once share its power equally.

    Each layer of UE k then has SINR_k = sinr_k / (K + sinr_k sum_j leakage_kj), over the others j.
    """

    sinr: Reals  # [ue]: of one layer, if the UE is served alone
    rank: Ints  # [ue]
    leakage: Reals  # [ue k, ue j]: what k gets of all of j's layers, over one of its own
    efficiency: Reals  # as `expected_efficiency` gives it

    @classmethod
    def of(cls, shape: ArrayShape, reports: Reports, efficiency: Reals) -> "CellModel":
        """Return the model of the UEs whose reports these are, at a BS with an array's shape."""
        rank = reports.rank
        precoders = zip(rank.tolist(), reports.precoder.tolist(), strict=True)
        layers = np.concatenate([layer_codewords(shape, *precoder) for precoder in precoders])
        first_layer = rank.cumsum() - rank
        at_nearest_layer = np.maximum.reduceat(_beam_overlap(shape, layers), first_layer, axis=0)
        summed = np.add.reduceat(at_nearest_layer, first_layer, axis=1)
        leakage = summed * rank[:, None] / rank  # a layer has 1 / rank of its UE's power
        np.fill_diagonal(leakage, 0)
        return cls(10 ** (reports.sinr_db / 10), rank, leakage, efficiency)

    def rates(self, patterns: Bools) -> Reals:
        """Return the bit/s/Hz, which is 0 for a UE that is no member: [pattern, ue]."""
        at_once = patterns.sum(axis=1, keepdims=True)
        sinr = self.sinr / (at_once + self.sinr * (patterns @ self.leakage.T))
        by_layer = np.interp(10 * np.log10(sinr), _SINR_GRID_DB, self.efficiency)
        return np.asarray(patterns * self.rank * by_layer)


def _best_pattern(model: CellModel, elsewhere: Reals, layers: int, present: Bools) -> Bools:
    """Return a slot's pattern for the most sum of log rates, given the rates of all other slots.

    The search adds the best UE for as long as one helps. It keeps the `present` pattern if that is
    no worse.
    """

    def utility(patterns: Bools) -> Reals:
        return np.asarray(np.log(elsewhere + model.rates(patterns)).sum(axis=1))

    each_alone = np.eye(len(present), dtype=bool)
    pattern = np.zeros(len(present), dtype=bool)
    value = -np.inf
    for _ in range(min(layers, len(present))):
        with_one_more = pattern | each_alone[~pattern]
        values = utility(with_one_more)
        if values.max() <= value:
            break
        pattern = with_one_more[values.argmax()]
        value = values.max()
    return pattern if value > utility(present[None])[0] else present


def cell_slots(model: CellModel, layers: int, slots: int) -> Bools:
    """Return the UEs that a BS serves in each slot, at most `layers` at once: [slot, ue].

    It starts from round robin, and changes a slot only if that raises the sum of the logarithms of
    the predicted rates.
    """
    ues = len(model.sinr)
    patterns = np.eye(ues, dtype=bool)[np.arange(slots) % ues]
    rates = model.rates(patterns)
    for slot in list(range(slots)) * _PASSES:
        rates[slot] = 0
        elsewhere = rates.sum(axis=0) + slots * _LEAST_RATE
        patterns[slot] = _best_pattern(model, elsewhere, layers, patterns[slot])
        rates[slot] = model.rates(patterns[slot, None])[0]
    return patterns


def paired_schedule(
    network: Network, band_share: float, seed: int, serving_bs: Ints, reports: Reports
) -> Schedule:
    """Return one operator's schedule on its share of the band, from its UEs' Type I reports.

    Each cell has its slots in a random order, so a UE meets its neighbours' beams by chance.
    """
    stations, loads = np.unique(serving_bs, return_counts=True)
    slots = _PERIOD_SLOTS * math.ceil(loads.max() / _UES_IN_PERIOD)
    efficiency = expected_efficiency(network.link, band_share)
    by_slot = np.zeros((slots, len(serving_bs)), dtype=bool)
    for bs in stations.tolist():
        serves = serving_bs == bs
        model = CellModel.of(network.array_shapes[bs], reports.take(serves), efficiency)
        rng = generator(seed, RandomStream.SLOT_ORDER, bs)
        by_slot[:, serves] = rng.permutation(cell_slots(model, network.layers, slots))
    patterns, counts = np.unique(by_slot, axis=0, return_counts=True)
    return Schedule(patterns, counts / slots)
