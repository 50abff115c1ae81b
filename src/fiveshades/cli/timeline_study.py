"""`fiveshades study --timeline`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import ValidationError
from typer import Option

from fiveshades.basics import InputError
from fiveshades.cli.offline import source_of
from fiveshades.cli.output import err, progress_bar, say
from fiveshades.model.sharing import Options, describe, make_options
from fiveshades.scenario import Scenario, check_timeline_size, is_channel_file, timed, with_settings

if TYPE_CHECKING:
    from fiveshades.study.report import Table
    from fiveshades.study.sweep import Executor, Folder, TimelinePlan

_flag = partial(Option, rich_help_panel="In simulated time")
_Several = list[str] | None
Timeline = Annotated[
    bool, _flag("--timeline", help="Sweep the load, and the exchange's delay and period.")
]
Duration = Annotated[
    float | None, _flag(metavar="SECONDS", help="After the warm-up. By default 1.5.")
]
Loads = Annotated[_Several, _flag(metavar="MBPS_PER_UE", help="By default 2,5,10,20,40.")]
Delays = Annotated[_Several, _flag(metavar="SECONDS", help="By default 0,0.01,0.02,0.05,0.2,0.5.")]
Periods = Annotated[_Several, _flag(metavar="SECONDS", help="By default 0.01,0.02,0.05,0.2,0.5,1.")]
LoadsOnly = Annotated[
    bool, _flag("--loads-only", help="Sweep the load alone, with the same on every operator.")
]

SCENARIO = "paris-traffic"
NO_OTHER_FLAGS = (
    "--timeline has each shade's own weights, and of the options only --objective, --adaptive, "
    "--robust, --budget, --protect and --own-nulls: leave out the other sweeps and options. For "
    "other layers, give --set scheduler.layers=N."
)
_NO_EXCHANGE = (
    "Warning: S0 and S1 exchange nothing, so --period and --budget have no effect, and --delay "
    "only sets the warm-up. Add a --shade from S2 to S4."
)
_FLAGS = {
    "shades": "shade",
    "duration_s": "duration",
    "loads_mbps": "load",
    "delays_s": "delay",
    "periods_s": "period",
    "budgets_bytes": "budget",
}


def chosen_method(objectives: list[str], adaptive: bool, robust: bool) -> Options:
    """Return the one method that every curve gets."""
    if len(set(objectives)) > 1:
        raise InputError(
            "--timeline gives every curve the same method: give one --objective, and a folder to "
            "each."
        )
    objective = objectives[0] if objectives else None
    return make_options({"objective": objective, "adaptive": adaptive, "robust": robust})


def _check_same_method(folder: "Folder", method: Options) -> None:
    """Refuse a folder whose study in simulated time has another method."""
    grid = folder.stored_grid()
    if "loads_mbps" not in grid:
        return
    stored = make_options(grid.get("method"))
    if stored != method:
        before, now = (describe(options) or "the paper's" for options in (stored, method))
        raise InputError(
            f"{folder.path} holds a study whose method is {before}, and this one's is {now}. "
            "Choose another folder, or give --objective, --adaptive and --robust as before."
        )


def plan_of(scenario: Scenario, given: dict[str, Any]) -> "TimelinePlan":
    """From the grid's settings that the flags give. It refuses what would fail only in a worker."""
    from fiveshades.study.sweep import TimelineGrid, TimelinePlan

    traffic = scenario.traffic
    if is_channel_file(scenario.scene.source):
        raise InputError("--timeline moves the UEs, which a channel file cannot: give a scene.")
    if traffic.arrivals or traffic.changes or traffic.model == "full" or not traffic.load_mbps:
        raise InputError(
            "--timeline sweeps steady loads: set traffic.model to ftp3 or constant with a load "
            "above 0, and leave out traffic.arrivals and traffic.changes."
        )
    try:
        grid = TimelineGrid(
            **given | {"shades": ["S0", *given["shades"]]} if "shades" in given else given
        )
    except ValidationError as error:
        fault = error.errors()[0]
        flag = _FLAGS.get(name := str(fault["loc"][0]), name.replace("_", "-"))
        raise InputError(f"--{flag} cannot be {fault['input']}. {fault['msg']}.") from error
    if len(grid.shades) < 2:
        raise InputError("--timeline compares shades with S0: give a --shade from S1 to S4.")
    plan = TimelinePlan(scenario, grid)
    if grid.loads_only:
        if given.keys() & {"periods_s", "budgets_bytes"}:
            raise InputError("--loads-only sweeps no exchange: leave out --period and --budget.")
        if "delays_s" in given:
            say("Warning: with --loads-only, --delay only sets the warm-up.", console=err)
    elif not plan.exchanging and given.keys() & {"delays_s", "periods_s", "budgets_bytes"}:
        say(_NO_EXCHANGE, console=err)
    for warning in plan.warnings():
        say(f"Warning: {warning}", console=err)
    for task in plan.tasks(plan.cells(setting)[0] for setting in plan.sweep()):
        for course in task.courses():
            course.check(task.cells[0].end_s)
    return plan


def carry_out(
    plan: "TimelinePlan",
    cluster: str | None,
    folder: "Folder",
    executor: "Executor",
    *,
    cores: int = 1,
) -> tuple[list["Table"], int]:
    """Gives the headline tables, and how many cells were computed."""
    from fiveshades.study.report import TIMELINE_FILES, write_timeline
    from fiveshades.study.sweep import complete_timeline

    if not cluster:
        tasks = plan.tasks(dict.fromkeys(plan.cells(setting)[0] for setting in plan.sweep()))
        processes = min(cores, len(tasks) * plan.grid.drops)
        for task in tasks:
            check_timeline_size(plan.scenario, [c.policies for c in task.courses()], processes)
    folder.check(TIMELINE_FILES)
    source = source_of(timed(with_settings(plan.scenario, {"ues.speed_kmh": 1})), cluster)
    with folder.locked():
        _check_same_method(folder, plan.grid.method)
        folder.adopt(plan.scenario, plan.grid, source)
        with progress_bar("Study") as progress:
            findings, computed = complete_timeline(plan, folder, source, executor, progress)
        return write_timeline(findings, folder), computed
