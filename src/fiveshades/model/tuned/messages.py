"""S3's one message, with each UE's covariance weighted by its price."""

from bisect import bisect_left
from collections.abc import Iterable
from functools import cache

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.estimation import Eigenpairs, Soundings
from fiveshades.model.kernels import lower_gram
from fiveshades.model.sharing import Compressed, compress
from fiveshades.model.tuned.beam_space import LEAST_PRICED_POWER

# The quantizer's steps, as the root of a cost with all of the BS's power. The first loses next to
# nothing. Three times that step more than halves the bytes, and costs `paris` 3% of its rates.
_STEPS = 0.04 * 2 ** (np.arange(64) / 6)


def priced_sum(pairs: Eigenpairs, victim_price: Reals, least_power: float) -> Eigenpairs:
    """Return the eigenpairs of sum_u price_u R_u above a power, as one victim.

    They follow from that sum alone, and so tell no UE's row from another's.
    """
    rows = pairs.weighted(victim_price).above(least_power).rows.astype(complex)
    values, vectors = np.linalg.eigh(lower_gram(rows), UPLO="U")
    rows = vectors[:, values > least_power].conj().T[::-1] @ rows
    # An eigenvector's phase is free, so its first entry is made real.
    rows *= np.exp(-1j * np.angle(rows[:, :1]))
    return Eigenpairs(rows.astype(np.complex64), np.zeros(len(rows), dtype=int), 1)


def priced_messages(
    soundings: Soundings,
    victim_price: Reals,
    stations: Iterable[int],
    most_bytes: float | None = None,
) -> dict[int, Compressed]:
    """Return an operator's message to each of some foreign BSs, from its UEs' prices [ue].

    They have the finest step at which all together fit into `most_bytes`.
    """
    network = soundings.network
    unit = network.noise_w / network.power_w
    sums = {
        bs: priced_sum(
            soundings.eigenpairs(bs),
            victim_price[soundings.known(bs)],
            LEAST_PRICED_POWER * unit[bs],
        )
        for bs in stations
    }

    @cache
    def at_step(step: float) -> dict[int, Compressed]:
        return {
            bs: compress(summed, step * np.sqrt(unit[bs]), 0.0, network.array_shapes[bs])
            for bs, summed in sums.items()
        }

    def fits(step: float) -> bool:
        return (
            most_bytes is None or sum(each.nbytes for each in at_step(step).values()) <= most_bytes
        )

    return at_step(_STEPS[0 if fits(_STEPS[0]) else bisect_left(_STEPS[:-1], True, key=fits)])
