"""Which UEs each BS knows, and the floor of interference that stands for the other BSs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio import Drop, Neighbourhoods, Network
from fiveshades.scenario import Scenario, stations

# The floor is this many times the power from one antenna element. Beams point along the ground,
# where the UEs are, so they put more on a UE than one element would.
_BEAM_GAIN = 2.5
_PATH_LOSS_EXPONENT = 3.9  # with no line of sight: 3GPP TR 38.901, table 7.4.1-1
_OUTER_RING = 0.75  # links beyond this share of the radius calibrate the path loss outside it


def within_reach(
    scenario: Scenario,
    network: Network,
    drop: Drop,
    gains_at: Callable[[int, Ints], Reals],
    wall_gain: Reals | float = 1.0,
) -> Drop:
    """Return the drop with its `Neighbourhoods`, if the scenario limits the reach.

    `gains_at(bs, ues)` gives the power gain from one antenna of a BS to some UEs, before their
    `wall_gain` [ue].
    """
    if not scenario.reach.is_limited:
        return drop
    search = _NeighbourhoodSearch(scenario, network, drop, gains_at, wall_gain)
    known = tuple(
        search.add_bs(bs, station.position_m[:2], int(network.operator[bs]))
        for bs, station in enumerate(stations(scenario))
    )
    floor_w = search.floor_w()
    warnings = drop.warnings + _floor_warnings(floor_w.sum(axis=1) / network.noise_w)
    return replace(drop, reach=Neighbourhoods(known, floor_w), warnings=warnings)


class _NeighbourhoodSearch:
    """A pass over the BSs that finds the UEs that each knows, and sums its power at the other UEs.

    Within the radius R, that power follows from the link's paths. Beyond R there are no paths, so a
    link of length d has the gain g (d / R)^-3.9, where g is fitted to the links just inside R.
    """

    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        drop: Drop,
        gains_at: Callable[[int, Ints], Reals],
        wall_gain: Reals | float,
    ) -> None:
        self._network = network
        self._drop = drop
        self._gains_at = gains_at
        self._radius_m = scenario.reach.radius_m
        min_snr_db = scenario.reach.min_snr_db
        min_snr = 0 if min_snr_db is None else 10 ** (min_snr_db / 10)
        self._min_received_w = min_snr * network.noise_w
        self._ues_by_operator = [drop.ues_of(network, operator) for operator in network.operators]
        ue_count = len(drop.serving_bs)
        self._wall_gain = np.broadcast_to(wall_gain, ue_count)
        # Both are [ue, operator]: the power from BSs within the radius that do not know the UE, and
        # the power from BSs beyond the radius if g were 1.
        self._weak_links_w = np.zeros((ue_count, len(self._ues_by_operator)))
        self._far_links_w = np.zeros_like(self._weak_links_w)
        self._samples_of_g: list[Reals] = []

    def add_bs(self, bs: int, xy_m: tuple[float, float], operator: int) -> Ints:
        """Return the UEs that a BS knows, and add its power at the others to the floor."""
        distance_m = np.hypot(*(self._drop.position_m[:, :2] - xy_m).T)
        is_served = self._drop.serving_bs == bs
        # A UE whose position is unknown (NaN) counts as near.
        is_near = ~(distance_m > (self._radius_m or np.inf)) | is_served
        gain = np.zeros(len(distance_m))
        gain[is_near] = self._gains_at(bs, np.flatnonzero(is_near))
        power_w = self._network.power_w[bs]
        received_w = power_w * gain * self._wall_gain
        is_known: Bools = (is_near & (received_w >= self._min_received_w)) | is_served
        # A BS always knows each operator's strongest UE, so that every disclosure has a victim.
        for ues in self._ues_by_operator:
            is_known[ues.start + received_w[ues].argmax()] = True

        transmits = is_served.any()
        if transmits:
            self._weak_links_w[:, operator] += ~is_known * received_w
        if self._radius_m:
            decay = (np.maximum(distance_m, 1) / self._radius_m) ** -_PATH_LOSS_EXPONENT
            if transmits:
                self._far_links_w[:, operator] += ~is_near * power_w * decay * self._wall_gain
            in_outer_ring = is_near & (distance_m > _OUTER_RING * self._radius_m)
            self._samples_of_g.append((gain / decay)[in_outer_ring])
        return np.flatnonzero(is_known)

    def floor_w(self) -> Reals:
        """Return the power per PRB from the BSs that do not know a UE: [ue, operator]."""
        return _BEAM_GAIN * (self._weak_links_w + self._gain_at_radius() * self._far_links_w)

    def _gain_at_radius(self) -> float:
        """Return g, the mean of its samples after capping them at their 90th percentile.

        Without the cap, a few strong links along avenues would set the mean.
        """
        gains = np.concatenate([np.zeros(0), *self._samples_of_g])
        return float(np.minimum(gains, np.quantile(gains, 0.9)).mean()) if len(gains) else 0.0


def _floor_warnings(floor_inr: Reals) -> tuple[str, ...]:
    """Return a warning if the floor [ue] is above the noise for half of the UEs."""
    median_inr = np.median(floor_inr)
    if median_inr <= 1:
        return ()
    return (
        f"For half the UEs, the floor of far BSs is {10 * np.log10(median_inr):.0f} dB or more "
        "above the noise. The floor is rough, so rates may be off by tens of percent: lower "
        "reach.min_snr_db, or raise reach.radius_m.",
    )
