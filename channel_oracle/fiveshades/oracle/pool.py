"""A path pool, and its file format (docs/channels.md)."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.basics import InputError, Ints, Reals
from fiveshades.model.radio import Paths
from fiveshades.oracle.mast import MastPaths, index_paths, join_paths
from fiveshades.oracle.nearby import Nearby
from fiveshades.scenario import Position
from fiveshades.storage import replacing

FORMAT_VERSION = 2
_FIELDS = [item.name for item in fields(Paths)]  # format 1 has the first four
_CHANGES = ("point", "path", "rings")
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Pool:
    """Paths from some masts to one set of outdoor points."""

    settings: dict[str, Any]  # everything but the masts that the paths depend on
    provenance: dict[str, Any]
    points_m: Reals  # [point, xyz]
    masts: dict[Position, MastPaths]
    incumbents: tuple["Pool", ...] = ()  # those to a scenario's, which are stored apart

    def within(self, radius_m: float | None) -> "Pool":
        """Without the paths to points that are farther from their mast, along the ground."""
        if radius_m is None:
            return self
        masts = {
            mast: paths.only(points_within(self.points_m, mast, radius_m))
            for mast, paths in self.masts.items()
        }
        return replace(self, settings=with_radius(self.settings, radius_m), masts=masts)


def with_radius(settings: dict[str, Any], radius_m: float | None) -> dict[str, Any]:
    """A pool's settings, which name a radius only if there is one."""
    others = {name: value for name, value in settings.items() if name != "radius_m"}
    return others if radius_m is None else others | {"radius_m": float(radius_m)}


def points_within(points_m: Reals, mast: Position, radius_m: float) -> Ints:
    """The indices of those [point, xyz] that are at most so far from a mast, along the ground."""
    east_m, north_m = (points_m[:, axis].astype(float) - mast[axis] for axis in (0, 1))
    return np.flatnonzero(np.hypot(east_m, north_m) <= radius_m)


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
            path_counts=np.array([mast.counts().astype(np.int32) for mast in masts]),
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


def read_masts(files: Iterable[Path], radius_m: float | None) -> Pool:
    """One pool of several files' masts. Each is cut at once, so that a city never lies whole."""
    parts = (read_pool(file).within(radius_m) for file in files)
    pool = next(parts)
    for part in parts:
        pool.masts.update(part.masts)
    return pool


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
