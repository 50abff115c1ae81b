"""Options that several commands share."""

from typing import Annotated

from typer import Option

from fiveshades.model._seeds import MAX_SEED
from fiveshades.scenario._files import load_scenario, with_settings
from fiveshades.scenario._schema import Scenario

ScenarioName = Annotated[
    str,
    Option(
        "--scenario",
        envvar="FIVESHADES_SCENARIO",
        help="A scenario file, or a built-in one: paris, paris-small.",
    ),
]
Seed = Annotated[int, Option(min=0, max=MAX_SEED, help="Draws the UEs and the sounding noise.")]
States = Annotated[
    str, Option(help="The joint states: sample:N (unbiased), top:K (the paper's method) or all.")
]
Mu = Annotated[float | None, Option(help="Weight of nulls toward own UEs. By default the shade's.")]
Xi = Annotated[
    float | None, Option(help="Weight of nulls toward foreign UEs. By default follows mu.")
]
Json = Annotated[bool, Option("--json", help="Print JSON alone on standard output.")]
PerUe = Annotated[bool, Option("--ues", help="List every UE too.")]
Url = Annotated[str, Option(envvar="FIVESHADES_URL", help="The broker.")]
Keep = Annotated[int, Option(min=1, help="How many results the broker keeps.")]

_PANEL = "Instead of the scenario's"
Layers = Annotated[int | None, Option(help="Most UEs per BS at once.", rich_help_panel=_PANEL)]
Precoder = Annotated[str | None, Option(help="long-term or per-prb.", rich_help_panel=_PANEL)]
Pricing = Annotated[str | None, Option(help="heuristic, exact or milp.", rich_help_panel=_PANEL)]


def chosen_scenario(
    name: str, layers: int | None, precoder: str | None, pricing: str | None
) -> Scenario:
    """A scenario with the flags' changes."""
    changes = {"scheduler.layers": layers, "precoder.kind": precoder, "scheduler.pricing": pricing}
    return with_settings(load_scenario(name), changes)
