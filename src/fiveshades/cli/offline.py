"""Commands that need no running testbed."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from fiveshades.assembly import Mode, check_size, method_of
from fiveshades.cli import options as flags
from fiveshades.cli import policy_flags
from fiveshades.cli.output import progress_bar, say, size
from fiveshades.cli.results import print_results
from fiveshades.model.evaluation import DEFAULT_STATES, OperatorGain, Result, is_split_band
from fiveshades.model.sharing import RULES, make_policies, split_bands_for
from fiveshades.scenario import DEFAULT_SCENARIO, Scenario

if TYPE_CHECKING:
    from fiveshades.oracle import Source
    from fiveshades.simulation import Simulation


def source_of(scenario: Scenario, cluster: str | None = None) -> "Source":
    """Return the source of the scenario's channels, traced with a progress bar if need be."""
    from fiveshades.oracle import open_source

    with progress_bar("Tracing") as progress:
        return open_source(scenario, progress, cluster=cluster)


def _simulation(
    scenario: Scenario, seed: int, mode: Mode, states: str, jobs: int, cluster: str | None = None
) -> "Simulation":
    from fiveshades.basics import default_threads
    from fiveshades.oracle import make_drop_generator
    from fiveshades.simulation import simulation_of

    check_size(scenario, mode, states, jobs, default_threads())
    drops = make_drop_generator(scenario, source_of(scenario, cluster))
    return simulation_of(scenario, drops.drop(seed), cluster)


def _gains(results: Sequence[Result]) -> list[OperatorGain]:
    """Return each operator's gain in each shared shade, if there is a split band among them."""
    split_bands = list(filter(is_split_band, results))
    if not split_bands:
        return []
    shared = (result for result in results if not is_split_band(result))
    return [gain for result in shared for gain in result.gains(*split_bands)]


def run(
    scenario: flags.ScenarioName = DEFAULT_SCENARIO,
    shade: Annotated[
        list[str] | None, Option(help="S0 to S4, or S3.5, such as S1,S3. By default all five.")
    ] = None,
    mu: flags.Mu = None,
    xi: flags.Xi = None,
    seed: flags.Seed = 0,
    states: flags.States = DEFAULT_STATES,
    as_json: flags.Json = False,
    per_ue: flags.PerUe = False,
    baselines: Annotated[
        bool | None,
        Option(
            help="Also compute S0 with and without own nulls, for each operator's gain. "
            "By default for the tables, and not for --json.",
            show_default=False,
        ),
    ] = None,
    layers: flags.Layers = None,
    precoder: flags.Precoder = None,
    pricing: flags.Pricing = None,
    changes: flags.Changes = None,
    objective: policy_flags.Objective = None,
    adaptive: policy_flags.Adaptive = False,
    robust: policy_flags.Robust = False,
    protect: policy_flags.Protect = False,
    own_nulls: policy_flags.OwnNulls = False,
    inr_cap: policy_flags.InrCap = None,
    budget: policy_flags.Budget = None,
    operator_shade: policy_flags.OperatorShades = None,
    reciprocity: policy_flags.Reciprocity = False,
    cheater: policy_flags.Cheaters = None,
    cluster: flags.Cluster = None,
) -> None:
    """Compare the shades on one drop of UEs."""
    from fiveshades.simulation import Job

    chosen = flags.chosen_scenario(scenario, changes, layers, precoder, pricing)
    cheaters = policy_flags.read_names(cheater, [operator.name for operator in chosen.operators])
    options = policy_flags.chosen_options(
        objective=objective,
        adaptive=adaptive,
        robust=robust,
        protect=protect,
        own_nulls=own_nulls,
        inr_cap=inr_cap,
        budget=budget,
        operator_shades=operator_shade,
        reciprocity=reciprocity,
        cheaters=cheaters,
    )
    asked = make_policies(policy_flags.listed(shade), mu, xi, options)
    shared = [policy for policy in asked if not RULES[policy.shade].splits_band]
    added = []
    # Add the split bands that gains are measured against: by default for tables, and not for JSON.
    if shared and (not as_json if baselines is None else baselines):
        added = [policy for policy in split_bands_for(shared[0], mu) if policy not in asked]
    jobs = [Job(policy, states) for policy in (*asked, *added)]
    for job in jobs:
        method_of(chosen, job.policy)  # refuses a policy that does not fit, before any tracing
    simulation = _simulation(chosen, seed, "run", states, len(jobs), cluster)
    with progress_bar("Forming beams") as progress:
        results = [outcome.result for outcome in simulation.evaluate(jobs, progress)]
    print_results(results[: len(asked)], _gains(results), as_json=as_json, per_ue=per_ue)


def export(
    output: Annotated[Path, Option("--output", "-o", help="The .npz or .mat file to write.")],
    scenario: flags.ScenarioName = DEFAULT_SCENARIO,
    seed: flags.Seed = 0,
    layers: flags.Layers = None,
    pricing: flags.Pricing = None,
    changes: flags.Changes = None,
    force: flags.Force = False,
) -> None:
    """Write the channels, estimates and schedules that `run` uses for a seed."""
    from fiveshades.simulation import check_export_name, export_drop

    chosen = flags.chosen_scenario(scenario, changes, layers, None, pricing)
    target = flags.guarded(output, force, scenario, chosen)
    check_export_name(output)
    simulation = _simulation(chosen, seed, "export", DEFAULT_STATES, 0)
    with target.claim() as path:
        export_drop(simulation, path)
    say(f"Wrote {output} ({size(output.stat().st_size)}).")


def trace(
    scenario: flags.ScenarioName = DEFAULT_SCENARIO,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write the pool here too.")
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Trace what the cache has too, and replace any --output.")
    ] = False,
    cluster: flags.Cluster = None,
    changes: flags.Changes = None,
) -> None:
    """Trace a scenario's paths with Sionna RT into the cache. It resumes if interrupted."""
    from fiveshades.oracle import pool_folder, trace, write_pool

    chosen = flags.chosen_scenario(scenario, changes)
    target = flags.guarded(output, force, scenario, chosen) if output else None
    with progress_bar("Tracing") as progress:
        pool = trace(chosen, progress, force=force, cluster=cluster)
    # `start` holds offsets into a mast's paths, so its last entry is their number.
    paths = sum(int(mast.start[-1]) for mast in pool.masts.values())
    say(f"{paths:,} paths from {len(pool.masts)} masts are in {pool_folder(pool.settings)}")
    if target:
        with target.claim() as path:
            write_pool(pool, path)
        say(f"Wrote {path} ({size(path.stat().st_size)}).")
