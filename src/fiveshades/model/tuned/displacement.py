"""What serving one UE costs the BS's other UEs, whose beams have to null it.

A price on leakage misses that cost: a deep null leaks nothing, and yet can take all the signal of
a UE in the same direction. Such UEs do better in different turns.
"""

import numpy as np

from fiveshades.basics import Bools, Reals
from fiveshades.model.tuned.beam_space import Directions

_MOST_LOST = 0.999  # of a signal, to one null


def signal_factors(
    directions: Directions, price: Reals, is_served: Bools, if_served: Reals
) -> Reals:
    """Return the factor on a UE's signal if a victim changes sides: [zone, turn, victim, ue].

    It is above 1 for a served victim that leaves, and below 1 for one that comes at the price
    `if_served`. Both follow from Sherman and Morrison's formula, to the first order.
    """
    gain = directions.whitened_gain  # [zone, turn, ue, mode]
    # This is what a UE's own term in A leaves of each mode's gain.
    not_own = 1 - np.minimum(price[..., None] * gain, 1 - 1e-9)
    overlap = directions.whitened_leakage / (not_own * gain)[:, :, None, None, :, -1]
    freed = np.einsum("ztvm,ztvmu->ztvu", price[..., None] / not_own, overlap)
    if_served = if_served[..., None]
    lost = np.einsum("ztvm,ztvmu->ztvu", if_served / (1 + if_served * gain), overlap)
    factors = np.where(is_served[..., None], 1 + freed, 1 - np.minimum(lost, _MOST_LOST))
    return np.where(np.eye(price.shape[-1], dtype=bool), 1, factors)
