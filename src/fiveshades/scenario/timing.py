"""A scenario in simulated time: what it may have, and the constants that follow."""

from functools import lru_cache, partial

from fiveshades.basics import InputError
from fiveshades.model import Feature, require_together
from fiveshades.model.timeline import Clocks, Setup
from fiveshades.scenario.files import with_settings
from fiveshades.scenario.idle_settings import idle_settings
from fiveshades.scenario.layout import network_of, stations
from fiveshades.scenario.methods import features_of, method_of
from fiveshades.scenario.schema import Scenario

_SOUNDING_PERIOD_S = 0.1
_SLOT_TIMES_PRB = 180  # in s x Hz: 0.5 ms at 360 kHz
_MOST_SLOTS, _MOST_UES = 2000, 500


def timed(scenario: Scenario) -> Scenario:
    """As a timeline runs it: on the fast engine, with a period between soundings."""
    require_together(features_of(scenario) | {Feature.SIMULATED_TIME})
    every = stations(scenario)
    for index, operator in enumerate(scenario.operators):
        if (ues := sum(s.ues for s in every if s.operator == index)) > _MOST_UES:
            raise InputError(
                f"Operator {operator.name} has {ues:,} UEs, and simulated time takes at most "
                f"{_MOST_UES}: lower ues.per_sector, or use fewer sites."
            )
    sounding = scenario.sounding
    period_s = max(sounding.period_s or sounding.age_s or _SOUNDING_PERIOD_S, 1e-6)
    # The clocks decide how old a sounding is.
    settings: dict[str, object] = {"sounding.period_s": period_s, "sounding.age_s": 0}
    if not scenario.precoder.plugin:  # which the fast engine of a single drop does not take
        settings["precoder.engine"] = "fast"
    return with_settings(scenario, settings)


def _takes_common_load(scenario: Scenario) -> bool:
    """Return whether any operator begins with `traffic.load_mbps`."""
    changed = {change.operator for change in scenario.traffic.changes if change.at_s == 0}
    return None not in changed and any(
        operator.load_mbps is None and operator.name not in changed
        for operator in scenario.operators
    )


def with_load(scenario: Scenario, load_mbps: float | None) -> Scenario:
    """With another load, if one is given. It is refused where it would have no effect."""
    if load_mbps is None:
        return scenario
    traffic = scenario.traffic
    if traffic.arrivals or traffic.model == "full" or not _takes_common_load(scenario):
        raise InputError(
            "A load has no effect beside full buffers, a table of arrivals, or a load for every "
            "operator from the start: leave out one or the other."
        )
    return with_settings(scenario, {"traffic.load_mbps": load_mbps})


def setup_of(scenario: Scenario, seed: int) -> Setup:
    """Raises `InputError` for a scenario that cannot run in simulated time."""
    idle = partial(idle_settings, scenario, in_time=True)  # as the user gave it
    scenario = timed(scenario)
    own, period_s = scenario.timeline, scenario.sounding.period_s
    assert period_s
    slots = round(own.step_s * scenario.radio.prb_hz / _SLOT_TIMES_PRB)
    clocks = Clocks(
        step_s=own.step_s,
        slots=min(max(slots, 1), _MOST_SLOTS),
        sounding_s=period_s,
        ric_s=own.ric_period_s,
        broker_s=own.broker_period_s,
        delay_s=own.broker_delay_s,
        sample_s=own.sample_period_s,
        warm_up_s=own.warm_up_s,
    )
    return Setup(
        network=network_of(scenario),
        clocks=clocks,
        seed=seed,
        method=lru_cache(maxsize=4)(partial(method_of, scenario, in_time=True)),
        handover_db=own.handover_margin_db if scenario.ues.speed_kmh else None,
        acknowledged=not own.ideal_link,
        idle_settings=idle,
        handover_trigger_s=own.handover_time_to_trigger_s,
    )
