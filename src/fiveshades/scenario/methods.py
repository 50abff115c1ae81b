"""A policy on a scenario, with the scheduler and the precoder that the scenario names."""

from functools import partial

from fiveshades.model import Feature, Method
from fiveshades.model.scheduling import MaxMinScheduler, UeScheduler
from fiveshades.model.sharing import Policy
from fiveshades.scenario.idle_settings import idle_settings
from fiveshades.scenario.layout import network_of
from fiveshades.scenario.schema import Scenario
from fiveshades.xapp.host import PluginPrecoder, PluginScheduler


def features_of(scenario: Scenario) -> frozenset[Feature]:
    """Return the features that a scenario's settings ask for."""
    asked = {
        Feature.SCHEDULER_PLUGIN: bool(scenario.scheduler.plugin),
        Feature.PRECODER_PLUGIN: bool(scenario.precoder.plugin),
        # A kind that is added has the limits of the per-PRB one, until the table gives it its own.
        Feature.PER_PRB: scenario.precoder.kind != "long-term",
        Feature.FAST_ENGINE: scenario.precoder.engine == "fast",
        Feature.LIMITED_REACH: scenario.reach.is_limited,
    }
    return frozenset(feature for feature, is_asked in asked.items() if is_asked)


def _scheduler_of(scenario: Scenario) -> UeScheduler:
    settings = scenario.scheduler
    same_bs_only = settings.correlation == "same-bs"
    if settings.plugin:
        return PluginScheduler(settings.plugin, settings.plugin_timeout_s, same_bs_only)
    return MaxMinScheduler(settings.layers, settings.pricing, same_bs_only)


def method_of(scenario: Scenario, policy: Policy, *, in_time: bool = False) -> Method:
    """Return the method for a single drop, or for simulated time.

    Raises:
        InputError: If the scenario and the policy do not fit.
    """
    precoder = scenario.precoder
    plugin = None
    if precoder.plugin:
        plugin = partial(PluginPrecoder, precoder.plugin, precoder.plugin_timeout_s)
    features = features_of(scenario)
    if in_time:
        features |= {Feature.SIMULATED_TIME}
    warnings = idle_settings(scenario, policy.options)
    return Method(network_of(scenario), policy, _scheduler_of(scenario), plugin, warnings, features)
