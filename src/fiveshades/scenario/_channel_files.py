"""Reading channel tensors from NumPy's and MATLAB's files."""

import zipfile
import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.model._arrays import Complexes, Ints, Reals
from fiveshades.model._errors import InputError

FORMAT_VERSION = 1  # of what `export` writes
_NAMES = ("version", "channel", "estimate", "serving_bs", "operator", "ue_position_m", "scenario")
_LAYOUT = "It needs `channel` [bs, ue, prb, antenna], `serving_bs` [ue] and `operator` [bs]."


@dataclass(frozen=True)
class Tensors:
    """One drop, with BSs ordered by operator and UEs by BS."""

    channel: Complexes  # [bs, ue, prb, antenna]
    estimate: Complexes | None
    serving_bs: Ints
    operator: Ints
    position_m: Reals  # [ue, xyz]; zero if the file has none
    scenario: str | None  # the YAML, if `export` wrote the file
    notes: tuple[str, ...]


def _from_hdf5(path: Path) -> dict[str, Any]:
    """MATLAB's -v7.3, which stores the axes in reverse and complex numbers as pairs."""
    import h5py

    arrays = {}
    with h5py.File(path) as file:
        for name in set(_NAMES) & set(file):
            data = file[name][()].T
            arrays[name] = data["real"] + 1j * data["imag"] if data.dtype.names else data
    if "scenario" in arrays:
        arrays["scenario"] = "".join(map(chr, arrays["scenario"].ravel()))
    return arrays


def _arrays(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".npz":
        with path.open("rb") as file, np.load(file) as archive:
            return {name: archive[name] for name in _NAMES if name in archive}
    from scipy.io import matlab

    try:
        with path.open("rb") as file:
            return dict(matlab.loadmat(file, variable_names=_NAMES))
    except NotImplementedError:
        return _from_hdf5(path)
    except matlab.MatReadError as error:
        raise ValueError(error) from error


def _indices(arrays: dict[str, Any], name: str, path: Path) -> Ints:
    values = np.ravel(arrays[name])
    if (
        values.dtype.kind not in "iuf"
        or not len(values)
        or (values != np.abs(np.round(values))).any()
    ):
        raise InputError(f"{path}: `{name}` must hold whole numbers that are not negative.")
    return values.astype(int)


def _links(arrays: dict[str, Any], name: str, shape: tuple[int, int], path: Path) -> Complexes:
    links: Any = np.asarray(arrays[name])
    links = links.reshape(links.shape + (1,) * (4 - links.ndim))  # MATLAB drops trailing ones
    if (
        links.dtype.kind not in "cf"
        or links.ndim != 4
        or links.shape[:2] != shape
        or not links.size
    ):
        raise InputError(
            f"{path}: `{name}` has the shape {links.shape} and the type {links.dtype}, but "
            f"should be complex [{shape[0]} BSs, {shape[1]} UEs, prb, antenna]."
        )
    peak = np.max([np.abs(part).max() for part in links])
    if not 0 < peak <= 10:
        raise InputError(
            f"{path}: the largest magnitude in `{name}` is {peak:.3g}. It must be a finite, linear "
            "amplitude gain that includes the path loss, such as 1e-5 for -100 dB."
        )
    return np.ascontiguousarray(links, dtype=np.complex64)


def read_channels(path: Path) -> Tensors:
    """Read and check a file. The last one is kept, as it is large and is read more than once."""
    try:
        return _read(path.resolve(), path.stat().st_mtime_ns)
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        TypeError,
        EOFError,
        IndexError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"Cannot read {path} as {path.suffix}: {error}. {_LAYOUT}") from error


@lru_cache(maxsize=1)
def _read(path: Path, _changed: int) -> Tensors:
    arrays, notes = _arrays(path), []
    if "scenario" in arrays and int(np.ravel(arrays.get("version", 0))[0]) > FORMAT_VERSION:
        raise InputError(f"{path} was exported in a newer format: upgrade fiveshades.")
    if missing := [name for name in ("channel", "serving_bs", "operator") if name not in arrays]:
        raise InputError(f"{path} has no `{missing[0]}`. {_LAYOUT}")
    serving_bs, operator = _indices(arrays, "serving_bs", path), _indices(arrays, "operator", path)
    if operator.min() > 0 and serving_bs.min() > 0:
        if serving_bs.max() < len(operator):
            raise InputError(
                f"{path}: `serving_bs` could count from 0 or from 1. "
                "Count both it and `operator` from 0."
            )
        serving_bs = serving_bs - 1
        notes.append("BSs are taken to be numbered from 1, as the last one's number shows.")
    if serving_bs.max() >= len(operator):
        raise InputError(
            f"{path}: `serving_bs` names BS {serving_bs.max()}, but `operator` lists "
            f"{len(operator)} BSs. Count them from 0."
        )
    operator = np.unique(operator, return_inverse=True)[1]
    if len(set(operator[serving_bs])) <= operator.max():
        raise InputError(f"{path}: an operator serves no UE. Leave its BSs out.")
    shape = (len(operator), len(serving_bs))
    links = [
        _links(arrays, name, shape, path) for name in ("channel", "estimate") if name in arrays
    ]
    if links[0].shape != links[-1].shape:
        raise InputError(f"{path}: `estimate` must have the shape of `channel`, {links[0].shape}.")
    position_m = np.zeros((len(serving_bs), 3))
    if "ue_position_m" in arrays:
        position_m = np.nan_to_num(
            np.asarray(arrays["ue_position_m"], float).reshape(position_m.shape)
        )

    bs_order = np.argsort(operator, kind="stable")
    serving_bs = np.argsort(bs_order)[serving_bs]
    ue_order = np.argsort(serving_bs, kind="stable")
    if (np.diff(bs_order) < 0).any() or (np.diff(ue_order) < 0).any():
        links = [part[np.ix_(bs_order, ue_order)] for part in links]
        notes.append("Results list BSs by operator and UEs by BS, which is not the file's order.")
    if len(links) == 1:
        notes.append("The file has no `estimate`, so sounding noise is drawn from the seed.")
    return Tensors(
        channel=links[0],
        estimate=links[1] if len(links) > 1 else None,
        serving_bs=serving_bs[ue_order],
        operator=operator[bs_order],
        position_m=position_m[ue_order],
        scenario=str(np.ravel(arrays["scenario"])[0]) if "scenario" in arrays else None,
        notes=tuple(notes),
    )
