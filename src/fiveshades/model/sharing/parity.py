"""The broker's rule against inflated prices: every operator gets the median operator's protection.

A message's burden on a BS is sum f(mu / lambda), with f(x) = ln(1 + x) - x / (1 + x), over its
eigenvalues mu with the BS's calibration leakage added. That is about what the nulls cost the BS:
next to nothing for a shallow one, and more for each further one and each deeper one. The broker
scales each operator's messages until their burden for each UE and BS is the median operator's. So
a factor on an operator's prices or covariances is taken out again.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import scipy

from fiveshades.basics import InputError, Reals
from fiveshades.model.kernels import lower_gram
from fiveshades.model.radio import Network, calibration_leakage_of
from fiveshades.model.sharing.compression import Compressed, expand

_TYPICAL_REGULARIZATION = 4.0  # lambda, in the units of a priced covariance at a BS's whole power
_MOST_RAISED = 2.0  # an operator that asks for little, as under a light load, is raised no more
_MOST_LOWERED = 1e-30


def _depths(network: Network, bs: int, message: Compressed) -> Reals:
    """Return mu / lambda for each of a BS's antennas."""
    antennas = network.antennas_at(bs)
    rows = expand(message, network.array_shapes[bs], antennas).rows.astype(complex)
    eigenvalues = np.zeros(antennas)
    eigenvalues[: len(rows)] = np.maximum(np.linalg.eigvalsh(lower_gram(rows), UPLO="U"), 0)
    eigenvalues += calibration_leakage_of(network) * eigenvalues.mean()
    return np.asarray(eigenvalues * network.power_w[bs] / network.noise_w / _TYPICAL_REGULARIZATION)


def check_priced(network: Network, bs: int, message: Compressed) -> None:
    """Raise `InputError` unless a priced sum is well formed."""
    if message.floor:
        raise InputError("Priced covariances have no floor: send 0.")
    expand(message, network.array_shapes[bs], network.antennas_at(bs))


def _burden(depths: Reals) -> float:
    return float((np.log1p(depths) - depths / (1 + depths)).sum())


def _factor_for(depths: Reals, burden: float) -> float:
    """Return the factor on some depths that gives them a burden, within its limits."""

    def excess(log_factor: float) -> float:
        return _burden(np.exp(log_factor) * depths) - burden

    least, most = np.log([_MOST_LOWERED, _MOST_RAISED])
    if excess(most) <= 0:
        return _MOST_RAISED
    if excess(least) >= 0:
        return _MOST_LOWERED
    return float(np.exp(scipy.optimize.brentq(excess, least, most, xtol=1e-6)))


def parity_factors(
    network: Network, by_sender: Mapping[int, Mapping[int, Compressed]]
) -> dict[int, float]:
    """Return the factor on each sender's messages, which are by BS."""
    depths = {
        sender: np.concatenate([_depths(network, bs, message) for bs, message in by_bs.items()])
        for sender, by_bs in by_sender.items()
        if by_bs
    }
    links = {sender: len(by_sender[sender]) * network.ues[sender] for sender in depths}
    ascending = sorted(_burden(depths[sender]) / links[sender] for sender in depths)
    # Of two middle ones the lower counts, which no inflation can raise beyond the other's.
    middle = (len(ascending) - 1) // 2
    return {
        sender: _factor_for(depths[sender], ascending[middle] * links[sender]) for sender in depths
    }


def _scaled(message: Compressed, factor: float) -> Compressed:
    """Return a message whose covariance is so many times as large."""
    step = max(np.float32(message.step * np.sqrt(factor)), np.finfo(np.float32).tiny)
    return replace(message, step=float(step))


def at_parity(
    network: Network, by_sender: Mapping[int, Mapping[int, Compressed]]
) -> dict[int, dict[int, Compressed]]:
    """Return one round's messages as the broker delivers them, by sender and BS."""
    factors = parity_factors(network, by_sender)
    return {
        sender: {bs: _scaled(message, factors[sender]) for bs, message in by_bs.items()}
        for sender, by_bs in by_sender.items()
    }
