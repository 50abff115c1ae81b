"""Exact pricing by branch and bound.

The duals put most of their weight on a few UEs, so deciding those first leaves little to bound.
The bound lets each BS pick its best subset of the undecided UEs as if the others picked none.
A member's harm is the value that it loses when a UE that it correlates with joins.
"""

from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search.loops import inner, outer

# The states of a UE in a node.
_UNDECIDED = 0
_IN = 1
_OUT = 2


class _ListsByBs(NamedTuple):
    """Scratch in which a node's bound lists its UEs, BS by BS."""

    undecided: Ints  # [bs, n]: its undecided UEs, by falling weight
    undecided_count: Ints  # [bs]
    charged: Ints  # [bs, n]: the members whose harm is charged to it
    charged_count: Ints  # [bs]
    pick: Ints  # [n]: the subset being tried, as places in one BS's `undecided`


def branch_and_bound(
    rho: Reals, weight: Reals, bs: Ints, layers: int, ceiling: float, max_work: int
) -> tuple[Bools, float, bool, int]:
    """Look for a pattern worth more than `ceiling`, and stop at the first.

    Returns the best pattern seen, its value, whether it is proven that none is worth more than
    `ceiling`, and the work done.
    """
    ues = len(weight)
    stations = bs.max() + 1
    by_weight = np.argsort(-weight, kind="stable")
    room = np.zeros(stations, np.int64)
    states = np.full((ues + 2, ues), _UNDECIDED, np.int64)
    worsts = np.zeros((ues + 2, ues))
    lists = _ListsByBs(
        undecided=np.zeros((stations, ues), np.int64),
        undecided_count=np.zeros(stations, np.int64),
        charged=np.zeros((stations, ues), np.int64),
        charged_count=np.zeros(stations, np.int64),
        pick=np.zeros(ues + 1, np.int64),
    )
    best = np.zeros(ues, bool)
    value, proven, work = _search_by_ue(
        rho, weight, bs, layers, ceiling, max_work, by_weight, room, states, worsts, lists, best
    )
    return best, value, proven, work


@inner
def _best_subset(
    rho: Reals, weight: Reals, worst: Reals, undecided: Ints, charged: Ints, room: int, pick: Ints
) -> tuple[float, int]:
    """Return the most that `room` of the `undecided` UEs add, less their harm to the `charged`.

    The second value is the number of subsets tried. The one in hand is `pick[: depth + 1]`.
    """
    best = 0.0
    depth = 0
    work = 0
    pick[0] = 0
    while depth >= 0:
        if pick[depth] >= len(undecided):
            depth -= 1
            pick[depth if depth > 0 else 0] += 1
            continue
        work += 1

        # The picked UEs add their own value, and then the charged ones lose some of theirs.
        value = 0.0
        for n in range(depth + 1 + len(charged)):
            k = undecided[pick[n]] if n <= depth else charged[n - depth - 1]
            new_worst = worst[k]
            for m in range(depth + 1):
                correlation = rho[k, undecided[pick[m]]]
                new_worst = correlation if correlation > new_worst else new_worst
            value += weight[k] * ((1 if n <= depth else worst[k]) - new_worst)
        best = value if value > best else best

        # Go deeper if the heaviest UEs that are left could beat the best, with all their weight.
        end = pick[depth] + room - depth
        for n in range(pick[depth] + 1, end if end < len(undecided) else len(undecided)):
            value += weight[undecided[n]]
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
    by_weight: Ints,
    state: Ints,
    worst: Reals,
    lists: _ListsByBs,
) -> tuple[float, int]:
    """Return a bound on what a node's undecided UEs can add, and the work that it took."""
    ues = len(weight)
    undecided, undecided_count, charged, charged_count, pick = lists

    # List the UEs by BS.
    for b in range(len(room)):
        undecided_count[b] = 0
        charged_count[b] = 0
    work = ues
    for k in by_weight:
        if state[k] == _UNDECIDED:
            undecided[bs[k], undecided_count[bs[k]]] = k
            undecided_count[bs[k]] += 1
        elif state[k] == _IN:
            # Harm from several BSs does not add up, so it is charged to the likeliest one.
            most_harm = 0.0
            culprit = -1
            for j in range(ues):
                harm = weight[k] * (rho[k, j] - worst[k])
                worth = weight[j] * (1 - worst[j])
                harm = worth if worth < harm else harm
                if state[j] == _UNDECIDED and harm > most_harm:
                    most_harm = harm
                    culprit = bs[j]
            work += ues // 16
            if culprit >= 0:
                charged[culprit, charged_count[culprit]] = k
                charged_count[culprit] += 1

    # Sum the BSs' best subsets.
    total = 0.0
    for b in range(len(room)):
        its_undecided = undecided[b, : undecided_count[b]]
        its_charged = charged[b, : charged_count[b]]
        best, tried = _best_subset(rho, weight, worst, its_undecided, its_charged, room[b], pick)
        total += best
        work += tried
    return total, work


@outer
def _search_by_ue(
    rho: Reals,
    weight: Reals,
    bs: Ints,
    layers: int,
    ceiling: float,
    max_work: int,
    by_weight: Ints,
    room: Ints,
    states: Ints,
    worsts: Reals,
    lists: _ListsByBs,
    best: Bools,
) -> tuple[float, bool, int]:
    """Search depth first, and return all that `branch_and_bound` does but the pattern, `best`.

    The stack of nodes is `states` and `worsts` [node, ue]. The second has each UE's largest
    correlation with a member. `room` [bs] is scratch for the layers that are left.
    """
    ues = len(weight)
    best_value = 0.0
    work = 0
    top = 0
    while top >= 0 and work < max_work and best_value <= ceiling:
        state = states[top]
        worst = worsts[top]

        # Score the node's members.
        value = 0.0
        for b in range(len(room)):
            room[b] = layers
        for k in range(ues):
            if state[k] == _IN:
                value += weight[k] * (1 - worst[k])
                room[bs[k]] -= 1

        # Choose the UE to branch on: the one that would bring most.
        branch = -1
        branch_gain = -1.0
        for k in range(ues):
            if state[k] == _UNDECIDED and room[bs[k]] == 0:
                state[k] = _OUT
            if state[k] == _UNDECIDED and weight[k] * (1 - worst[k]) > branch_gain:
                branch = k
                branch_gain = weight[k] * (1 - worst[k])
        if value > best_value:
            best_value = value
            for k in range(ues):
                best[k] = state[k] == _IN

        # Prune the node, or put a copy with that UE above it and leave the UE out of this one.
        headroom, effort = _headroom(rho, weight, bs, room, by_weight, state, worst, lists)
        work += effort
        if branch < 0 or value + headroom <= ceiling:
            top -= 1
            continue
        top += 1
        for k in range(ues):
            states[top, k] = state[k]
            worsts[top, k] = rho[k, branch] if rho[k, branch] > worst[k] else worst[k]
        state[branch] = _OUT
        states[top, branch] = _IN
    return best_value, top < 0 and best_value <= ceiling, work
