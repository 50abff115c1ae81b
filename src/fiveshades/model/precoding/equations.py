"""The paper's precoders. Runs use `kernels`, which tests hold equal to these."""

import numpy as np
import scipy

from fiveshades.basics import Complexes
from fiveshades.model.kernels import norms


def regularization(noise_w: float, power_w: float, streams: float, scale: float = 1.0) -> float:
    """Return lambda = sigma^2 / p, where each of a BS's streams gets p = P / |K| on a PRB."""
    return scale * noise_w / (power_w / streams)


def interference_covariance(
    others: Complexes, own: Complexes, foreign: Complexes, mu: float, xi: float, lambda_: float
) -> Complexes:
    """Return R_int = mu (R_others + R_own) + xi R_foreign + lambda I, each [antenna, antenna].

    The three are sums over the BS's other served UEs, its own victims and its foreign victims.
    """
    return np.asarray(mu * (others + own) + xi * foreign + lambda_ * np.eye(len(own)))


def long_term_beam(covariance: Complexes, interference: Complexes) -> Complexes:
    """Return w = argmax (w^H R w) / (w^H R_int w), a generalized eigenvector: [antenna]."""
    last = len(covariance) - 1
    _, vectors = scipy.linalg.eigh(covariance, interference, subset_by_index=[last, last])
    return np.asarray(vectors[:, 0])


def per_prb_precoder(
    served: Complexes, own: Complexes, foreign: Complexes, mu: float, xi: float, lambda_: float
) -> Complexes:
    """Return W = (Hs^H Hs + mu Ho^H Ho + xi Hf^H Hf + lambda I)^-1 Hs^H on one PRB: [ue, antenna].

    The arguments are the channels h [ue, antenna] of the served UEs and the own and foreign
    victims. The rows of each H are their h^H.
    """
    served_gram, own_gram, foreign_gram = (h.T @ h.conj() for h in (served, own, foreign))
    matrix = served_gram + mu * own_gram + xi * foreign_gram + lambda_ * np.eye(served.shape[1])
    return np.asarray(scipy.linalg.cho_solve(scipy.linalg.cho_factor(matrix), served.T).T)


def equal_power(directions: Complexes) -> Complexes:
    """Return w_k / (|w_k| sqrt|K|) for [ue, ..., antenna], so that the squared norms sum to 1."""
    return np.asarray(directions / (norms(directions) * np.sqrt(len(directions))))
