"""The max-min scheduler for many UEs, whose time and memory grow in proportion to them."""

import numpy as np
from scipy.sparse import csr_array

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling.bounds import Prover
from fiveshades.model.scheduling.equations import max_min_objective
from fiveshades.model.scheduling.schedulers import Pricing
from fiveshades.model.scheduling.slots import best_shares, fill_slots

_SLOTS = 128
# The slots are doubled if the least service is worth fewer of them: the first time, and later.
_COARSE_SLOTS, _STARVED_SLOTS = 3, 0.5
_SWEEPS = {"heuristic": 50, "exact": 300, "milp": 50}
_WARM_SPEEDUP = 3
_NODES = {"heuristic": 1_000_000, "exact": 10_000_000, "milp": 1_000_000}


def sparse_quality(rho: csr_array, patterns: Bools) -> Reals:
    """`quality`, from the entries that there are."""
    worst, rows = np.zeros(patterns.shape), np.flatnonzero(np.diff(rho.indptr))
    for top, pattern in zip(worst, patterns, strict=True):
        top[rows] = np.maximum.reduceat(rho.data * pattern[rho.indices], rho.indptr[rows])
    return np.asarray(patterns * (1 - worst))


def large_schedule(
    rho: Reals | csr_array, serving_bs: Ints, layers: int, pricing: Pricing, previous: Bools | None
) -> Schedule:
    """Maximize `max_min_objective` over a fixed number of patterns, and prove how well."""
    order = np.argsort(serving_bs, kind="stable")
    bs = np.unique(serving_bs[order], return_inverse=True)[1]
    matrix = csr_array(rho, dtype=float)[order][:, order]
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    slots, sweeps = np.zeros((_SLOTS, len(bs)), bool), _SWEEPS[pricing]
    if previous is not None and len(previous):
        slots[:] = previous[np.arange(_SLOTS) % len(previous)][:, order]
        sweeps //= _WARM_SPEEDUP
    while True:
        need = fill_slots(matrix, bs, layers, slots, sweeps)
        quality = sparse_quality(matrix, slots)
        shares = best_shares(quality)
        service = shares @ quality
        enough = _COARSE_SLOTS if len(slots) == _SLOTS else _STARVED_SLOTS
        if service.min() * len(slots) >= enough or len(slots) >= len(bs):
            break
        slots = np.vstack([slots, slots])
    prover = Prover(matrix, bs, layers, slots, _NODES[pricing], pricing == "milp")
    bound = prover.bound(service.min(), need)
    used = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    return Schedule(
        np.ascontiguousarray(slots[used][:, np.argsort(order)]),
        shares[used],
        min_service=float(service.min()),
        proven_gap=max(bound / max_min_objective(service) - 1, 0),
    )
