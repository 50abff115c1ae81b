"""One BS's best answer to the prices: its beams, powers, ranks and turns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Victims
from fiveshades.model.precoding import BsCsi
from fiveshades.model.radio import Network
from fiveshades.model.tuned.beam_space import (
    BeamSpace,
    CellChannels,
    Directions,
    directions_at,
    stream_powers,
)
from fiveshades.model.tuned.search import CellSearch, Prediction
from fiveshades.model.tuned.state import SHARED, TuningState


class CellBeams(NamedTuple):
    """One BS's streams in all zones and turns, ordered by these fields. Each is [stream]."""

    zone: Ints
    turn: Ints
    ue: Ints  # among those that the BS knows
    layer: Ints
    vectors: Complexes  # [stream, antenna], as in `Beams`


@dataclass(frozen=True)
class Conduct:
    """The terms on which an operator's BSs tune."""

    band_shares: tuple[float, float]  # the share of each zone that the operator sends in
    foreign_weight: float  # on the rivals' prices, which is the shade's xi / mu

    def mbps_per_bit(self, network: Network) -> Reals:
        """Return the rate of one bit/s/Hz, if a zone were the whole carrier: [zone]."""
        carrier_mbps = network.bandwidth_hz / 1e6 * network.tdd.downlink_share
        return np.multiply(carrier_mbps, self.band_shares)


class Cell:
    """One BS with its soundings, and the UEs that it is to serve, by default all of its own."""

    def __init__(
        self, network: Network, conduct: Conduct, csi: BsCsi, has_data: Bools | bool = True
    ) -> None:
        self.network = network
        self.conduct = conduct
        self.served = np.flatnonzero(csi.serves & has_data)
        self.channels = CellChannels(
            network, csi.bs, csi.own.eigenpairs(), self.served, csi.calibration_leakage
        )
        self.most_rank = np.ones(len(self.served), dtype=int)
        if network.ue_streams > 1:
            assert csi.reports is not None
            self.most_rank = csi.reports.rank[self.served]

    def space(
        self, state: TuningState, foreign: Sequence[Victims], *, is_settled: bool = False
    ) -> tuple[BeamSpace, Reals]:
        """Return the space of the zones in use, and its regularization [zone].

        `state` has all UEs that the BS knows. If it `is_settled`, it has the regularization too.
        """
        first_ue = self.served[0]
        spaces = []
        regularizations = []
        for zone in state.zones.tolist():
            band_share = self.conduct.band_shares[zone]
            victim_price = state.victim_price[zone]
            rows, white = self.channels.cost_of(
                victim_price, foreign if zone == SHARED else [], self.conduct.foreign_weight
            )
            regularization = state.regularization[zone, first_ue]
            if not is_settled:
                all_white = (white + victim_price[self.served] @ self.channels.white) / band_share
                regularization = np.exp(np.log(state.power_price[:, first_ue] + all_white).mean())
            spaces.append(self.channels.space(rows, white, regularization, band_share))
            regularizations.append(regularization)
        return BeamSpace(*map(np.array, zip(*spaces, strict=True))), np.array(regularizations)

    def beams(self, space: BeamSpace, directions: Directions, own: TuningState) -> CellBeams:
        """Return the streams of a state that has only the served UEs."""
        zones = own.zones
        rank = own.rank[zones]
        power = stream_powers(directions.gain, rank, own.power[zones])
        zone, turn, ue, layer = np.nonzero(np.arange(power.shape[-1]) < rank[..., None])
        in_space = directions.beams[zone, turn, ue, :, layer]
        in_space = in_space * np.sqrt(power[zone, turn, ue, layer])[:, None]
        by_zone = [in_space[zone == index] @ basis.T for index, basis in enumerate(space.basis)]
        vectors = np.concatenate(by_zone).astype(np.complex64)
        return CellBeams(zones[zone], turn, self.served[ue], layer, vectors)

    def settled_beams(self, state: TuningState, foreign: Sequence[Victims]) -> CellBeams:
        """Return the streams of a state that `tune` has left, with no further choice."""
        space, _ = self.space(state, foreign, is_settled=True)
        own = state.take(self.served)
        price = own.price[own.zones]
        directions = directions_at(space, price, own.power_price[:, 0], self.network.ue_streams)
        return self.beams(space, directions, own)

    def tune(
        self, state: TuningState, foreign: Sequence[Victims], passes: range
    ) -> tuple[TuningState, Prediction, CellBeams]:
        """Return the served UEs' new state, what the BS expects of it, and its streams.

        Each of the numbered `passes` finds new beams, and then new powers, ranks and turns.
        """
        space, regularization = self.space(state, foreign)
        own = state.take(self.served)
        own.regularization[own.zones] = regularization[:, None]
        mbps_per_bit = self.conduct.mbps_per_bit(self.network)
        search = CellSearch(
            self.network, space, own, mbps_per_bit, self.channels.snr, self.most_rank
        )
        for number in passes:
            directions, prediction = search.improve(number, is_last=number == passes[-1])
        search.store(own)
        return own, prediction, self.beams(space, directions, own)
