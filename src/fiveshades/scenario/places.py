"""Where a scenario's incumbents are registered, and where a map shows them."""

import numpy as np

from fiveshades.basics import Reals
from fiveshades.scenario.incumbents import Incumbent
from fiveshades.scenario.layout import map_box, network_of
from fiveshades.scenario.orbits import track_of
from fiveshades.scenario.register import Aerial, direction_of
from fiveshades.scenario.schema import Scenario

_RIM = 0.94  # of the way from a map's centre to its edge


def registered_m(scenario: Scenario, one: Incumbent) -> Reals:
    """One place, or those of a pass: [moment, xyz]."""
    if one.tle:
        return track_of(one, scenario.scene)
    return np.array([one.position_m or direction_of(one) * (one.distance_m or 0)], dtype=float)


def check_incumbents(scenario: Scenario) -> None:
    """Raise `InputError` for a dish or an orbit that cannot be."""
    for one in scenario.incumbents:
        Aerial(one, scenario.radio.carrier_hz)
        registered_m(scenario, one)


def band_warnings(scenario: Scenario) -> list[str]:
    """Of the incumbents that nothing can reach."""
    register = network_of(scenario).register
    return [
        f"{one.name}'s band lies outside the carrier, so only protection.unwanted_emissions_db "
        "lets anything reach it."
        for one in (register.incumbents if register and not register.emission else ())
        if one.stop <= 0 or one.start >= 1
    ]


def incumbents_on_map(scenario: Scenario) -> list[tuple[float, float, bool]]:
    """Each one's x and y, and whether it is there, or only on the rim in its direction."""
    west, east, south, north = map_box(scenario)
    centre, half = np.array([[west + east, south + north], [east - west, north - south]]) / 2
    marks = []
    for one in scenario.incumbents:
        place_m = min(registered_m(scenario, one), key=np.linalg.norm)
        reach = np.abs((place_m[:2] - centre) / half).max()
        x, y = centre + (place_m[:2] - centre) * (_RIM / reach if reach > 1 else 1)
        marks.append((float(x), float(y), bool(reach <= 1 and one.kind != "satellite")))
    return marks
