"""A study's folder: its configuration, and a file per finished cell (docs/study.md)."""

import gzip
import json
import os
import platform
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, Protocol, TypeVar

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from fiveshades.basics import InputError, Record
from fiveshades.model.evaluation import Result
from fiveshades.oracle import Source
from fiveshades.scenario import Scenario, fingerprint, plugin_digests
from fiveshades.storage import OwnFolder, replacing
from fiveshades.study.sweep.plan import Cell, Seeded
from fiveshades.study.sweep.provenance import keep_scenario, plugin_copies, way_back

FORMAT_VERSION = 1
_EARLIER = "earlier-report"
# The endings of the files that go when a report no longer has them.
_PASSING = (
    *(".md", ".tex", ".pdf", ".png"),
    *("sensitivity.csv", "sensitivity.json", "sensitivity_ues.csv"),
    *("timeline.csv", "timeline_ues.csv", "timeline_incumbents.csv"),
)
R = TypeVar("R", bound=BaseModel)


class Named(Protocol):
    """A cell, whose name is its file's."""

    @property
    def name(self) -> str: ...


class CellData(Record):
    """A result, with enough of its samples to pool them over drops."""

    version: int = FORMAT_VERSION
    software: dict[str, str]
    result: Result
    sample_weight: float
    """The expected number of scheduled UEs."""
    quantiles_db: dict[str, list[float]]
    """Of sinr, snr and inr, at the midpoints of equal steps of probability."""


class _AnyCell(BaseModel):
    """What the cells of every kind of study have."""

    version: int
    result: dict[str, Any]


@cache
def software_versions() -> dict[str, str]:
    """What computes the results."""
    packages = ("fiveshades", "numpy", "scipy", "highspy", "numba")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


class Folder:
    """Every file is written whole or not at all, so a study can be killed at any time."""

    def __init__(self, path: Path, *, force: bool = False, command: str = "") -> None:
        self.path, self._loaded = path, dict[Cell, CellData]()
        self.command = command  # that makes this study
        self.notes: list[str] = []  # for the user, on this run
        self.warnings: list[str] = []  # on the results, for the user and for the report
        self.mended: list[str] = []  # the damaged cells that were computed again
        self._damaged: set[Path] = set()
        # A report with no list of our files is release 0.1.0's. It cannot be told from edits.
        self._is_unlisted = not OwnFolder(path).has_list and all(
            (path / name).is_file() for name in ("study.json", "report.html")
        )
        self._own = OwnFolder(path, force=force or self._is_unlisted)

    def check(self, names: Iterable[str]) -> None:
        """Refuse now if a report of these files would replace one of the user's."""
        self._own.check(names)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other studies out."""
        path = self.path / ".lock"
        while path.is_symlink() or (path.exists() and path.stat().st_size):
            path = path.with_name(f"{path.name}-fiveshades")  # locking would empty the user's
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

    def publish(self, files: Mapping[str, bytes]) -> None:
        """Write the report. What an earlier grid's had besides goes, if it is still ours."""
        if self._is_unlisted:
            earlier = {name: (self.path / name).read_bytes() for name in self._own.foreign(files)}
            OwnFolder(self.path / _EARLIER).write(earlier)
            self.notes.append(
                f"The files that this report replaces are kept in {self.path / _EARLIER}. Any "
                "other table or figure of the earlier report stays in place, and is not renewed."
            )
        self._own.write(files)
        stale = set(self._own.names()) - files.keys()
        self._own.remove(name for name in stale if name.endswith(_PASSING))

    def stored_grid(self) -> dict[str, Any]:
        """Return the grid of the folder's last study, which is empty if none can be read."""
        try:
            return dict(json.loads((self.path / "study.json").read_bytes())["grid"])
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def adopt(self, scenario: Scenario, grid: Seeded, source: Source) -> None:
        """Record the configuration. A later run may change the grid, but not the scenario."""
        channels = {
            "settings": source.settings | plugin_digests(scenario),
            "provenance": source.provenance,
        }
        manifest = self.path / "study.json"
        content: dict[str, Any] = {
            "version": FORMAT_VERSION,
            "scenario_fingerprint": fingerprint(scenario),
            "scenario": scenario.model_dump(mode="json"),
            "grid": grid.model_dump(mode="json"),
            "seeds": list(grid.seeds),
            "channels": channels,
            "software": software_versions(),
            "command": self.command,
            "plugins": plugin_copies(scenario),
        }
        if manifest.exists():
            content |= self._go_on(manifest, content, scenario)
        elif self.has_cells:
            raise InputError(
                f"{self.path} has cells but no {manifest.name} that says of which scenario: put "
                "that file back, or choose another folder."
            )
        with replacing(manifest) as out:
            out.write(json.dumps(content, indent=1).encode())
        keep_scenario(self.path, scenario)

    def _go_on(self, manifest: Path, new: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
        """Refuse a stored study that the new one cannot continue. Return what carries over."""
        try:
            old = json.loads(manifest.read_bytes())
            if old["version"] > FORMAT_VERSION:
                raise InputError(
                    f"{manifest} has format version {old['version']}: upgrade fiveshades."
                )
            is_same_scenario = old["scenario_fingerprint"] == new["scenario_fingerprint"]
            before = dict(old["channels"]["settings"])
            now = new["channels"]["settings"]
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{manifest} is not a study's: choose another folder.") from error
        if not is_same_scenario:
            raise InputError(
                f"{self.path} holds a study of another scenario, or of an earlier version of this "
                f"one. {way_back(self.path, old, scenario)}"
            )
        if changed := [name for name in before | now if before.get(name) != now.get(name)]:
            raise InputError(
                f"{self.path} holds a study of another scene, plug-in or input file: what "
                f"changed is {', '.join(changed)}. Choose another folder, or undo the change."
            )
        tracers = (c["channels"].get("provenance", {}).get("tracer") for c in (old, new))
        if len(set(tracers)) == 1 and not old.get("mixed_tracers"):
            return {}
        self.notes.append(
            "Warning: this study was begun on the paths of an earlier tracer, and keeps "
            "the cells that it had. Start another folder for results on today's paths."
        )
        return {"mixed_tracers": True}

    @property
    def has_cells(self) -> bool:
        """Whether any cell is stored."""
        return any((self.path / "cells").glob("*.json.gz"))

    def set_cells_aside(self) -> Path:
        """Move all cells to a new folder, so that they are computed again. Return that folder."""
        places = (self.path / f"earlier-cells-{number}" for number in count(1))
        place = next(place for place in places if not os.path.lexists(place))
        return (self.path / "cells").rename(place)

    def _file(self, cell: Named) -> Path:
        return self.path / "cells" / f"{cell.name}.json.gz"

    def __contains__(self, cell: Named) -> bool:
        """Return whether a cell is stored whole. A damaged one is noted, and counts as missing."""
        file = self._file(cell)
        if not file.exists():
            return False
        try:
            self[cell] if isinstance(cell, Cell) else self.read(cell, _AnyCell)
        except InputError:
            self._damaged.add(file)
            return False
        return True

    def __setitem__(self, cell: Named, data: Record) -> None:
        file = self._file(cell)
        with replacing(file) as out:
            out.write(gzip.compress(data.model_dump_json().encode(), mtime=0))
        if file in self._damaged:
            self.mended.append(file.name)

    def read(self, cell: Named, kind: type[R]) -> R:
        """A cell of any kind of study."""
        try:
            return kind.model_validate_json(gzip.decompress(self._file(cell).read_bytes()))
        except (OSError, EOFError, zlib.error, ValidationError) as error:
            raise InputError(
                f"{self._file(cell)} is damaged: delete it, and it is computed again."
            ) from error

    def __getitem__(self, cell: Cell) -> CellData:
        if cell not in self._loaded:
            self._loaded[cell] = self.read(cell, CellData)
        return self._loaded[cell]
