"""Uplink sounding: what an operator learns of a channel."""

from typing import NamedTuple

import numpy as np

from fiveshades.basics import Complexes, Ints
from fiveshades.model.radio.network import Drop, Network
from fiveshades.model.radio.seeds import Stream, generator


class Pilots(NamedTuple):
    """Which sounding is meant."""

    past: int = 0  # periods before the latest
    split_band: bool = False  # then other operators' pilots are on other PRBs


LATEST = Pilots()


def error_variance(noise_w: float, pilot_power_w: float, repetitions: int) -> float:
    """Variance of the estimate's error, per antenna and PRB. Both powers are per PRB."""
    return noise_w / (repetitions * pilot_power_w)


def sound(channel: Complexes, variance: float, rng: np.random.Generator) -> Complexes:
    """The estimate h + e, with e circular Gaussian and independent in every entry."""
    parts = rng.standard_normal((*channel.shape, 2), dtype=np.float32)
    parts *= np.float32(np.sqrt(variance / 2))
    error = parts.view(np.complex64)[..., 0]
    return np.add(channel, error, out=error if channel.dtype == error.dtype else None)


def pilot_sequences(network: Network, drop: Drop, pilots: Pilots) -> Ints:
    """[ue]: equal for the UEs that a BS cannot tell apart.

    Each operator deals the sequences out in a random order of its own, cell after cell, and anew
    for every sounding. So it repeats one only when it has used all, and in a cell last of all.
    """
    count, dealt = network.sequences, []
    if count is None:
        return np.arange(len(drop.serving_bs))
    if network.coordinated and not pilots.split_band:
        count //= len(network.operators)
    apart = network.coordinated or pilots.split_band
    for operator in network.operators:
        rng = generator(drop.seed, Stream.SEQUENCES, operator, pilots.past)
        cells = drop.serving_bs[drop.ues_of(network, operator)]
        turn = np.lexsort((rng.random(len(cells)), cells)).argsort()
        deck = rng.choice(count, min(count, len(cells)), replace=False)
        dealt.append(deck[turn % count] + operator * count * apart)
    return np.concatenate(dealt)


def contaminated(channel: Complexes, sequences: Ints) -> Complexes:
    """The sum of h_j over the UEs j with each UE's sequence: [ue, prb, antenna]."""
    distinct, group = np.unique(sequences, return_inverse=True)
    sums = np.zeros((len(distinct), *channel.shape[1:]), dtype=channel.dtype)
    for index, link in zip(group, channel, strict=True):
        sums[index] += link
    return sums[group]
