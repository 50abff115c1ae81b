"""Uplink sounding: what an operator learns of a channel."""

from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints
from fiveshades.model.radio.network import Drop, Network
from fiveshades.model.radio.seeds import RandomStream, generator


class Pilots(NamedTuple):
    """The choice of one sounding: how old it is, and whether the operators' pilots share PRBs."""

    past: int = 0  # how many sounding periods it lies before the latest sounding
    split_band: bool = False  # if true, other operators' pilots are on other PRBs


LATEST = Pilots()


def error_variance(noise_w: float, pilot_power_w: float, repetitions: int) -> float:
    """Return the variance of an estimate's error per antenna and PRB, from powers per PRB."""
    return noise_w / (repetitions * pilot_power_w)


def sound(channel: Complexes, variance: float, rng: np.random.Generator) -> Complexes:
    """Return the estimate h + e, with e circular Gaussian and independent in every entry."""
    real_and_imag = rng.standard_normal((*channel.shape, 2), dtype=np.float32)
    real_and_imag *= np.float32(np.sqrt(variance / 2))
    error = real_and_imag.view(np.complex64)[..., 0]
    return np.add(channel, error, out=error if channel.dtype == error.dtype else None)


def pilot_sequences(network: Network, drop: Drop, pilots: Pilots) -> Ints:
    """Return each UE's pilot sequence: [ue]. A BS cannot tell UEs with the same one apart.

    Each operator deals the sequences out in a random order of its own, cell after cell, and anew
    for every sounding. So an operator reuses a sequence only once it has used all, and two UEs of
    one cell share a sequence only if the cell has more UEs than the operator has sequences.
    """
    sequences = network.sequences
    if sequences is None:
        return np.arange(len(drop.serving_bs))
    if network.coordinated and not pilots.split_band:
        sequences //= len(network.operators)
    are_orthogonal = network.coordinated or pilots.split_band  # the pilots of different operators
    by_operator = []
    for operator in network.operators:
        rng = generator(drop.seed, RandomStream.SEQUENCES, operator, pilots.past)
        cells = drop.serving_bs[drop.ues_of(network, operator)]
        position = np.lexsort((rng.random(len(cells)), cells)).argsort()  # shuffled within cells
        shuffled = rng.choice(sequences, min(sequences, len(cells)), replace=False)
        offset = operator * sequences if are_orthogonal else 0
        by_operator.append(shuffled[position % sequences] + offset)
    return np.concatenate(by_operator)


def contaminated(channel: Complexes, sequences: Ints) -> Complexes:
    """Return the sum of h_j over the UEs j that share each UE's sequence: [ue, prb, antenna]."""
    distinct, users = np.unique(sequences, return_counts=True)
    sums = channel.copy()
    for sequence in distinct[users > 1].tolist():
        ues = np.flatnonzero(sequences == sequence)
        sums[ues] = channel[ues].sum(axis=0)
    return sums


def hears_alike(network: Network, drop: Drop, pilots: Pilots, others: Pilots) -> Bools:
    """Return the UEs that share their sequence with just the same UEs in two soundings: [ue]."""
    sequences = np.column_stack([pilot_sequences(network, drop, each) for each in (pilots, others)])

    def users(keys: Ints) -> Ints:
        _, group, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        return np.asarray(counts[group])

    in_both = users(sequences)
    return np.asarray((users(sequences[:, 0]) == in_both) & (users(sequences[:, 1]) == in_both))
