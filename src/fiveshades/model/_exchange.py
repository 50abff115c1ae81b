"""What crosses between operators, and its size."""

import numpy as np

from fiveshades.model._arrays import Bools, Complexes, Ints
from fiveshades.model._covariance import Victims, pool_rows, triangular
from fiveshades.model._schedule import Schedule

MAX_PATTERNS = 10_000  # in a schedule


def disclose(factors: Complexes, *, per_ue: bool) -> Complexes:
    """What an operator tells a foreign BS of its UEs: [victim, subband, rank, antenna].

    In S4 that is each UE's covariance. In S2 and S3 it is their sum, as a single victim.
    """
    return triangular(factors if per_ue else pool_rows(factors)[None])


def foreign_victims(
    disclosed: Complexes, patterns: Bools | None, in_use: Ints | None = None
) -> Victims:
    """The receiver's view. Without a schedule, every victim has to count as active."""
    always = np.ones((1, len(disclosed)), dtype=bool)
    return Victims(disclosed, always if patterns is None else patterns, in_use)


def covariance_bytes(shape: tuple[int, ...]) -> int:
    """Size of disclosed factors on the wire: their upper triangles in complex64."""
    victims, subbands, rank, antennas = shape
    return 8 * victims * subbands * (rank * antennas - rank * (rank - 1) // 2)


def schedule_bytes(schedule: Schedule) -> int:
    """Size of a schedule on the wire: a bit per pattern and UE, and a float64 per pattern."""
    return (schedule.patterns.size + 7) // 8 + 8 * len(schedule.shares)
