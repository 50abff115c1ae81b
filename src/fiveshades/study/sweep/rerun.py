"""What a study's folder keeps so that the study can run again anywhere: inputs and a command."""

import hashlib
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fiveshades.basics import InputError
from fiveshades.scenario import (
    Scenario,
    digest,
    dump_scenario,
    fingerprint,
    is_scene_file,
    map_paths,
    named_files,
    plugin_digests,
    scene_identity,
)
from fiveshades.study.sweep.plugin_source import (
    is_in_file,
    plugins_of,
    source_file,
    with_neighbours,
)

INPUTS_FOLDER = "inputs"
SCRIPT_FILE = "run-again.sh"
SCENARIO_COPY = "scenario.yaml"
_SCRIPT = """#!/bin/sh
# This runs the study again from the inputs in this folder, and reuses the cells that it has.
# To compute all of them afresh, name another folder: sh {script} -o FOLDER
cd "$(dirname "$0")" && exec {command} -o . "$@"
"""


@dataclass(frozen=True)
class Rerun:
    """A command that runs a study from within its folder, and the inputs that it needs.

    Attributes:
        copies: The content of each file in `INPUTS_FOLDER`, by its name there.
        not_copied: The digest of each scene, channel file and installed plug-in, by its name. A
            plug-in whose source was not found has none.
    """

    command: str
    copies: Mapping[str, bytes]
    not_copied: Mapping[str, str | None]

    @property
    def script(self) -> bytes:
        """Return a shell script that runs the command, from wherever it is called."""
        return _SCRIPT.format(script=SCRIPT_FILE, command=self.command).encode()

    def manifest_fields(self) -> dict[str, Any]:
        """Return the command and the inputs' digests, for the study's manifest."""
        copied = {name: _sha256(content) for name, content in self.copies.items()}
        inputs = {"copied": copied, "not_copied": dict(self.not_copied)}
        return {"command": self.command, "inputs": inputs}


class InputFiles:
    """The user's files that a study's scenarios lead to, each read once.

    A small file is copied into a folder named after it, a plug-in with the modules beside it that
    it imports. A scene or a channel file may be large, so only its digest is kept.
    """

    def __init__(self) -> None:
        self._copies: dict[str, bytes] = {}
        self._originals: dict[str, Path] = {}  # by their names without a folder
        self._not_copied: dict[str, str | None] = {}

    def add(self, scenario: Scenario) -> str:
        """Keep a scenario's files, and return a key that changes with it or with their content."""
        contents: list[object] = [fingerprint(scenario), plugin_digests(scenario)]
        for setting, path in named_files(scenario).items():
            if setting == "scene.source":
                contents.append(self._note_scene(path))
            elif setting.endswith(".plugin"):
                contents.append(self._copy(with_neighbours(path)))
            else:
                contents.append(self._copy([path]))
        for kind, name in plugins_of(scenario).items():
            if not is_in_file(name):
                contents.append(self._note_installed_plugin(kind, name))
        return digest(contents)

    def _copy(self, files: Sequence[Path]) -> list[str]:
        """Keep some files in the first one's folder, and return their digests."""
        first = files[0]
        other = self._originals.setdefault(first.name, first)
        if other != first:
            raise InputError(
                f"{other} and {first} have the same name, so a study cannot tell them apart: "
                "rename one."
            )
        copies = {f"{first.stem}/{file.name}": file.read_bytes() for file in files}
        self._copies |= copies
        return [_sha256(content) for content in copies.values()]

    def _note_scene(self, path: Path) -> str | None:
        name = str(path)
        if name not in self._not_copied:
            self._not_copied[name] = (
                scene_identity(name) if is_scene_file(name) else _file_sha256(path)
            )
        return self._not_copied[name]

    def _note_installed_plugin(self, kind: str, name: str) -> str | None:
        """Keep an installed plug-in's module as a record. Its package must still be installed."""
        file = source_file(kind, name)
        self._not_copied[name] = None
        if file:
            content = file.read_bytes()
            folder = name.replace(":", "-").replace("/", "-")
            self._copies[f"{folder}/{file.name}"] = content
            self._not_copied[name] = _sha256(content)
        return self._not_copied[name]

    def place_of(self, path: str | Path, start: str = "") -> str:
        """Return the path of a file's copy within `start`, or its own path if it is not copied."""
        path = Path(path)
        if str(path) in self._not_copied:
            return str(path)
        return Path(start, path.stem, path.name).as_posix()

    def rerun(self, scenario: Scenario, flags: Sequence[str]) -> Rerun:
        """Return all that runs a study on a scenario again. The flags must name only copies."""
        portable = dump_scenario(map_paths(scenario, self.place_of))
        words = ["fiveshades", "study", "--scenario", f"{INPUTS_FOLDER}/{SCENARIO_COPY}", *flags]
        copies = {SCENARIO_COPY: portable.encode(), **self._copies}
        return Rerun(shlex.join(words), copies, self._not_copied)


def _sha256(content: bytes) -> str:
    return f"sha256:{hashlib.sha256(content).hexdigest()}"


def _file_sha256(path: Path) -> str:
    """Return the digest of a channel file, which may be too large to hold in memory."""
    try:
        with path.open("rb") as file:
            return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its path.") from error
