"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fiveshades.basics import InputError
from fiveshades.cli.output import err, say
from fiveshades.model.evaluation import UE_ORDERS, check_order
from fiveshades.model.precoding import PRECODERS
from fiveshades.model.radio import MAX_SEED
from fiveshades.scenario import (
    NULL,
    Scenario,
    builtin_names,
    channel_file_notes,
    input_files,
    load_scenario,
    read_setting,
    with_paths_from,
    with_settings,
)
from fiveshades.storage import Output

ScenarioName = Annotated[
    str,
    Option(
        "--scenario",
        envvar="FIVESHADES_SCENARIO",
        help=f"A scenario file, a channel file, or one of {', '.join(builtin_names())}.",
    ),
]
Seed = Annotated[int, Option(min=0, max=MAX_SEED, help="Draws the UEs and the sounding noise.")]
States = Annotated[
    str, Option(help="The joint states: sample:N, top:K (the paper's method) or all.")
]
Mu = Annotated[float | None, Option(help="Weight of nulls toward own UEs. By default the shade's.")]
Xi = Annotated[
    float | None, Option(help="Weight of nulls toward foreign UEs. By default follows mu.")
]
Json = Annotated[bool, Option("--json", help="Print JSON alone on standard output.")]
PerUe = Annotated[bool, Option("--ues", help="List every UE too.")]
Ue = Annotated[int | None, Option(metavar="N", help="Explain this UE. They are numbered from 0.")]
Sort = Annotated[
    str | None,
    Option(metavar="FIELD", help=f"List the worst UE first, by one of {', '.join(UE_ORDERS)}."),
]
Url = Annotated[str, Option(envvar="FIVESHADES_URL", help="The broker.")]
Cluster = Annotated[str | None, Option(help="A Dask scheduler, whose workers do the computing.")]
Keep = Annotated[
    int,
    Option(min=1, help="How many results the broker keeps, and as many again of the live mode."),
]
Force = Annotated[
    bool, Option("--force", help="Replace files that fiveshades did not write, or that you edited.")
]

_PANEL = "Instead of the scenario's"
Layers = Annotated[int | None, Option(help="Most UEs per BS at once.", rich_help_panel=_PANEL)]
Precoder = Annotated[str | None, Option(help=f"{' or '.join(PRECODERS)}.", rich_help_panel=_PANEL)]
Pricing = Annotated[str | None, Option(help="heuristic, exact or milp.", rich_help_panel=_PANEL)]
Changes = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="SECTION.KEY=VALUE",
        help="Any setting, such as scheduler.plugin=mine.py:schedule; repeat it.",
        rich_help_panel=_PANEL,
    ),
]


def ue_order(sort: str | None, per_ue: bool) -> str:
    """Return the field that --sort names for the table of --ues, which is by default `ue`."""
    if sort is not None and not per_ue:
        raise InputError("--sort orders the table of UEs: add --ues.")
    return check_order("ue" if sort is None else sort)


def read_changes(changes: list[str] | None) -> dict[str, Any]:
    """Return the settings that --set gives."""
    settings = {}
    for change in changes or []:
        name, _, text = change.partition("=")
        settings[name] = read_setting(name, text) if text else None
        # To `with_settings`, None may mean "keep the value", while NULL always unsets it.
        if settings[name] is None and text == "null":
            settings[name] = NULL
        if settings[name] is None:
            raise InputError(f"Cannot read --set {change}: write it as radio.array_rows=8.")
    return settings


def chosen_scenario(
    name: str,
    changes: list[str] | None,
    layers: int | None = None,
    precoder: str | None = None,
    pricing: str | None = None,
) -> Scenario:
    """Return a scenario with the flags' changes, and say how a channel file is read."""
    flags = {"scheduler.layers": layers, "precoder.kind": precoder, "scheduler.pricing": pricing}
    changed = with_settings(with_settings(load_scenario(name), read_changes(changes)), flags)
    for note in channel_file_notes(changed):
        say(note, console=err)
    return with_paths_from(changed, Path.cwd())


def guarded(path: Path, force: bool, name: str, scenario: Scenario) -> Output:
    """Return an `Output` that, unless forced, replaces no input and no file of the user's.

    `name` is what --scenario gave, and `scenario` is what was loaded from it.
    """
    scenario_file = [] if name in builtin_names() else [Path(name)]
    return Output(path, force=force, inputs=[*scenario_file, *input_files(scenario)])
