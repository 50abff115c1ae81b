"""A drop as one network that is pooled from all operators' sites, in which any UE may use any."""

import math
from dataclasses import replace

import numpy as np

from fiveshades.basics import Bools, Complexes, InputError, Ints
from fiveshades.model.incumbents import IncumbentGainMap
from fiveshades.model.radio import Drop, Network
from fiveshades.oracle.drops.channels import Channels
from fiveshades.oracle.drops.reach import within_reach
from fiveshades.scenario import Scenario, network_of


def _strongest_bs(network: Network, channels: Channels) -> Ints:
    """Return the BS of any operator with the most path gain x power x chains at each UE: [ue].

    A drop associates by path gain x power, among one operator's BSs. Those have equal arrays, so
    the chains matter only between operators. In a tie a UE stays where it is.
    """
    home_bs = channels.drop.serving_bs
    ues = np.arange(len(home_bs))
    strongest_bs = home_bs.copy()
    strongest_w = np.zeros(len(ues))
    for bs, power_w in enumerate(network.power_w):
        received_w = channels.link_gains(bs, ues) * power_w * network.antennas_at(bs)
        wins = np.where(home_bs == bs, received_w >= strongest_w, received_w > strongest_w)
        strongest_bs[wins] = bs
        strongest_w[wins] = received_w[wins]
    return strongest_bs


def _pooled_network(network: Network, serving_bs: Ints) -> Network:
    """Return a network's BSs as those of one operator, which has the whole band."""
    return replace(
        network,
        operator_names=("+".join(network.operator_names),),
        operator=np.zeros_like(network.operator),
        band_share=np.ones(1),
        turns=(math.ceil(np.bincount(serving_bs).max() / network.layers),),
        foreign_variance=network.sounding_variance,
    )


class CentralChannels(Channels):
    """A view of a drop's channels, with each UE at its strongest BS and all BSs of one operator.

    UEs are in the order of their new BSs, and `home_ue` [ue] has their numbers in the drop itself.
    """

    def __init__(self, scenario: Scenario, home: Channels) -> None:
        if home.has_estimates and scenario.sounding.foreign_penalty_db:
            raise InputError(
                "The method central sounds every site as its own, and this channel file's "
                "estimates have sounding.foreign_penalty_db in them: leave out its `estimate`."
            )
        network = network_of(scenario)
        serving_bs = _strongest_bs(network, home)
        home_ue = np.argsort(serving_bs, kind="stable")
        self._home = home
        self.home_ue = home_ue
        pooled = _pooled_network(network, serving_bs)
        drop = Drop(
            seed=home.drop.seed,
            serving_bs=serving_bs[home_ue],
            position_m=home.drop.position_m[home_ue],
            ids=home.drop.ids[home_ue],
            warnings=home.drop.warnings,
            speed_mps=home.drop.speeds_mps(home_ue),
        )
        # The reach is found anew, since other BSs now serve the UEs, and others are silent.
        wall_gain = home.wall_gains()[home_ue]
        drop = within_reach(
            scenario, pooled, drop, lambda bs, ues: home.link_gains(bs, home_ue[ues]), wall_gain
        )
        super().__init__(pooled, drop)

    def at_sounding(self, bs: int, ues: slice | Ints, past: int) -> Complexes:
        """Return the drop's own propagation at a sounding."""
        return self._home.at_sounding(bs, self.home_ue[ues], past)

    def at_transmission(self, bs: int, ues: slice | Ints) -> Complexes | None:
        """Return the drop's own propagation when the BS transmits."""
        return self._home.at_transmission(bs, self.home_ue[ues])

    def at_report(self, bs: int, ues: Ints, prbs: Bools) -> Complexes:
        """Return the drop's own propagation when UEs measure for a report."""
        return self._home.at_report(bs, self.home_ue[ues], prbs)

    def gain_maps(self, bs: int) -> list[IncumbentGainMap]:
        """Return the BS's gain map toward each incumbent."""
        return self._home.gain_maps(bs)

    def to_incumbents(self, bs: int) -> list[Complexes]:
        """Return the BS's true channel to each incumbent."""
        return self._home.to_incumbents(bs)

    def _with_noise(self, bs: int, ues: slice | Ints, past: int, uplink: Complexes) -> Complexes:
        """Return a channel file's estimates, or else the drop's noise at an own BS's level."""
        if self._home.has_estimates:
            return self._home._with_noise(bs, self.home_ue[ues], past, uplink)
        return super()._with_noise(bs, ues, past, uplink)
