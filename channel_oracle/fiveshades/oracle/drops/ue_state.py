"""What sets a UE apart from one that stands still outdoors with one antenna."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio import LIGHT_M_PER_S, RandomStream, generator, indoor_loss_db
from fiveshades.oracle.path_changes import OUTER_RADIUS_M
from fiveshades.scenario import Scenario


@dataclass(frozen=True)
class UeState:
    """One UE's building loss, velocity and antenna positions."""

    loss_db: float  # on all its links, and 0 outdoors
    velocity_mps: Reals  # [xyz]
    elements_m: Reals  # [antenna, xyz], relative to the first
    polarization: Ints  # [antenna]: 0 for a vertical one, and 1 for a horizontal one


def draw_ue_state(
    scenario: Scenario, seed: int, ue_id: int, indoor_points: Bools | None = None
) -> UeState:
    """Return a UE's random state. Its antennas lie on a level line, half a wavelength apart.

    With two polarizations, each place on the line has a vertical and a horizontal antenna.
    Every draw is made whatever the settings, so that changing one leaves the rest as it was.
    `indoor_points` is the pool's `is_indoors`, if its paths already hold the building loss.
    """
    ues = scenario.ues
    carrier_hz = scenario.radio.carrier_hz
    rng = generator(seed, RandomStream.UE_STATE, ue_id)
    heading, array_axis = (
        np.array([np.cos(angle_rad), np.sin(angle_rad), 0])
        for angle_rad in rng.uniform(0, 2 * np.pi, 2)
    )
    is_indoors, has_high_loss = (rng.random(2) < [ues.indoor_share, ues.high_loss_share]).tolist()
    needs_wall = is_indoors and indoor_points is None
    if indoor_points is not None:
        is_indoors = indoor_points[ue_id]
    speed_kmh = min(ues.speed_kmh, ues.indoor_speed_kmh) if is_indoors else ues.speed_kmh
    place, polarization = np.divmod(np.arange(ues.antennas), ues.polarizations)
    return UeState(
        loss_db=indoor_loss_db(carrier_hz, rng, high=has_high_loss) if needs_wall else 0.0,
        velocity_mps=speed_kmh / 3.6 * heading,
        elements_m=np.outer(place, array_axis) * LIGHT_M_PER_S / carrier_hz / 2,
        polarization=polarization,
    )


def motion_warnings(scenario: Scenario, fastest_mps: float) -> Iterator[str]:
    """Yield a warning if UEs move farther than the paths hold, or if their speed has no effect."""
    distance_m = fastest_mps * scenario.sounding.age_s
    if round(distance_m, 2) > OUTER_RADIUS_M:
        yield (
            f"UEs move up to {distance_m:.2f} m after their sounding, but no path begins or ends "
            f"beyond {OUTER_RADIUS_M:g} m: rates are not reliable. Lower sounding.age_s or "
            "ues.speed_kmh."
        )
    if fastest_mps and not distance_m:
        yield "UEs have a speed, but their soundings are fresh. Set sounding.age_s for stale ones."
