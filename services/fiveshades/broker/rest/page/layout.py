"""What the page loads once for each scenario."""

import base64
import io
from typing import Any

from fiveshades.assembly import incumbents_on_map
from fiveshades.basics import OPERATOR_COLOURS, SHADE_COLOURS
from fiveshades.broker.rest.page.forms import (
    drop_controls,
    live_controls,
    timeline_controls,
    timeline_refusal,
)
from fiveshades.broker.rest.page.policy_form import PolicyForm
from fiveshades.model.sharing import ALL_SHADES, DESCRIPTIONS, RULES
from fiveshades.scenario import Scenario, is_channel_file, map_box, stations, title_of


def _city_picture(scenario: Scenario) -> str | None:
    """Return the map's background as a data URL, or None if the scenario has no scene."""
    if is_channel_file(scenario.scene.source):
        return None
    from fiveshades.geometry import load_surface

    png = io.BytesIO()
    load_surface(scenario.scene.source).picture(map_box(scenario)).save(png, "PNG")
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def _radio_in_words(scenario: Scenario) -> list[str]:
    """Return a phrase for each way in which the radios differ from the paper's."""
    radio = scenario.radio
    is_on = {
        "dual polarization": radio.polarizations > 1,
        f"{radio.subarray_rows} elements on each chain": radio.subarray_rows > 1,
        f"up to {scenario.ues.streams} streams to a UE": scenario.ues.streams > 1,
        f"TDD {radio.tdd_pattern}": set(radio.tdd_pattern) != {"D"},
    }
    return [phrase for phrase, holds in is_on.items() if holds]


def layout_of(scenario: Scenario, policy_form: PolicyForm) -> dict[str, Any]:
    """Return what the page loads once: the scenario's map, operators, stations and forms."""
    panels = [station.panel for station in stations(scenario)]
    return {
        "name": title_of(scenario),
        "credit": scenario.scene.credit,
        "carrier_hz": scenario.radio.carrier_hz,
        "engine": scenario.precoder.engine,
        "antennas": sorted({panel.chains for panel in panels}),
        "radio": _radio_in_words(scenario),
        "box": map_box(scenario),
        "city": _city_picture(scenario),
        "operators": [
            {"name": operator.name, "colour": colour}
            for operator, colour in zip(scenario.operators, OPERATOR_COLOURS, strict=False)
        ],
        "incumbents": [
            {
                "name": incumbent.name,
                "kind": incumbent.kind,
                "x": x_m,
                "y": y_m,
                "inside": is_inside,
            }
            for incumbent, (x_m, y_m, is_inside) in zip(
                scenario.incumbents, incumbents_on_map(scenario), strict=True
            )
        ],
        "shades": [
            {
                "shade": shade,
                "name": RULES[shade].name,
                "text": DESCRIPTIONS[shade],
                "colour": SHADE_COLOURS[shade],
            }
            for shade in ALL_SHADES
        ],
        "stations": [
            {
                "name": station.name,
                "operator": station.operator,
                "position": station.position_m,
                "azimuth": station.panel.azimuth_deg,
            }
            for station in stations(scenario)
        ],
        "forms": {
            "policy": list(policy_form.controls.values()),
            "drop": drop_controls(),
            "live": live_controls(scenario),
            "timeline": timeline_controls(scenario),
        },
        "timeline_refusal": timeline_refusal(scenario),
    }
