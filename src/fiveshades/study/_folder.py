"""A study's folder: its configuration, and a file per finished cell (docs/study.md)."""

import gzip
import json
import platform
import zlib
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fiveshades.model._errors import InputError
from fiveshades.model._record import Record
from fiveshades.model._result import Result
from fiveshades.scenario._files import fingerprint, plugin_digests
from fiveshades.scenario._storage import replacing
from fiveshades.study._plan import Cell, Plan

FORMAT_VERSION = 1


class CellData(Record):
    """A result, with enough of its samples to pool them over drops."""

    version: int = FORMAT_VERSION
    software: dict[str, str]
    result: Result
    sample_weight: float
    """The expected number of scheduled UEs."""
    quantiles_db: dict[str, list[float]]
    """Of sinr, snr and inr, at the midpoints of equal steps of probability."""


def software_versions() -> dict[str, str]:
    """What computes the results."""
    packages = ("fiveshades", "numpy", "scipy", "highspy", "numba")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


class Folder:
    """Every file is written whole or not at all, so a study can be killed at any time."""

    def __init__(self, path: Path) -> None:
        self.path, self._loaded = path, dict[Cell, CellData]()

    def adopt(self, plan: Plan, channels: dict[str, Any]) -> None:
        """Record the configuration. A later run may change the grid, but not the scenario."""
        channels = channels | {"settings": channels["settings"] | plugin_digests(plan.scenario)}
        manifest = self.path / "study.json"
        content = {
            "version": FORMAT_VERSION,
            "scenario_fingerprint": fingerprint(plan.scenario),
            "scenario": plan.scenario.model_dump(mode="json"),
            "grid": plan.grid.model_dump(mode="json"),
            "seeds": list(plan.grid.seeds),
            "channels": channels,
            "software": software_versions(),
        }
        if manifest.exists():
            try:
                old = json.loads(manifest.read_bytes())
                newer = old["version"] > FORMAT_VERSION
                same = newer or (old["scenario_fingerprint"], old["channels"]["settings"]) == (
                    content["scenario_fingerprint"],
                    channels["settings"],
                )
            except (ValueError, KeyError, TypeError) as error:
                raise InputError(f"{manifest} is not a study's: choose another folder.") from error
            if newer:
                raise InputError(
                    f"{manifest} has format version {old['version']}: upgrade fiveshades."
                )
            if not same:
                raise InputError(
                    f"{self.path} holds a study of another scenario, scene or plug-in. Choose "
                    f"another folder, or give the scenario that {manifest.name} records."
                )
        with replacing(manifest) as out:
            out.write(json.dumps(content, indent=1).encode())

    def _file(self, cell: Cell) -> Path:
        return self.path / "cells" / f"{cell.name}.json.gz"

    def __contains__(self, cell: Cell) -> bool:
        return self._file(cell).exists()

    def __setitem__(self, cell: Cell, data: CellData) -> None:
        with replacing(self._file(cell)) as file:
            file.write(gzip.compress(data.model_dump_json().encode(), mtime=0))

    def __getitem__(self, cell: Cell) -> CellData:
        if cell not in self._loaded:
            try:
                content = gzip.decompress(self._file(cell).read_bytes())
                self._loaded[cell] = CellData.model_validate_json(content)
            except (OSError, EOFError, zlib.error, ValidationError) as error:
                raise InputError(
                    f"{self._file(cell)} is damaged: delete it, and it is computed again."
                ) from error
        return self._loaded[cell]
