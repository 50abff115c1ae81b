"""S3's one message, with each UE's covariance weighted by its price."""

from collections.abc import Iterable

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.estimation import Eigenpairs, Soundings
from fiveshades.model.sharing import Compressed, compress
from fiveshades.model.tuned.beam_space import LEAST_PRICED_POWER

# The quantizer's step, as the root of a cost with all of the BS's power. In simulated time messages
# never end, so they are coarser. That more than halves them, and costs `paris` 3% of its rates.
FINE_STEP = 0.04
COARSE_STEP = 0.12


def priced_sum(pairs: Eigenpairs, victim_price: Reals, least_power: float) -> Eigenpairs:
    """Return the eigenpairs of sum_u price_u R_u above a power, as one victim.

    They follow from that sum alone, and so tell no UE's row from another's.
    """
    rows = pairs.weighted(victim_price).above(least_power).rows.astype(complex)
    values, vectors = np.linalg.eigh(rows @ rows.conj().T)
    rows = vectors[:, values > least_power].conj().T[::-1] @ rows
    # An eigenvector's phase is free, so its first entry is made real.
    rows *= np.exp(-1j * np.angle(rows[:, :1]))
    return Eigenpairs(rows.astype(np.complex64), np.zeros(len(rows), dtype=int), 1)


def priced_messages(
    soundings: Soundings, victim_price: Reals, stations: Iterable[int], step: float = FINE_STEP
) -> dict[int, Compressed]:
    """Return an operator's message to each of some foreign BSs, from its UEs' prices [ue]."""
    network = soundings.network
    messages = {}
    for bs in stations:
        unit = network.noise_w / network.power_w[bs]
        price = victim_price[soundings.known(bs)]
        summed = priced_sum(soundings.eigenpairs(bs), price, LEAST_PRICED_POWER * unit)
        messages[bs] = compress(summed, step * np.sqrt(unit), 0.0, network.array_shapes[bs])
    return messages
