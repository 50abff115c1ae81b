"""The paper's scheduler for UEs of which only some have data."""

from functools import lru_cache

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio import Schedule

# A UE with no data stays in some patterns, so that a new file need not wait for the next schedule.
IDLE_DEMAND = 0.1
_COLD_ROUNDS = 300  # of column generation, for the first schedule
_WARM_ROUNDS = 3  # for each later one


def demand_of(has_data: Bools) -> Reals:
    """Return each UE's weight in a schedule: 1 if it has data, and `IDLE_DEMAND` if not."""
    return np.where(has_data, 1, IDLE_DEMAND)


def within_layers(patterns: Bools, serving_bs: Ints, layers: int) -> Bools:
    """Return the patterns with only the first `layers` members of each BS.

    A handover may have left a pattern with more.
    """
    earlier_at_same_bs = np.tril(serving_bs[:, None] == serving_bs).astype(np.float32)
    place_at_bs = patterns.astype(np.float32) @ earlier_at_same_bs.T  # [pattern, ue], from 1
    return np.asarray(patterns & (place_at_bs <= layers))


def queue_schedule(
    rho: Reals, serving_bs: Ints, layers: int, has_data: Bools, previous: Bools | None
) -> Schedule:
    """Return a schedule for max beta + EPSILON sum_k d_k S_k, with S_k >= beta d_k.

    S is the service and d is `demand_of`. The search adds a few rounds of patterns to the
    `previous` ones, or to a schedule for full buffers.
    """
    from fiveshades.model.scheduling.max_min import searched_schedule

    if previous is None:
        previous = _full_buffer_patterns(rho.tobytes(), tuple(serving_bs.tolist()), layers)
    previous = within_layers(previous, serving_bs, layers)
    demand = demand_of(has_data)
    return searched_schedule(rho, serving_bs, layers, demand, previous, _WARM_ROUNDS)


@lru_cache(maxsize=8)
def _full_buffer_patterns(rho_bytes: bytes, serving_bs: tuple[int, ...], layers: int) -> Bools:
    """Return the patterns to start from. All timelines on one drop share them, hence the cache."""
    from fiveshades.model.scheduling.max_min import searched_schedule

    ues = len(serving_bs)
    rho = np.frombuffer(rho_bytes).reshape(ues, ues).copy()
    demand = np.ones(ues)
    return searched_schedule(rho, np.array(serving_bs), layers, demand, None, _COLD_ROUNDS).patterns
