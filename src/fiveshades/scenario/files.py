"""Loading and writing scenario files, and following the paths of the files that they name."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from fiveshades.basics import InputError
from fiveshades.scenario.channel_scenario import scenario_of_channels
from fiveshades.scenario.layout import digest
from fiveshades.scenario.names import shown
from fiveshades.scenario.orbits import corrected_pass_s
from fiveshades.scenario.parsing import parse_scenario
from fiveshades.scenario.scenes import is_channel_file, is_scene_file, mesh_files
from fiveshades.scenario.schema import Scenario
from fiveshades.scenario.settings import with_settings
from fiveshades.scenario.yaml_text import MAX_BYTES, write_yaml
from fiveshades.storage.channel_files import refuse_other_arrays

DEFAULT_SCENARIO = "paris"
_BUILTIN_FOLDER = Path(__file__).parent / "builtin"
# What messages call the file that a setting names, by the setting's last key.
_FILE_KINDS = {"plugin": "plug-in", "tle": "elements", "arrivals": "arrivals"}


def builtin_names() -> list[str]:
    """Return the names of the scenarios that ship with the package, the cities first."""
    names = (path.stem for path in _BUILTIN_FOLDER.glob("*.yaml"))
    return sorted(names, key=lambda name: (name.startswith("3gpp"), name))


def builtin_text(name: str) -> bytes:
    """Return a built-in scenario's file, with its comments."""
    if name not in builtin_names():
        raise InputError(
            f"No built-in scenario is called {shown(name)}. Choose from: "
            f"{', '.join(builtin_names())}."
        )
    return (_BUILTIN_FOLDER / f"{name}.yaml").read_bytes()


def load_scenario(source: str | Path = DEFAULT_SCENARIO) -> Scenario:
    """Read a built-in scenario by its name, or a YAML file or a channel file by its path."""
    if is_channel_file(str(source)):
        return scenario_of_channels(Path(source).resolve())
    path = _BUILTIN_FOLDER / f"{source}.yaml" if source in builtin_names() else Path(source)
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the scenario {source}: {error.strerror}. "
            f"Give a YAML file or one of: {', '.join(builtin_names())}."
        ) from error
    refuse_other_arrays(path, raw)
    return with_paths_from(parse_scenario(raw, path), path.parent)


def dump_scenario(scenario: Scenario) -> str:
    """Return a scenario as YAML, with every setting spelt out."""
    return write_yaml(scenario.model_dump(mode="json"))


class _FileReference(NamedTuple):
    """The value of a setting that names a user's file."""

    path: str
    suffix: str = ""  # a plug-in's `:function`


def _file_references(scenario: Scenario) -> dict[str, _FileReference]:
    """Return the references to the user's files, by the setting that holds each."""
    references = {}
    source = scenario.scene.source
    if is_scene_file(source) or is_channel_file(source):
        references["scene.source"] = _FileReference(source)
    for name, section in (("scheduler", scenario.scheduler), ("precoder", scenario.precoder)):
        path, colon, function = (section.plugin or "").rpartition(":")
        if path.endswith(".py"):
            references[f"{name}.plugin"] = _FileReference(path, colon + function)
    if scenario.traffic.arrivals:
        references["traffic.arrivals"] = _FileReference(scenario.traffic.arrivals)
    for incumbent in scenario.incumbents:
        if incumbent.tle_file:
            references[f"incumbents.{incumbent.name}.tle"] = _FileReference(incumbent.tle_file)
    return references


def named_files(scenario: Scenario) -> dict[str, Path]:
    """Return the paths of the user's files, by the setting that names each."""
    references = _file_references(scenario)
    return {setting: Path(reference.path) for setting, reference in references.items()}


def input_files(scenario: Scenario) -> list[Path]:
    """Return every file of the user's that a scenario leads to, its scene's meshes included."""
    paths = list(named_files(scenario).values())
    if is_scene_file(scenario.scene.source):
        paths += mesh_files(scenario.scene.source)
    return paths


def map_paths(scenario: Scenario, change: Callable[[str], object]) -> Scenario:
    """Return a copy of a scenario with a function applied to the path of each user's file."""
    settings = {
        setting: f"{change(reference.path)}{reference.suffix}"
        for setting, reference in _file_references(scenario).items()
    }
    return with_settings(scenario, settings)


def with_paths_from(scenario: Scenario, folder: Path) -> Scenario:
    """Return a copy of a scenario with absolute paths. Relative ones start from `folder`."""
    return map_paths(scenario, lambda path: (folder / path).resolve())


def fingerprint(scenario: Scenario) -> str:
    """Return a digest of a scenario, without its folder and the settings at their defaults."""
    portable = map_paths(scenario, lambda path: Path(path).name)
    return digest(portable.model_dump(mode="json", exclude_defaults=True))


def plugin_digests(scenario: Scenario) -> dict[str, str]:
    """Return digests of the plug-ins, arrivals and orbits that results depend on, by setting.

    A satellite also gets the entry `incumbents.NAME.pass` if `corrected_pass_s` gives a span.
    """
    digests = {}
    for setting, path in named_files(scenario).items():
        if setting == "scene.source":  # the oracle identifies scenes and channel files
            continue
        try:
            digests[setting] = digest(path.read_bytes().hex())
        except OSError as error:
            kind = _FILE_KINDS[setting.rpartition(".")[2]]
            raise InputError(
                f"Cannot read the {kind} {error.filename}: {error.strerror}. Check its path."
            ) from error
    for incumbent in scenario.incumbents:
        if incumbent.tle and (span_s := corrected_pass_s(incumbent, scenario.scene)):
            digests[f"incumbents.{incumbent.name}.pass"] = digest(span_s)
    return digests
