"""`fiveshades study`."""

import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import ValidationError
from typer import Context, Option

from fiveshades.basics import InputError, machine_cores
from fiveshades.cli import options as o
from fiveshades.cli import policy_flags as b
from fiveshades.cli import sensitivity as by_condition
from fiveshades.cli import timeline_study as in_time
from fiveshades.cli.offline import source_of
from fiveshades.cli.output import err, print_table, progress_bar, say
from fiveshades.model.evaluation import DEFAULT_STATES, parse_states
from fiveshades.model.sharing import make_policies
from fiveshades.scenario import DEFAULT_SCENARIO, Scenario, check_size, is_channel_file, method_of

if TYPE_CHECKING:
    from fiveshades.study.report import Table
    from fiveshades.study.sweep import Executor, Folder, Grid, Plan


def _check(plan: "Plan") -> None:
    """Refuse now what would fail only after the sweep."""
    grid = plan.grid
    if grid.incentives and (plan.probe_shade < "S2" or len(plan.names) < 2):
        raise InputError("--incentives needs two operators, and a --shade from S2 to S4 to keep.")
    for cell in [*plan.first_stage(), *plan.second_stage(plan.first_guess())]:
        if cell.setup.seed == grid.first_seed:
            method_of(plan.scenario, cell.policy)


def _sweep_settings(scenario: Scenario, given: dict[str, Any]) -> dict[str, Any]:
    """Of the grid, from those that the flags give."""
    defaults: dict[str, Any] = {}
    if given["variants"] or given["incentives"]:  # then the side questions are asked on request
        budgeted = any(options.budget_bytes for options in given["variants"])
        defaults = {
            "shades": ["S0", "S3", *["S3.5", "S4"] * budgeted],
            "layers": [scenario.scheduler.layers],
            "top_k": False,
            "sounding_drops": 0,
        }
    shades = given.get("shades", [])
    # That comparison is between the built-in precoders, and the per-PRB one has no S3.5.
    if scenario.precoder.plugin or ("S3" not in shades and max(shades, default="") == "S3.5"):
        given = given | {"sounding_drops": 0}
    return defaults | given


def _grid(settings: dict[str, Any]) -> "Grid":
    from fiveshades.study.sweep import Grid

    try:
        grid = Grid(**settings)
    except ValidationError as error:
        fault = error.errors()[0]
        flag = str(fault["loc"][0]).replace("shades", "shade").replace("_", "-")
        raise InputError(f"--{flag} cannot be {fault['input']}. {fault['msg']}.") from error
    parse_states(grid.states)
    for options in grid.variants:
        make_policies(grid.shades[::-1], None, None, options)  # refuses an option that none has
    return grid


def _sweep(
    plan: "Plan", cluster: str | None, folder: "Folder", executor: "Executor"
) -> tuple[list["Table"], int]:
    """Gives the headline tables, and how many cells were computed."""
    from fiveshades.study.report import expected_files, write_report
    from fiveshades.study.sweep import check_plugins, complete

    folder.check(expected_files(plan))
    source = source_of(plan.scenario, cluster)
    with folder.locked():
        folder.adopt(plan.scenario, plan.grid, source)
        check_plugins(plan.scenario, plan.grid, folder, source, executor)
        with progress_bar("Study") as progress:
            best, computed = complete(plan, folder, source, executor, progress)
        return write_report(plan, folder, best, source), computed


def study(
    context: Context,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="A study in it is resumed.")
    ],
    scenario: Annotated[
        str | None,
        Option(
            envvar="FIVESHADES_SCENARIO",
            help="A scenario file, a channel file or a built-in one. By default paris.",
        ),
    ] = None,
    drops: Annotated[
        int | None, Option(help="Of UEs, on consecutive seeds. By default 20.")
    ] = None,
    first_seed: Annotated[int, Option(help="Of the first drop.")] = 0,
    shade: Annotated[list[str] | None, Option(help="Such as S0,S3. By default all five.")] = None,
    mu: Annotated[list[str] | None, Option(help="By default 0.1,0.5,1,3,10,50.")] = None,
    layers: Annotated[list[str] | None, Option(help="By default 2,4,8.")] = None,
    sweep_all_layers: Annotated[
        bool,
        Option(
            "--sweep-all-layers/--sweep-once",
            help="Sweep mu at every L, or only at the scenario's L and reuse its best.",
        ),
    ] = True,
    states: Annotated[
        str | None, Option(help=f"The joint states, as in `run`. By default {DEFAULT_STATES}.")
    ] = None,
    top_k: Annotated[
        bool | None,
        Option(
            "--top-k/--no-top-k",
            help="Repeat the best mu with the paper's estimator. By default yes.",
        ),
    ] = None,
    sounding_drops: Annotated[
        int | None, Option(help="Drops for the comparison of precoders. By default 3.")
    ] = None,
    cores: Annotated[int | None, Option(min=1, help="By default all.")] = None,
    cluster: o.Cluster = None,
    changes: o.Changes = None,
    objective: b.Objectives = None,
    adaptive: b.Adaptive = False,
    robust: b.Robust = False,
    protect: b.Protect = False,
    own_nulls: b.OwnNulls = False,
    inr_cap: b.InrCaps = None,
    budget: b.Budgets = None,
    operator_shade: b.OperatorShades = None,
    reciprocity: b.Reciprocity = False,
    cheater: b.Cheaters = None,
    incentives: b.Incentives = False,
    sensitivity: Annotated[
        bool,
        Option(
            "--sensitivity",
            help="Each shade's gain over S0, under each field condition alone and all together.",
            rich_help_panel=b.PANEL,
        ),
    ] = False,
    timeline: in_time.Timeline = False,
    duration: in_time.Duration = None,
    load: in_time.Loads = None,
    delay: in_time.Delays = None,
    period: in_time.Periods = None,
    loads_only: in_time.LoadsOnly = False,
    force: o.Force = False,
) -> None:
    """Sweep drops, shades, mu and layers, and write tables, figures and a report.

    Every study also runs S0 with own nulls, tuned as the shared shades are, and gives each
    operator's gain or loss against the paper's split band and against its best one.

    Options beyond the paper are compared with its method at the best mu. With them, the
    defaults are S0 and S3 (with --budget also S3.5 and S4), the scenario's layers, no top-K
    and no comparison of precoders. --protect is also compared with an exclusion zone and a flat
    cut in power.

    --sensitivity sweeps the scenario's field conditions in place of mu and layers. Its defaults
    are paris-field, 10 drops, sample:50 and each shade's own weights.

    --timeline studies simulated time, as `simulate` has it. Its defaults are paris-traffic,
    5 drops, each shade's own weights, and budgets of 100kB and 700kB. --protect adds its cost at
    each load. --objective, --adaptive and --robust go to every shade and to both split bands.
    """
    from fiveshades.study.sweep import Folder, Plan, Sensitivity, on_cluster, on_this_machine

    if scenario is None:
        own = in_time.SCENARIO if timeline else by_condition.SCENARIO
        scenario = own if timeline or sensitivity else DEFAULT_SCENARIO
    chosen, cores = o.chosen_scenario(scenario, changes), cores or machine_cores()
    executor: Executor = partial(on_this_machine, cores=cores)
    if cluster:
        executor = partial(on_cluster, address=cluster)
    shades = [s.upper() for s in b.listed(shade)] or None
    in_time_flags = {
        "duration_s": duration,
        "loads_mbps": b.listed(load) or None,
        "delays_s": b.listed(delay) or None,
        "periods_s": b.listed(period) or None,
        "loads_only": loads_only or None,
    }
    folder = Folder(output, force=force, command=_command_line(context))
    if timeline:
        sweeps = mu, layers, states, top_k, sounding_drops, incentives, sensitivity
        options = inr_cap, operator_shade, reciprocity, cheater
        if any(sweeps + options):
            raise InputError(in_time.NO_OTHER_FLAGS)
        budgets = list(map(b.read_bytes, b.listed(budget))) or None
        swept = {"drops": drops, "first_seed": first_seed, "shades": shades, "protect": protect}
        method = in_time.chosen_method(b.listed(objective), adaptive, robust)
        timed_plan = in_time.plan_of(
            chosen, _given(swept | in_time_flags | {"budgets_bytes": budgets, "method": method})
        )
        carry_out = partial(in_time.carry_out, timed_plan, cluster, cores=cores)
        return _conclude(carry_out, folder, executor)
    if _given(in_time_flags):
        raise InputError(
            "--duration, --load, --loads-only, --delay and --period go with --timeline."
        )
    if is_channel_file(chosen.scene.source):
        say("A channel file is one drop, so the study has one, and no intervals.", console=err)
        drops, sounding_drops = 1, 0
    cheaters = b.read_names(cheater, [operator.name for operator in chosen.operators])
    game = operator_shade, reciprocity, cheaters
    combine = b.chosen_methods if sensitivity else b.chosen_variants
    flags = {
        "drops": drops,
        "first_seed": first_seed,
        "shades": shades,
        "mu": b.listed(mu) or None,
        "layers": b.listed(layers) or None,
        "sweep_all_layers": sweep_all_layers,
        "states": states,
        "top_k": top_k,
        "sounding_drops": sounding_drops,
        "variants": combine(objective, adaptive, inr_cap, budget, game, robust, protect, own_nulls),
        "incentives": incentives,
    }
    given = _given(flags)
    if sensitivity:
        rows = Sensitivity(chosen, grid := _grid(by_condition.grid_settings(chosen, given)))
        by_condition.check(rows)
        work = partial(by_condition.carry_out, rows, cluster)
        at_once = len(rows.cells(rows.shown[0])) // grid.drops
    else:
        _check(plan := Plan(chosen, grid := _grid(_sweep_settings(chosen, given))))
        work, at_once = partial(_sweep, plan, cluster), plan.most_cells_at_once()
    if not cluster:
        processes = cores if sensitivity else min(cores, grid.drops)
        check_size(chosen, "run", grid.states, at_once, 1, processes=processes)
    _conclude(work, folder, executor)


def _command_line(context: Context) -> str:
    """Return the command as given, less the flags that say only where it is computed and kept."""
    words = ["fiveshades", "study"]
    for flag in context.command.params:
        value = context.params.get(flag.name or "")
        if flag.name in ("output", "cores", "cluster", "force") or value == flag.default:
            continue
        if isinstance(value, bool):
            words.append(flag.opts[0] if value else flag.secondary_opts[0])
            continue
        for one in value if isinstance(value, list | tuple) else [value]:
            words += [flag.opts[0], str(one)]
    return shlex.join(words)


def _given(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def _print(table: "Table") -> None:
    for text in (*table.findings, table.title):
        say(f"{text}\n")
    stacked = [["\n".join(filter(None, table.parts(cell))) for cell in row] for row in table.rows]
    print_table(table.header, stacked, table.labels)
    for note in table.notes:
        say(f"{note}\n")


def _conclude(
    work: Callable[["Folder", "Executor"], tuple[list["Table"], int]],
    folder: "Folder",
    executor: "Executor",
) -> None:
    tables, computed = work(folder, executor)
    if folder.mended:
        names = ", ".join(folder.mended)
        folder.notes.append(f"{len(folder.mended)} damaged cell(s) were computed again: {names}")
    for table in tables:
        if table.rows:
            _print(table)
    for note in [*folder.notes, *(f"Warning: {warning}" for warning in folder.warnings)]:
        say(note, console=err)
    say(f"Computed {computed} new cells. The report is {folder.path / 'report.html'}")
