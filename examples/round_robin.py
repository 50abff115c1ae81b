"""A scheduler that ignores correlation: each BS serves its UEs in turn.

fiveshades run --set scheduler.plugin=examples/round_robin.py:schedule
"""

import numpy as np

from fiveshades.xapp import SchedulingProblem


def schedule(problem: SchedulingProblem) -> tuple[np.ndarray, np.ndarray]:
    """In turn t, each BS serves the next `layers` of its UEs."""
    groups = [np.flatnonzero(problem.serving_bs == bs) for bs in np.unique(problem.serving_bs)]
    turns = max(map(len, groups))
    patterns = np.zeros((turns, len(problem.serving_bs)), dtype=bool)
    for turn, pattern in enumerate(patterns):
        for ues in groups:
            pattern[np.roll(ues, -turn)[: problem.layers]] = True
    return patterns, np.full(turns, 1 / turns)
