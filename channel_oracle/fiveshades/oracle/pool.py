"""A path pool, and its file format (docs/channels.md)."""

import json
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.basics import InputError, Ints, Reals
from fiveshades.model.radio import Panel, Paths, path_amplitudes
from fiveshades.scenario import Position
from fiveshades.storage import replacing

FORMAT_VERSION = 1
_FIELDS = ("gain", "delay_s", "zenith_rad", "azimuth_rad")


@dataclass(frozen=True)
class MastPaths:
    """The paths from one mast to every point, ordered by point."""

    start: Ints  # [point + 1]: where each point's paths begin
    paths: Paths
    _gains: dict[Panel, Reals] = field(default_factory=dict, init=False)

    def gains(self, panel: Panel) -> Reals:
        """Power gain from one element of a panel to each point, summed over paths: [point]."""
        if panel not in self._gains:  # a study asks again for every drop
            counts, power = np.diff(self.start), np.abs(path_amplitudes(self.paths, panel)) ** 2
            point = np.repeat(np.arange(len(counts)), counts)
            self._gains[panel] = np.bincount(point, power, len(counts)).astype(float)
        return self._gains[panel]

    def toward(self, point: int) -> Paths:
        """The paths to one point."""
        return _part(self.paths, slice(self.start[point], self.start[point + 1]))


@dataclass(frozen=True)
class Pool:
    """Paths from some masts to one set of outdoor points."""

    settings: dict[str, Any]  # everything but the masts that the paths depend on
    provenance: dict[str, Any]
    points_m: Reals  # [point, xyz]
    masts: dict[Position, MastPaths]


def _part(paths: Paths, part: slice) -> Paths:
    return Paths(*(getattr(paths, name)[part] for name in _FIELDS))


def join_paths(parts: Sequence[Paths]) -> Paths:
    """The paths of all parts, in order."""
    return Paths(*(np.concatenate([getattr(part, name) for part in parts]) for name in _FIELDS))


def index_paths(counts: Ints, paths: Paths) -> MastPaths:
    """Index paths that are ordered by point, given how many each point has."""
    return MastPaths(np.concatenate([[0], np.cumsum(counts)]), paths)


def write_pool(pool: Pool, path: Path) -> None:
    """Store a pool as a NumPy archive."""
    header = {"version": FORMAT_VERSION, "settings": pool.settings, "provenance": pool.provenance}
    paths = join_paths([mast.paths for mast in pool.masts.values()])
    with replacing(path) as file:
        np.savez_compressed(
            file,
            header=json.dumps(header, sort_keys=True),
            points_m=pool.points_m,
            masts_m=np.array(list(pool.masts), dtype=float),
            path_counts=np.array([np.diff(mast.start) for mast in pool.masts.values()], np.int32),
            **{name: getattr(paths, name) for name in _FIELDS},
        )


def read_pool(path: Path) -> Pool:
    """Open a stored pool."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            header = json.loads(str(archive["header"]))
            version = header["version"]
            arrays = dict(archive)
        if version <= FORMAT_VERSION:
            return _from_arrays(header, arrays)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"The path pool {path} is damaged ({error}): delete it, and it is traced again."
        ) from error
    raise InputError(f"The path pool {path} has format version {version}: upgrade fiveshades.")


def _from_arrays(header: dict[str, Any], arrays: dict[str, Any]) -> Pool:
    paths = Paths(*(arrays[name] for name in _FIELDS))
    masts, start = {}, 0
    for (x, y, z), counts in zip(arrays["masts_m"].tolist(), arrays["path_counts"], strict=True):
        stop = start + int(counts.sum())
        masts[x, y, z] = index_paths(counts, _part(paths, slice(start, stop)))
        start = stop
    return Pool(header["settings"], header["provenance"], arrays["points_m"], masts)
