"""The precoders of the shared zone and of the private one, as one precoder."""

from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import Ints
from fiveshades.model.precoding.interfaces import Allocations, Beamformer, Beams, BsCsi, Precoder
from fiveshades.model.radio import PRIVATE_PART, Network


@dataclass(frozen=True)
class Zoned:
    """A `Precoder` that acts as in S0 in the private zone, and by its shade in the shared one."""

    shared: Precoder
    private: Precoder
    power_boost: float  # the power per PRB in the private zone, over that in the shared one
    spares_other_cells: bool  # in the private zone

    def __call__(self, network: Network, csi: BsCsi) -> Beamformer:
        private_csi = replace(
            csi,
            power_w=csi.power_w * self.power_boost,
            spares=csi.serves | self.spares_other_cells,
            foreign=[],
            band_part=PRIVATE_PART,
        )
        zones = [
            (csi, self.shared(network, csi)),
            (private_csi, self.private(network, private_csi)),
        ]

        def form(allocations: Allocations) -> Beams:
            by_zone = []
            for is_private in np.unique(allocations.is_private).tolist():
                chosen = np.flatnonzero(allocations.is_private == is_private)
                zone_csi, beamformer = zones[is_private]
                by_zone.append(_beams_in_zone(zone_csi, beamformer, allocations, chosen))
            return Beams.merged(by_zone)

        return form


def _beams_in_zone(
    csi: BsCsi, beamformer: Beamformer, allocations: Allocations, chosen: Ints
) -> Beams:
    """Return the beams of the `chosen` allocations, which keep their numbers."""
    groups = len(csi.groups)
    patterns = allocations.patterns[chosen, :groups]
    beams = beamformer(
        csi.allocate(allocations.tables[:groups], patterns, allocations.moment[chosen])
    )
    table = replace(beams.transmissions, allocation=chosen[beams.transmissions.allocation])
    return replace(beams, transmissions=table)
