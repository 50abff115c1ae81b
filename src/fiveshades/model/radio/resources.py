"""How time and frequency are divided among patterns of UEs."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Ints, Reals

FRAME_SLOTS = 20  # 10 ms at 30 kHz


@dataclass(frozen=True)
class Schedule:
    """One operator's patterns, and the share of all resources that each gets."""

    patterns: Bools  # [pattern, UE of the operator]
    shares: Reals  # [pattern]
    min_service: float | None = None
    proven_gap: float | None = None  # how much better, at most and relatively, any schedule is


def resource_grid(shares: Reals, slots: int, prbs: int) -> Ints:
    """The pattern on each block of a grid: [slot, prb].

    Each pattern gets its share of the blocks to within one block (largest remainders), spread
    evenly over time and in one run of PRBs per slot.
    """
    quota = shares / shares.sum() * slots * prbs
    blocks = np.floor(quota).astype(int)
    blocks[np.argsort(blocks - quota, kind="stable")[: slots * prbs - blocks.sum()]] += 1
    return np.repeat(np.arange(len(shares)), blocks).reshape(prbs, slots).T
