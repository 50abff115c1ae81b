"""What sets a UE apart from one that stands still outdoors with one antenna."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.radio import LIGHT_M_PER_S, Stream, generator, indoor_loss_db
from fiveshades.oracle.nearby import REACH_M
from fiveshades.scenario import Scenario


@dataclass(frozen=True)
class UeState:
    """Of one UE."""

    loss_db: float  # on all its links, and 0 outdoors
    velocity_mps: Reals  # [xyz]
    elements_m: Reals  # [antenna, xyz], from the first, which sends the pilots


def circumstances(scenario: Scenario, seed: int, ue_id: int) -> UeState:
    """Every draw is made whatever the settings, so that changing one leaves the rest as it was."""
    ues, carrier_hz = scenario.ues, scenario.radio.carrier_hz
    rng = generator(seed, Stream.CIRCUMSTANCES, ue_id)
    heading, axis = (np.array([np.cos(a), np.sin(a), 0]) for a in rng.uniform(0, 2 * np.pi, 2))
    indoors, high = (rng.random(2) < [ues.indoor_share, ues.high_loss_share]).tolist()
    speed_kmh = min(ues.speed_kmh, ues.indoor_speed_kmh) if indoors else ues.speed_kmh
    return UeState(
        loss_db=indoor_loss_db(carrier_hz, rng, high=high) if indoors else 0.0,
        velocity_mps=speed_kmh / 3.6 * heading,
        elements_m=np.outer(np.arange(ues.antennas), axis) * LIGHT_M_PER_S / carrier_hz / 2,
    )


def motion_warnings(scenario: Scenario, fastest_mps: float) -> Iterator[str]:
    """Where a result could be taken to say more of motion than it does."""
    way_m = fastest_mps * scenario.sounding.age_s
    if round(way_m, 2) > REACH_M:
        yield (
            f"UEs move up to {way_m:.2f} m after their sounding, but no path begins or ends beyond "
            f"{REACH_M:g} m: rates are not reliable. Lower sounding.age_s or ues.speed_kmh."
        )
    if fastest_mps and not way_m:
        yield "UEs have a speed, but their soundings are fresh. Set sounding.age_s for stale ones."
