"""A path pool, and its file format (docs/channels.md)."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.basics import InputError, Ints, Reals
from fiveshades.model.radio import Panel, Paths, moved, path_amplitudes
from fiveshades.oracle.nearby import Nearby, presence
from fiveshades.scenario import Position
from fiveshades.storage import replacing

FORMAT_VERSION = 2
_FIELDS = [item.name for item in fields(Paths)]  # format 1 has the first four
_CHANGES = ("point", "path", "rings")
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class MastPaths:
    """The paths from one mast to every point, ordered by point."""

    start: Ints  # [point + 1]: where each point's paths begin
    paths: Paths
    nearby: Nearby | None = None  # without it, a UE that moves keeps the paths of its point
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
        return self.paths.take(slice(self.start[point], self.start[point + 1]))

    def at(self, points: Ints) -> "MastPaths":
        """The paths to some points, in their order."""
        starts, stops = self.start[points], self.start[points + 1]
        return index_paths(stops - starts, self.paths.take(_ranges(starts, stops)[1]))

    def near(self, points: Ints, displacements_m: Reals, carrier_hz: float) -> "MastPaths":
        """The paths to UEs that have each moved by [ue, xyz] from a point, ordered by UE."""
        ue, index = _ranges(self.start[points], self.start[points + 1])
        paths = self.paths.take(index)
        if (nearby := self.nearby) is not None and displacements_m.any():
            whose, change = _ranges(*np.searchsorted(nearby.point, [points, points + 1]))
            path = nearby.path[change]
            is_old = path >= 0
            share = presence(nearby.rings[change], is_old.astype(int), displacements_m[whose])
            first = np.searchsorted(ue, whose) - self.start[points[whose]]
            factor = np.ones(len(index), np.float32)
            factor[(first + path)[is_old]] = share[is_old]
            factor = np.concatenate([factor, share[~is_old]], dtype=np.float32)
            ue = np.concatenate([ue, whose[~is_old]])
            paths = join_paths([paths, nearby.born.take(-1 - path[~is_old])])
            kept = np.flatnonzero(factor)
            kept = kept[np.argsort(ue[kept], kind="stable")]
            ue, paths = ue[kept], replace(paths, gain=paths.gain * factor[:, None]).take(kept)
        counts = np.bincount(ue, minlength=len(points))
        return index_paths(counts, moved(paths, displacements_m[ue], carrier_hz))


def _ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """For every member of some ranges: which range, and the member."""
    counts = stops - starts
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (stops - counts.cumsum())[which]


@dataclass(frozen=True)
class Pool:
    """Paths from some masts to one set of outdoor points."""

    settings: dict[str, Any]  # everything but the masts that the paths depend on
    provenance: dict[str, Any]
    points_m: Reals  # [point, xyz]
    masts: dict[Position, MastPaths]


def join_paths(parts: Sequence[Paths]) -> Paths:
    """The paths of all parts, in order, with the fields that all of them have."""
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in _FIELDS
        if all(getattr(part, name) is not None for part in parts)
    }
    return Paths(**joined)


def index_paths(counts: Ints, paths: Paths) -> MastPaths:
    """Index paths that are ordered by point, given how many each point has."""
    return MastPaths(np.concatenate([[0], np.cumsum(counts)]), paths)


def _byte_planes(array: Any) -> Ints:
    """[path, ...] as [byte, path]. Like bytes then follow each other, and so compress."""
    rows = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    planes = rows.view(np.uint8).reshape(len(rows), rows.itemsize * math.prod(rows.shape[1:]))
    return np.ascontiguousarray(planes.T)


def _from_byte_planes(planes: Ints, dtype: str, shape: list[int]) -> Any:
    return np.stack(list(planes), axis=1).view(np.dtype(dtype)).reshape(shape)


def write_pool(pool: Pool, path: Path) -> None:
    """Store a pool as a NumPy archive."""
    masts = pool.masts.values()
    arrays = _fields_of(join_paths([mast.paths for mast in masts]))
    plain: dict[str, Any] = {}
    if len(nearby := [mast.nearby for mast in masts if mast.nearby]) == len(masts):
        arrays |= _fields_of(join_paths([part.born for part in nearby]), "born_")
        for name in _CHANGES:
            arrays[f"change_{name}"] = np.concatenate([getattr(part, name) for part in nearby])
        plain["change_counts"] = np.array([len(part.point) for part in nearby])
    header = {
        "version": FORMAT_VERSION,
        "settings": pool.settings,
        "provenance": pool.provenance,
        "arrays": {name: [a.dtype.newbyteorder("<").str, a.shape] for name, a in arrays.items()},
    }
    planes: dict[str, Any] = {f"{name}_bytes": _byte_planes(a) for name, a in arrays.items()}
    with replacing(path) as file:
        np.savez_compressed(
            file,
            header=json.dumps(header, sort_keys=True),
            points_m=pool.points_m,
            masts_m=np.array(list(pool.masts), dtype=float),
            path_counts=np.array([np.diff(mast.start) for mast in pool.masts.values()], np.int32),
            **plain,
            **planes,
        )


@contextmanager
def _opened(path: Path) -> Iterator[tuple[dict[str, Any], Any]]:
    """A pool's header and its archive, whose arrays are unpacked on demand."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            header = json.loads(str(archive["header"]))
            if (version := header["version"]) <= FORMAT_VERSION:
                yield header, archive
                return
    except _DAMAGE as error:
        raise InputError(
            f"The path pool {path} is damaged ({error}): delete it, and it is traced again."
        ) from error
    raise InputError(f"The path pool {path} has format version {version}: upgrade fiveshades.")


def read_contents(path: Path) -> tuple[dict[str, Any], set[Position], bool]:
    """A stored pool's settings, its masts and whether it has `Nearby`, without its paths."""
    with _opened(path) as (header, archive):
        masts = {(x, y, z) for x, y, z in archive["masts_m"].tolist()}
        return header["settings"], masts, "change_counts" in archive.files


def read_pool(path: Path) -> Pool:
    """Open a stored pool."""
    with _opened(path) as (header, archive):
        if header["version"] == 1:
            arrays = {name: archive[name] for name in _FIELDS[:4]}
        else:
            arrays = {
                name: _from_byte_planes(archive[f"{name}_bytes"], *layout)
                for name, layout in header["arrays"].items()
            }
        paths, masts, start = _paths_of(arrays), {}, 0
        positions = archive["masts_m"].tolist()
        nearby = _nearby_of(arrays, archive["change_counts"]) if "change_path" in arrays else None
        for (x, y, z), counts in zip(positions, archive["path_counts"], strict=True):
            stop = start + int(counts.sum())
            mast = index_paths(counts, paths.take(slice(start, stop)))
            masts[x, y, z] = replace(mast, nearby=next(nearby)) if nearby else mast
            start = stop
        return Pool(header["settings"], header["provenance"], archive["points_m"], masts)


def _fields_of(paths: Paths, prefix: str = "") -> dict[str, Any]:
    return {prefix + name: array for name, array in vars(paths).items() if array is not None}


def _paths_of(arrays: dict[str, Any], prefix: str = "") -> Paths:
    return Paths(**{name: arrays[prefix + name] for name in _FIELDS if prefix + name in arrays})


def _nearby_of(arrays: dict[str, Any], counts: Ints) -> Iterator[Nearby]:
    """Of each mast in turn."""
    born, start = _paths_of(arrays, "born_"), 0
    parts = (np.split(arrays[f"change_{name}"], counts.cumsum()[:-1]) for name in _CHANGES)
    for point, path, rings in zip(*parts, strict=True):
        stop = start + int((path < 0).sum())
        yield Nearby(point, path, rings, born.take(slice(start, stop)))
        start = stop
