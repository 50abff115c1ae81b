"""A scheduler that ignores correlation: each BS serves its UEs in turn.

fiveshades run --set scheduler.plugin=examples/round_robin.py:schedule
"""

import numpy as np

from fiveshades.xapp import SchedulingProblem


def schedule(problem: SchedulingProblem) -> tuple[np.ndarray, np.ndarray]:
    """Return patterns [turn, ue] and their equal shares. Each turn moves every cell on by a UE."""
    cells = [np.flatnonzero(problem.serving_bs == bs) for bs in np.unique(problem.serving_bs)]
    turns = max(len(ues) for ues in cells)
    patterns = np.zeros((turns, len(problem.serving_bs)), dtype=bool)
    for turn in range(turns):
        for ues in cells:
            served = np.roll(ues, -turn)[: problem.layers]
            patterns[turn, served] = True
    return patterns, np.full(turns, 1 / turns)
