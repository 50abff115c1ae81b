"""Any precoder, followed by the protection of the incumbents."""

from copy import copy
from dataclasses import dataclass
from functools import partial

import numpy as np

from fiveshades.model.incumbents import IncumbentProtection
from fiveshades.model.precoding.interfaces import Allocations, Beamformer, Beams, BsCsi, Precoder
from fiveshades.model.radio import Band, Network


@dataclass(frozen=True)
class Protecting:
    """A `Precoder` that keeps the beams of another within the BS's interference allowance."""

    inner: Precoder
    band: Band

    def __call__(self, network: Network, csi: BsCsi) -> Beamformer:
        assert csi.allowance
        if "protection" not in csi.memo:
            csi.memo["protection"] = IncumbentProtection(
                network, self.band, csi.bs, csi.power_w, csi.allowance
            )
        protection = copy(csi.memo["protection"])
        protection.learn(
            (victims.pooled_rows() for victims in csi.groups),
            sum(victims.pooled_residual() for victims in csi.groups),
        )
        return partial(self._protect, network, csi, self.inner(network, csi), protection)

    def _protect(
        self,
        network: Network,
        csi: BsCsi,
        beamformer: Beamformer,
        protection: IncumbentProtection,
        allocations: Allocations,
    ) -> Beams:
        """Return the protected beams of some allocations: [beam, part of the band, antenna]."""
        plain = _plain_beams(csi, beamformer, allocations)
        incumbents, parts = network.protected_ranges(self.band).overlaps.shape
        vectors = [np.zeros((0, parts, network.antennas_at(csi.bs)), np.complex64)]
        power_shares = [np.zeros((0, incumbents))]
        by_allocation = np.split(plain.vectors, allocations.streams.cumsum()[:-1])
        for beams, moment in zip(by_allocation, allocations.moment, strict=True):
            if len(beams):
                protected, power_share = protection(beams, moment)
                vectors.append(protected)
                power_shares.append(np.tile(power_share, (len(beams), 1)))
        action = protection.action(np.concatenate(power_shares))
        return Beams(allocations.transmissions, np.concatenate(vectors), plain.choices, action)


def _plain_beams(csi: BsCsi, beamformer: Beamformer, allocations: Allocations) -> Beams:
    """Return the beams before protection. They do not depend on an allocation's moment."""
    patterns, among_distinct = np.unique(allocations.patterns, axis=0, return_inverse=True)
    distinct = csi.allocate(allocations.tables, patterns, np.zeros(len(patterns), dtype=int))
    streams = distinct.streams
    beams_of = np.split(np.arange(streams.sum()), streams.cumsum()[:-1])
    rows = np.concatenate([beams_of[index] for index in among_distinct.ravel()])
    return beamformer(distinct).take(rows, allocations.transmissions)
