"""Heuristic pricing: a tabu search for the pattern with the largest sum of weight x quality."""

from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search.loops import inner, outer


class _Scratch(NamedTuple):
    """The arrays [ue] in which a search works."""

    is_member: Bools
    members: Ints
    load: Ints  # the number of each BS's members
    frozen_until: Ints
    worst: Reals  # its largest correlation with a member
    second_worst: Reals
    partner: Ints  # the first member with which it has the largest
    gain: Reals  # the change in the value from adding or dropping it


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
    members, load, frozen_until, partner = np.empty((4, ues), np.int64)
    worst, second_worst, gain = np.empty((3, ues))
    values = np.empty(len(patterns))
    scratch = _Scratch(is_member, members, load, frozen_until, worst, second_worst, partner, gain)
    _climb_each(rho, rho_t, weight, bs, layers, patterns, kicks, tenures, scratch, values)
    return patterns, values


@outer
def _climb_each(
    rho: Reals,
    rho_t: Reals,
    weight: Reals,
    bs: Ints,
    layers: int,
    patterns: Bools,
    kicks: Ints,
    tenures: Ints,
    scratch: _Scratch,
    values: Reals,
) -> None:
    """Climb from each pattern. It is one call, so that other threads can run all the while."""
    for n in range(len(patterns)):
        values[n] = _climb(
            rho, rho_t, weight, bs, layers, patterns[n], kicks[n], tenures[n], scratch
        )


@inner
def _flip_gains(rho: Reals, rho_t: Reals, weight: Reals, members: Ints, scratch: _Scratch) -> float:
    """Return the value of the pattern that has these `members`.

    It fills in the scratch from `worst` on.
    """
    worst, second_worst, partner, gain = scratch[4:]
    ues = len(weight)
    for k in range(ues):
        worst[k] = second_worst[k] = partner[k] = 0
    for j in members:
        row = rho_t[j]
        for k in range(ues):
            is_worst = row[k] > worst[k]
            lesser = worst[k] if is_worst else row[k]
            second_worst[k] = lesser if lesser > second_worst[k] else second_worst[k]
            partner[k] = j if is_worst else partner[k]
            worst[k] = row[k] if is_worst else worst[k]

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
        gain[partner[k]] += weight_k * (worst_k - second_worst[k])
    return value


@inner
def _climb(
    rho: Reals,
    rho_t: Reals,
    weight: Reals,
    bs: Ints,
    layers: int,
    best: Bools,
    kick: int,
    tenures: Ints,
    scratch: _Scratch,
) -> float:
    """Replace `best` by the best pattern met on the way from it, and return its value."""
    is_member, members, load, frozen_until = scratch[:4]
    gain = scratch.gain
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
        value = _flip_gains(rho, rho_t, weight, members[:size], scratch)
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
