"""Independent random streams from one seed."""

from enum import IntEnum

import numpy as np

from fiveshades.basics import InputError

MAX_SEED = 2**32 - 1


class RandomStream(IntEnum):
    """The purpose of a stream of random numbers. The values are part of what a seed means."""

    DROP = 0
    SOUNDING = 1
    STATES = 2
    TURNOVER = 3
    AUDIT = 4
    UE_STATE = 5
    CALIBRATION = 6
    SEQUENCES = 7
    TRAFFIC = 8
    TRACKS = 9
    NOISE_BANK = 10
    RESOUNDING = 11
    SCATTER = 12
    DECODING = 13
    INCUMBENTS = 14
    AUDIT_RESOUNDING = 15
    SLOT_ORDER = 16
    COARSE_SOUNDING = 17


def generator(seed: int, stream: RandomStream, *key: int) -> np.random.Generator:
    """Return the generator for one purpose, and within it for one key."""
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"The seed must be from 0 to {MAX_SEED}, not {seed}.")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *key)))
