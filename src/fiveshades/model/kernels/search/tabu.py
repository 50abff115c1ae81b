"""Heuristic pricing: a tabu search for the pattern with the largest sum of weight x quality."""

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search.loops import inner, outer


def tabu_search(
    rho: Reals, weight: Reals, bs: Ints, layers: int, starts: Bools, kicks: Ints, tenures: Ints
) -> tuple[Bools, Reals]:
    """Return the best pattern reached from each of the `starts` [start, ue], and its value.

    Each step adds or drops the UE that gains most or loses least. That UE then stays as it is
    for `tenures[start, step]` steps, unless moving it sets a record. First, though, UE
    `kicks[start]` moves whatever it costs: small steps never trade one heavy UE for another.
    `bs` [ue] counts from 0 without gaps.
    """
    patterns = starts.copy()
    rho_t = np.ascontiguousarray(rho.T)
    ues = len(weight)
    is_member = np.empty(ues, bool)
    members, load, frozen_until = np.empty((3, ues), np.int64)
    worst, gain = np.empty((2, ues))
    values = [
        _climb(
            rho, rho_t, weight, bs, layers, pattern, kick, its_tenures,
            is_member, members, load, frozen_until, worst, gain,
        )
        for pattern, kick, its_tenures in zip(patterns, kicks, tenures, strict=True)
    ]  # fmt: skip
    return patterns, np.array(values)


@inner
def _flip_gains(
    rho: Reals, rho_t: Reals, weight: Reals, members: Ints, worst: Reals, gain: Reals
) -> float:
    """Return the value of the pattern that has these `members`.

    It fills `worst` [ue] with each UE's largest correlation with a member, and `gain` [ue] with the
    change in the value from adding or dropping that UE.
    """
    ues = len(weight)
    for k in range(ues):
        worst[k] = 0
    for j in members:
        row = rho_t[j]
        for k in range(ues):
            worst[k] = row[k] if row[k] > worst[k] else worst[k]

    # A UE brings or takes its own value.
    for k in range(ues):
        gain[k] = weight[k] * (1 - worst[k])
    value = 0.0
    for k in members:
        value += gain[k]
        gain[k] = -gain[k]

    for k in members:
        row = rho[k]
        worst_k = worst[k]
        weight_k = weight[k]
        # A newcomer costs k what it exceeds k's worst correlation by.
        for j in range(ues):
            excess = row[j] - worst_k
            gain[j] -= weight_k * (excess if excess > 0 else 0.0)
        # Dropping k's worst partner leaves k with its second worst.
        partner = -1
        second_worst = 0.0
        for j in members:
            if partner < 0 and row[j] == worst_k:
                partner = j
            elif row[j] > second_worst:
                second_worst = row[j]
        gain[partner] += weight_k * (worst_k - second_worst)
    return value


@outer
def _climb(
    rho: Reals,
    rho_t: Reals,
    weight: Reals,
    bs: Ints,
    layers: int,
    best: Bools,
    kick: int,
    tenures: Ints,
    is_member: Bools,
    members: Ints,
    load: Ints,
    frozen_until: Ints,
    worst: Reals,
    gain: Reals,
) -> float:
    """Replace `best` by the best pattern met on the way from it, and return its value.

    The arguments from `is_member` on are scratch [ue]. `load` counts each BS's members.
    """
    ues = len(weight)
    best_value = -1.0
    for k in range(ues):
        is_member[k] = best[k]
        load[k] = 0
        frozen_until[k] = 0
    for k in range(ues):
        load[bs[k]] += is_member[k]
    for step in range(len(tenures)):
        # Score the pattern and every move from it.
        size = 0
        for k in range(ues):
            members[size] = k
            size += is_member[k]
        value = _flip_gains(rho, rho_t, weight, members[:size], worst, gain)
        if value > best_value:
            best_value = value
            for k in range(ues):
                best[k] = is_member[k]

        # Choose the best move that is allowed.
        can_kick = kick >= 0 and (is_member[kick] or load[bs[kick]] < layers)
        move = -1
        move_gain = -np.inf
        for k in range(ues):
            if kick >= 0:  # move it, after making room for it if need be
                allowed = k == kick if can_kick else is_member[k] and bs[k] == bs[kick]
            else:
                thawed = frozen_until[k] <= step or value + gain[k] > best_value + 1e-12
                allowed = thawed and (is_member[k] or load[bs[k]] < layers)
            if allowed and gain[k] > move_gain:
                move = k
                move_gain = gain[k]

        # Make it.
        kick = -1 if can_kick else kick
        if move >= 0:
            is_member[move] = not is_member[move]
            load[bs[move]] += 1 if is_member[move] else -1
            frozen_until[move] = step + 1 + tenures[step]
    return best_value
