"""A path pool, and its file format (docs/reference/formats.md)."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fiveshades.basics import Bools, InputError, Ints, Reals
from fiveshades.model.radio import Paths
from fiveshades.oracle.mast_paths import MastPaths, index_paths, join_paths
from fiveshades.oracle.path_changes import PathChanges
from fiveshades.scenario import Position
from fiveshades.storage import replacing

FORMAT_VERSION = 2
_PATH_FIELDS = [item.name for item in fields(Paths)]
_FORMAT_1_FIELDS = ("gain", "delay_s", "zenith_rad", "azimuth_rad")
_CHANGE_FIELDS = ("point", "path", "rings")
_READ_ERRORS = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Pool:
    """The propagation paths from some masts to one set of points, where UEs are dropped."""

    settings: dict[str, Any]  # everything but the masts that the paths depend on
    provenance: dict[str, Any]
    points_m: Reals  # [point, xyz]
    masts: dict[Position, MastPaths]
    incumbents: tuple["Pool", ...] = ()  # a pool for each incumbent, which is stored apart
    # [point], if the paths hold the loss into buildings. Without it, all points are outdoors.
    is_indoors: Bools | None = None

    def within(self, radius_m: float | None) -> "Pool":
        """Return the pool without the paths to points beyond a radius from their mast."""
        if radius_m is None:
            return self
        masts = {
            mast: paths.only(points_within(self.points_m, mast, radius_m))
            for mast, paths in self.masts.items()
        }
        return replace(self, settings=with_radius(self.settings, radius_m), masts=masts)


class PoolSummary(NamedTuple):
    """What a pool's file tells without its paths being unpacked."""

    settings: dict[str, Any]
    masts: set[Position]
    has_changes: bool  # whether its masts have `PathChanges`


def with_radius(settings: dict[str, Any], radius_m: float | None) -> dict[str, Any]:
    """Return a pool's settings with this radius. They name a radius only if there is one."""
    others = {name: value for name, value in settings.items() if name != "radius_m"}
    return others if radius_m is None else others | {"radius_m": float(radius_m)}


def points_within(points_m: Reals, mast: Position, radius_m: float) -> Ints:
    """Return the indices of the points [point, xyz] within a radius of a mast, along the ground."""
    east_m, north_m = (points_m[:, axis].astype(float) - mast[axis] for axis in (0, 1))
    return np.flatnonzero(np.hypot(east_m, north_m) <= radius_m)


def write_pool(pool: Pool, path: Path) -> None:
    """Store a pool as a NumPy archive."""
    masts = pool.masts.values()
    arrays = _arrays_of(join_paths([mast.paths for mast in masts]))
    plain_arrays: dict[str, Any] = {}
    changes = [mast.nearby for mast in masts if mast.nearby]
    if len(changes) == len(masts):
        arrays |= _arrays_of(join_paths([part.born for part in changes]), "born_")
        for name in _CHANGE_FIELDS:
            arrays[f"change_{name}"] = np.concatenate([getattr(part, name) for part in changes])
        plain_arrays["change_counts"] = np.array([len(part.point) for part in changes])
    if pool.is_indoors is not None:
        plain_arrays["is_indoors"] = pool.is_indoors
    header = {
        "version": FORMAT_VERSION,
        "settings": pool.settings,
        "provenance": pool.provenance,
        "arrays": {
            name: [array.dtype.newbyteorder("<").str, array.shape] for name, array in arrays.items()
        },
    }
    byte_planes: dict[str, Any] = {
        f"{name}_bytes": _to_byte_planes(array) for name, array in arrays.items()
    }
    with replacing(path) as file:
        np.savez_compressed(
            file,
            header=json.dumps(header, sort_keys=True),
            points_m=pool.points_m,
            masts_m=np.array(list(pool.masts), dtype=float),
            path_counts=np.array([mast.counts().astype(np.int32) for mast in masts]),
            **plain_arrays,
            **byte_planes,
        )


def read_summary(path: Path) -> PoolSummary:
    """Return a stored pool's summary."""
    with _open_archive(path) as (header, archive):
        masts = {(x, y, z) for x, y, z in archive["masts_m"].tolist()}
        return PoolSummary(header["settings"], masts, "change_counts" in archive.files)


def read_pool(path: Path) -> Pool:
    """Return a stored pool, of any format up to `FORMAT_VERSION`."""
    with _open_archive(path) as (header, archive):
        if header["version"] == 1:
            arrays = {name: archive[name] for name in _FORMAT_1_FIELDS}
        else:
            arrays = {
                name: _from_byte_planes(archive[f"{name}_bytes"], *dtype_and_shape)
                for name, dtype_and_shape in header["arrays"].items()
            }
        masts = _split_by_mast(arrays, archive)
        return Pool(
            header["settings"],
            header["provenance"],
            archive["points_m"],
            masts,
            is_indoors=archive.get("is_indoors"),
        )


def read_masts(files: Iterable[Path], radius_m: float | None) -> Pool:
    """Return one pool with the masts of several files.

    Each file is cut to the radius as it is read, so that a whole city is never in memory.
    """
    parts = (read_pool(file).within(radius_m) for file in files)
    pool = next(parts)
    for part in parts:
        pool.masts.update(part.masts)
    return pool


@contextmanager
def _open_archive(path: Path) -> Iterator[tuple[dict[str, Any], Any]]:
    """Yield a pool's header and its archive, whose arrays are unpacked on demand."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            header = json.loads(str(archive["header"]))
            version = header["version"]
            if version <= FORMAT_VERSION:
                yield header, archive
                return
    except _READ_ERRORS as error:
        raise InputError(
            f"The path pool {path} is damaged ({error}): delete it, and it is traced again."
        ) from error
    raise InputError(f"The path pool {path} has format version {version}: upgrade fiveshades.")


def _to_byte_planes(array: Any) -> Ints:
    """Return an array [path, ...] as [byte, path], which compresses better.

    Each plane holds the same byte of every path, such as all their exponents.
    """
    rows = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    planes = rows.view(np.uint8).reshape(len(rows), rows.itemsize * math.prod(rows.shape[1:]))
    return np.ascontiguousarray(planes.T)


def _from_byte_planes(planes: Ints, dtype: str, shape: list[int]) -> Any:
    return np.stack(list(planes), axis=1).view(np.dtype(dtype)).reshape(shape)


def _arrays_of(paths: Paths, prefix: str = "") -> dict[str, Any]:
    return {prefix + name: array for name, array in vars(paths).items() if array is not None}


def _paths_of(arrays: dict[str, Any], prefix: str = "") -> Paths:
    stored = [name for name in _PATH_FIELDS if prefix + name in arrays]
    return Paths(**{name: arrays[prefix + name] for name in stored})


def _split_by_mast(arrays: dict[str, Any], archive: Any) -> dict[Position, MastPaths]:
    """Return each mast's part of the unpacked arrays, which hold one mast after another."""
    paths = _paths_of(arrays)
    positions = archive["masts_m"].tolist()
    changes = _split_changes(arrays, archive["change_counts"]) if "change_path" in arrays else None
    masts = {}
    start = 0
    for (x, y, z), counts in zip(positions, archive["path_counts"], strict=True):
        stop = start + int(counts.sum())
        mast = index_paths(counts, paths.take(slice(start, stop)))
        masts[x, y, z] = replace(mast, nearby=next(changes)) if changes else mast
        start = stop
    return masts


def _split_changes(arrays: dict[str, Any], counts: Ints) -> Iterator[PathChanges]:
    """Yield the changes of each mast in turn, given how many each has."""
    born = _paths_of(arrays, "born_")
    borders = counts.cumsum()[:-1]
    by_field = (np.split(arrays[f"change_{name}"], borders) for name in _CHANGE_FIELDS)
    start = 0
    for point, path, rings in zip(*by_field, strict=True):
        stop = start + int((path < 0).sum())
        yield PathChanges(point, path, rings, born.take(slice(start, stop)))
        start = stop
