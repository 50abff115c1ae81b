"""How time and frequency are divided among operators, and among patterns of UEs."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Ints, Reals

FRAME_SLOTS = 20  # 10 ms at 30 kHz


@dataclass(frozen=True)
class Band:
    """The part of the carrier that an operator transmits on, in fractions of the carrier."""

    start: float
    share: float
    operators: range  # all that are on it


@dataclass(frozen=True)
class Schedule:
    """One operator's patterns, and the share of all resources that each gets."""

    patterns: Bools
    """[pattern, ue]: which of the operator's UEs are served together."""
    shares: Reals
    """[pattern]: they sum to 1."""
    min_service: float | None = None
    """The least sum of share times quality that any UE gets."""
    proven_gap: float | None = None
    """No schedule's objective is better by more than this fraction."""


def resource_grid(shares: Reals, slots: int, prbs: int) -> Ints:
    """The pattern on each block of a grid: [slot, prb].

    Each pattern gets its share of the blocks to within one block (largest remainders), spread
    evenly over time and in one run of PRBs per slot.
    """
    quota = shares / shares.sum() * slots * prbs
    blocks = np.floor(quota).astype(int)
    blocks[np.argsort(blocks - quota, kind="stable")[: slots * prbs - blocks.sum()]] += 1
    return np.repeat(np.arange(len(shares)), blocks).reshape(prbs, slots).T


def carry_over(patterns: Bools, old_ids: Ints, new_ids: Ints) -> Bools:
    """Patterns for a changed set of UEs: without those that left, and without the newcomers."""
    return np.asarray(patterns @ (old_ids[:, None] == new_ids))
