"""The broker's rule against inflated prices: every operator gets the median operator's protection.

A message asks a BS for nulls. With its eigenvalues mu over the BS's noise and power, it asks for
sum ln(1 + mu): more for each further null, and for each deeper one. The broker scales each
operator's messages until they ask as much for each UE and BS as the median operator's do. So a
factor on an operator's prices or covariances is taken out again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from fiveshades.basics import Reals
from fiveshades.model.radio import Network
from fiveshades.model.sharing.compression import Compressed, expand

_MOST_RAISED = 2.0  # an operator that asks for little, as under a light load, is raised no more
_MOST_LOWERED = 1e-30


class Claim(NamedTuple):
    """What one message asks of a BS."""

    depths: Reals  # [row]: mu. Rows that are not orthogonal count for more than their eigenvalues.


def claim_of(network: Network, bs: int, message: Compressed) -> Claim:
    """Return a message's claim, and raise `InputError` if it is malformed."""
    rows = expand(message, network.array_shapes[bs], network.antennas_at(bs)).rows.astype(complex)
    return Claim(np.vecdot(rows, rows).real * network.power_w[bs] / network.noise_w)


def parity_factors(network: Network, claims: Mapping[int, Sequence[Claim]]) -> dict[int, float]:
    """Return the factor on each sender's messages, from its claims on all BSs that it addresses."""
    depths = {
        sender: np.concatenate([claim.depths for claim in own]) for sender, own in claims.items()
    }

    def asked(sender: int, log_factor: float = 0.0) -> float:
        total = np.log1p(np.exp(log_factor) * depths[sender]).sum()
        return float(total / len(claims[sender]) / network.ues[sender])

    def factor_for(sender: int, median: float) -> float:
        least, most = np.log([_MOST_LOWERED, _MOST_RAISED])
        if asked(sender) == median:
            return 1.0
        if asked(sender, most) <= median:
            return _MOST_RAISED
        if asked(sender, least) >= median:
            return _MOST_LOWERED
        root = scipy.optimize.brentq(lambda x: asked(sender, x) - median, least, most, xtol=1e-4)
        return float(np.exp(root))

    ascending = sorted(map(asked, claims))
    # Of two middle ones the lower counts, which no inflation can raise beyond the other's.
    return {sender: factor_for(sender, ascending[(len(claims) - 1) // 2]) for sender in claims}


def scaled(message: Compressed, factor: float) -> Compressed:
    """Return a message whose covariance is so many times as large."""
    step = np.float32(message.step * np.sqrt(factor))
    return replace(message, step=float(max(step, np.finfo(np.float32).tiny)))
