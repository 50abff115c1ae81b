"""What is left of an array's errors after calibration. The uplink does not show them."""

import numpy as np

from fiveshades.basics import Complexes
from fiveshades.model.radio.network import Network
from fiveshades.model.radio.seeds import RandomStream, generator

_NEPER_PER_DB = np.log(10) / 20


def calibration_errors(network: Network, seed: int, bs: int) -> Complexes:
    """Return the factor c by which each of a BS's antennas errs in the downlink: [antenna].

    c = 10^(a / 20) exp(j phi), with Gaussian a and phi, scaled to a mean power of 1.
    """
    phase, level = generator(seed, RandomStream.CALIBRATION, bs).normal(
        size=(2, network.antennas_at(bs))
    )
    errors = np.exp(
        _NEPER_PER_DB * network.calibration_db * level + 1j * network.calibration_rad * phase
    )
    return np.asarray(errors / np.sqrt(np.mean(np.abs(errors) ** 2)), dtype=np.complex64)


def calibration_leakage_of(network: Network) -> float:
    """Return the calibration leakage, 1 - |E c|^2.

    That is the share of a beam's power that the calibration errors scatter in all directions.
    """
    variance = network.calibration_rad**2 + (_NEPER_PER_DB * network.calibration_db) ** 2
    return float(-np.expm1(-variance))
