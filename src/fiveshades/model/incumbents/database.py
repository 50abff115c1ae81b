"""The band's incumbents as everyone may know them, and the rules that protect them."""

from dataclasses import dataclass
from math import log

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.incumbents.ranges import ProtectedRanges, protected_ranges
from fiveshades.model.incumbents.receiver import IncumbentReceiver
from fiveshades.model.radio import Band, Network

MOMENTS = 32  # the instants that stand for a satellite's pass
_MOMENT_STRIDE = 13  # it shares no factor with `MOMENTS`, so steps visit every moment


@dataclass(frozen=True)
class IncumbentDatabase:
    """A scenario's incumbents, the rules of their protection, and the mask on the BSs' EIRP.

    Powers are ratios, unless a name has a unit.
    """

    incumbents: tuple[IncumbentReceiver, ...]
    margin: float  # the factor by which a BS raises the I/N that it predicts
    least_power: float  # the share of a PRB's power below which a BS leaves the PRB
    nulls_only: bool  # whether a BS neither lowers its power nor leaves PRBs
    # A BS's unwanted emissions, on all frequencies and antennas, as a share of its power density.
    emission: float
    prb_hz: float
    tilts_deg: tuple[float, ...]  # [bs]
    windows_deg: tuple[float, ...]  # the lower edges of the EIRP's windows of elevation
    mask_dbm_per_mhz: tuple[float, ...] | None  # [window]

    @property
    def moments(self) -> int:
        """Return how many instants stand for the satellites' passes, or 1 if none passes."""
        return MOMENTS if any(incumbent.passes for incumbent in self.incumbents) else 1

    def margins(self) -> Reals:
        """Return the factor on a BS's predicted I/N, `margin` times one for fading: [incumbent].

        Rayleigh power exceeds -ln p times its mean for a share p of the time.
        """
        fading = [max(1, -log(incumbent.time_share)) for incumbent in self.incumbents]
        return np.array([self.margin * factor for factor in fading])

    def ranges(self, network: Network, band: Band) -> ProtectedRanges:
        """Return the parts of a band that get beams of their own when BSs protect the incumbents.

        With the per-PRB precoder each simulated PRB is one part.
        """
        per_prb = network.subbands > 1
        if per_prb:
            real_prbs = network.prbs
        else:
            real_prbs = max(round(band.share * network.bandwidth_hz / self.prb_hz), 1)
        return protected_ranges(self.incumbents, band, network.prbs, real_prbs, per_prb)


def database_of(network: Network) -> IncumbentDatabase:
    """Return the database of a network that is known to have one."""
    assert network.incumbent_database
    return network.incumbent_database


def moment_at(step: int, moments: int) -> int:
    """Return the moment of the satellites' passes at a timeline's step.

    A pass takes minutes, so the steps sample it, in a scattered order.
    """
    return _MOMENT_STRIDE * step % moments
