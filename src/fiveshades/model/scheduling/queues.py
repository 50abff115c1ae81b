"""The paper's scheduler for UEs of which only some have data."""

from functools import lru_cache

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio import Schedule

# A UE with no data stays in some patterns, so that a new file need not wait for the next schedule.
IDLE_DEMAND = 0.1
_COLD_ROUNDS, _WARM_ROUNDS = 300, 3


def demand_of(has_data: Bools) -> Reals:
    """Return each UE's weight in a schedule: 1 if it has data, and `IDLE_DEMAND` if not."""
    return np.where(has_data, 1, IDLE_DEMAND)


def within_layers(patterns: Bools, serving_bs: Ints, layers: int) -> Bools:
    """Return patterns without the members that a handover has left a BS too many of."""
    earlier_at_same_bs = np.tril(serving_bs[:, None] == serving_bs).astype(np.float32)
    return np.asarray(patterns & (patterns.astype(np.float32) @ earlier_at_same_bs.T <= layers))


def queue_schedule(
    rho: Reals, serving_bs: Ints, layers: int, waiting: Bools, previous: Bools | None
) -> Schedule:
    """max beta + EPSILON sum_k d_k S_k, with S_k >= beta d_k. d is 1 for a UE that has data.

    It adds a few rounds of patterns to the `previous` ones, or to a schedule for full buffers.
    """
    from fiveshades.model.scheduling.max_min import searched_schedule

    if previous is None:
        previous = _cold(rho.tobytes(), tuple(serving_bs.tolist()), layers)
    previous = within_layers(previous, serving_bs, layers)
    demand = demand_of(waiting)
    return searched_schedule(rho, serving_bs, layers, demand, previous, _WARM_ROUNDS)


@lru_cache(maxsize=8)
def _cold(rho: bytes, serving_bs: tuple[int, ...], layers: int) -> Bools:
    """Timelines on one drop all begin with this."""
    from fiveshades.model.scheduling.max_min import searched_schedule

    ues = len(serving_bs)
    problem = np.frombuffer(rho).reshape(ues, ues).copy(), np.array(serving_bs), layers
    return searched_schedule(*problem, np.ones(ues), None, _COLD_ROUNDS).patterns
