"""Uplink sounding: what an operator learns of a channel."""

import numpy as np

from fiveshades.basics import Complexes


def error_variance(noise_w: float, pilot_power_w: float, repetitions: int) -> float:
    """Variance of the estimate's error, per antenna and PRB. Both powers are per PRB."""
    return noise_w / (repetitions * pilot_power_w)


def sound(channel: Complexes, variance: float, rng: np.random.Generator) -> Complexes:
    """The estimate h + e, with e circular Gaussian and independent in every entry."""
    error = rng.standard_normal((*channel.shape, 2), dtype=np.float32).view(np.complex64)[..., 0]
    return np.asarray(channel + np.float32(np.sqrt(variance / 2)) * error)
