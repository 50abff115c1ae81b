"""The methods of a comparison, built in or a user's, and the options that each of them takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fiveshades.assembly import method_of
from fiveshades.basics import InputError, Record
from fiveshades.model.sharing import (
    METHODS,
    PAPER,
    RULES,
    MethodName,
    Options,
    Policy,
    Shade,
    make_policies,
)
from fiveshades.scenario import Scenario, shown, with_paths_from, with_settings
from fiveshades.study.sweep.plugin_source import (
    PLUGIN_KINDS,
    is_in_file,
    plugins_of,
    possible_kinds,
)
from fiveshades.study.sweep.provenance import plugin_label

WEIGHTS = ("mu", "xi")
_FIELDS = [name for name in Options.model_fields if name != "method"]
# A method is offered the options in this order. Operators' own shades come first, since they can
# give a cap or a cheater its meaning.
OPTION_NAMES = tuple(dict.fromkeys(["operator_shades", *_FIELDS, *WEIGHTS]))


class ComparedMethod(Record):
    """A built-in method, or the paper's with a user's plug-in in place of one of its parts."""

    built_in: MethodName = "paper"
    plugin_kind: str | None = None
    plugin: str | None = None
    """The plug-in's name, as a scenario has it. A file's path is absolute."""

    def applied_to(self, scenario: Scenario) -> Scenario:
        """Return the scenario with the method's plug-in, if it has one."""
        if not self.plugin:
            return scenario
        setting = f"{self.plugin_kind}.plugin"
        if self.plugin_kind in plugins_of(scenario):
            raise InputError(
                f"The method {plugin_label(self.plugin)} would replace the scenario's {setting}: "
                f"give both plug-ins to --method, with --set {setting}=null."
            )
        return with_paths_from(with_settings(scenario, {setting: self.plugin}), Path.cwd())


def method_name(built_in: MethodName, scenario: Scenario) -> str:
    """Return the name of all that makes a result, such as `tuned` or `mine.py:schedule`.

    A plug-in is named also if the scenario brings it, since its results are not the paper's.
    """
    plugins = [plugin_label(name) for name in plugins_of(scenario).values()]
    if plugins and built_in == "paper":
        return " + ".join(plugins)
    return " + ".join([built_in, *plugins])


def read_method(text: str) -> ComparedMethod:
    """Return the method that an entry of --method names."""
    text = text.strip()
    if text.lower() in METHODS:
        return ComparedMethod.model_validate({"built_in": text.lower()})
    kind, _, name = text.partition("=")
    if kind not in PLUGIN_KINDS or not name:
        name = text
        kind = _kind_of(_with_absolute_path(name))
    return ComparedMethod(plugin_kind=kind, plugin=_with_absolute_path(name))


def _with_absolute_path(name: str) -> str:
    """Return a plug-in's name with the absolute path of its file, if it names one."""
    if not is_in_file(name):
        return name
    path, _, function = name.rpartition(":")
    if not Path(path).is_file():
        raise InputError(f"The plug-in's file {path} does not exist: check its path.")
    return f"{Path(path).resolve()}:{function}"


def _kind_of(name: str) -> str:
    """Return whether a plug-in is a scheduler or a precoder, or refuse it if that is in doubt."""
    kinds = possible_kinds(name)
    if len(kinds) == 1:
        return kinds[0]
    if not kinds and ":" not in name:
        raise InputError(
            f"Unknown method '{shown(name)}': choose among {', '.join(METHODS)}, or name a plug-in "
            "as FILE.py:NAME, MODULE:NAME or an installed entry point."
        )
    label = plugin_label(name)
    raise InputError(
        f"Cannot tell whether {label} is a scheduler or a precoder: check its name, and put "
        "scheduler= or precoder= before it."
    )


@dataclass(frozen=True)
class FittedMethod:
    """A method's policies, with as many of a study's options as it takes."""

    policies: Sequence[Policy]  # one for each of its shades
    mu: float | None  # the study's, if the method takes it
    refusals: Mapping[str, str]  # the reason for each option that it does not take
    implied: Sequence[str]  # the options that change nothing, since the method has them anyway


def fit_options(
    scenario: Scenario, built_in: MethodName, shades: Sequence[Shade], options: Mapping[str, Any]
) -> FittedMethod:
    """Offer a method each option in turn, and keep those that the model does not refuse.

    Raises:
        InputError: If the method cannot run on the scenario in these shades even with no option.
    """
    if built_in == "central":  # a pooled network has no split band, and S0 alone is refused
        shades = [shade for shade in shades if not RULES[shade].splits_band] or shades
    taken: dict[str, Any] = {"method": built_in}
    policies = _checked_policies(scenario, shades, taken)
    refusals = {}
    implied = []
    for name in sorted(options, key=OPTION_NAMES.index):
        value = options[name]
        try:
            with_option = _checked_policies(scenario, shades, taken | {name: value})
        except InputError as error:
            refusals[name] = str(error)
            continue
        if with_option == policies and name not in WEIGHTS and value != getattr(PAPER, name):
            implied.append(name)
        taken[name] = value
        policies = with_option
    return FittedMethod(policies, taken.get("mu"), refusals, implied)


def _checked_policies(
    scenario: Scenario, shades: Sequence[Shade], values: Mapping[str, Any]
) -> list[Policy]:
    options = {name: value for name, value in values.items() if name not in WEIGHTS}
    policies = make_policies(shades, values.get("mu"), values.get("xi"), options)
    for policy in policies:
        method_of(scenario, policy)
    return policies
