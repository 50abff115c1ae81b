"""One BS's search for its powers, ranks and turns, in passes that also renew its beams."""

from typing import NamedTuple

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import Network
from fiveshades.model.tuned.beam_space import (
    BeamSpace,
    Directions,
    directions_at,
    stream_powers,
)
from fiveshades.model.tuned.displacement import signal_factors
from fiveshades.model.tuned.rate_curve import rate_curve
from fiveshades.model.tuned.state import TuningState
from fiveshades.model.tuned.utility import LEAST_MBPS, marginal_utility, utility_with

# The constants were chosen on seeds 0 and 1 of `paris`, and seed 0 of `paris-field` and `paris-nr`.
_PRICE_STEP = 0.7  # of the way to a new price, in logarithms
_FREE_DISPLACEMENT = 2.0  # the utility that one UE may cost another before that counts
_LEAVING_GROUPS = 3  # UEs may make room in turn, since two that block each other would both leave
_LAST_RESORT_POWER = 0.2  # for a UE that no turn has, so that the others see what it lacks
_SPENDS_ALL_ABOVE = 1e-3  # the price of power from which a BS uses what rounding has left over
_NEVER = 1e30  # a cost or a power that rules a choice out


class Prediction(NamedTuple):
    """What a BS expects its UEs to receive, by its soundings. Each field is [zone, turn, ue]."""

    signal: Reals  # of one stream, after the UE combines its antennas
    intra_cell: Reals  # from the BS's other beams
    utility_per_bit: Reals  # of each bit/s/Hz that the UE gets in the zone


def _at_rank(by_rank: Reals, rank: Ints) -> Reals:
    """Return the entry of each UE's rank from [..., ue, rank], or the first if it has none."""
    return np.take_along_axis(by_rank, np.maximum(rank - 1, 0)[..., None], axis=-1)[..., 0]


class CellSearch:
    """A search from a state that has only the served UEs.

    Its arrays are as in `TuningState`, for the zones in use. `mbps_per_bit` [zone] is as `Conduct`
    gives it. `snr` and `most_rank` are [ue].
    """

    def __init__(
        self,
        network: Network,
        space: BeamSpace,
        own: TuningState,
        mbps_per_bit: Reals,
        snr: Reals,
        most_rank: Ints,
    ) -> None:
        zones = own.zones
        self._network = network
        self._most_rank = most_rank
        self._space = space
        self._curve = rate_curve(network.link)
        self._zone_shares = own.zone_shares[zones]
        self._mbps_per_bit = mbps_per_bit[zones, None, None]
        self._claim_mbps = own.claim_mbps
        self._floor = own.floor[zones, None]
        # A UE spends one antenna on each of its other streams: [rank].
        self._combining = network.ue_antennas - np.arange(network.ue_streams)
        self._gain = own.gain[zones, None].mT * self._combining  # [zone, 1, ue, rank]

        self._rank = own.rank[zones]
        self._power = own.power[zones]
        self._price = own.price[zones]
        self._sinr = own.sinr[zones]
        self._interference = own.interference[zones]
        self._power_price = own.power_price[:, 0]
        self._clearing_price = own.clearing_price[:, 0]
        for zone in np.flatnonzero(~self._rank.any(axis=(1, 2))).tolist():
            self._begin(zone, snr)

    def _begin(self, zone: int, snr: Reals) -> None:
        """Give an empty zone as many UEs as may be in each turn, at a guess of their SINRs."""
        turns, ues = self._rank.shape[1:]
        layers = self._network.layers
        self._rank[zone] = (np.arange(ues) - layers * np.arange(turns)[:, None]) % ues < layers
        self._sinr[zone] = self._rank[zone] * np.clip(snr / ues / 40, 0.3, 60)
        self._interference[zone] = self._floor[zone]
        self._power[zone] = np.minimum(
            self._sinr[zone] * self._floor[zone] / (snr + 1e-30), 1 / ues
        )
        self._price[zone] = 0

    def _rate_mbps(self, sinr: Reals) -> Reals:
        return np.asarray(self._rank * self._curve.efficiency_at(sinr) * self._mbps_per_bit)

    def _total_mbps(self) -> Reals:
        return np.asarray(self._zone_shares @ self._rate_mbps(self._sinr).mean(axis=1))

    def _utility_per_bit(self) -> Reals:
        return marginal_utility(self._total_mbps(), self._claim_mbps) * self._mbps_per_bit

    def _elasticity(self) -> Reals:
        """Return d utility / d ln SINR, for each unit of a turn's resources."""
        return np.asarray(self._utility_per_bit() * self._rank * self._curve.slope_at(self._sinr))

    def _while_served(self, values: Reals, otherwise: Reals) -> Reals:
        """Return each UE's mean of some values over the turns that have it: [zone, 1, ue]."""
        is_served = self._rank > 0
        turns = is_served.sum(axis=1, keepdims=True)
        total = (values * is_served).sum(axis=1, keepdims=True)
        return np.where(turns > 0, total / np.maximum(turns, 1), otherwise)

    def _intra_cell(self, directions: Directions) -> Reals:
        powers = stream_powers(directions.gain, self._rank, self._power)
        return np.asarray(np.einsum("ztvul,ztul->ztv", directions.leakage, powers))

    def _expected_interference(self, directions: Directions) -> Reals:
        """Return the interference if each UE were served, and so nulled, in each turn."""
        intra_cell = self._intra_cell(directions)
        if_nulled = np.minimum(intra_cell, self._while_served(intra_cell, self._floor / 2))
        return self._floor + np.where(self._rank > 0, intra_cell, if_nulled)

    def _displacement(self, directions: Directions, interference: Reals, number: int) -> Reals:
        """Return the utility that serving each UE takes from the others, beyond its leakage."""
        is_served = self._rank > 0
        if_served = self._while_served(self._price, 0.1 / interference)
        factors = signal_factors(directions, self._price, is_served, if_served)
        factors = np.moveaxis(factors, 2, 0)  # [victim, zone, turn, ue]

        # A UE takes the change as a new rate at its power, or as a new power at its rate.
        total_mbps = self._total_mbps() + LEAST_MBPS
        share = self._zone_shares[:, None, None] / self._rank.shape[1]
        change_mbps = self._rate_mbps(self._sinr * factors) - self._rate_mbps(self._sinr)
        ratio = np.maximum(total_mbps + share * change_mbps, LEAST_MBPS) / total_mbps
        weight = marginal_utility(total_mbps - LEAST_MBPS, self._claim_mbps) * total_mbps
        change = np.maximum(weight * np.log(ratio) / share, self._elasticity() * (1 - 1 / factors))
        cost = np.maximum(np.abs(change) - _FREE_DISPLACEMENT, 0).sum(axis=-1)

        turns, ues = self._rank.shape[1:]
        may_leave = (np.arange(ues) + np.arange(turns)[:, None] + number) % _LEAVING_GROUPS == 0
        return np.where(may_leave | ~is_served, np.moveaxis(cost, 0, 2), 0)

    def _serve_everyone(self, power_per_sinr: Reals) -> None:
        """Give each UE that has no turn one in the last zone, or it would never report.

        In a full turn it takes the place of the UE with the most turns.
        """
        turns = self._rank.shape[1]
        for ue in np.flatnonzero(~self._rank.any(axis=(0, 1))).tolist():
            turn = ue % turns
            members = np.flatnonzero(self._rank[-1, turn])
            if len(members) >= self._network.layers:
                leaving = members[np.count_nonzero(self._rank[..., members], axis=(0, 1)).argmax()]
                self._rank[-1, turn, leaving] = 0
                self._sinr[-1, turn, leaving] = 0
            self._rank[-1, turn, ue] = 1
            self._sinr[-1, turn, ue] = _LAST_RESORT_POWER / power_per_sinr[-1, turn, ue, 0]

    def _reprice(self) -> None:
        """Move the prices toward those of the latest choices."""
        price = self._elasticity() / self._interference
        moved = self._price ** (1 - _PRICE_STEP) * price**_PRICE_STEP
        self._price = np.where(moved > 0, moved, price)
        self._power_price = np.sqrt(self._power_price * self._clearing_price)

    def _choose(self, directions: Directions, interference: Reals, fixed_cost: Reals) -> None:
        """Choose the ranks, powers and turns for some directions."""
        from fiveshades.model.kernels.pricing import Menu, choose_streams

        per_sinr = interference[..., None] / self._gain
        power_per_sinr = per_sinr * np.cumsum(1 / directions.gain, axis=-1)
        is_reported = np.arange(power_per_sinr.shape[-1]) < self._most_rank[:, None]
        menu = Menu(
            sinr=self._curve.sinr[::2],
            stream_mbps=self._curve.efficiency[::2] * self._mbps_per_bit[:, 0],
            zone_shares=self._zone_shares,
            power=np.where(is_reported, power_per_sinr, _NEVER),
            cost=per_sinr * np.cumsum(directions.cost / directions.gain, axis=-1),
            fixed_cost=fixed_cost,
            layers=self._network.layers,
        )
        choices = choose_streams(menu, utility_with(self._claim_mbps), self._rate_mbps(self._sinr))
        self._rank = choices.rank
        self._sinr = choices.sinr
        self._clearing_price = choices.power_price
        self._serve_everyone(power_per_sinr)

        power = self._sinr * _at_rank(power_per_sinr, self._rank)
        used = self._zone_shares @ power.sum(axis=2)  # [turn]
        spends_all = (self._clearing_price > _SPENDS_ALL_ABOVE) | (used > 1)
        self._power = power / np.where(spends_all, np.maximum(used, 1e-30), 1)[:, None]

    def improve(self, number: int, *, is_last: bool) -> tuple[Directions, Prediction]:
        """Make one pass. In the last no UE joins a turn, since the beams would not null it."""
        self._reprice()
        layers = self._network.ue_streams
        directions = directions_at(self._space, self._price, self._power_price, layers)
        was_served = self._rank > 0
        expected = self._expected_interference(directions)
        if is_last:
            self._choose(directions, expected, np.where(was_served, 0, _NEVER))
        else:
            self._choose(directions, expected, self._displacement(directions, expected, number))

        intra_cell = self._intra_cell(directions)
        self._interference = np.where(was_served | is_last, self._floor + intra_cell, expected)
        arriving = self._power / _at_rank(np.cumsum(1 / directions.gain, axis=-1), self._rank)
        gain = _at_rank(np.broadcast_to(self._gain, directions.gain.shape), self._rank)
        self._sinr = arriving * gain / self._interference
        signal = arriving * self._combining[np.maximum(self._rank - 1, 0)]
        utility_per_bit = np.broadcast_to(self._utility_per_bit(), signal.shape)
        return directions, Prediction(signal, intra_cell, utility_per_bit)

    def store(self, own: TuningState) -> None:
        """Write the choices into the served UEs' state."""
        zones = own.zones
        own.rank[zones] = self._rank
        own.power[zones] = self._power
        own.price[zones] = self._price
        own.sinr[zones] = self._sinr
        own.interference[zones] = self._interference
        own.power_price[:] = self._power_price[:, None]
        own.clearing_price[:] = self._clearing_price[:, None]
