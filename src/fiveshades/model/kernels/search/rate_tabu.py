"""Pricing for predicted rates: a tabu search for the pattern with the most weighted rate."""

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.compiling import compiled


@compiled
def climb_rates(
    sinr_alone: Reals,
    kept_by: Reals,
    harm: Reals,
    max_efficiency: float,
    weight: Reals,
    bs: Ints,
    layers: int,
    best: Bools,
    tenures: Ints,
) -> float:
    """Replace `best` [ue] by the best pattern met on the way from it, and return its value.

    The value is the sum over members of weight x rate - harm, with rates in bit/s/Hz. Member k's
    SINR is `sinr_alone[k]` times the product over members j of `kept_by[j, k]`. A UE that moves in
    a step then stays as it is for `tenures[step]` steps.
    """
    ues = len(weight)
    bits_per_nat = 1 / np.log(2.0)
    best_value = -np.inf
    is_member = best.copy()
    members = np.zeros(ues, np.int64)
    rate = np.empty(ues)
    load = np.zeros(ues, np.int64)  # [bs]: its members
    frozen_until = np.zeros(ues, np.int64)
    for k in range(ues):
        load[bs[k]] += is_member[k]
    for step in range(len(tenures)):
        # Score the pattern. A UE outside it gets the rate that it would have on joining.
        sinr = sinr_alone.copy()
        size = 0
        value = 0.0
        for j in range(ues):
            if is_member[j]:
                members[size] = j
                size += 1
                for k in range(ues):
                    sinr[k] *= kept_by[j, k]
        for k in range(ues):
            rate[k] = min(np.log(1 + sinr[k]) * bits_per_nat, max_efficiency)
            value += (weight[k] * rate[k] - harm[k]) * is_member[k]
        if size and value > best_value:  # an operator never falls silent altogether
            best_value = value
            for k in range(ues):
                best[k] = is_member[k]

        # Choose the UE whose joining or leaving gains most.
        move = -1
        move_gain = -np.inf
        for j in range(ues):
            if frozen_until[j] > step or (not is_member[j] and load[bs[j]] >= layers):
                continue
            gain = (weight[j] * rate[j] - harm[j]) * (-1 if is_member[j] else 1)
            for k in members[:size]:
                if kept_by[j, k] < 1:
                    new_sinr = sinr[k] / kept_by[j, k] if is_member[j] else sinr[k] * kept_by[j, k]
                    new_rate = min(np.log(1 + new_sinr) * bits_per_nat, max_efficiency)
                    gain += weight[k] * (new_rate - rate[k])
            if gain > move_gain:
                move = j
                move_gain = gain

        # Move it.
        if move >= 0:
            is_member[move] = not is_member[move]
            load[bs[move]] += 1 if is_member[move] else -1
            frozen_until[move] = step + 1 + tenures[step]
    return best_value
