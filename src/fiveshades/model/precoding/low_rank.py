"""The long-term beam for covariances of low rank, quick enough to try many weights.

Powers are over the noise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Complexes, Reals
from fiveshades.model.estimation import Victims
from fiveshades.model.kernels import null_beams_by_lambda
from fiveshades.model.precoding.basis import NullBasis, VictimRows
from fiveshades.model.precoding.interfaces import (
    Allocation,
    Allocations,
    Beams,
    BsCsi,
    choice_table,
    stacked,
)
from fiveshades.model.radio import Network


class ChosenBeams(NamedTuple):
    """One allocation's beams in the basis, with the xi that formed them."""

    beams: Complexes
    xi: float
    cap_unmet: bool = False


class LowRankBeamformer:
    """The `Beamformer` of one BS that has eigenpairs.

    It starts from a given mu, no foreign null, equal powers and the paper's lambda. A precoder may
    then change `mu`, `xi`, `lambda_scale` [ue] and `backed_off` [ue].
    """

    def __init__(
        self, network: Network, csi: BsCsi, mu: float, basis: NullBasis | None = None
    ) -> None:
        self.network = network
        self.csi = csi
        always_active = [
            (victims, _relative_activity(victims))
            for victims in csi.foreign
            if not victims.scheduled
        ]
        self._basis = basis or NullBasis(network, csi, always_active)
        self.own = self._basis.rows(csi.own)
        self._foreign = [self._basis.rows(victims) for victims in csi.foreign]
        self.mu = mu
        self.xi = 0.0
        self.lambda_scale = np.full(len(csi.serves), network.regularization_scale)
        self.backed_off = np.full(len(csi.serves), np.inf)  # as `power_shares` takes it

    def regularizations(self, allocation: Allocation, mu: float) -> Reals:
        """Return each served UE's lambda, with the noise that own victims' estimates would add."""
        ues = allocation.served
        noise = self.network.sounding_variance * (self.csi.power_w / self.network.noise_w)
        return np.asarray(
            self.lambda_scale[ues] * len(ues) + mu * noise * allocation.own_active.sum()
        )

    def _scheduled_foreign(self, allocation: Allocation) -> list[VictimRows]:
        """Return the active victims of operators whose schedules the BS has.

        The other operators' victims are always nulled, through the `NullBasis`.
        """
        groups = zip(self.csi.foreign, self._foreign, allocation.foreign_active, strict=True)
        return [rows.of(active) for victims, rows, active in groups if victims.scheduled]

    def form(self, allocation: Allocation, mu: float, xi: float) -> Complexes:
        """Return an allocation's beams in the basis, scaled to their power: [beam, antenna]."""
        own = self.own.of(allocation.own_active & self.csi.spares)
        nulled = [own, *self._scheduled_foreign(allocation)]
        rows = np.concatenate([group.x for group in nulled])
        weight = np.where(np.arange(len(rows)) < len(own.x), mu, xi)
        lambdas = self.regularizations(allocation, mu)
        lambdas += weight @ np.concatenate([group.calibration_leakage for group in nulled])
        wanted = [np.flatnonzero(own.owner == ue) for ue in allocation.served]
        beams = null_beams_by_lambda(rows, weight, xi * self._basis.eigenvalues, lambdas, wanted)
        shares = power_shares(self.backed_off[allocation.served])
        return np.asarray(beams * np.sqrt(shares)[:, None])

    def foreign_leakage(self, allocation: Allocation, beams: Complexes) -> list[Reals]:
        """Return what each foreign operator's active victims get from beams: [victim, beam]."""
        return [
            rows.of(active).received(beams, len(active))
            for rows, active in zip(self._foreign, allocation.foreign_active, strict=True)
        ]

    def _with_own_xi(self, allocation: Allocation) -> ChosenBeams:
        """Return an allocation's beams at the xi that the BS has for all of them."""
        return ChosenBeams(self.form(allocation, self.mu, self.xi), self.xi)

    def __call__(
        self, allocations: Allocations, choose: Callable[[Allocation], ChosenBeams] | None = None
    ) -> Beams:
        """Return the beams, as a `Beamformer`. `choose` may give each allocation its own xi."""
        choose = choose or self._with_own_xi
        vectors = []
        choices = []
        for allocation in allocations.busy():
            chosen = choose(allocation)
            vectors.append(self._basis.to_antennas(chosen.beams)[:, None])
            for scale in self.lambda_scale[allocation.served]:
                choices.append((self.mu, chosen.xi, scale, chosen.cap_unmet))
        all_vectors = stacked(self.network, self.csi.bs, vectors)
        return Beams(allocations.transmissions, all_vectors, choice_table(choices))


@dataclass(frozen=True)
class LowRank:
    """A `Precoder` with given weights. Under an INR cap, `Capped` raises its xi from 0."""

    mu: float
    xi: float

    def __call__(self, network: Network, csi: BsCsi) -> LowRankBeamformer:
        beamformer = LowRankBeamformer(network, csi, self.mu)
        beamformer.xi = self.xi
        return beamformer


def _relative_activity(victims: Victims) -> Reals:
    """Return the activities with a mean of 1, so that the nulls are as deep as they were tuned."""
    if victims.activity is None or not victims.activity.any():
        return np.ones(len(victims.factors))
    return np.asarray(victims.activity / victims.activity.mean())


def power_shares(backed_off: Reals) -> Reals:
    """Return each served UE's share of the power.

    `backed_off` [ue] is a fixed share, or infinity for a UE that shares what is left equally.
    """
    is_free = np.isinf(backed_off)
    equal_share = (1 - backed_off[~is_free].sum()) / max(is_free.sum(), 1)
    return np.where(is_free, equal_share, backed_off)
