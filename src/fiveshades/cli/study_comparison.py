"""From the flags of `fiveshades study --method --vary` to a comparison of methods."""

from typing import TYPE_CHECKING

from fiveshades.basics import InputError
from fiveshades.cli import policy_flags
from fiveshades.cli.options import read_changes
from fiveshades.cli.policy_flags import listed
from fiveshades.cli.study_experiments import (
    GridFields,
    GridFlags,
    MethodFlags,
    flag_name,
    snapshot_fields,
    warn_of_sweep_once,
)
from fiveshades.model.sharing import PAPER
from fiveshades.scenario import Scenario, read_setting, with_settings

if TYPE_CHECKING:
    from fiveshades.study.experiments import Experiment

_LAYERS = "scheduler.layers"
_GRID_FIELDS = ("drops", "first_seed", "shades", "states")
_OTHER_STUDIES = ("sensitivity", "incentives", "top_k", "sounding_drops")


def comparison_experiment(
    scenario: Scenario, flags: GridFlags, methods: MethodFlags, changes: list[str] | None = None
) -> "Experiment":
    """Return the comparison of methods. `changes` are those of --set, which the scenario has."""
    from fiveshades.study.experiments import ComparisonExperiment
    from fiveshades.study.sweep import (
        ComparisonGrid,
        Sweep,
        check_not_swept,
        checked_grid,
        read_method,
        read_sweep,
    )

    fields = snapshot_fields(scenario, flags)
    for name in _OTHER_STUDIES:
        if fields.get(name):
            raise InputError(
                f"{flag_name(name)} and --method or --vary are two studies: give one at a time."
            )
    warn_of_sweep_once(flags, "a comparison of methods")
    sweeps = [read_sweep(text) for text in methods.sweeps or []]
    options = _switched_options(scenario, methods)
    for key, texts in _listed_values(fields, methods).items():
        check_not_swept([key], sweeps)
        if len(texts) > 1:
            sweeps.append(Sweep(key=key, texts=tuple(texts)))
        elif key == _LAYERS:
            scenario = with_settings(scenario, {key: read_setting(key, texts[0])})
        else:
            options[key] = read_setting(key, texts[0])
    check_not_swept(read_changes(changes), sweeps)
    grid_fields = {name: fields[name] for name in _GRID_FIELDS if name in fields} | {
        "methods": [read_method(text) for text in listed(methods.methods) or ["paper"]],
        "sweeps": sweeps,
        "options": options,
    }
    return ComparisonExperiment(scenario, checked_grid(ComparisonGrid, grid_fields, flag_name))


def _switched_options(scenario: Scenario, methods: MethodFlags) -> GridFields:
    """Return the options of those given flags that cannot list values to sweep."""
    operators = [operator.name for operator in scenario.operators]
    options = policy_flags.chosen_options(
        adaptive=methods.adaptive,
        robust=methods.robust,
        protect=methods.protect,
        own_nulls=methods.own_nulls,
        operator_shades=methods.operator_shades,
        reciprocity=methods.reciprocity,
        cheaters=policy_flags.read_names(methods.cheaters, operators),
    )
    return {name: value for name, value in options if value != getattr(PAPER, name)}


def _listed_values(fields: GridFields, methods: MethodFlags) -> dict[str, list[str]]:
    """Return the values of those given flags that can list several, by the key that they set."""
    values = {
        _LAYERS: fields.get("layers", []),
        "mu": fields.get("mu", []),
        "objective": listed(methods.objectives),
        "inr_cap_db": listed(methods.inr_caps),
        "budget_bytes": [str(policy_flags.read_bytes(text)) for text in listed(methods.budgets)],
        "private_share": [text.lower() for text in listed(methods.private_shares)],
    }
    for key, texts in values.items():
        if not all(texts):
            raise InputError(f"A value of {key} is empty: check the commas.")
    return {key: texts for key, texts in values.items() if texts}
