"""A local search for a valuable pattern, whose work grows with the nonzero correlations."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search.loops import inner, outer

_ABSENT = 2.0  # stands for the correlations of a UE that is no member. No real one reaches it.


class _SortedRows(NamedTuple):
    """A sparse matrix of correlations, with each row's largest entry first."""

    start: Ints  # [ue + 1]: where its row begins
    other: Ints  # [entry]: the column
    rho: Reals  # [entry]


class _SparseProblem(NamedTuple):
    """What stays the same from one pattern to the next."""

    harmed_by: _SortedRows  # rho: row k has the UEs that lower k's quality
    harms: _SortedRows  # its transpose
    cell_start: Ints  # [ue]: the first UE of its BS
    cell_end: Ints  # [ue]: the first UE of the next BS
    layers: int


class _PatternState(NamedTuple):
    """A pattern under search. All are [ue], and from `worst` on they hold for members only."""

    weight: Reals
    is_member: Bools
    worst: Reals  # its largest correlation with a member
    second_worst: Reals
    partner: Ints  # the member that it correlates with most, or itself
    leave_gain: Reals  # what the pattern would gain without it
    harm: Reals  # what it would lose if `newcomer` joined
    newcomer: Ints  # the last UE tried that would harm it


class SparseSearch:
    """A local search that improves patterns of one operator.

    UEs are in the order of their BSs, and `rho` stores no diagonal.
    """

    def __init__(self, rho: csr_array, bs: Ints, layers: int) -> None:
        self._problem = _SparseProblem(
            harmed_by=_sorted_rows(rho),
            harms=_sorted_rows(csr_array(rho.T)),
            cell_start=np.searchsorted(bs, bs),
            cell_end=np.searchsorted(bs, bs, side="right"),
            layers=layers,
        )
        self._moves = np.zeros(len(bs) + 1, np.int64)

    def improve(self, pattern: Bools, weight: Reals, order: Ints, slack: Reals) -> Reals:
        """Raise the pattern's sum of weight x quality in place, and return its qualities [ue].

        Each UE in `order` has one turn, in which it may leave, or join in place of some members.
        It also joins at a loss of less than its `slack`, which leads out of local optima.
        """
        ues = len(pattern)
        state = _PatternState(
            weight=weight,
            is_member=pattern,
            worst=np.full(ues, _ABSENT),
            second_worst=np.full(ues, _ABSENT),
            partner=np.full(ues, -1),
            leave_gain=np.zeros(ues),
            harm=np.zeros(ues),
            newcomer=np.full(ues, -1),
        )
        _take_turns(self._problem, state, order, slack, self._moves)
        return np.asarray(np.maximum(1 - state.worst, 0))


def _sorted_rows(matrix: csr_array) -> _SortedRows:
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    order = np.lexsort((-matrix.data, row))
    return _SortedRows(
        start=matrix.indptr.astype(np.uint32),
        other=matrix.indices[order].astype(np.uint32),
        rho=matrix.data[order].astype(np.float32),
    )


@inner
def _update(rows: _SortedRows, state: _PatternState, k: int) -> float:
    """Bring the state of UE k up to date, and return the change in its value."""
    change = 0.0
    worst = _ABSENT
    second_worst = _ABSENT
    partner = k
    if state.worst[k] != _ABSENT:  # take back what it counted for
        change -= state.weight[k] * (1 - state.worst[k])
        relief = state.weight[k] * (state.worst[k] - state.second_worst[k])
        state.leave_gain[state.partner[k]] -= relief
    if state.is_member[k]:
        worst = second_worst = 0.0
        for n in range(rows.start[k], rows.start[k + 1]):
            if state.is_member[rows.other[n]]:
                if partner != k:
                    second_worst = rows.rho[n]
                    break
                worst = rows.rho[n]
                partner = rows.other[n]
        change += state.weight[k] * (1 - worst)
        state.leave_gain[partner] += state.weight[k] * (worst - second_worst)
    state.worst[k] = worst
    state.second_worst[k] = second_worst
    state.partner[k] = partner
    state.leave_gain[k] -= change
    return change


@inner
def _flip(problem: _SparseProblem, state: _PatternState, j: int) -> float:
    """Add or drop UE j, and return the change in the pattern's value."""
    state.is_member[j] = not state.is_member[j]
    change = _update(problem.harmed_by, state, j)
    harms = problem.harms
    for n in range(harms.start[j], harms.start[j + 1]):
        if harms.rho[n] >= state.second_worst[harms.other[n]]:
            change += _update(problem.harmed_by, state, np.int64(harms.other[n]))  # type: ignore[arg-type]
    return change


@inner
def _make_way(
    problem: _SparseProblem, state: _PatternState, j: int, needed: float, leavers: Ints
) -> int:
    """List in `leavers` the members that should leave for UE j to join, and return how many.

    It returns -1 if no such move gains more than `needed`. The gain is an estimate, which adds up
    what each of them would gain by leaving alone.
    """
    # Give up early if j's whole weight could not pay for a layer of its BS.
    first = problem.cell_start[j]
    end = problem.cell_end[j]
    load = 0
    layer_gain = -np.inf  # of freeing a layer
    for k in range(first, end):
        if state.is_member[k]:
            load += 1
            layer_gain = state.leave_gain[k] if state.leave_gain[k] > layer_gain else layer_gain
    is_full = load >= problem.layers
    if state.weight[j] + (layer_gain if is_full else 0.0) <= needed:
        return -1

    # List the members that j would harm by more than they are worth.
    rows = problem.harms
    gain = 0.0
    count = 0
    for n in range(rows.start[j], rows.start[j + 1]):
        i = rows.other[n]
        if rows.rho[n] > state.worst[i]:
            state.harm[i] = state.weight[i] * (rows.rho[n] - state.worst[i])
            state.newcomer[i] = j
            if state.harm[i] + state.leave_gain[i] > 0:
                gain += state.leave_gain[i]
                is_full = is_full and not first <= i < end
                leavers[count] = i
                count += 1
            else:
                gain -= state.harm[i]

    # Find the member that yields its layer, if one has to.
    layer_gain = -np.inf
    yielding = -1
    for k in range(first, end if is_full else first):
        leave_gain = state.leave_gain[k] + state.harm[k] * (state.newcomer[k] == j)
        if state.is_member[k] and leave_gain > layer_gain:
            layer_gain = leave_gain
            yielding = k

    # List as many as pays of the members that would harm j most.
    rows = problem.harmed_by
    best_count = -1
    needs_layer = is_full
    for n in range(rows.start[j], rows.start[j + 1] + 1):
        is_past_all = n == rows.start[j + 1]
        k = j if is_past_all else np.int64(rows.other[n])  # type: ignore[assignment]
        if is_past_all or state.is_member[k]:
            leave_gain = state.leave_gain[k] + state.harm[k] * (state.newcomer[k] == j)
            if state.newcomer[k] == j and leave_gain > 0:  # it is listed already
                continue
            total = gain + state.weight[j] * (1.0 if is_past_all else 1 - rows.rho[n])
            total += layer_gain if is_full else 0.0
            if total > needed:  # with k staying, as j's worst partner
                needed = total
                best_count = count
                needs_layer = is_full
            gain += leave_gain
            is_full = is_full and not first <= k < end
            if gain + state.weight[j] <= needed:
                break
            leavers[count] = k
            count += 1
    if best_count >= 0 and needs_layer:
        leavers[best_count] = yielding
        best_count += 1
    return best_count


@outer
def _take_turns(
    problem: _SparseProblem, state: _PatternState, order: Ints, slack: Reals, moves: Ints
) -> None:
    """Give each UE in `order` its turn to join or leave the pattern. `moves` is scratch."""
    for k in range(len(state.is_member)):
        if state.is_member[k]:
            _update(problem.harmed_by, state, k)
    for j in order:
        needed = -slack[j]
        was_member = state.is_member[j]
        leave_gain = 0.0
        if was_member:  # it may do better by leaving, or by joining anew without its partners
            if (
                state.leave_gain[j] <= 0
                and state.weight[j] * state.second_worst[j] + state.leave_gain[state.partner[j]]
                <= 0
            ):
                continue
            leave_gain = _flip(problem, state, j)
            needed = 0.0 if leave_gain > 0 else -leave_gain
        count = _make_way(problem, state, j, needed, moves)
        if count >= 0:
            moves[count] = j
            change = 0.0
            for n in range(count + 1):
                change += _flip(problem, state, moves[n])
            if change > needed:
                continue
            for n in range(count + 1):  # the estimate was wrong, so undo the moves
                _flip(problem, state, moves[n])
        if was_member and leave_gain <= 0:
            _flip(problem, state, j)
