"""What the oracle gives the fast engine. Whole links would take longer to send than to make."""

from dataclasses import dataclass

from fiveshades.basics import Complexes, Once
from fiveshades.model import factored
from fiveshades.model.estimation import Sketch, sketch_of
from fiveshades.model.kernels import principal_directions
from fiveshades.model.radio import Factored, Pilots
from fiveshades.oracle.channels import Channels


@dataclass(frozen=True)
class Heard:
    """One sounding at one BS."""

    sketches: list[Sketch]  # by operator
    directions: Complexes  # of its own operator's UEs, as in `Soundings`


class Reduced:
    """Of one drop. Each BS's links are made once for all who ask."""

    def __init__(self, channels: Channels) -> None:
        self.channels, self._once = channels, Once()

    def downlink(self, bs: int, true: Complexes | None = None) -> Factored:
        """`true` spares the making of the whole links."""
        channels, drop = self.channels, self.channels.drop

        def make() -> Factored:
            links = channels.true(bs, slice(None)) if true is None else true
            return factored(channels.network, bs, links, drop.serving_bs[drop.known(bs)] == bs)

        return self._once(bs, make)

    def heard(self, bs: int, pilots: Pilots) -> Heard:
        """Each operator's part follows from the estimates of its own UEs alone."""
        return self._once((bs, pilots), lambda: self._hear(bs, pilots))

    def _hear(self, bs: int, pilots: Pilots) -> Heard:
        network, drop = self.channels.network, self.channels.drop
        true, estimate = self.channels.links(bs, slice(None), pilots)
        self.downlink(bs, true)
        serves = drop.serving_bs[drop.known(bs)] == bs
        places = [drop.place(bs, drop.ues_of(network, operator)) for operator in network.operators]
        return Heard(
            [sketch_of(network, bs, o, estimate[own], serves[own]) for o, own in enumerate(places)],
            principal_directions(estimate[places[network.operator[bs]]]),
        )
