"""Pricing for predicted rates: a tabu search for the pattern with the most weighted rate."""

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.compiling import compiled


@compiled
def climb_rates(
    alone: Reals,
    kept_by: Reals,
    harm: Reals,
    cap: float,
    weight: Reals,
    bs: Ints,
    layers: int,
    best: Bools,
    tenures: Ints,
) -> float:
    """Tabu search: replace `best` by the best pattern met on the way from it, and give its value.

    `kept_by[j, k]` is the part of k's signal that j leaves.
    """
    ues, per_bit, best_value = len(weight), 1 / np.log(2.0), -np.inf
    member, members, rate = best.copy(), np.zeros(ues, np.int64), np.empty(ues)
    load, frozen_until = np.zeros(ues, np.int64), np.zeros(ues, np.int64)
    for k in range(ues):
        load[bs[k]] += member[k]
    for step in range(len(tenures)):
        sinr, size, value = alone.copy(), 0, 0.0
        for j in range(ues):
            if member[j]:
                members[size] = j
                size += 1
                for k in range(ues):
                    sinr[k] *= kept_by[j, k]
        for k in range(ues):
            rate[k] = min(np.log(1 + sinr[k]) * per_bit, cap)
            value += (weight[k] * rate[k] - harm[k]) * member[k]
        if size and value > best_value:  # an operator never falls silent altogether
            best_value = value
            for k in range(ues):
                best[k] = member[k]
        move, move_gain = -1, -np.inf
        for j in range(ues):
            if frozen_until[j] > step or (not member[j] and load[bs[j]] >= layers):
                continue
            gain = (weight[j] * rate[j] - harm[j]) * (-1 if member[j] else 1)
            for k in members[:size]:
                if kept_by[j, k] < 1:
                    after = sinr[k] / kept_by[j, k] if member[j] else sinr[k] * kept_by[j, k]
                    gain += weight[k] * (min(np.log(1 + after) * per_bit, cap) - rate[k])
            if gain > move_gain:
                move, move_gain = j, gain
        if move >= 0:
            member[move] = not member[move]
            load[bs[move]] += 1 if member[move] else -1
            frozen_until[move] = step + 1 + tenures[step]
    return best_value
