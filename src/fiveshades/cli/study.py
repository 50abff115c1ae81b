"""`fiveshades study`: its flags, and what it prints."""

import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from fiveshades.basics import machine_cores
from fiveshades.cli import options, policy_flags
from fiveshades.cli.drop_flags import source_of
from fiveshades.cli.output import err, print_table, progress_bar, say
from fiveshades.cli.policy_flags import listed
from fiveshades.cli.study_comparison import comparison_experiment
from fiveshades.cli.study_experiments import (
    SENSITIVITY_SCENARIO,
    TIMELINE_SCENARIO,
    GridFlags,
    MethodFlags,
    sensitivity_experiment,
    snapshot_experiment,
    timeline_experiment,
    without_unset,
)
from fiveshades.model.evaluation import DEFAULT_STATES
from fiveshades.scenario import DEFAULT_SCENARIO

if TYPE_CHECKING:
    from fiveshades.study.experiments import Experiment, StudySummary
    from fiveshades.study.report import Table
    from fiveshades.study.sweep import StudyFolder

_PLACE_FLAGS = ("output", "cores", "cluster", "force")  # these change no result
_comparison_flag = partial(Option, rich_help_panel="Comparing methods")
_Methods = Annotated[
    list[str] | None,
    _comparison_flag(
        metavar="METHODS",
        help="With commas: paper, tuned, codebook, central, or a plug-in as FILE.py:NAME. Put "
        "scheduler= or precoder= before a plug-in whose kind its source does not show.",
    ),
]
_Sweeps = Annotated[
    list[str] | None,
    _comparison_flag(
        metavar="KEY=V1,V2",
        help="Sweep a setting of --set, or an option such as private_share; repeat it.",
    ),
]
_timeline_flag = partial(Option, rich_help_panel="In simulated time")
_Timeline = Annotated[
    bool, _timeline_flag("--timeline", help="Sweep the load, and the exchange's delay and period.")
]
_Duration = Annotated[
    float | None, _timeline_flag(metavar="SECONDS", help="After the warm-up. By default 1.5.")
]
_Loads = Annotated[
    list[str] | None, _timeline_flag(metavar="MBPS_PER_UE", help="By default 2,5,10,20,40.")
]
_Delays = Annotated[
    list[str] | None, _timeline_flag(metavar="SECONDS", help="By default 0,0.01,0.02,0.05,0.2,0.5.")
]
_Periods = Annotated[
    list[str] | None, _timeline_flag(metavar="SECONDS", help="By default 0.01,0.02,0.05,0.2,0.5,1.")
]
_LoadsOnly = Annotated[
    bool,
    _timeline_flag("--loads-only", help="Sweep the load alone, with the same on every operator."),
]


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
    cluster: options.Cluster = None,
    changes: options.Changes = None,
    method: _Methods = None,
    vary: _Sweeps = None,
    private_share: policy_flags.PrivateShares = None,
    objective: policy_flags.Objectives = None,
    adaptive: policy_flags.Adaptive = False,
    robust: policy_flags.Robust = False,
    protect: policy_flags.Protect = False,
    own_nulls: policy_flags.OwnNulls = False,
    inr_cap: policy_flags.InrCaps = None,
    budget: policy_flags.Budgets = None,
    operator_shade: policy_flags.OperatorShades = None,
    reciprocity: policy_flags.Reciprocity = False,
    cheater: policy_flags.Cheaters = None,
    incentives: policy_flags.Incentives = False,
    sensitivity: Annotated[
        bool,
        Option(
            "--sensitivity",
            help="Each shade's gain over S0, under each field condition alone and all together.",
            rich_help_panel=policy_flags.PANEL,
        ),
    ] = False,
    timeline: _Timeline = False,
    duration: _Duration = None,
    load: _Loads = None,
    delay: _Delays = None,
    period: _Periods = None,
    loads_only: _LoadsOnly = False,
    force: options.Force = False,
) -> None:
    """Sweep drops, shades, mu and layers, and write tables, figures and a report.

    Every study also runs S0 with own nulls, tuned as the shared shades are, and gives each
    operator's gain or loss against the paper's split band and against its best one.

    Options beyond the paper are compared with its method at the best mu. With them, the
    defaults are S0 and S3 (with --budget also S3.5 and S4), the scenario's layers, no top-K
    and no comparison of precoders. --protect is also compared with an exclusion zone and a flat
    cut in power.

    --method and --vary compare methods in place of all that, at each swept value, in S0 and S3
    and with each shade's own weights. An option goes to the methods that take it, and several
    values of a flag are swept. The folder holds all that runs the study again.

    --sensitivity sweeps the scenario's field conditions in place of mu and layers. Its defaults
    are paris-field, 10 drops, sample:50 and each shade's own weights.

    --timeline studies simulated time, as `simulate` has it. Its defaults are paris-traffic,
    5 drops, each shade's own weights, and budgets of 100kB and 700kB. --protect adds its cost at
    each load. One --method, with --objective, --adaptive and --robust, goes to every shade and to
    both split bands.
    """
    grid_flags = GridFlags(
        common=without_unset(
            drops=drops, first_seed=first_seed, shades=[name.upper() for name in listed(shade)]
        ),
        snapshots=without_unset(
            mu=listed(mu),
            layers=listed(layers),
            sweep_all_layers=None if sweep_all_layers else False,
            states=states,
            top_k=top_k,
            sounding_drops=sounding_drops,
            incentives=incentives,
            sensitivity=sensitivity,
        ),
        timelines=without_unset(
            duration_s=duration,
            loads_mbps=listed(load),
            delays_s=listed(delay),
            periods_s=listed(period),
            loads_only=loads_only or None,
        ),
    )
    method_flags = MethodFlags(
        objectives=objective,
        adaptive=adaptive,
        robust=robust,
        protect=protect,
        own_nulls=own_nulls,
        inr_caps=inr_cap,
        budgets=budget,
        operator_shades=operator_shade,
        reciprocity=reciprocity,
        cheaters=cheater,
        private_shares=private_share,
        methods=method,
        sweeps=vary,
    )
    compares = bool(method or vary)
    if timeline or (compares and load):
        default_scenario = TIMELINE_SCENARIO
        make_experiment = timeline_experiment
    elif compares:
        default_scenario = DEFAULT_SCENARIO
        make_experiment = partial(comparison_experiment, changes=changes)
    elif sensitivity:
        default_scenario = SENSITIVITY_SCENARIO
        make_experiment = sensitivity_experiment
    else:
        default_scenario = DEFAULT_SCENARIO
        make_experiment = snapshot_experiment
    chosen = options.chosen_scenario(default_scenario if scenario is None else scenario, changes)
    experiment = make_experiment(chosen, grid_flags, method_flags)
    _run(experiment, output, force, _command_line(context), cores or machine_cores(), cluster)


def _command_line(context: Context) -> str:
    """Return the command as given, less the flags that say only where it is computed and kept."""
    words = ["fiveshades", "study"]
    for flag in context.command.params:
        value = context.params.get(flag.name or "")
        if flag.name in _PLACE_FLAGS or value == flag.default:
            continue
        if isinstance(value, bool):
            words.append(flag.opts[0] if value else flag.secondary_opts[0])
            continue
        for item in value if isinstance(value, list | tuple) else [value]:
            words += [flag.opts[0], str(item)]
    return shlex.join(words)


def _run(
    experiment: "Experiment",
    output: Path,
    force: bool,
    command: str,
    cores: int,
    cluster: str | None,
) -> None:
    """Run an experiment on this machine's cores or on a cluster, and print what it found."""
    from fiveshades.study.experiments import run_experiment
    from fiveshades.study.sweep import Executor, StudyFolder, on_cluster, on_this_machine

    executor: Executor
    if cluster:
        executor = partial(on_cluster, address=cluster)
    else:
        experiment.check_memory(cores)
        executor = partial(on_this_machine, cores=cores)
    folder = StudyFolder(output, force=force, command=command)
    open_source = partial(source_of, cluster=cluster)
    summary = run_experiment(experiment, folder, executor, open_source, progress_bar("Study"))
    _print_summary(summary, folder)


def _print_summary(summary: "StudySummary", folder: "StudyFolder") -> None:
    from fiveshades.study.report import PAGE_FILE

    for table in summary.report.headline:
        if table.rows:
            _print_table(table)
    for note in dict.fromkeys(folder.notes):  # each plug-in may give the same
        say(note, console=err)
    if folder.recomputed:
        names = ", ".join(folder.recomputed)
        say(f"{len(folder.recomputed)} damaged cell(s) were computed again: {names}", console=err)
    for warning in summary.report.warnings:
        say(f"Warning: {warning}", console=err)
    say(f"Computed {summary.computed_cells} new cells. The report is {folder.path / PAGE_FILE}")


def _print_table(table: "Table") -> None:
    """Print a table with each interval under its figure, and its sentences around it."""
    for text in (*table.findings, table.title):
        say(f"{text}\n")
    stacked = [["\n".join(filter(None, table.parts(cell))) for cell in row] for row in table.rows]
    print_table(table.header, stacked, table.label_columns)
    for note in table.notes:
        say(f"{note}\n")
