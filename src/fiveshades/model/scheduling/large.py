"""The max-min scheduler for many UEs, whose time and memory grow in proportion to them.

It divides the resources into equal slots, and a local search fills each slot with a pattern. A
linear program then gives those patterns their best shares, and `bounds` proves the gap.
"""

import highspy
import numpy as np
from scipy.sparse import csr_array

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search import SparseSearch
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling.bounds import GapProver
from fiveshades.model.scheduling.equations import EPSILON, Pricing, max_min_objective
from fiveshades.model.scheduling.generation import LEAST_SHARE, check_solved

_SLOTS = 128
# The slots are doubled while the least service, counted in slots, is below a threshold.
_COARSE_SLOTS = 3  # the threshold for the first doubling
_STARVED_SLOTS = 0.5  # the threshold for later ones
_SWEEPS = {"heuristic": 50, "exact": 300, "milp": 50}  # a sweep searches every slot once
_WARM_SPEEDUP = 3  # a search from the previous patterns takes this many times fewer sweeps
_NODES = {"heuristic": 1_000_000, "exact": 10_000_000, "milp": 1_000_000}  # of each proof's search

# The local search.
# In the first and in the last sweep, a UE with this many slots less service weighs e times more.
_SOFTNESS_SLOTS = (3, 1.3)
_LEARNING = 0.4  # how far a sweep moves a UE's `standing` toward its latest log weight
_FORGETTING = 0.04  # the share of its `standing` that a UE loses in each sweep
_SLACK = 0.4 * EPSILON  # the mean loss that a move may make, in the first sweep
# The UEs take their turns in a random order, but each within this many places of its index, so
# that the search stays in the cache.
_SHUFFLED_UES = 100


def large_schedule(
    rho: Reals | csr_array, serving_bs: Ints, layers: int, pricing: Pricing, previous: Bools | None
) -> Schedule:
    """Return a schedule for `max_min_objective` with one pattern per slot, and its proven gap."""
    order = np.argsort(serving_bs, kind="stable")  # the searches need each BS's UEs together
    bs = np.unique(serving_bs[order], return_inverse=True)[1]
    sorted_rho = csr_array(rho, dtype=float)[order][:, order]
    sorted_rho.sum_duplicates()
    sorted_rho.eliminate_zeros()

    slots = np.zeros((_SLOTS, len(bs)), bool)
    sweeps = _SWEEPS[pricing]
    if previous is not None and len(previous):
        slots[:] = previous[np.arange(_SLOTS) % len(previous)][:, order]
        sweeps //= _WARM_SPEEDUP
    while True:
        need = _fill_slots(sorted_rho, bs, layers, slots, sweeps)
        quality = _sparse_quality(sorted_rho, slots)
        shares = _best_shares(quality)
        service = shares @ quality
        enough_slots = _COARSE_SLOTS if len(slots) == _SLOTS else _STARVED_SLOTS
        if service.min() * len(slots) >= enough_slots or len(slots) >= len(bs):
            break
        slots = np.vstack([slots, slots])

    prover = GapProver(sorted_rho, bs, layers, slots, _NODES[pricing], milp=pricing == "milp")
    bound = prover.bound(service.min(), need)
    used = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    return Schedule(
        np.ascontiguousarray(slots[used][:, np.argsort(order)]),
        shares[used],
        min_service=float(service.min()),
        proven_gap=max(bound / max_min_objective(service) - 1, 0),
    )


def _sparse_quality(rho: csr_array, patterns: Bools) -> Reals:
    """Return `quality` [pattern, ue], visiting only the stored entries of rho."""
    worst = np.zeros(patterns.shape)
    rows = np.flatnonzero(np.diff(rho.indptr))
    for worst_in_pattern, pattern in zip(worst, patterns, strict=True):
        with_members = rho.data * pattern[rho.indices]
        worst_in_pattern[rows] = np.maximum.reduceat(with_members, rho.indptr[rows])
    return np.asarray(patterns * (1 - worst))


def _softmax(logits: Reals) -> Reals:
    powers = np.exp(logits - logits.max())
    return np.asarray(powers / powers.sum())


def _fill_slots(rho: csr_array, bs: Ints, layers: int, slots: Bools, sweeps: int) -> Reals:
    """Improve `slots` [slot, ue] in place, and return the UEs' mean weights, which sum to 1.

    One slot at a time is searched, with weights that stand in for the duals: they fall
    exponentially with a UE's service in the other slots. A UE that stays heavy from sweep to
    sweep keeps some of its weight, so that its service need not stay low to earn it.
    """
    search = SparseSearch(rho, bs, layers)
    rng = np.random.default_rng(0)
    ues = len(bs)
    # A search in which no UE has a turn only reads a slot's qualities.
    quality = np.array(
        [search.improve(pattern, np.zeros(ues), np.arange(0), np.zeros(ues)) for pattern in slots]
    )
    served = quality.sum(axis=0)  # [ue], in slots
    standing = np.zeros(ues)  # the logarithm of the weight that a UE carries from sweep to sweep
    dual_sum = np.zeros(ues)
    for sweep, softness in enumerate(np.geomspace(*_SOFTNESS_SLOTS, sweeps)):
        order = np.argsort(np.arange(ues) + _SHUFFLED_UES * rng.random(ues))
        # The mean slack falls linearly, and is 0 in the last eleventh of the sweeps. Each slot
        # reads the same draws from another offset.
        slack = rng.exponential(_SLACK * max(1 - 1.1 * (sweep + 1) / sweeps, 0), ues + len(slots))
        for slot in rng.permutation(len(slots)):
            served -= quality[slot]
            dual = _softmax(standing - served / softness)
            quality[slot] = search.improve(slots[slot], dual + EPSILON, order, slack[slot:])
            served += quality[slot]
            if sweep >= sweeps // 2:
                dual_sum += dual
        latest = np.log(np.maximum(_softmax(standing - served / softness), EPSILON / 30))
        standing = (1 - _FORGETTING) * (standing + _LEARNING * (latest - standing))
    return np.asarray(dual_sum / dual_sum.sum())


def _best_shares(quality: Reals) -> Reals:
    """Return the shares [pattern] that maximize `max_min_objective`, for qualities [pattern, ue].

    Few UEs are at the least service, so a UE gets a row in the LP only once it has less.
    The columns are the shares, and then the least service.
    """
    patterns, ues = quality.shape
    lp = highspy.Highs()
    lp.setOptionValue("output_flag", False)
    lp.setOptionValue("presolve", "off")
    cost = np.append(-EPSILON * quality.sum(axis=1), -1)
    lp.addCols(patterns + 1, cost, np.zeros(patterns + 1), np.ones(patterns + 1), 0, [], [], [])
    lp.addRow(1, 1, patterns, np.arange(patterns), np.ones(patterns))

    shares = np.full(patterns, 1 / patterns)
    least_service = np.inf
    has_row = np.zeros(ues, bool)
    while True:
        service = shares @ quality
        short = np.flatnonzero(~has_row & (service < least_service))
        if not len(short):
            break
        short = short[np.argsort(service[short], kind="stable")[:patterns]]
        has_row[short] = True
        _add_service_rows(lp, quality.T[short])
        lp.run()
        check_solved(lp)
        *values, least_service = lp.getSolution().col_value
        shares = np.array(values)
    shares[shares < LEAST_SHARE] = 0
    return np.asarray(shares / shares.sum())


def _add_service_rows(lp: highspy.Highs, quality: Reals) -> None:
    """Require that UEs with the qualities [ue, pattern] get at least the least service."""
    ues = len(quality)
    rows = csr_array(np.column_stack([quality, -np.ones(ues)]))
    lp.addRows(
        ues, np.zeros(ues), np.full(ues, np.inf), rows.nnz, rows.indptr, rows.indices, rows.data
    )
