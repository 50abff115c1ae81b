"""What the rows of pure sounding noise do to a beam, by random matrix theory.

K rows of noise with the variance a in each of N antennas are not white. On average a solve
against them acts as one against c I, and it scatters as if the served UE's row had an error of
the variance v |w|^2 in each antenna. That is the loss of Reed, Mallett and Brennan.
"""

from collections.abc import Sequence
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
        level = white + sum(count * a / (1 + a * antennas / level) for count, a in noise)
    return level, sum(count * (a / (1 + a * antennas / level)) ** 2 for count, a in noise)


def scattered(directions: Complexes, probed: Complexes, variance: float) -> Complexes:
    """Return w + sqrt(v) |w| R_int^-1 z at the norm 1, for `probed` R_int^-1 z with a white z.

    All are [ue, antenna].
    """
    direction_power, probed_power = (
        np.vecdot(rows, rows).real[:, None] + 1e-300 for rows in (directions, probed)
    )
    share = np.minimum(variance * probed_power, _MOST_SCATTER)
    beams = directions * np.sqrt((1 - share) / direction_power)
    beams = beams + probed * np.sqrt(share / probed_power)
    return np.asarray(beams * (np.vecdot(beams, beams).real[:, None] + 1e-300) ** -0.5)
