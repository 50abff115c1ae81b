"""A scenario in simulated time: what it may have, and the constants that follow."""

from functools import lru_cache, partial

from fiveshades.assembly.idle_settings import idle_settings
from fiveshades.assembly.methods import features_of, method_of
from fiveshades.basics import InputError
from fiveshades.model import Feature, refusal, require_together
from fiveshades.model.timeline import Clocks, Setup
from fiveshades.scenario import Scenario, network_of, stations, with_settings

_MOST_SLOTS = 2000  # in a step
_MOST_UES = 500  # of an operator


def timed(scenario: Scenario) -> Scenario:
    """Return the scenario as a timeline runs it, with a period between soundings."""
    require_together(features_of(scenario) | {Feature.SIMULATED_TIME})
    for index, operator in enumerate(scenario.operators):
        ues = sum(station.ues for station in stations(scenario) if station.operator == index)
        if ues > _MOST_UES:
            raise InputError(
                f"Operator {operator.name} has {ues:,} UEs, and simulated time takes at most "
                f"{_MOST_UES}: lower ues.per_sector, or use fewer sites."
            )
    period_s = scenario.sounding.effective_period_s
    # In simulated time a sounding's age is the time since it was taken, so no fixed age is added.
    settings: dict[str, object] = {"sounding.period_s": period_s, "sounding.age_s": 0}
    # A scenario that cannot go with the fast engine keeps the exact one.
    is_exact = scenario.precoder.engine == "exact"
    if is_exact and not refusal(features_of(scenario) | {Feature.FAST_ENGINE}):
        settings["precoder.engine"] = "fast"
    return with_settings(scenario, settings)


def _takes_common_load(scenario: Scenario) -> bool:
    """Return whether any operator begins with `traffic.load_mbps`."""
    # These operators get another load at time 0. None stands for all of them.
    changed = {change.operator for change in scenario.traffic.changes if change.at_s == 0}
    return None not in changed and any(
        operator.load_mbps is None and operator.name not in changed
        for operator in scenario.operators
    )


def with_load(scenario: Scenario, load_mbps: float | None) -> Scenario:
    """Return the scenario with any load that is given. One that has no effect is refused."""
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
    """Return a timeline's constants, or raise `InputError` if the scenario cannot have one."""
    idle = partial(idle_settings, scenario, in_time=True)  # before `timed` changes settings
    scenario = timed(scenario)
    timeline = scenario.timeline
    period_s = scenario.sounding.period_s
    assert period_s
    slots = round(timeline.step_s * scenario.radio.slots_per_s)
    clocks = Clocks(
        step_s=timeline.step_s,
        slots=min(max(slots, 1), _MOST_SLOTS),
        sounding_s=period_s,
        ric_s=timeline.ric_period_s,
        broker_s=timeline.broker_period_s,
        delay_s=timeline.broker_delay_s,
        sample_s=timeline.sample_period_s,
        warm_up_s=timeline.warm_up_s,
    )
    return Setup(
        network=network_of(scenario),
        clocks=clocks,
        seed=seed,
        method=lru_cache(maxsize=4)(partial(method_of, scenario, in_time=True)),
        handover_db=timeline.handover_margin_db if scenario.ues.speed_kmh else None,
        acknowledged=not timeline.ideal_link,
        idle_settings=idle,
        handover_trigger_s=timeline.handover_time_to_trigger_s,
    )
