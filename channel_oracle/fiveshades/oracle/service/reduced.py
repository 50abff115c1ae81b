"""The low-rank channels and soundings that the oracle gives the fast engine.

Whole channel matrices would take longer to send than to compute.
"""

from fiveshades.basics import Bools, Complexes, Once
from fiveshades.model import ENGINES, factored
from fiveshades.model.estimation import SketchedSounding
from fiveshades.model.evaluation import ProbeChannels
from fiveshades.model.radio import FactoredChannel, Pilots
from fiveshades.oracle.drops import Channels, DropReports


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
            network = self.channels.network
            downlink = ENGINES[network.engine].downlink(network, bs, links, self._is_served(bs))
            # A caller may ask for factors under the exact engine too.
            if isinstance(downlink, FactoredChannel):
                return downlink
            return factored(network, bs, links, self._is_served(bs))

        return self._once(bs, make)

    def sounding(self, bs: int, pilots: Pilots) -> list[SketchedSounding]:
        """Return a BS's sounding, by operator. Each follows from that operator's UEs alone."""
        return self._once((bs, pilots), lambda: self._sketch_sounding(bs, pilots))

    def _is_served(self, bs: int) -> Bools:
        """Return which of the UEs that a BS knows it serves."""
        drop = self.channels.drop
        is_served: Bools = drop.serving_bs[drop.known(bs)] == bs
        return is_served

    def _sketch_sounding(self, bs: int, pilots: Pilots) -> list[SketchedSounding]:
        channels = self.channels
        network = channels.network
        drop = channels.drop
        true_links, uplink = channels.both_ways(bs, slice(None), pilots)
        self.downlink(bs, true_links)  # now, while the links are at hand
        return [
            channels.sketched(
                bs, operator, pilots, uplink[drop.place(bs, drop.ues_of(network, operator))]
            )
            for operator in network.operators
        ]
