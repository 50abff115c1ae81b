"""The flags that `run`, `explain` and `map` share: they choose a drop, and the policies on it."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from fiveshades.assembly import Mode, check_size, method_of
from fiveshades.cli import options as flags
from fiveshades.cli import policy_flags
from fiveshades.cli.output import progress_bar
from fiveshades.model.evaluation import DEFAULT_STATES
from fiveshades.model.sharing import RULES, Policy, make_policies, split_bands_for
from fiveshades.scenario import DEFAULT_SCENARIO, Scenario

if TYPE_CHECKING:
    from fiveshades.oracle import Source
    from fiveshades.simulation import Job, Outcome, Simulation


def source_of(scenario: Scenario, cluster: str | None = None) -> "Source":
    """Return the source of the scenario's channels, traced with a progress bar if need be."""
    from fiveshades.oracle import open_source

    with progress_bar("Tracing") as progress:
        return open_source(scenario, progress, cluster=cluster)


def open_simulation(
    scenario: Scenario, seed: int, mode: Mode, states: str, jobs: int, cluster: str | None = None
) -> "Simulation":
    """Return the simulation of one drop, after checking that so many jobs on it fit in memory."""
    from fiveshades.basics import default_threads
    from fiveshades.oracle import make_drop_generator
    from fiveshades.simulation import simulation_of

    check_size(scenario, mode, states, jobs, default_threads())
    drops = make_drop_generator(scenario, source_of(scenario, cluster))
    return simulation_of(scenario, drops.drop(seed), cluster)


@dataclass(frozen=True)
class DropFlags:
    """The values of the shared flags. Each field is one flag, as Typer reads a parameter."""

    scenario: flags.ScenarioName = DEFAULT_SCENARIO
    shade: Annotated[
        list[str] | None, Option(help="S0 to S4, or S3.5, such as S1,S3. By default all five.")
    ] = None
    mu: flags.Mu = None
    xi: flags.Xi = None
    seed: flags.Seed = 0
    states: flags.States = DEFAULT_STATES
    layers: flags.Layers = None
    precoder: flags.Precoder = None
    pricing: flags.Pricing = None
    changes: flags.Changes = None
    method: policy_flags.Method = None
    private_share: policy_flags.PrivateShare = None
    objective: policy_flags.Objective = None
    adaptive: policy_flags.Adaptive = False
    robust: policy_flags.Robust = False
    protect: policy_flags.Protect = False
    own_nulls: policy_flags.OwnNulls = False
    inr_cap: policy_flags.InrCap = None
    budget: policy_flags.Budget = None
    operator_shade: policy_flags.OperatorShades = None
    reciprocity: policy_flags.Reciprocity = False
    cheater: policy_flags.Cheaters = None
    cluster: flags.Cluster = None

    @cached_property
    def chosen_scenario(self) -> Scenario:
        """Return the scenario with the settings that the flags change."""
        return flags.chosen_scenario(
            self.scenario, self.changes, self.layers, self.precoder, self.pricing
        )

    def policies(self) -> list[Policy]:
        """Return the policies that are asked for, one for each shade."""
        operator_names = [operator.name for operator in self.chosen_scenario.operators]
        options = policy_flags.chosen_options(
            method=self.method,
            private_share=self.private_share,
            objective=self.objective,
            adaptive=self.adaptive,
            robust=self.robust,
            protect=self.protect,
            own_nulls=self.own_nulls,
            inr_cap=self.inr_cap,
            budget=self.budget,
            operator_shades=self.operator_shade,
            reciprocity=self.reciprocity,
            cheaters=policy_flags.read_names(self.cheater, operator_names),
        )
        return make_policies(policy_flags.listed(self.shade), self.mu, self.xi, options)

    def missing_baselines(self) -> list[Policy]:
        """Return the split bands that gains are measured against, but for those asked for."""
        asked = self.policies()
        shared = [policy for policy in asked if not RULES[policy.shade].splits_band]
        if not shared:
            return []
        return [policy for policy in split_bands_for(shared[0], self.mu) if policy not in asked]

    def evaluate(self, jobs: Sequence["Job"]) -> list["Outcome"]:
        """Return the outcome of each job on the chosen drop, with progress bars."""
        scenario = self.chosen_scenario
        for job in jobs:
            method_of(scenario, job.policy)  # refuses what does not fit, before any tracing
        simulation = open_simulation(
            scenario, self.seed, "run", self.states, len(jobs), self.cluster
        )
        with progress_bar("Forming beams") as progress:
            return list(simulation.evaluate(jobs, progress))


def with_drop_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared flags beside its own. Its first parameter gets their values."""
    shared = inspect.signature(DropFlags).parameters
    _, *own = inspect.signature(command).parameters.values()

    @wraps(command)
    def with_flags(**values: Any) -> None:
        drop = DropFlags(**{name: values.pop(name) for name in shared})
        command(drop, **values)

    # The help lists the flags that most users need first, and then the command's own.
    first = ("scenario", "shade", "mu", "xi", "seed", "states")
    parameters = [shared[name] for name in first]
    parameters += [*own, *(flag for name, flag in shared.items() if name not in first)]
    parameters = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in parameters]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {flag.name: flag.annotation for flag in parameters}
    return with_flags
