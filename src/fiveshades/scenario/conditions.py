"""The field conditions: groups of settings whose defaults are the paper's ideal assumptions."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import BaseModel

from fiveshades.scenario.layout import ues_move
from fiveshades.scenario.parsing import checked
from fiveshades.scenario.scenes import UMA, is_channel_file
from fiveshades.scenario.schema import Scenario


@dataclass(frozen=True)
class Condition:
    """A field condition. It is on if a setting differs from its default, and `has_effect` holds.

    A setting is `section.key` or a whole section. `operators.key` is that key of every operator.
    A condition cannot be on without those that it `needs`.
    """

    title: str
    settings: tuple[str, ...]
    has_effect: Callable[[Scenario], bool] = lambda _: True
    needs: tuple[str, ...] = ()


def _is_traced(scenario: Scenario) -> bool:
    return scenario.scene.source != UMA and not is_channel_file(scenario.scene.source)


def _makes_its_channels(scenario: Scenario) -> bool:
    return not is_channel_file(scenario.scene.source)


CONDITIONS = {
    "stale-soundings": Condition(
        "Stale soundings",
        ("ues.speed_kmh", "ues.indoor_speed_kmh", "sounding.age_s", "sounding.period_s"),
        ues_move,
    ),
    "calibration": Condition(
        "Calibration errors", ("radio.calibration_error_deg", "radio.calibration_error_db")
    ),
    "indoor": Condition(
        "Indoor UEs",
        ("ues.indoor_share", "ues.high_loss_share", "uma.floors"),
        lambda scenario: scenario.ues.indoor_share > 0,
    ),
    "ue-antennas": Condition(
        "UE antennas",
        ("ues.antennas", "ues.polarizations", "sounding.antenna_switching"),
        lambda scenario: scenario.ues.antennas > 1,
    ),
    "pilot-reuse": Condition("Pilot reuse", ("sounding.sequences", "sounding.coordinated")),
    "link": Condition("NR link", ("link",), lambda scenario: scenario.link.model != "shannon"),
    "tracer": Condition("Ray tracer's settings", ("tracing",), _is_traced),
    "power-and-arrays": Condition(
        "BS power and arrays",
        (
            "radio.tx_power_dbm",
            "operators.tx_power_dbm",
            "operators.array_rows",
            "operators.array_columns",
        ),
    ),
    "polarization": Condition("Dual polarization", ("radio.polarizations",), _makes_its_channels),
    "sub-arrays": Condition(
        "Sub-arrays",
        ("radio.subarray_rows", "radio.electrical_tilt_deg"),
        lambda scenario: scenario.radio.subarray_rows > 1 and _makes_its_channels(scenario),
    ),
    "streams": Condition(
        "Several streams",
        ("ues.streams", "reports.rank_margin_db"),
        lambda scenario: scenario.ues.streams > 1,
        needs=("ue-antennas",),
    ),
    "reports": Condition("Reported precoders", ("reports.weak_sounding_db",)),
    "tdd": Condition(
        "TDD pattern",
        ("radio.tdd_pattern", "radio.special_slot"),
        lambda scenario: set(scenario.radio.tdd_pattern) != {"D"},
    ),
    "adjacent-channels": Condition("Adjacent channels", ("radio.aclr_db", "radio.acs_db")),
}


class _ChangedSetting(NamedTuple):
    """A setting whose value is not its default."""

    section: str
    operator: int | None  # only in the section `operators`
    key: str
    value: Any


def _changed_settings(scenario: Scenario, condition: str) -> Iterator[_ChangedSetting]:
    """Yield each of a condition's settings that differs from its default."""
    for setting in CONDITIONS[condition].settings:
        section, _, wanted_key = setting.partition(".")
        if wanted_key.startswith("array_") and is_channel_file(scenario.scene.source):
            continue  # a file's arrays cannot change
        entries: Iterable[tuple[int | None, BaseModel]]
        if section == "operators":
            entries = enumerate(scenario.operators)
        else:
            entries = [(None, getattr(scenario, section))]
        for operator, entry in entries:
            for key, value in entry.model_dump(mode="json", exclude_defaults=True).items():
                if wanted_key in ("", key):
                    yield _ChangedSetting(section, operator, key, value)


def settings_of(scenario: Scenario, condition: str) -> dict[str, Any]:
    """Return the settings that turn a condition on in a scenario, as `--set` names them."""
    settings = {}
    for changed in _changed_settings(scenario, condition):
        parent = changed.section
        if changed.operator is not None:
            parent += f".{scenario.operators[changed.operator].name}"
        settings[f"{parent}.{changed.key}"] = changed.value
    return settings


def conditions_of(scenario: Scenario) -> list[str]:
    """Return the names of the conditions that are on in a scenario."""
    return [
        name
        for name, condition in CONDITIONS.items()
        if settings_of(scenario, name) and condition.has_effect(scenario)
    ]


def without(scenario: Scenario, conditions: Iterable[str]) -> Scenario:
    """Return a copy of a scenario with the settings of some conditions at their defaults.

    The conditions that need one of those are turned off too.
    """
    content = scenario.model_dump()
    off = set(conditions)
    off |= {name for name, condition in CONDITIONS.items() if off.intersection(condition.needs)}
    for condition in off:
        for changed in _changed_settings(scenario, condition):
            parent = content[changed.section]
            if changed.operator is not None:
                parent = parent[changed.operator]
            del parent[changed.key]
    if is_channel_file(scenario.scene.source) and "antennas" not in content["ues"]:
        content["channels"]["ue_antenna"] = 0  # the antenna that sounds
    return checked(content)
