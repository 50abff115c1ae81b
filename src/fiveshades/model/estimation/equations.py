"""The paper's covariances. Runs keep them as factors, which tests hold equal to these."""

import numpy as np

from fiveshades.basics import Complexes


def covariance(channel: Complexes) -> Complexes:
    """Return R = 1/F sum_f h[f] h[f]^H as [..., antenna, antenna], from [..., prb, antenna]."""
    return np.asarray(channel.mT @ channel.conj() / channel.shape[-2])


def victim_covariance(channels: Complexes) -> Complexes:
    """Return R_v = sum_i R_i over the victims i of [victim, prb, antenna]: [antenna, antenna]."""
    return np.asarray(covariance(channels).sum(axis=0))
