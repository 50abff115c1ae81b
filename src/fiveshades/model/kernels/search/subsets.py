"""A bound on the value of any pattern of some 50 UEs, even if no few of them outweigh the rest.

It is a branch and bound that decides a whole group of one BS's UEs at a time. Every subset of a
group is listed beforehand, so a node scores them all in vector instructions. The bound lets each
undecided group pick its best subset as if the others picked none. That overlooks conflicts
between BSs, so the UEs with most of those form groups of their own, which are decided first.
A member's harm is the value that it loses when a UE that it correlates with joins.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search.loops import inner, outer, vectorized

_TIER_UES = 6
_GROUP_UES = 10
_LAST_CONFLICT = 0.4  # of the weights' sum: what may be left between the last tier's groups
_MANY_GROUPS = 16  # with more, a node costs so much that it counts as several
_ROUNDING = 2e-5  # of the weights' sum: more than single precision can lose
_NEVER = np.float32(-1e30)  # the gain of a subset that needs more layers than are left

# The columns of `_NodeScratch.members`.
_UE = 0
_CHARGED_TO = 1


class _SubsetTables(NamedTuple):
    """All subsets of all groups.

    UEs are in the order of their groups, and a group's subsets in that of their own falling value.
    """

    rho: Reals  # [group, ue, subset]: the UE's largest correlation with the subset
    member_weight: Reals  # [ue, subset]: its weight if that subset of its group has it, or else 0
    size: Reals  # [group, subset]
    weight: Reals  # [ue]
    first: Ints  # [group + 1]: its first UE
    bs: Ints  # [group]
    culprits: Ints  # [ue, rank]: the groups, from the one that is likely to harm it most


class _NodeStack(NamedTuple):
    """The nodes from the root down."""

    live: Ints  # [depth, group]: how many of its subsets are left. A decided group has none
    worst: Reals  # [depth, ue]: its largest correlation with a member
    bound: Reals  # [depth, group, subset]: on what the patterns with that subset add
    branch: Ints  # [depth]: the group that is being decided
    tried: Ints  # [depth]: its subset


class _NodeScratch(NamedTuple):
    """The working arrays of the node in hand."""

    gain: Reals  # [group, subset]
    best_unharmed: Reals  # [group]: its largest gain, if it harmed no member
    best_charged: Reals  # [group]: its largest gain, less the harm that is charged to it
    room: Reals  # [bs]: the layers that are left
    members: Ints  # [member, 2]: a UE, and the group that its harm is charged to


def value_bound(
    rho: Reals, weight: Reals, bs: Ints, layers: int, ceiling: float, step: float, max_nodes: int
) -> float:
    """Return a value that no pattern exceeds: `ceiling`, or the best pattern's if that is more.

    Beyond `max_nodes`, the search raises the ceiling until it ends, by ever larger steps from
    `step` on. `bs` counts from 0.
    """
    tiers = _tiers(rho, weight, bs)
    groups = [ues for tier in tiers for ues in tier]
    tier_sizes = [len(tier) for tier in tiers]
    # [depth]: how many of the first groups may be decided there, which keeps the tiers in order.
    eligible = np.append(np.repeat(np.cumsum(tier_sizes), tier_sizes), 0)
    tables, subset_counts = _subset_tables(rho, weight, bs, layers, groups)
    depths = len(groups) + 1
    stack = _NodeStack(
        live=np.tile(subset_counts, (depths, 1)),
        worst=np.zeros((depths, len(bs)), np.float32),
        bound=np.zeros((depths, *tables.size.shape), np.float32),
        branch=np.zeros(depths, np.int64),
        tried=np.zeros(depths, np.int64),
    )
    scratch = _NodeScratch(
        gain=np.zeros(tables.size.shape, np.float32),
        best_unharmed=np.zeros(len(groups)),
        best_charged=np.zeros(len(groups)),
        room=np.zeros(bs.max() + 1, np.float32),
        members=np.zeros((len(bs), 2), np.int64),
    )
    values = np.zeros(depths)
    max_nodes = ceil(max_nodes * min(_MANY_GROUPS / len(groups), 1) ** 2)
    bound = _search_by_group(
        tables, stack, scratch, values, layers, eligible, float(ceiling), float(step), max_nodes
    )
    return bound + _ROUNDING * float(weight.sum())


def _tiers(rho: Reals, weight: Reals, bs: Ints) -> list[list[Ints]]:
    """Return the groups' UEs, in tiers that are decided one after another."""
    conflict = np.maximum(rho, rho.T) ** 2 * np.minimum.outer(weight, weight) * (bs[:, None] != bs)
    remaining = np.ones(len(bs), bool)
    tiers = []
    while conflict @ remaining @ remaining > _LAST_CONFLICT * weight.sum():
        before = remaining.copy()
        for _ in range(_TIER_UES):
            remaining[(conflict @ remaining * remaining).argmax()] = False
        tiers.append(before & ~remaining)
    return [_groups(tier, bs) for tier in [*tiers, remaining]]


def _groups(tier: Bools, bs: Ints) -> list[Ints]:
    """Return a tier's UEs in groups of one BS each, and of at most `_GROUP_UES`."""
    cells = [np.flatnonzero(tier & (bs == b)) for b in np.unique(bs[tier])]
    return [group for ues in cells for group in np.array_split(ues, ceil(len(ues) / _GROUP_UES))]


def _subsets(ues: int, layers: int) -> Bools:
    """Return every subset of some UEs that has at most `layers` of them: [ue, subset]."""
    bits = (np.arange(2**ues) >> np.arange(ues)[:, None]) & 1
    return np.asarray(bits[:, bits.sum(axis=0) <= layers] > 0)


def _subset_tables(
    rho: Reals, weight: Reals, bs: Ints, layers: int, groups: list[Ints]
) -> tuple[_SubsetTables, Ints]:
    """Return the tables of some groups of UEs, and the number of each group's subsets."""
    order = np.concatenate(groups)
    first = np.cumsum([0, *map(len, groups)])
    rho = rho[np.ix_(order, order)].astype(np.float32)
    subsets = [_subsets(len(ues), layers) for ues in groups]
    counts = np.array([is_member.shape[1] for is_member in subsets])
    tables = _SubsetTables(
        rho=np.zeros((len(groups), len(order), counts.max()), np.float32),
        member_weight=np.zeros((len(order), counts.max()), np.float32),
        size=np.zeros((len(groups), counts.max()), np.float32),
        weight=weight[order].astype(np.float32),
        first=first,
        bs=bs[order[first[:-1]]],
        culprits=np.zeros((len(order), len(groups)), np.int64),
    )
    likely_harm = np.zeros((len(groups), len(order)))
    for group, (is_member, count) in enumerate(zip(subsets, counts, strict=True)):
        ues = slice(first[group], first[group + 1])
        worst = (rho[:, ues, None] * is_member).max(axis=1)
        ranked = np.argsort(-tables.weight[ues] @ (is_member * (1 - worst[ues])), kind="stable")
        tables.rho[group, :, :count] = worst[:, ranked]
        tables.size[group, :count] = is_member.sum(axis=0)[ranked]
        tables.member_weight[ues, :count] = tables.weight[ues, None] * is_member[:, ranked]
        likely_harm[group] = worst[:, ranked[: 1 + count // 4]].mean(axis=1)  # of its best quarter
    tables.culprits[:] = np.argsort(-likely_harm.T, kind="stable")
    return tables, counts


@vectorized
def _own_gains(tables: _SubsetTables, group: int, worst: Reals, room: float, gain: Reals) -> None:
    """Fill `gain` [subset] with the value that each subset's own UEs would have."""
    size = tables.size[group]
    for s in range(len(gain)):
        gain[s] = _NEVER if size[s] > room else np.float32(0)
    for k in range(tables.first[group], tables.first[group + 1]):
        rho = tables.rho[group, k]
        weight = tables.member_weight[k]
        worst_k = worst[k]
        for s in range(len(gain)):
            gain[s] += weight[s] * (np.float32(1) - (rho[s] if rho[s] > worst_k else worst_k))


@vectorized
def _deduct_harm(
    tables: _SubsetTables, group: int, worst: Reals, members: Ints, charged: bool, gain: Reals
) -> None:
    """Deduct each subset's harm to the members that are `charged` to its group, or to the rest."""
    for n in range(len(members)):
        if (members[n, _CHARGED_TO] == group) == charged:
            k = members[n, _UE]
            rho = tables.rho[group, k]
            weight = tables.weight[k]
            worst_k = worst[k]
            for s in range(len(gain)):
                gain[s] -= weight * ((rho[s] if rho[s] > worst_k else worst_k) - worst_k)


@vectorized
def _largest(values: Reals) -> float:
    top = _NEVER
    for s in range(len(values)):
        top = values[s] if values[s] > top else top
    return float(top)


@inner
def _score_node(
    tables: _SubsetTables, stack: _NodeStack, scratch: _NodeScratch, depth: int, layers: int
) -> tuple[float, int]:
    """Return a node's value and how many members it has, and fill in `room` and `members`."""
    value = 0.0
    count = 0
    for b in range(len(scratch.room)):
        scratch.room[b] = layers
    for above in range(depth):
        group = stack.branch[above]
        subset = stack.tried[above]
        scratch.room[tables.bs[group]] -= tables.size[group, subset]
        for k in range(tables.first[group], tables.first[group + 1]):
            if tables.member_weight[k, subset] > 0:
                value += tables.member_weight[k, subset] * (1 - stack.worst[depth, k])
                rank = 0  # of its likeliest culprit that is still undecided
                while rank < len(tables.bs) - 1 and not stack.live[depth, tables.culprits[k, rank]]:
                    rank += 1
                scratch.members[count, _UE] = k
                scratch.members[count, _CHARGED_TO] = tables.culprits[k, rank]
                count += 1
    return value, count


@vectorized
def _choose_group(
    tables: _SubsetTables,
    stack: _NodeStack,
    scratch: _NodeScratch,
    depth: int,
    members: Ints,
    eligible: int,
    needed: float,
) -> int:
    """Return the `eligible` group with the fewest subsets that may add more than `needed`.

    It returns -1 if the node cannot add that much, and else has filled in the node's `bound`.
    """
    live = stack.live[depth]
    worst = stack.worst[depth]
    best_unharmed = scratch.best_unharmed
    best_charged = scratch.best_charged
    groups = len(tables.bs)
    # These are True and False. For the literals, Numba would compile `_deduct_harm` twice.
    to_charged = depth >= 0
    to_the_rest = depth < 0

    # The first bound ignores all harm to the members.
    unharmed = 0.0
    for g in range(groups):
        if live[g]:
            gain = scratch.gain[g, : live[g]]
            _own_gains(tables, g, worst, scratch.room[tables.bs[g]], gain)
            best_unharmed[g] = _largest(gain)
            unharmed += best_unharmed[g]
    if unharmed <= needed:
        return -1

    # Harm from several groups does not add up, so the second charges each member's to one group.
    charged = 0.0
    for g in range(groups):
        if live[g]:
            while (
                live[g] > 1 and scratch.gain[g, live[g] - 1] + unharmed - best_unharmed[g] <= needed
            ):
                live[g] -= 1
            gain = scratch.gain[g, : live[g]]
            _deduct_harm(tables, g, worst, members, to_charged, gain)
            best_charged[g] = _largest(gain)
            charged += best_charged[g]
    if charged <= needed:
        return -1

    # Each subset gets the lesser of that bound, and of one that charges all the harm to it.
    fewest = 1 << 30
    choice = -1
    for g in range(eligible):
        if live[g]:
            gain = scratch.gain[g, : live[g]]
            bound = stack.bound[depth, g]
            others = np.float32(charged - best_charged[g])
            for s in range(len(gain)):
                bound[s] = gain[s] + others
            _deduct_harm(tables, g, worst, members, to_the_rest, gain)
            others = np.float32(unharmed - best_unharmed[g])
            count = 0
            for s in range(len(gain)):
                with_all_harm = gain[s] + others
                bound[s] = with_all_harm if with_all_harm < bound[s] else bound[s]
                count += bound[s] > np.float32(needed)
            if not count:
                return -1
            if count < fewest:
                fewest = count
                choice = g
    return choice


@outer
def _search_by_group(
    tables: _SubsetTables,
    stack: _NodeStack,
    scratch: _NodeScratch,
    values: Reals,
    layers: int,
    eligible: Ints,
    ceiling: float,
    step: float,
    max_nodes: int,
) -> float:
    """Search depth first, and return the ceiling at the end. `values` [depth] is scratch.

    What was pruned under one ceiling is also below any higher one, so it may rise on the way.
    """
    groups = len(tables.bs)
    depth = 0
    nodes_left = max_nodes
    is_new_node = True
    while depth >= 0:
        # Score and bound a node on the first visit.
        if is_new_node:
            is_new_node = False
            nodes_left -= 1
            if nodes_left < 0:
                ceiling += step
                step *= 1.5
                nodes_left = max_nodes // 8
            values[depth], count = _score_node(tables, stack, scratch, depth, layers)
            ceiling = values[depth] if values[depth] > ceiling else ceiling
            members = scratch.members[:count]
            needed = ceiling - values[depth]
            stack.branch[depth] = _choose_group(
                tables, stack, scratch, depth, members, eligible[depth], needed
            )
            stack.tried[depth] = -1

        # Find its group's next subset that may exceed the ceiling, or go back up.
        group = stack.branch[depth]
        subset = stack.tried[depth] + 1
        live = stack.live[depth, group] if group >= 0 else 0
        while subset < live and values[depth] + stack.bound[depth, group, subset] <= ceiling:
            subset += 1
        if subset >= live:
            depth -= 1
            continue

        # Go down to the node that has this subset.
        stack.tried[depth] = subset
        for g in range(groups):
            stack.live[depth + 1, g] = stack.live[depth, g] * (g != group)
        for k in range(len(tables.weight)):
            rho = tables.rho[group, k, subset]
            worst = stack.worst[depth, k]
            stack.worst[depth + 1, k] = rho if rho > worst else worst
        depth += 1
        is_new_node = True
    return ceiling
