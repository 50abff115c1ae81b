"""The band's incumbents as everyone may know them, and the rules that protect them."""

from dataclasses import dataclass
from math import log

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.incumbents.ranges import ProtectedRanges, band_parts
from fiveshades.model.incumbents.receiver import Incumbent
from fiveshades.model.radio import Band, Network

MOMENTS = 32  # of a pass


@dataclass(frozen=True)
class IncumbentDatabase:
    """Powers are ratios."""

    incumbents: tuple[Incumbent, ...]
    margin: float  # that a BS keeps on its prediction
    least_power: float  # of a PRB's, below which a BS leaves the PRB
    nulls_only: bool  # then it neither cuts nor leaves
    emission: float  # of a BS's power density, which it spreads over all frequencies and antennas
    prb_hz: float
    tilts_deg: tuple[float, ...]  # [bs]
    windows_deg: tuple[float, ...]  # the lower edges of those of the EIRP, in elevation
    mask_dbm_per_mhz: tuple[float, ...] | None  # [window]

    @property
    def moments(self) -> int:
        """That stand for the time in which satellites pass, or 1 if none does."""
        return MOMENTS if any(one.passes for one in self.incumbents) else 1

    def margins(self) -> Reals:
        """[incumbent]. Rayleigh power exceeds -ln p times its mean for a share p of the time."""
        return np.array([self.margin * max(1, -log(one.time_share)) for one in self.incumbents])

    def ranges(self, network: Network, band: Band) -> ProtectedRanges:
        """Return the parts of a band that get beams of their own when BSs protect the incumbents.

        With the per-PRB precoder each simulated PRB is one part.
        """
        per_prb = network.subbands > 1
        real_prbs = max(round(band.share * network.bandwidth_hz / self.prb_hz), 1)
        if per_prb:
            real_prbs = network.prbs
        return band_parts(self.incumbents, band, network.prbs, real_prbs, per_prb)


def moment_at(step: int, moments: int) -> int:
    """Of the satellites' passes. They take minutes, so steps sample them, in a scattered order."""
    return 13 * step % moments
