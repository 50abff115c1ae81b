"""The page's forms of the UEs and of simulated time, with a scenario's defaults and limits."""

from functools import reduce
from typing import Any

from fiveshades.assembly import timed
from fiveshades.basics import InputError
from fiveshades.broker.live import check_live_mode
from fiveshades.broker.rest.page.controls import Control, controls_of, range_of
from fiveshades.broker.timeline import requested_setup
from fiveshades.scenario import Scenario
from fiveshades.wire import TIMELINE_SETTINGS, DropRequest, LiveRequest, TimelineRequest

_FIRST_LIVE_RATE = 2  # UEs/s
_PROMINENT_IN_TIME = ("load_mbps", "speed_kmh", "broker_delay_s", "seed")
_TIMELINE_PLACEHOLDERS = {"seed": "current", "duration_s": "no end"}


def drop_controls() -> list[Control]:
    """Return the controls of `POST /v1/drops`."""
    return [control.model_copy(update={"prominent": True}) for control in controls_of(DropRequest)]


def live_controls(scenario: Scenario) -> list[Control]:
    """Return the controls of `PUT /v1/live`. A rate of 0 has a button of its own."""
    fields: dict[str, Any] = {
        "prominent": True,
        "default": _FIRST_LIVE_RATE,
        "minimum_is_excluded": True,
    }
    try:
        check_live_mode(scenario)
    except InputError as error:
        fields["idle"] = str(error)
    return [control.model_copy(update=fields) for control in controls_of(LiveRequest)]


def _of_setting(scenario: Scenario, name: str) -> dict[str, Any]:
    """Return the fields of a timeline's control that stands for one of the scenario's settings."""
    *path, key = TIMELINE_SETTINGS[name].split(".")
    section: Any = reduce(getattr, path, scenario)
    default = getattr(section, key)
    fields = {"default": default, **range_of(section.model_json_schema()["properties"][key])}
    try:
        requested_setup(scenario, TimelineRequest(**{name: default or 1}))
    except InputError as error:
        fields["idle"] = str(error)
    return fields


def timeline_refusal(scenario: Scenario) -> str | None:
    """Return why a scenario cannot run in simulated time, if it cannot."""
    try:
        requested_setup(scenario, TimelineRequest())
    except InputError as error:
        return str(error)
    return None


def timeline_controls(scenario: Scenario) -> list[Control]:
    """Return the controls of `POST /v1/timeline`, or none if the scenario cannot have one."""
    if timeline_refusal(scenario):
        return []
    controls = []
    for control in controls_of(TimelineRequest):
        fields: dict[str, Any] = {
            "prominent": control.name in _PROMINENT_IN_TIME,
            "placeholder": _TIMELINE_PLACEHOLDERS.get(control.name, ""),
        }
        if control.name in TIMELINE_SETTINGS:
            fields |= _of_setting(timed(scenario), control.name)
        controls.append(control.model_copy(update=fields))
    return controls
