"""What the rows of pure sounding noise do to a beam, by random matrix theory.

K rows of noise with the variance a in each of N antennas are not white. On average a solve
against them acts as one against c I, and it scatters as if the served UE's row had an error of
the variance v |w|^2 in each antenna. That is the loss of Reed, Mallett and Brennan.
"""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Complexes

_ITERATIONS = 12  # of the fixed-point equation for c
_MOST_SCATTER = 0.9  # of a beam's power


class NoiseRows(NamedTuple):
    """A group of K rows that hold nothing but sounding noise."""

    rows: float  # K
    variance: float  # a, with the group's weight


def residual_of(white: float, noise: Sequence[NoiseRows], antennas: int) -> tuple[float, float]:
    """Return c and v, for a white part and groups of rows (K, a).

    c = white + sum K a / (1 + a N / c), and v = sum K a^2 / (1 + a N / c)^2.
    """
    level = white + sum(count * a for count, a in noise)
    for _ in range(_ITERATIONS):
        last_level = level
        level = white
        for count, a in noise:
            level += count * a / (1 + a * antennas / last_level)
    return level, sum(count * (a / (1 + a * antennas / level)) ** 2 for count, a in noise)


def _power(vector: Complexes) -> float:
    return float(np.vdot(vector, vector).real) + 1e-300


def scattered(directions: Complexes, probed: Complexes, variance: float) -> Complexes:
    """Return w + sqrt(v) |w| R_int^-1 z at the norm 1, for `probed` R_int^-1 z with a white z.

    All are [ue, antenna].
    """
    beams = np.empty_like(directions)
    # A BS has few beams, and so plain numbers are quicker here than arrays.
    for beam, direction, probe in zip(beams, directions, probed, strict=True):
        probe_power = _power(probe)
        share = min(variance * probe_power, _MOST_SCATTER)
        beam[:] = direction * sqrt((1 - share) / _power(direction))
        beam += probe * sqrt(share / probe_power)
        beam *= _power(beam) ** -0.5
    return beams
