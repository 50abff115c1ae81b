"""The paper's metrics. Tests hold `kernels.gains` and the choice of states equal to these."""

import math
from collections.abc import Sequence

import numpy as np

from fiveshades.basics import Complexes, Reals


def beam_gain(channel: Complexes, beam: Complexes) -> Reals:
    """Return |h^H w|^2 over the last axis. Times P, it is the power that the UE receives."""
    return np.asarray(np.abs(np.vecdot(channel, beam)) ** 2)


def inr(channel: Complexes, beams: Complexes, power_w: float, noise_w: float) -> Reals:
    """Return INR = P sum_k |h^H w_k|^2 / sigma^2, over one BS's beams [k, ..., antenna]."""
    leakage = sum((beam_gain(channel, beam) for beam in beams), np.zeros(channel.shape[:-1]))
    return np.asarray(power_w * leakage / noise_w)


def sinr(signal: Reals, intra_cell: Reals, inter_cell: Reals) -> Reals:
    """Return SINR = signal / (intra-cell + inter-cell + 1), with every power over the noise."""
    return np.asarray(signal / (intra_cell + inter_cell + 1))


def irc_sinr(signal: Complexes, interferers: Complexes) -> float:
    """Return SINR = s^H (I + sum_j y_j y_j^H)^-1 s, behind the combiner that maximizes it.

    s [UE antenna] and y [stream, UE antenna] are what arrives, over the noise's amplitude. The y
    include a UE's own other streams, so this is the LMMSE receiver's SINR of each of them.
    """
    covariance = np.eye(len(signal)) + interferers.T @ interferers.conj()
    return float(np.vdot(signal, np.linalg.solve(covariance, signal)).real)


def state_probability(shares: Sequence[Reals], state: Sequence[int]) -> float:
    """Return Pr(p_1, ..., p_O) = prod_o share_o[p_o], as operators schedule independently."""
    by_operator = zip(shares, state, strict=True)
    return math.prod(float(pattern_shares[pattern]) for pattern_shares, pattern in by_operator)
