"""Commands that need no running testbed."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Option

from fiveshades.cli import options as flags
from fiveshades.cli.drop_flags import DropFlags, open_simulation, with_drop_flags
from fiveshades.cli.output import progress_bar, say, size
from fiveshades.cli.results import print_results
from fiveshades.model.evaluation import DEFAULT_STATES, OperatorGain, Result, is_split_band
from fiveshades.scenario import DEFAULT_SCENARIO


def _gains(results: Sequence[Result]) -> list[OperatorGain]:
    """Return each operator's gain in each shared shade, if there is a split band among them."""
    split_bands = list(filter(is_split_band, results))
    if not split_bands:
        return []
    shared = (result for result in results if not is_split_band(result))
    return [gain for result in shared for gain in result.gains(*split_bands)]


@with_drop_flags
def run(
    drop: DropFlags,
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
) -> None:
    """Compare the shades on one drop of UEs."""
    from fiveshades.simulation import Job

    asked = drop.policies()
    wants_baselines = not as_json if baselines is None else baselines
    added = drop.missing_baselines() if wants_baselines else []
    outcomes = drop.evaluate([Job(policy, drop.states) for policy in (*asked, *added)])
    results = [outcome.result for outcome in outcomes]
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
    simulation = open_simulation(chosen, seed, "export", DEFAULT_STATES, 0)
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
