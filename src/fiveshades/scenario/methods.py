"""A policy on a scenario, with the scheduler and the precoder that the scenario names."""

from functools import partial

from fiveshades.basics import InputError
from fiveshades.model import Method
from fiveshades.model.scheduling import MaxMinScheduler, UeScheduler
from fiveshades.model.sharing import Policy
from fiveshades.scenario.idle_settings import idle_settings
from fiveshades.scenario.layout import network_of
from fiveshades.scenario.schema import Scenario
from fiveshades.xapp.host import PluginPrecoder, PluginScheduler


def method_of(scenario: Scenario, policy: Policy) -> Method:
    """Raises `InputError` if the two do not fit."""
    settings, precoder = scenario.scheduler, scenario.precoder
    same_bs_only = settings.correlation == "same-bs"
    scheduler: UeScheduler = MaxMinScheduler(settings.layers, settings.pricing, same_bs_only)
    if settings.plugin:
        if policy.options.objective != "correlation":
            raise InputError("A scheduler plug-in has its own objective: leave out one of the two.")
        scheduler = PluginScheduler(settings.plugin, settings.plugin_timeout_s, same_bs_only)
    plugin = None
    if precoder.plugin:
        plugin = partial(PluginPrecoder, precoder.plugin, precoder.plugin_timeout_s)
    warnings = idle_settings(scenario, policy.options)
    return Method(network_of(scenario), policy, scheduler, plugin, warnings)
