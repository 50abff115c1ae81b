"""The command that repeats a comparison, with every default spelt out and only copies named."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fiveshades.scenario import write_yaml
from fiveshades.study.sweep.compared_methods import ComparedMethod
from fiveshades.study.sweep.comparison import ComparisonPlan
from fiveshades.study.sweep.plugin_source import is_in_file
from fiveshades.study.sweep.rerun import INPUTS_FOLDER, Rerun
from fiveshades.study.sweep.swept import Sweep

_FLAG_NAMES = {  # by an option, where the flag that sets it has another name
    "inr_cap_db": "inr-cap",
    "budget_bytes": "budget",
    "operator_shades": "operator-shade",
    "cheaters": "cheater",
}


def rerun_of(plan: ComparisonPlan) -> Rerun:
    """Return all that runs a comparison again from within its folder."""
    grid = plan.grid
    flags = ["--method", ",".join(_method_text(plan, method) for method in grid.methods)]
    for sweep in grid.sweeps:
        values = (_value_text(plan, sweep, text) for text in sweep.texts)
        flags += ["--vary", f"{sweep.key}={','.join(values)}"]
    for name, value in plan.options.items():
        flags += _option_flags(name, value)
    flags += ["--shade", ",".join(grid.shades)]
    flags += ["--drops", str(grid.drops)]
    flags += ["--first-seed", str(grid.first_seed)]
    flags += ["--states", grid.states]
    return plan.inputs.rerun(plan.scenario, flags)


def _method_text(plan: ComparisonPlan, method: ComparedMethod) -> str:
    name = method.plugin
    if not name:
        return method.built_in
    if is_in_file(name):
        path, _, function = name.rpartition(":")
        name = f"{plan.inputs.place_of(path, INPUTS_FOLDER)}:{function}"
    return f"{method.plugin_kind}={name}"


def _value_text(plan: ComparisonPlan, sweep: Sweep, text: str) -> str:
    """Return a swept value as it was typed, but with the place of any file's copy."""
    key = sweep.key
    point = next(lineup.point for lineup in plan.lineups if lineup.point.texts[key] == text)
    file = point.files.get(key)
    if not file:
        return text
    place = plan.inputs.place_of(file, INPUTS_FOLDER)
    if Path(place).suffix == ".py":
        place += ":" + point.value_title(key).rpartition(":")[2]
    return write_yaml(place, one_line=True)


def _option_flags(name: str, value: Any) -> Iterator[str]:
    flag = "--" + _FLAG_NAMES.get(name, name.replace("_", "-"))
    if value is True:
        yield flag
        return
    if isinstance(value, dict):
        value = [f"{operator}={shade}" for operator, shade in value.items()]
    for item in value if isinstance(value, list) else [value]:
        yield flag
        yield str(item)
