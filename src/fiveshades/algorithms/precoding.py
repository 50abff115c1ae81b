"""Covariances, and one BS's beams."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from fiveshades.algorithms.checks import Axes, check_positive
from fiveshades.basics import Complexes, InputError
from fiveshades.model.estimation import covariance
from fiveshades.model.precoding import (
    equal_power,
    interference_covariance,
    long_term_beam,
    per_prb_precoder,
    regularization,
)
from fiveshades.model.sharing import check_weight

# The tolerance of `_as_covariances`, over a matrix's largest entry. Single precision passes it.
_ROUNDING = 1e-5


def covariances(channels: ArrayLike) -> Complexes:
    """Return each channel's spatial covariance, the mean of `h h^H` over the PRBs.

    Args:
        channels: [ue, prb, antenna], at one BS.

    Returns:
        [ue, antenna, antenna] in complex128. Keep that type, since in single precision a strong
        UE's rounding errors outweigh the noise.
    """
    return covariance(Axes().array("channels", channels, "ue, prb, antenna"))


def long_term_beams(
    served: ArrayLike,
    own_victims: ArrayLike | None = None,
    foreign_victims: ArrayLike | None = None,
    *,
    power_w: float,
    noise_w: float,
    mu: float = 1.0,
    xi: float = 1.0,
) -> Complexes:
    """Return the long-term precoder's beam for each UE and the whole band, from `covariances`.

    UE k's beam is the principal generalized eigenvector of its covariance against
    `mu (R_others + R_own) + xi R_foreign + lambda I`. `R_others` sums the other served UEs, and
    `lambda` is `noise_w` over one stream's power.

    Args:
        served: [ue, antenna, antenna], the covariances of the UEs to serve at once.
        own_victims: [victim, antenna, antenna] or their sum, of the operator's other active UEs.
        foreign_victims: The same, of other operators' UEs.
        power_w: The BS's power per PRB.
        noise_w: A UE's noise per PRB.
        mu: The weight of the other served UEs and the own victims, from 0 to 100,000.
        xi: The weight of the foreign victims, likewise.

    Returns:
        [ue, antenna], each with an equal share of the power and an arbitrary phase. A UE whose
        covariance is zero gets a zero beam.
    """
    axes = Axes()
    wanted = _as_covariances("served", axes.array("served", served, "ue, antenna, antenna"))
    zero = np.zeros(wanted.shape[1:], dtype=complex)

    def summed(axis: str, victims: ArrayLike | None) -> Complexes:
        if victims is None:
            return zero
        name = f"{axis}s"
        matrices = axes.array(name, victims, f"{axis}, antenna, antenna", "antenna, antenna")
        return np.asarray(_as_covariances(name, matrices.reshape(-1, *zero.shape)).sum(axis=0))

    own = summed("own_victim", own_victims)
    foreign = summed("foreign_victim", foreign_victims)
    beams = np.zeros(wanted.shape[:2], dtype=complex)
    with _solving(mu, xi, power_w, noise_w):
        for ue in np.flatnonzero(wanted.any(axis=(1, 2))):
            others = np.delete(wanted, ue, axis=0).sum(axis=0)
            lambda_ = regularization(noise_w, power_w, len(wanted))
            interference = interference_covariance(others, own, foreign, mu, xi, lambda_)
            beams[ue] = long_term_beam(wanted[ue], interference)
    return equal_power(beams)


def per_prb_beams(
    served: ArrayLike,
    own_victims: ArrayLike | None = None,
    foreign_victims: ArrayLike | None = None,
    *,
    power_w: float,
    noise_w: float,
    mu: float = 1.0,
    xi: float = 1.0,
) -> Complexes:
    """Return the per-PRB precoder's beams: regularized zero forcing with victims, from channels.

    On each PRB it is `(Hs^H Hs + mu Ho^H Ho + xi Hf^H Hf + lambda I)^-1 Hs^H`, where the rows of
    `Hs`, `Ho` and `Hf` are the `h^H` of the served UEs and of the own and foreign victims.

    Args:
        served: [ue, prb, antenna], the channels of the UEs to serve at once.
        own_victims: [victim, prb, antenna], of the operator's other active UEs.
        foreign_victims: The same, of other operators' UEs.
        power_w: The BS's power per PRB.
        noise_w: A UE's noise per PRB. `lambda` is this over one stream's power.
        mu: The weight of the own victims, from 0 to 100,000.
        xi: The weight of the foreign victims, likewise.

    Returns:
        [ue, prb, antenna], each with an equal share of the power on every PRB. Where a UE's channel
        is zero, so is its beam.
    """
    axes = Axes()
    wanted = axes.array("served", served, "ue, prb, antenna")
    own = foreign = wanted[:0]
    if own_victims is not None:
        own = axes.array("own_victims", own_victims, "own_victim, prb, antenna")
    if foreign_victims is not None:
        foreign = axes.array("foreign_victims", foreign_victims, "foreign_victim, prb, antenna")
    beams = np.zeros_like(wanted)
    with _solving(mu, xi, power_w, noise_w):
        lambda_ = regularization(noise_w, power_w, len(wanted) or 1)
        for prb in range(wanted.shape[1]):
            beams[:, prb] = per_prb_precoder(
                wanted[:, prb], own[:, prb], foreign[:, prb], mu, xi, lambda_
            )
    return equal_power(beams)


def _as_covariances(name: str, matrices: Complexes) -> Complexes:
    """Return the matrices if they are Hermitian with no negative diagonal, or else refuse them.

    LAPACK reads one triangle, so it would take any square channels for a covariance.
    """
    for matrix in matrices:
        slack = _ROUNDING * np.abs(matrix).max()
        if np.abs(matrix - matrix.conj().T).max() > slack or matrix.diagonal().real.min() < -slack:
            raise InputError(
                f"{name} must be covariances, which are Hermitian with no negative diagonal: make "
                "them from channels with covariances()."
            )
    return matrices


@contextmanager
def _solving(mu: float, xi: float, power_w: float, noise_w: float) -> Iterator[None]:
    """Check a precoder's numbers, and report a singular system as bad input."""
    check_positive(power_w=power_w, noise_w=noise_w)
    check_weight("mu", mu)
    check_weight("xi", xi)
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise InputError(
            "The victims outweigh the noise beyond the arrays' precision: keep covariances in "
            "complex128, lower mu and xi, or check that power_w and noise_w are in watts."
        ) from error
