"""Exact pricing by branch and bound.

The duals put most of their weight on a few UEs, so deciding those first leaves little to bound.
The bound lets each BS pick its best subset of the undecided UEs as if the others picked none.
"""

from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search.loops import inner, outer

_IN, _FREE, _OUT = 1, 0, 2


class _Scratch(NamedTuple):
    free: Ints  # [bs, n]: its undecided UEs
    charged: Ints  # [bs, n]: the members whose harm is charged to it
    counts: Ints  # [2, bs]: of both
    pick: Ints  # [n]: places in `free`


@inner
def _best_subset(
    rho: Reals, weight: Reals, worst: Reals, free: Ints, charged: Ints, room: int, pick: Ints
) -> tuple[float, int]:
    """The most that `room` of the `free` UEs add, less their harm to `charged`; and the work."""
    best, depth, work = 0.0, 0, 0
    pick[0] = 0
    while depth >= 0:
        if pick[depth] >= len(free):
            depth -= 1
            pick[depth if depth > 0 else 0] += 1
            continue
        work += 1
        value = 0.0
        for n in range(depth + 1 + len(charged)):
            k = free[pick[n]] if n <= depth else charged[n - depth - 1]
            top = worst[k]
            for m in range(depth + 1):
                other = rho[k, free[pick[m]]]
                top = other if other > top else top
            value += weight[k] * ((1 if n <= depth else worst[k]) - top)
        best = value if value > best else best
        # `free` is ordered by weight, and no UE adds more than its weight.
        end = pick[depth] + room - depth
        for n in range(pick[depth] + 1, end if end < len(free) else len(free)):
            value += weight[free[n]]
        if depth + 1 < room and value > best:
            depth += 1
            pick[depth] = pick[depth - 1] + 1
        else:
            pick[depth] += 1
    return best, work


@inner
def _headroom(
    rho: Reals,
    weight: Reals,
    bs: Ints,
    room: Ints,
    order: Ints,
    state: Ints,
    worst: Reals,
    scratch: _Scratch,
) -> tuple[float, int]:
    """A bound on what the undecided UEs can add; and the work that it took."""
    ues = len(weight)
    free, charged, counts, pick = scratch
    for b in range(len(room)):
        counts[0, b] = counts[1, b] = 0
    work = ues
    for k in order:
        if state[k] == _FREE:
            free[bs[k], counts[0, bs[k]]] = k
            counts[0, bs[k]] += 1
        elif state[k] == _IN:
            # Harm from several BSs does not add up, so it is charged to the likeliest one.
            most, culprit = 0.0, -1
            for j in range(ues):
                harm, worth = weight[k] * (rho[k, j] - worst[k]), weight[j] * (1 - worst[j])
                harm = worth if worth < harm else harm
                if state[j] == _FREE and harm > most:
                    most, culprit = harm, bs[j]
            work += ues // 16
            if culprit >= 0:
                charged[culprit, counts[1, culprit]] = k
                counts[1, culprit] += 1
    total = 0.0
    for b in range(len(room)):
        own, hurt = free[b, : counts[0, b]], charged[b, : counts[1, b]]
        best, tried = _best_subset(rho, weight, worst, own, hurt, room[b], pick)
        total, work = total + best, work + tried
    return total, work


@outer
def _search(
    rho: Reals,
    weight: Reals,
    bs: Ints,
    layers: int,
    ceiling: float,
    max_work: int,
    order: Ints,
    room: Ints,
    states: Ints,
    worsts: Reals,
    scratch: _Scratch,
    best: Bools,
) -> tuple[float, bool, int]:
    """Depth first, with `states` and `worsts` as the stack."""
    ues, best_value, work, top = len(weight), 0.0, 0, 0
    while top >= 0 and work < max_work and best_value <= ceiling:
        state, worst = states[top], worsts[top]
        value, branch, branch_gain = 0.0, -1, -1.0
        for b in range(len(room)):
            room[b] = layers
        for k in range(ues):
            if state[k] == _IN:
                value += weight[k] * (1 - worst[k])
                room[bs[k]] -= 1
        for k in range(ues):
            if state[k] == _FREE and room[bs[k]] == 0:
                state[k] = _OUT
            if state[k] == _FREE and weight[k] * (1 - worst[k]) > branch_gain:
                branch, branch_gain = k, weight[k] * (1 - worst[k])
        if value > best_value:
            best_value = value
            for k in range(ues):
                best[k] = state[k] == _IN
        headroom, effort = _headroom(rho, weight, bs, room, order, state, worst, scratch)
        work += effort
        if branch < 0 or value + headroom <= ceiling:
            top -= 1
            continue
        top += 1
        for k in range(ues):
            states[top, k] = state[k]
            worsts[top, k] = rho[k, branch] if rho[k, branch] > worst[k] else worst[k]
        state[branch], states[top, branch] = _OUT, _IN
    return best_value, top < 0 and best_value <= ceiling, work


def branch_and_bound(
    rho: Reals, weight: Reals, bs: Ints, layers: int, ceiling: float, max_work: int
) -> tuple[Bools, float, bool, int]:
    """Look for a pattern worth more than `ceiling`, and stop at the first.

    Returns the best pattern seen, its value, whether it is proven that none is worth more than
    `ceiling`, and the work done.
    """
    ues = len(weight)
    order, room = np.argsort(-weight, kind="stable"), np.zeros(bs.max() + 1, np.int64)
    stack = np.zeros((ues + 2, ues), np.int64), np.zeros((ues + 2, ues))
    shapes = (len(room), ues), (len(room), ues), (2, len(room)), ues + 1
    scratch, best = _Scratch(*(np.zeros(shape, np.int64) for shape in shapes)), np.zeros(ues, bool)
    value, proven, work = _search(
        rho, weight, bs, layers, ceiling, max_work, order, room, *stack, scratch, best
    )
    return best, value, proven, work
