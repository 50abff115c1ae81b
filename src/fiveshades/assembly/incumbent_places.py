"""Where a scenario's incumbents are registered, in space and in the band."""

import numpy as np

from fiveshades.basics import Reals
from fiveshades.scenario import (
    IncumbentAntenna,
    Scenario,
    direction_of,
    map_box,
    network_of,
    track_m,
)
from fiveshades.scenario.sections import Incumbent

_RIM_SHARE = 0.94  # of the way from a map's centre to its edge, where far incumbents are marked


def registered_positions_m(scenario: Scenario, incumbent: Incumbent) -> Reals:
    """Return an incumbent's registered positions [moment, xyz]: one, or those of its pass."""
    if incumbent.tle:
        return track_m(incumbent, scenario.scene)
    if incumbent.position_m:
        return np.array([incumbent.position_m], dtype=float)
    return np.array([direction_of(incumbent) * (incumbent.distance_m or 0)], dtype=float)


def check_incumbents(scenario: Scenario) -> None:
    """Raise `InputError` for a dish or an orbit that is impossible."""
    for incumbent in scenario.incumbents:
        IncumbentAntenna(incumbent, scenario.radio.carrier_hz)
        registered_positions_m(scenario, incumbent)


def band_warnings(scenario: Scenario) -> list[str]:
    """Return a warning for each incumbent whose band no BS's emissions reach."""
    database = network_of(scenario).incumbent_database
    # `emission` is a BS's unwanted emission, which reaches every frequency unless it is 0.
    if not database or database.emission:
        return []
    # `start` and `stop` are a band's edges, on a scale where the carrier spans 0 to 1.
    return [
        f"{incumbent.name}'s band lies outside the carrier, so only "
        "protection.unwanted_emissions_db lets anything reach it."
        for incumbent in database.incumbents
        if incumbent.stop <= 0 or incumbent.start >= 1
    ]


def incumbents_on_map(scenario: Scenario) -> list[tuple[float, float, bool]]:
    """Return the x and y of each incumbent's mark on a map, and whether it really stands there.

    An incumbent beyond the map is marked on the rim, in its direction.
    """
    west, east, south, north = map_box(scenario)
    centre_m = np.array([west + east, south + north]) / 2
    half_size_m = np.array([east - west, north - south]) / 2
    marks = []
    for incumbent in scenario.incumbents:
        nearest_m = min(registered_positions_m(scenario, incumbent), key=np.linalg.norm)
        offset_m = nearest_m[:2] - centre_m
        relative_distance = np.abs(offset_m / half_size_m).max()  # 1 on the map's edge
        is_inside = relative_distance <= 1
        x_m, y_m = centre_m + offset_m * (1 if is_inside else _RIM_SHARE / relative_distance)
        marks.append((float(x_m), float(y_m), bool(is_inside and incumbent.kind != "satellite")))
    return marks
