"""A study's folder: its manifest, a file for each finished cell, and its report."""

import gzip
import json
import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, TypeVar, cast

from filelock import FileLock, Timeout
from pydantic import ValidationError

from fiveshades.basics import InputError, Record
from fiveshades.oracle import Source
from fiveshades.scenario import Scenario, fingerprint, plugin_digests
from fiveshades.storage import OwnFolder, replacing
from fiveshades.study.sweep.cells import BaseGrid, StudyCell
from fiveshades.study.sweep.provenance import (
    keep_scenario,
    plugin_copies,
    resume_advice,
    software_versions,
)
from fiveshades.study.sweep.rerun import INPUTS_FOLDER, SCRIPT_FILE, Rerun

FORMAT_VERSION = 1  # of the manifest
_EARLIER_REPORT = "earlier-report"
# The endings of the files that are removed when a new report no longer has them.
_REMOVED_WHEN_STALE = (
    ".md",
    ".tex",
    ".pdf",
    ".png",
    SCRIPT_FILE,
    "methods.csv",
    "sensitivity.csv",
    "sensitivity.json",
    "sensitivity_ues.csv",
    "timeline.csv",
    "timeline_ues.csv",
    "timeline_incumbents.csv",
)
Data = TypeVar("Data", bound=Record)
Cell = TypeVar("Cell", bound=StudyCell[Record])


class StudyFolder:
    """The files of a study. Each is written whole or not at all, so a study can be killed.

    Attributes:
        command: The command line that makes this study.
        notes: What the user should know of this run.
        warnings: What the user should know of the results. The report repeats these.
        recomputed: The files of the damaged cells that were computed again.
    """

    def __init__(self, path: Path, *, force: bool = False, command: str = "") -> None:
        self.path = path
        self.manifest_file = path / "study.json"
        self.command = command
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.recomputed: list[str] = []
        self._loaded: dict[StudyCell[Record], Record] = {}
        self._damaged: set[Path] = set()
        # `OwnFolder` lists the files that we wrote. Release 0.1.0 kept no list, so its report may
        # hold a user's edits: it is replaced only after `_keep_earlier_report` has copied it.
        has_report = self.manifest_file.is_file() and (path / "report.html").is_file()
        self._has_unlisted_report = has_report and not OwnFolder(path).has_list
        self._report_files = OwnFolder(path, force=force or self._has_unlisted_report)
        self._input_files = OwnFolder(path / INPUTS_FOLDER, force=force)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other studies out of the folder."""
        path = self.path / ".lock"
        while path.is_symlink() or (path.exists() and path.stat().st_size):
            path = path.with_name(f"{path.name}-fiveshades")  # locking would empty a user's file
        lock = FileLock(path, blocking=False)
        try:
            lock.acquire()
        except Timeout as error:
            raise InputError(
                f"Another study is running in {self.path}: wait, or choose another."
            ) from error
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.path}: {error.strerror}. Choose another."
            ) from error
        try:
            yield
        finally:
            lock.release()

    # The manifest

    def stored_grid(self) -> dict[str, Any]:
        """Return the grid of the folder's last study, which is empty if none can be read."""
        try:
            return dict(json.loads(self.manifest_file.read_bytes())["grid"])
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def write_manifest(
        self, scenario: Scenario, grid: BaseGrid, source: Source, rerun: Rerun | None = None
    ) -> None:
        """Record what is studied. A later run may change the grid, but not the scenario."""
        manifest: dict[str, Any] = {
            "version": FORMAT_VERSION,
            "scenario_fingerprint": fingerprint(scenario),
            "scenario": scenario.model_dump(mode="json"),
            "grid": grid.model_dump(mode="json"),
            "seeds": list(grid.seeds),
            "channels": {
                "settings": source.settings | plugin_digests(scenario),
                "provenance": source.provenance,
            },
            "software": software_versions(),
            "command": self.command,
            "plugins": plugin_copies(scenario),
        }
        if self.manifest_file.exists():
            stored = self._stored_manifest()
            self._check_resumable(stored, manifest, scenario)
            if stored.get("mixed_tracers") or _tracer(stored) != _tracer(manifest):
                manifest["mixed_tracers"] = True
                self.notes.append(
                    "Warning: this study was begun on the paths of an earlier tracer, and keeps "
                    "the cells that it had. Start another folder for results on today's paths."
                )
        elif self.has_cells():
            raise InputError(
                f"{self.path} has cells but no {self.manifest_file.name} that says of which "
                "scenario: put that file back, or choose another folder."
            )
        if rerun:
            self._input_files.write(self._changed_inputs(rerun))
            manifest |= rerun.manifest_fields() | {"typed_command": self.command}
        with replacing(self.manifest_file) as file:
            file.write(json.dumps(manifest, indent=1).encode())
        keep_scenario(self.path, scenario)

    def check_inputs_writable(self, rerun: Rerun) -> None:
        """Refuse now if the copy of an input would replace a file of the user's."""
        self._input_files.check(self._changed_inputs(rerun))

    def _changed_inputs(self, rerun: Rerun) -> dict[str, bytes]:
        """Return the copies that the folder lacks.

        An equal file may be the user's original, which writing it again would make ours.
        """
        return {
            name: content
            for name, content in rerun.copies.items()
            if not _holds(self._input_files.path / name, content)
        }

    def _stored_manifest(self) -> dict[str, Any]:
        """Return the folder's manifest, and refuse one that this release cannot read."""
        refusal = InputError(f"{self.manifest_file} is not a study's: choose another folder.")
        try:
            stored: dict[str, Any] = json.loads(self.manifest_file.read_bytes())
            is_newer = stored["version"] > FORMAT_VERSION
            if not is_newer:
                stored["channels"]["settings"] = dict(stored["channels"]["settings"])
        except (ValueError, KeyError, TypeError) as error:
            raise refusal from error
        if is_newer:
            raise InputError(
                f"{self.manifest_file} has format version {stored['version']}: upgrade fiveshades."
            )
        if "scenario_fingerprint" not in stored:
            raise refusal
        return stored

    def _check_resumable(
        self, stored: dict[str, Any], manifest: dict[str, Any], scenario: Scenario
    ) -> None:
        """Refuse a stored study whose cells have other inputs than the new manifest."""
        if stored["scenario_fingerprint"] != manifest["scenario_fingerprint"]:
            raise InputError(
                f"{self.path} holds a study of another scenario, or of an earlier version of this "
                f"one. {resume_advice(self.path, stored, scenario)}"
            )
        before = stored["channels"]["settings"]
        now = manifest["channels"]["settings"]
        changed = [name for name in before | now if before.get(name) != now.get(name)]
        if changed:
            raise InputError(
                f"{self.path} holds a study of another scene, plug-in or input file: what "
                f"changed is {', '.join(changed)}. Choose another folder, or undo the change."
            )

    # The cells

    def has_cells(self, scenario_key: str = "") -> bool:
        """Return whether any cell is stored, or any of the scenario that has a key."""
        return bool(self._cell_files(scenario_key))

    def _cell_files(self, scenario_key: str) -> list[Path]:
        return list((self.path / "cells").glob(f"*{scenario_key}.json.gz"))

    def set_cells_aside(self, scenario_key: str = "") -> Path:
        """Move cells to a new folder, so that they are computed again. Return that folder.

        These are all cells, or those of the scenario that has a key.
        """
        places = (self.path / f"earlier-cells-{number}" for number in count(1))
        place = next(place for place in places if not os.path.lexists(place))
        if not scenario_key:
            return (self.path / "cells").rename(place)
        place.mkdir()
        for file in self._cell_files(scenario_key):
            file.rename(place / file.name)
        return place

    def missing(self, cells: Iterable[Cell]) -> list[Cell]:
        """Return those of the cells that are absent or damaged, each once."""
        return [cell for cell in dict.fromkeys(cells) if not self._is_stored(cell)]

    def _is_stored(self, cell: StudyCell[Record]) -> bool:
        file = self._file(cell)
        if not file.exists():
            return False
        try:
            self[cell]
        except InputError:
            self._damaged.add(file)
            return False
        return True

    def __getitem__(self, cell: StudyCell[Data]) -> Data:
        if cell not in self._loaded:
            file = self._file(cell)
            try:
                text = gzip.decompress(file.read_bytes())
                self._loaded[cell] = cell.data_type.model_validate_json(text)
            except (OSError, EOFError, zlib.error, ValidationError) as error:
                raise InputError(
                    f"{file} is damaged: delete it, and it is computed again."
                ) from error
        return cast(Data, self._loaded[cell])

    def __setitem__(self, cell: StudyCell[Data], data: Data) -> None:
        path = self._file(cell)
        with replacing(path) as file:
            file.write(gzip.compress(data.model_dump_json().encode(), mtime=0))
        if path in self._damaged:
            self.recomputed.append(path.name)

    def _file(self, cell: StudyCell[Record]) -> Path:
        return self.path / "cells" / f"{cell.name}.json.gz"

    # The report

    def check_writable(self, names: Iterable[str]) -> None:
        """Refuse now if a report of these files would replace one of the user's."""
        self._report_files.check(names)

    def publish(self, files: Mapping[str, bytes]) -> None:
        """Write a report's files, and remove the unedited rest of an earlier report."""
        if self._has_unlisted_report:
            self._keep_earlier_report(files)
        self._report_files.write(files)
        stale = set(self._report_files.names()) - files.keys()
        self._report_files.remove(name for name in stale if name.endswith(_REMOVED_WHEN_STALE))

    def _keep_earlier_report(self, files: Mapping[str, bytes]) -> None:
        replaced = self._report_files.foreign(files)
        place = self.path / _EARLIER_REPORT
        OwnFolder(place).write({name: (self.path / name).read_bytes() for name in replaced})
        self.notes.append(
            f"The files that this report replaces are kept in {place}. Any other table or figure "
            "of the earlier report stays in place, and is not renewed."
        )


def _holds(file: Path, content: bytes) -> bool:
    return file.is_file() and file.read_bytes() == content


def _tracer(manifest: dict[str, Any]) -> Any:
    """Return the manifest's record of which ray tracer made the paths, or None if it has none."""
    return manifest["channels"].get("provenance", {}).get("tracer")
