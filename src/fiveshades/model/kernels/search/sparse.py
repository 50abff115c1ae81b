"""A local search for a valuable pattern, whose work grows with the correlations that there are."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search.loops import inner, outer

_ABSENT = 2.0  # in place of a correlation, which none exceeds


class _Rows(NamedTuple):
    """A sparse matrix, with each row's largest entry first."""

    begin: Ints
    other: Ints
    rho: Reals


class _Problem(NamedTuple):
    harmed_by: _Rows  # rho
    harms: _Rows  # its transpose
    first: Ints  # [ue]: the first UE of its BS
    end: Ints
    layers: int


class _Pattern(NamedTuple):
    """All are [ue], and those after `member` are kept for the members only."""

    weight: Reals
    member: Bools
    worst: Reals  # its largest correlation with a member
    second: Reals  # its second largest
    partner: Ints  # that member, or itself
    leaving: Reals  # what the pattern would gain without it
    harm: Reals  # what it would lose to the newcomer
    newcomer: Ints  # the last one that would harm it


@inner
def _update(rows: _Rows, p: _Pattern, k: int) -> float:
    """Bring what is kept of UE k up to date, and give the change in its value."""
    change, worst, second, partner = 0.0, _ABSENT, _ABSENT, k
    if p.worst[k] != _ABSENT:
        change -= p.weight[k] * (1 - p.worst[k])
        p.leaving[p.partner[k]] -= p.weight[k] * (p.worst[k] - p.second[k])
    if p.member[k]:
        worst = second = 0.0
        for n in range(rows.begin[k], rows.begin[k + 1]):
            if p.member[rows.other[n]]:
                if partner != k:
                    second = rows.rho[n]
                    break
                worst, partner = rows.rho[n], rows.other[n]
        change += p.weight[k] * (1 - worst)
        p.leaving[partner] += p.weight[k] * (worst - second)
    p.worst[k], p.second[k], p.partner[k] = worst, second, partner
    p.leaving[k] -= change
    return change


@inner
def _flip(problem: _Problem, p: _Pattern, j: int) -> float:
    """Add or drop UE j, and give the change in the pattern's value."""
    p.member[j] = not p.member[j]
    change, harms = _update(problem.harmed_by, p, j), problem.harms
    for n in range(harms.begin[j], harms.begin[j + 1]):
        if harms.rho[n] >= p.second[harms.other[n]]:
            change += _update(problem.harmed_by, p, np.int64(harms.other[n]))  # type: ignore[arg-type]
    return change


@inner
def _make_way(problem: _Problem, p: _Pattern, j: int, needed: float, leavers: Ints) -> int:
    """List who should leave for UE j to join, and give how many, or -1 if it gains no `needed`.

    The gain is an estimate, which adds up what each of them would gain by leaving alone.
    """
    first, end, load, room = problem.first[j], problem.end[j], 0, -np.inf
    for k in range(first, end):
        if p.member[k]:
            load += 1
            room = p.leaving[k] if p.leaving[k] > room else room
    full = load >= problem.layers
    if p.weight[j] + (room if full else 0.0) <= needed:
        return -1
    # The members that j would harm by more than they are worth.
    rows, gain, count = problem.harms, 0.0, 0
    for n in range(rows.begin[j], rows.begin[j + 1]):
        i = rows.other[n]
        if rows.rho[n] > p.worst[i]:
            p.harm[i], p.newcomer[i] = p.weight[i] * (rows.rho[n] - p.worst[i]), j
            if p.harm[i] + p.leaving[i] > 0:
                gain, full = gain + p.leaving[i], full and not first <= i < end
                leavers[count] = i
                count += 1
            else:
                gain -= p.harm[i]
    # The member that yields its layer, if one has to.
    room, yielding = -np.inf, -1
    for k in range(first, end if full else first):
        value = p.leaving[k] + p.harm[k] * (p.newcomer[k] == j)
        if p.member[k] and value > room:
            room, yielding = value, k
    # As many as pays of the members that would harm j most.
    rows, best, still_full = problem.harmed_by, -1, full
    for n in range(rows.begin[j], rows.begin[j + 1] + 1):
        last = n == rows.begin[j + 1]
        k = j if last else np.int64(rows.other[n])  # type: ignore[assignment]
        if last or p.member[k]:
            value = p.leaving[k] + p.harm[k] * (p.newcomer[k] == j)
            if p.newcomer[k] == j and value > 0:
                continue
            total = gain + p.weight[j] * (1.0 if last else 1 - rows.rho[n])
            total += room if full else 0.0
            if total > needed:
                needed, best, still_full = total, count, full
            gain, full = gain + value, full and not first <= k < end
            if gain + p.weight[j] <= needed:
                break
            leavers[count] = k
            count += 1
    if best >= 0 and still_full:
        leavers[best] = yielding
        best += 1
    return best


@outer
def _climb(problem: _Problem, p: _Pattern, order: Ints, slack: Reals, moves: Ints) -> None:
    for k in range(len(p.member)):
        if p.member[k]:
            _update(problem.harmed_by, p, k)
    for j in order:
        needed, was_member, gain = -slack[j], p.member[j], 0.0
        if was_member:  # it may do better by leaving, or by joining anew without its partners
            if p.leaving[j] <= 0 and p.weight[j] * p.second[j] + p.leaving[p.partner[j]] <= 0:
                continue
            gain = _flip(problem, p, j)
            needed = 0.0 if gain > 0 else -gain
        count = _make_way(problem, p, j, needed, moves)
        if count >= 0:
            moves[count], change = j, 0.0
            for n in range(count + 1):
                change += _flip(problem, p, moves[n])
            if change > needed:
                continue
            for n in range(count + 1):
                _flip(problem, p, moves[n])
        if was_member and gain <= 0:
            _flip(problem, p, j)


def _rows(matrix: csr_array) -> _Rows:
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    order = np.lexsort((-matrix.data, row))
    other, rho = matrix.indices[order].astype(np.uint32), matrix.data[order].astype(np.float32)
    return _Rows(matrix.indptr.astype(np.uint32), other, rho)


class SparseSearch:
    """Improves patterns. UEs are in the order of their BSs, and `rho` stores no diagonal."""

    def __init__(self, rho: csr_array, bs: Ints, layers: int) -> None:
        first, end = np.searchsorted(bs, bs), np.searchsorted(bs, bs, side="right")
        self._problem = _Problem(_rows(rho), _rows(csr_array(rho.T)), first, end, layers)
        self._moves = np.zeros(len(bs) + 1, np.int64)

    def improve(self, pattern: Bools, weight: Reals, order: Ints, slack: Reals) -> Reals:
        """Raise the pattern's sum of weight x quality in place, and give its qualities [ue].

        Each UE in `order` has one turn, in which it may leave, or join in place of some members.
        It also joins at a loss of less than its `slack`, which leads out of local optima.
        """
        reals, ints = np.zeros((4, len(pattern))), np.full((2, len(pattern)), -1)
        reals[:2] = _ABSENT
        p = _Pattern(weight, pattern, reals[0], reals[1], ints[0], reals[2], reals[3], ints[1])
        _climb(self._problem, p, order, slack, self._moves)
        return np.asarray(np.maximum(1 - p.worst, 0))
