"""A bound on the value of any pattern of some 50 UEs, even if no few of them outweigh the rest.

It is a branch and bound that decides a whole group of one BS's UEs at a time. Every subset of a
group is listed beforehand, so a node scores them all in vector instructions. The bound lets each
undecided group pick its best subset as if the others picked none. That overlooks conflicts
between BSs, so the UEs with most of those form groups of their own, which are decided first.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search.loops import inner, outer, vectorized

_TIER_UES, _GROUP_UES = 6, 10
_LAST_CONFLICT = 0.4  # of the weights' sum: what may be left between the last tier's groups
_MANY_GROUPS = 16  # with more, a node costs so much that it counts as several
_ROUNDING = 2e-5  # of the weights' sum: more than single precision can lose
_NEVER = np.float32(-1e30)


class _Tables(NamedTuple):
    """UEs are in the order of their groups, and a group's subsets in that of their own value."""

    rho: Reals  # [group, ue, subset]: the UE's largest correlation with the subset
    held: Reals  # [ue, subset]: its weight, if that subset of its group has it
    size: Reals  # [group, subset]
    weight: Reals  # [ue]
    first: Ints  # [group + 1]: its first UE
    bs: Ints  # [group]
    culprits: Ints  # [ue, rank]: the groups, from the one that is likely to harm it most


class _Stack(NamedTuple):
    """The nodes from the root down."""

    live: Ints  # [depth, group]: how many of its subsets are left. A decided group has none
    worst: Reals  # [depth, ue]: its largest correlation with a member
    bound: Reals  # [depth, group, subset]: on the patterns with that subset
    branch: Ints  # [depth]: the group that is being decided
    tried: Ints  # [depth]: its subset


class _Scratch(NamedTuple):
    gain: Reals  # [group, subset]
    best: Reals  # [2, group]: its largest gain, without and with the harm charged to it
    room: Reals  # [bs]
    members: Ints  # [member, 2]: a UE, and the group that its harm is charged to


@vectorized
def _gains(t: _Tables, group: int, worst: Reals, room: float, gain: Reals) -> None:
    """What each subset's own UEs would get."""
    size = t.size[group]
    for s in range(len(gain)):
        gain[s] = _NEVER if size[s] > room else np.float32(0)
    for k in range(t.first[group], t.first[group + 1]):
        rho, held, top = t.rho[group, k], t.held[k], worst[k]
        for s in range(len(gain)):
            gain[s] += held[s] * (np.float32(1) - (rho[s] if rho[s] > top else top))


@vectorized
def _charge(t: _Tables, group: int, worst: Reals, members: Ints, own: bool, gain: Reals) -> None:
    """Deduct each subset's harm to the members that are charged to its group, or to the others."""
    for n in range(len(members)):
        if (members[n, 1] == group) == own:
            k = members[n, 0]
            rho, weight, top = t.rho[group, k], t.weight[k], worst[k]
            for s in range(len(gain)):
                gain[s] -= weight * ((rho[s] if rho[s] > top else top) - top)


@vectorized
def _largest(values: Reals) -> float:
    top = _NEVER
    for s in range(len(values)):
        top = values[s] if values[s] > top else top
    return float(top)


@inner
def _decided(
    t: _Tables, stack: _Stack, scratch: _Scratch, depth: int, layers: int
) -> tuple[float, int]:
    """A node's value and how many members it has. Fills in `room` and `members`."""
    value, count = 0.0, 0
    for b in range(len(scratch.room)):
        scratch.room[b] = layers
    for d in range(depth):
        group, subset = stack.branch[d], stack.tried[d]
        scratch.room[t.bs[group]] -= t.size[group, subset]
        for k in range(t.first[group], t.first[group + 1]):
            if t.held[k, subset] > 0:
                value += t.held[k, subset] * (1 - stack.worst[depth, k])
                rank = 0
                while rank < len(t.bs) - 1 and not stack.live[depth, t.culprits[k, rank]]:
                    rank += 1
                scratch.members[count, 0], scratch.members[count, 1] = k, t.culprits[k, rank]
                count += 1
    return value, count


@vectorized
def _choose(
    t: _Tables,
    stack: _Stack,
    scratch: _Scratch,
    depth: int,
    members: Ints,
    eligible: int,
    bar: float,
) -> int:
    """The `eligible` group with the fewest subsets that may add over `bar`, or -1 if none can."""
    live, worst, best, groups = stack.live[depth], stack.worst[depth], scratch.best, len(t.bs)
    unharmed = 0.0
    for g in range(groups):
        if live[g]:
            gain = scratch.gain[g, : live[g]]
            _gains(t, g, worst, scratch.room[t.bs[g]], gain)
            best[0, g] = _largest(gain)
            unharmed += best[0, g]
    if unharmed <= bar:
        return -1
    # Harm from several groups does not add up, so each member's is charged to one group.
    charged = 0.0
    for g in range(groups):
        if live[g]:
            while live[g] > 1 and scratch.gain[g, live[g] - 1] + unharmed - best[0, g] <= bar:
                live[g] -= 1
            gain = scratch.gain[g, : live[g]]
            _charge(t, g, worst, members, depth >= 0, gain)
            best[1, g] = _largest(gain)
            charged += best[1, g]
    if charged <= bar:
        return -1
    # A second bound on a subset charges all the harm to it.
    fewest, choice = 1 << 30, -1
    for g in range(eligible):
        if live[g]:
            gain, bound = scratch.gain[g, : live[g]], stack.bound[depth, g]
            others = np.float32(charged - best[1, g])
            for s in range(len(gain)):
                bound[s] = gain[s] + others
            _charge(t, g, worst, members, depth < 0, gain)
            others, count = np.float32(unharmed - best[0, g]), 0
            for s in range(len(gain)):
                second = gain[s] + others
                bound[s] = second if second < bound[s] else bound[s]
                count += bound[s] > np.float32(bar)
            if not count:
                return -1
            if count < fewest:
                fewest, choice = count, g
    return choice


@outer
def _search(
    t: _Tables,
    stack: _Stack,
    scratch: _Scratch,
    values: Reals,
    layers: int,
    eligible: Ints,
    ceiling: float,
    step: float,
    max_nodes: int,
) -> float:
    """Depth first. What was pruned under one ceiling is also below any higher one."""
    groups, depth, nodes_left, arrived = len(t.bs), 0, max_nodes, True
    while depth >= 0:
        if arrived:
            arrived, nodes_left = False, nodes_left - 1
            if nodes_left < 0:
                ceiling, step, nodes_left = ceiling + step, 1.5 * step, max_nodes // 8
            values[depth], count = _decided(t, stack, scratch, depth, layers)
            ceiling = values[depth] if values[depth] > ceiling else ceiling
            members = scratch.members[:count]
            bar = ceiling - values[depth]
            stack.branch[depth] = _choose(t, stack, scratch, depth, members, eligible[depth], bar)
            stack.tried[depth] = -1
        group, subset = stack.branch[depth], stack.tried[depth] + 1
        live = stack.live[depth, group] if group >= 0 else 0
        while subset < live and values[depth] + stack.bound[depth, group, subset] <= ceiling:
            subset += 1
        if subset >= live:
            depth -= 1
            continue
        stack.tried[depth] = subset
        for g in range(groups):
            stack.live[depth + 1, g] = stack.live[depth, g] * (g != group)
        for k in range(len(t.weight)):
            rho, worst = t.rho[group, k, subset], stack.worst[depth, k]
            stack.worst[depth + 1, k] = rho if rho > worst else worst
        depth, arrived = depth + 1, True
    return ceiling


def _tiers(rho: Reals, weight: Reals, bs: Ints) -> list[list[Ints]]:
    """The groups' UEs, in tiers that are decided one after another."""
    conflict = np.maximum(rho, rho.T) ** 2 * np.minimum.outer(weight, weight) * (bs[:, None] != bs)
    late, tiers = np.ones(len(bs), bool), []
    enough = _LAST_CONFLICT * weight.sum()
    while conflict @ late @ late > enough:
        before = late.copy()
        for _ in range(_TIER_UES):
            late[(conflict @ late * late).argmax()] = False
        tiers.append(before & ~late)

    def groups(tier: Bools) -> list[Ints]:
        cells = [np.flatnonzero(tier & (bs == b)) for b in np.unique(bs[tier])]
        return [part for ues in cells for part in np.array_split(ues, ceil(len(ues) / _GROUP_UES))]

    return [groups(tier) for tier in [*tiers, late]]


def _tables(
    rho: Reals, weight: Reals, bs: Ints, layers: int, groups: list[Ints]
) -> tuple[_Tables, Ints]:
    """With the number of each group's subsets."""
    order, first = np.concatenate(groups), np.cumsum([0, *map(len, groups)])
    rho, weight = rho[np.ix_(order, order)].astype(np.float32), weight[order].astype(np.float32)
    subsets = [np.arange(2 ** len(ues)) >> np.arange(len(ues))[:, None] & 1 > 0 for ues in groups]
    subsets = [member[:, member.sum(axis=0) <= layers] for member in subsets]
    counts = np.array([member.shape[1] for member in subsets])
    tops = np.zeros((len(groups), len(order), counts.max()), np.float32)
    held, size, harm = np.zeros_like(tops[0]), np.zeros_like(tops[:, 0]), np.zeros(tops.shape[:2])
    for g, (member, count) in enumerate(zip(subsets, counts, strict=True)):
        own = slice(first[g], first[g + 1])
        top = (rho[:, own, None] * member).max(axis=1)
        ranked = np.argsort(-weight[own] @ (member * (1 - top[own])), kind="stable")
        tops[g, :, :count], size[g, :count] = top[:, ranked], member.sum(axis=0)[ranked]
        held[own, :count] = weight[own, None] * member[:, ranked]
        harm[g] = top[:, ranked[: 1 + count // 4]].mean(axis=1)
    culprits = np.ascontiguousarray(np.argsort(-harm.T, kind="stable"))
    return _Tables(tops, held, size, weight, first, bs[order[first[:-1]]], culprits), counts


def value_bound(
    rho: Reals, weight: Reals, bs: Ints, layers: int, ceiling: float, step: float, max_nodes: int
) -> float:
    """A value that no pattern exceeds: `ceiling`, or the best pattern's if that is more.

    Beyond `max_nodes`, the search raises the ceiling until it ends, by ever larger steps from
    `step` on. `bs` counts from 0.
    """
    tiers = _tiers(rho, weight, bs)
    groups, sizes = [ues for tier in tiers for ues in tier], [len(tier) for tier in tiers]
    eligible = np.append(np.repeat(np.cumsum(sizes), sizes), 0)
    tables, counts = _tables(rho, weight, bs, layers, groups)
    depths, shape = len(groups) + 1, tables.size.shape
    stack = _Stack(
        live=np.tile(counts, (depths, 1)),
        worst=np.zeros((depths, len(bs)), np.float32),
        bound=np.zeros((depths, *shape), np.float32),
        branch=np.zeros(depths, np.int64),
        tried=np.zeros(depths, np.int64),
    )
    scratch = _Scratch(
        gain=np.zeros(shape, np.float32),
        best=np.zeros((2, len(groups))),
        room=np.zeros(bs.max() + 1, np.float32),
        members=np.zeros((len(bs), 2), np.int64),
    )
    max_nodes = ceil(max_nodes * min(_MANY_GROUPS / len(groups), 1) ** 2)
    limits = (layers, eligible, float(ceiling), float(step), max_nodes)
    bound = _search(tables, stack, scratch, np.zeros(depths), *limits)
    return bound + _ROUNDING * float(weight.sum())
