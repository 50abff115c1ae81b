"""The command that says why UEs get their rates."""

import json
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from fiveshades.basics import InputError
from fiveshades.cli import options as flags
from fiveshades.cli.drop_flags import DropFlags, open_simulation, with_drop_flags
from fiveshades.cli.explanations import print_causes, print_explanation
from fiveshades.cli.output import progress_bar, say
from fiveshades.cli.results import print_warnings
from fiveshades.model.evaluation import (
    UeResult,
    check_order,
    worst_first,
)

if TYPE_CHECKING:
    from fiveshades.simulation import ExplainedDrop

_DEFAULT_ROWS = 20


def _explained_drop(drop: DropFlags, baselines: bool, ue: int | None) -> "ExplainedDrop":
    """Evaluate the chosen policies, unless the drop has no such UE."""
    from fiveshades.simulation import check_explainable, explain_drop

    scenario = drop.chosen_scenario
    policies = [*(drop.missing_baselines() if baselines else []), *drop.policies()]
    ues = [] if ue is None else [ue]
    check_explainable(scenario, policies, ues)
    simulation = open_simulation(
        scenario, drop.seed, "explain", drop.states, len(policies), drop.cluster
    )
    with progress_bar("Forming beams") as progress:
        return explain_drop(simulation, policies, drop.states, ues, progress)


def _print_json(explained_drop: "ExplainedDrop", ue: int | None, listed: list[UeResult]) -> None:
    """Print one object, with one UE's explanation, a list of UEs, or both."""
    explained = explained_drop.explained
    content: dict[str, Any] = {"seed": explained.result.seed, "shade": explained.result.shade}
    if ue is not None:
        content = explained_drop.explain(ue).model_dump()
    if listed:
        content["ues"] = [
            {
                **figures.model_dump(),
                "cause": explained.cause(figures.ue).model_dump(),
                "shades": [entry.model_dump() for entry in explained_drop.in_shades(figures.ue)],
            }
            for figures in listed
        ]
    print(json.dumps(content))


@with_drop_flags
def explain(
    drop: DropFlags,
    ue: flags.Ue = None,
    sort: flags.Sort = None,
    limit: Annotated[
        int | None,
        Option(
            min=1,
            help=f"The most UEs to list. By default {_DEFAULT_ROWS}, and all for --ues or --json.",
        ),
    ] = None,
    as_json: flags.Json = False,
    per_ue: Annotated[bool, Option("--ues", help="List every UE, also beside --ue.")] = False,
    baselines: Annotated[
        bool, Option(help="Also give the UEs' figures in S0 with and without own nulls.")
    ] = False,
) -> None:
    """List the worst UEs with their causes, or explain one.

    Of several shades the last is explained, and the others are shown beside it.
    """
    lists_ues = ue is None or per_ue
    if not lists_ues and (sort or limit):
        raise InputError("--sort and --limit are for a list of UEs: leave --ue out, or add --ues.")
    order = check_order("rate_mbps" if sort is None else sort)
    explained_drop = _explained_drop(drop, baselines, ue)
    explainers = explained_drop.explainers
    result = explained_drop.explained.result
    if limit is None and not (per_ue or as_json):
        limit = _DEFAULT_ROWS
    listed = worst_first(result.ues, order)[:limit] if lists_ues else []
    print_warnings(
        [each.result.model_copy(update={"warnings": each.warnings}) for each in explainers]
    )
    if as_json:
        _print_json(explained_drop, ue, listed)
        return
    heading = f"{result.scenario}, seed {result.seed}, {result.engine} engine."
    if len(drop.policies()) > 1:
        heading += f" This explains {result.shade}, the last of the shades: --shade picks another."
    say(f"{heading}\n")
    if listed:
        print_causes(explained_drop.explained, explainers, listed, order)
    if ue is not None:
        print_explanation(explained_drop.explain(ue))
