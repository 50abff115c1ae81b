"""The low-rank channels and soundings that the oracle gives the fast engine.

Whole channel matrices would take longer to send than to compute.
"""

from dataclasses import dataclass

from fiveshades.basics import Bools, Complexes, Once
from fiveshades.model import factored
from fiveshades.model.estimation import Sketch, sketch_of
from fiveshades.model.evaluation import ProbeChannels
from fiveshades.model.kernels import principal_directions
from fiveshades.model.radio import FactoredChannel, Pilots
from fiveshades.oracle.drops import Channels, DropReports


@dataclass(frozen=True)
class SketchedSounding:
    """One sounding at one BS, as the fast engine takes it."""

    sketches: list[Sketch]  # by operator
    directions: Complexes  # [ue, antenna]: the principal direction of each UE of its operator


class ReducedChannels:
    """One drop's channels in reduced form. Each BS's are made once, for all who ask."""

    def __init__(self, channels: Channels) -> None:
        self.channels = channels
        self.reports = DropReports(channels)
        self.probed = ProbeChannels(channels.network, channels.drop, channels.reported)
        self._once = Once()

    def downlink(self, bs: int, true_links: Complexes | None = None) -> FactoredChannel:
        """Return a BS's true downlink in factors, from `true_links` if those are at hand."""

        def make() -> FactoredChannel:
            links = self.channels.true(bs, slice(None)) if true_links is None else true_links
            return factored(self.channels.network, bs, links, self._is_served(bs))

        return self._once(bs, make)

    def sounding(self, bs: int, pilots: Pilots) -> SketchedSounding:
        """Return a BS's sounding. An operator's part follows from its own UEs' estimates alone."""
        return self._once((bs, pilots), lambda: self._sketch_sounding(bs, pilots))

    def _is_served(self, bs: int) -> Bools:
        """Return which of the UEs that a BS knows it serves."""
        drop = self.channels.drop
        is_served: Bools = drop.serving_bs[drop.known(bs)] == bs
        return is_served

    def _sketch_sounding(self, bs: int, pilots: Pilots) -> SketchedSounding:
        network = self.channels.network
        drop = self.channels.drop
        true_links, estimate = self.channels.links(bs, slice(None), pilots)
        self.downlink(bs, true_links)  # now, while the links are at hand
        is_served = self._is_served(bs)
        rows_by_operator = [
            drop.place(bs, drop.ues_of(network, operator)) for operator in network.operators
        ]
        sketches = [
            sketch_of(network, bs, operator, estimate[rows], is_served[rows])
            for operator, rows in enumerate(rows_by_operator)
        ]
        directions = principal_directions(estimate[rows_by_operator[network.operator[bs]]])
        return SketchedSounding(sketches, directions)
