"""Which UEs each BS knows, and the floor of interference that stands for the other BSs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import Drop, Neighbourhoods, Network
from fiveshades.scenario import Scenario, stations

# Beams lie along the ground, as UEs do. So they put more on a UE than one antenna would.
_BEAM_GAIN = 2.5
_EXPONENT = 3.9  # of the path loss with no line of sight: 3GPP TR 38.901, table 7.4.1-1
_RING = 0.75  # of the radius, from where on links count toward the loss beyond it


def within_reach(
    scenario: Scenario,
    network: Network,
    drop: Drop,
    gains_at: Callable[[int, Ints], Reals],
    wall_gain: Reals | float = 1.0,
) -> Drop:
    """The drop with its `Neighbourhoods`, if the scenario limits the reach.

    `gains_at` gives the gain from one antenna of a BS to some UEs, before their `wall_gain` [ue].
    """
    settings, ues = scenario.reach, len(drop.serving_bs)
    if not settings.is_limited:
        return drop
    radius_m, walls = settings.radius_m or np.inf, np.broadcast_to(wall_gain, ues)
    least_snr = 0 if settings.min_snr_db is None else 10 ** (settings.min_snr_db / 10)
    by_operator = [drop.ues_of(network, operator) for operator in network.operators]
    weak_w, beyond_w = np.zeros((2, ues, len(by_operator)))
    busy, known, ring = np.bincount(drop.serving_bs, minlength=len(network.bs_names)) > 0, [], []
    for bs, station in enumerate(stations(scenario)):
        distance_m = np.hypot(*(drop.position_m[:, :2] - station.position_m[:2]).T)
        serves, gain, power_w = drop.serving_bs == bs, np.zeros(ues), network.power_w[bs]
        is_near = ~(distance_m > radius_m) | serves
        gain[is_near] = gains_at(bs, np.flatnonzero(is_near))
        received_w = power_w * gain * walls
        knows = (is_near & (received_w >= least_snr * network.noise_w)) | serves
        for own in by_operator:  # so that every message has a victim
            knows[own.start + received_w[own].argmax()] = True
        known.append(np.flatnonzero(knows))
        weak_w[:, station.operator] += busy[bs] * ~knows * received_w
        if settings.radius_m:
            fall = (np.maximum(distance_m, 1) / radius_m) ** -_EXPONENT
            beyond_w[:, station.operator] += busy[bs] * ~is_near * power_w * fall * walls
            ring.append((gain / fall)[is_near & (distance_m > _RING * radius_m)])
    far_w = _BEAM_GAIN * (weak_w + _gain_at_radius(ring) * beyond_w)
    warnings = drop.warnings + _warnings(far_w.sum(axis=1) / network.noise_w)
    return replace(drop, reach=Neighbourhoods(tuple(known), far_w), warnings=warnings)


def _warnings(floor_inr: Reals) -> tuple[str, ...]:
    if (median := np.median(floor_inr)) <= 1:
        return ()
    return (
        f"For half the UEs, the floor of far BSs is {10 * np.log10(median):.0f} dB or more above "
        "the noise. The floor is rough, so rates may be off by tens of percent: lower "
        "reach.min_snr_db, or raise reach.radius_m.",
    )


def _gain_at_radius(ring: list[Reals]) -> float:
    """Of a typical link. A few along avenues would set a plain mean, so those are capped."""
    gains = np.concatenate([np.zeros(0), *ring])
    return float(np.minimum(gains, np.quantile(gains, 0.9)).mean()) if len(gains) else 0.0
