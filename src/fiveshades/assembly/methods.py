"""A policy on a scenario, with the scheduler and the precoder that the scenario names."""

from functools import partial

from fiveshades.assembly.codebook_warnings import codebook_warnings
from fiveshades.assembly.idle_settings import idle_settings
from fiveshades.model import Feature, Method, policy_features, require_together
from fiveshades.model.radio import Network
from fiveshades.model.scheduling import MaxMinScheduler, UeScheduler
from fiveshades.model.sharing import RULES, Detail, Policy, Terms
from fiveshades.scenario import Scenario, network_of
from fiveshades.xapp.host import PluginPrecoder, PluginScheduler


def features_of(scenario: Scenario) -> frozenset[Feature]:
    """Return the features that a scenario's settings ask for."""
    features = scenario.precoder.features()
    if scenario.scheduler.plugin:
        features.add(Feature.SCHEDULER_PLUGIN)
    if scenario.ues.streams > 1:
        features.add(Feature.STREAMS)
    if scenario.reports.weak_sounding_db is not None:
        features.add(Feature.REPORTED_PRECODERS)
    if scenario.reach.is_limited:
        features.add(Feature.LIMITED_REACH)
    return frozenset(features)


def _scheduler_of(scenario: Scenario) -> UeScheduler:
    settings = scenario.scheduler
    same_bs_only = settings.correlation == "same-bs"
    if settings.plugin:
        return PluginScheduler(settings.plugin, settings.plugin_timeout_s, same_bs_only)
    return MaxMinScheduler(settings.layers, settings.pricing, same_bs_only)


def _shade_warnings(policy: Policy) -> list[str]:
    """Return a warning for each shade that means less under the policy's options."""
    options = policy.options
    if options.private_share == 1:
        return [
            f"With a private share of 1 nothing is shared, so {policy.shade} gives S0's result."
        ]
    if options.method != "tuned":
        return []
    return [
        f"The method tuned sends only summed covariances, so {shade} gives the result of S3."
        for shade in sorted({policy.shade, *options.operator_shades.values()})
        if RULES[shade].detail > Detail.SUM
    ]


def method_of(
    scenario: Scenario, policy: Policy, *, in_time: bool = False, network: Network | None = None
) -> Method:
    """Return the `Method` for a single drop, or for simulated time if `in_time` is set.

    A `Method` is a policy on a network, with its scheduler and any precoder plug-in. The network
    is the scenario's, unless a pooled one is given.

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
    warnings = idle_settings(scenario, policy.options) + codebook_warnings(scenario, policy)
    warnings += _shade_warnings(policy)
    network = network or network_of(scenario)
    return Method(network, policy, _scheduler_of(scenario), plugin, warnings, features)


def require_with(feature: Feature, scenario: Scenario, policy: Policy) -> None:
    """Raise `InputError` unless a policy fits a scenario, and both go with one more feature."""
    terms = Terms(network_of(scenario), policy)
    require_together({feature} | features_of(scenario) | policy_features(terms))
