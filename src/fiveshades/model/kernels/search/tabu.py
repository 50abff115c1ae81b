"""Heuristic pricing: a tabu search for the pattern with the largest sum of weight x quality."""

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search.loops import inner, outer


@inner
def _flip_gains(
    rho: Reals, rho_t: Reals, weight: Reals, members: Ints, worst: Reals, gain: Reals
) -> float:
    """The pattern's value. Fills `gain` with the change from adding or dropping each UE."""
    ues = len(weight)
    for k in range(ues):
        worst[k] = 0
    for j in members:
        row = rho_t[j]
        for k in range(ues):
            worst[k] = row[k] if row[k] > worst[k] else worst[k]
    for k in range(ues):
        gain[k] = weight[k] * (1 - worst[k])
    value = 0.0
    for k in members:
        value += gain[k]
        gain[k] = -gain[k]
    for k in members:
        # A newcomer costs k what it exceeds k's worst correlation by.
        row, top, w = rho[k], worst[k], weight[k]
        for j in range(ues):
            excess = row[j] - top
            gain[j] -= w * (excess if excess > 0 else 0.0)
        # Dropping k's worst partner leaves k with its second worst.
        partner, second = -1, 0.0
        for j in members:
            if partner < 0 and row[j] == top:
                partner = j
            elif row[j] > second:
                second = row[j]
        gain[partner] += w * (top - second)
    return value


@outer
def _climb(
    rho: Reals,
    rho_t: Reals,
    weight: Reals,
    bs: Ints,
    layers: int,
    member: Bools,
    members: Ints,
    load: Ints,
    frozen_until: Ints,
    worst: Reals,
    gain: Reals,
    best: Bools,
    kick: int,
    tenures: Ints,
) -> float:
    """Replace `best` by the best pattern met on the way from it, and give its value.

    The arguments from `member` to `gain` are scratch [ue].
    """
    ues, best_value = len(weight), -1.0
    for k in range(ues):
        member[k], load[k], frozen_until[k] = best[k], 0, 0
    for k in range(ues):
        load[bs[k]] += member[k]
    for step in range(len(tenures)):
        size = 0
        for k in range(ues):
            members[size] = k
            size += member[k]
        value = _flip_gains(rho, rho_t, weight, members[:size], worst, gain)
        if value > best_value:
            best_value = value
            for k in range(ues):
                best[k] = member[k]
        kicking = kick >= 0 and (member[kick] or load[bs[kick]] < layers)
        move, move_gain = -1, -np.inf
        for k in range(ues):
            if kick >= 0:  # move it, after making room for it if need be
                allowed = k == kick if kicking else member[k] and bs[k] == bs[kick]
            else:
                thawed = frozen_until[k] <= step or value + gain[k] > best_value + 1e-12
                allowed = thawed and (member[k] or load[bs[k]] < layers)
            if allowed and gain[k] > move_gain:
                move, move_gain = k, gain[k]
        kick = -1 if kicking else kick
        if move >= 0:
            member[move] = not member[move]
            load[bs[move]] += 1 if member[move] else -1
            frozen_until[move] = step + 1 + tenures[step]
    return best_value


def tabu_search(
    rho: Reals, weight: Reals, bs: Ints, layers: int, starts: Bools, kicks: Ints, tenures: Ints
) -> tuple[Bools, Reals]:
    """The best pattern reached from each start, and its value. `bs` counts from 0 without gaps.

    Each step adds or drops the UE that gains most or loses least. That UE then stays as it is
    for `tenures[start, step]` steps, unless moving it sets a record. First, though, UE
    `kicks[start]` moves whatever it costs: small steps never trade one heavy UE for another.
    """
    best, rho_t = starts.copy(), np.ascontiguousarray(rho.T)
    ues = len(weight)
    scratch = np.empty(ues, bool), *np.empty((3, ues), np.int64), *np.empty((2, ues))
    values = [
        _climb(rho, rho_t, weight, bs, layers, *scratch, *start)  # type: ignore[call-arg, arg-type]
        for start in zip(best, kicks, tenures, strict=True)
    ]
    return best, np.array(values)
