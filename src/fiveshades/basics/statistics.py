"""Decibels and weighted quantiles, as all results take them."""

import numpy as np
from numpy.typing import ArrayLike

from fiveshades.basics.arrays import Reals

FLOOR_DB = -100


def decibels(ratio: Reals) -> Reals:
    """Return a power ratio in dB, and at least `FLOOR_DB`, since JSON has no infinity."""
    return np.asarray(10 * np.log10(np.maximum(ratio, 10 ** (FLOOR_DB / 10))))


def weighted_quantiles(values: Reals, weight: Reals, levels: ArrayLike) -> Reals:
    """Return the least values at which the cumulative weight reaches each level, from 0 to 1."""
    return np.asarray(
        np.quantile(values, np.asarray(levels), weights=weight, method="inverted_cdf")
    )
