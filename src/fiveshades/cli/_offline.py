"""Commands that need no running testbed."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from fiveshades.cli import _options as o
from fiveshades.cli._output import print_results, progress_bar, say, size
from fiveshades.model._shades import SHADES, Policy, make_policy
from fiveshades.model._states import DEFAULT_STATES, parse_states
from fiveshades.scenario._files import DEFAULT_SCENARIO, load_scenario
from fiveshades.scenario._schema import Scenario

if TYPE_CHECKING:
    from fiveshades.oracle._pool import Pool
    from fiveshades.study._simulation import Simulation


def pool_of(scenario: Scenario) -> "Pool":
    """The scenario's paths, traced with a progress bar if need be."""
    from fiveshades.oracle._tracing import ensure_pool

    with progress_bar("Tracing") as progress:
        return ensure_pool(scenario, progress)


def _simulation(scenario: Scenario, seed: int) -> "Simulation":
    from fiveshades.oracle._world import World
    from fiveshades.study._simulation import Simulation

    return Simulation(scenario, World(scenario, pool_of(scenario)).drop(seed))


def _policies(shades: list[str] | None, mu: float | None, xi: float | None) -> list[Policy]:
    if shades:
        return [make_policy(shade.upper(), mu, xi) for shade in shades]
    # With no shade named, each weight goes to the shades that have it.
    return [make_policy(s, mu if s != "S0" else None, xi if s >= "S2" else None) for s in SHADES]


def run(
    scenario: o.ScenarioName = DEFAULT_SCENARIO,
    shade: Annotated[
        list[str] | None, Option(help="S0 to S4; repeat it. By default all five.")
    ] = None,
    mu: o.Mu = None,
    xi: o.Xi = None,
    seed: o.Seed = 0,
    states: o.States = DEFAULT_STATES,
    as_json: o.Json = False,
    per_ue: o.PerUe = False,
    layers: o.Layers = None,
    precoder: o.Precoder = None,
    pricing: o.Pricing = None,
) -> None:
    """Compare the shades on one drop of UEs."""
    from fiveshades.study._simulation import Job

    parse_states(states)
    jobs = [Job(policy, states) for policy in _policies(shade, mu, xi)]
    simulation = _simulation(o.chosen_scenario(scenario, layers, precoder, pricing), seed)
    with progress_bar("Forming beams") as progress:
        outcomes = simulation.evaluate(jobs, progress)
    print_results([outcome.result for outcome in outcomes], as_json=as_json, per_ue=per_ue)


def export(
    output: Annotated[Path, Option("--output", "-o", help="The .npz file to write.")],
    scenario: o.ScenarioName = DEFAULT_SCENARIO,
    seed: o.Seed = 0,
    layers: o.Layers = None,
    pricing: o.Pricing = None,
) -> None:
    """Write the channels, estimates and schedules that `run` uses for a seed."""
    from fiveshades.study._export import export_drop

    export_drop(_simulation(o.chosen_scenario(scenario, layers, None, pricing), seed), output)
    say(f"Wrote {output} ({size(output.stat().st_size)}).")


def trace(
    scenario: o.ScenarioName = DEFAULT_SCENARIO,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write the pool here too.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Trace what the cache has too.")] = False,
) -> None:
    """Trace a scenario's paths with Sionna RT into the cache. It resumes if interrupted."""
    from fiveshades.oracle import _cache, _pool, _tracing

    with progress_bar("Tracing") as progress:
        pool = _tracing.trace(load_scenario(scenario), progress, force=force)
    paths = sum(int(mast.start[-1]) for mast in pool.masts.values())
    folder = _cache.cache_file(pool.settings, next(iter(pool.masts))).parent
    say(f"{paths:,} paths from {len(pool.masts)} masts are in {folder}")
    if output:
        _pool.write_pool(pool, output)
        say(f"Wrote {output} ({size(output.stat().st_size)}).")
