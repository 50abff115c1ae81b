"""The arguments of plug-ins. They hold only what the operator may know."""

from dataclasses import dataclass

from fiveshades.basics import Bools, Complexes, Ints, Reals


@dataclass(frozen=True, kw_only=True)
class SchedulingProblem:
    """The task of scheduling one operator's UEs. A scheduler returns `(patterns, shares)`.

    `patterns` is boolean [pattern, ue], with at most `layers` UEs of each BS in a pattern.
    `shares` [pattern] are not negative and sum to 1.
    """

    serving_bs: Ints
    """[ue]: the BS of each UE, ascending unless UEs have been handed over in simulated time."""
    correlation: Reals
    """[ue, ue]: the correlation rho, as the built-in scheduler uses it."""
    snr_db: Reals
    """[ue]: what the soundings promise with a matched beam and all of the BS's power."""
    layers: int
    """The most UEs that one BS may serve in a pattern."""
    has_data: Bools | None = None
    """[ue] in simulated time: whose queue is not empty. None on a single drop."""


@dataclass(frozen=True, kw_only=True)
class BeamProblem:
    """The task of forming one BS's beams for one set of active UEs.

    A precoder returns complex beams [ue, antenna] for the whole band. A UE that gets several
    streams stands here once for each, with that stream's part of its covariance. The antennas are
    the BS's chains.
    A beam's squared norm is its share of the BS's power, so together they are at most 1.
    A UE with the channel h receives the power `power_w * abs(h.conj() @ beam) ** 2`.
    """

    covariances: Complexes
    """[ue, antenna, antenna]: the covariances of the UEs to serve."""
    own_victims: Complexes
    """[antenna, antenna]: the sum over the active UEs of the operator's other BSs.

    It is zero in S0, unless the policy has `own_nulls`.
    """
    foreign_victims: Complexes
    """[antenna, antenna]: the sum over what the shade discloses. Zero in S0 and S1."""
    shade: str
    """The shade that the BS's operator follows."""
    mu: float
    """The weight of nulls toward the operator's own UEs.

    It is 1 in S0, unless the policy has `own_nulls` and another weight.
    """
    xi: float
    """The weight of nulls toward foreign UEs."""
    power_w: float
    """The BS's power on one PRB."""
    noise_w: float
    """A UE's noise power on one PRB."""
    receivers: Ints | None = None
    """[ue]: numbers that are equal for the streams of one UE. None if the BS has only rank 1."""
