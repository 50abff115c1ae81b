"""A channel file's arrays with their types checked, before anything is known of their axes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.basics import InputError, Ints, Reals
from fiveshades.storage.channel_files.array_files import read_arrays
from fiveshades.storage.channel_files.array_limits import FORMAT_HELP, KNOWN_ARRAYS, LINK_ARRAYS
from fiveshades.storage.channel_files.axes import Axes, find_axes

EXPORT_VERSION = 2  # the newest format that `export` writes

# These are the field conditions that an export's arrays can hold. Each has the warning, if any, of
# what a run on the file then lacks.
HELD_CONDITIONS = {
    "stale-soundings": "The file's estimates are stale, but it has no past soundings or speeds: "
    "with `robust`, rates differ from the exported scenario's.",
    "calibration": "The file's channels hold calibration errors, but it has no tolerance: "
    "with `robust`, rates differ from the exported scenario's.",
    "indoor": None,
    "pilot-reuse": "The file's estimates hold the pilots of all operators, which a split band "
    "would keep apart: in S0 and with `robust`, rates differ from the exported scenario's.",
}
_REQUIRED_ARRAYS = ("channel", "serving_bs", "operator")
_MAX_BSS = 10_000
_MAX_LINKS = 10_000_000


@dataclass(frozen=True, eq=False)
class ChannelFileContents:
    """A channel file's arrays, with the axes, the BSs and the UEs in the file's own order."""

    links: dict[str, Any]  # `channel`, and `estimate` if the file has one
    serving_bs: Ints  # [ue]
    operator: Ints  # [bs]
    position_m: Reals  # [ue, xyz]; zero if the file has none
    scenario: str | None  # the YAML, if `export` wrote the file
    conditions: tuple[str, ...]  # the field conditions that `export` says the links hold
    warnings: tuple[str, ...]
    unread: tuple[str, ...] = ()  # the names of the file's other arrays

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the shape of the file's `channel`."""
        return tuple(self.links["channel"].shape)

    def axes(self, setting: str | None) -> Axes:
        """Return the names of the axes of `channel` under a value of `channels.axes`."""
        return find_axes(self.shape, len(self.operator), len(self.serving_bs), setting)


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    """Put a file's path before the message of any `InputError` that its values raise."""
    try:
        with np.errstate(all="ignore"):  # values that overflow are refused once they are infinite
            yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def load_contents(path: Path) -> ChannelFileContents:
    """Read a channel file from disk, and check each array's type."""
    stored = read_arrays(path)
    arrays = {name: array for name, array in stored.items() if array is not None}
    for required in _REQUIRED_ARRAYS:
        if required not in arrays:
            names = ", ".join(repr(name[:30]) for name in list(stored)[:12]) or "no array"
            raise InputError(f"{path} has no `{required}`; it has {names}. {FORMAT_HELP}")
    with errors_naming(path):
        scenario = _exported_scenario(arrays)
        serving_bs, operator, warnings = _association(arrays)
        links = {name: _complex(name, arrays[name]) for name in LINK_ARRAYS if name in arrays}
        position_m = _positions_m(arrays, len(serving_bs))
        conditions = []
        if scenario and "conditions" in arrays:
            conditions = _text(arrays, "conditions").split(",")
    warnings += [lack for name, lack in HELD_CONDITIONS.items() if lack and name in conditions]
    return ChannelFileContents(
        links=links,
        serving_bs=serving_bs,
        operator=operator,
        position_m=position_m,
        scenario=scenario,
        conditions=tuple(conditions),
        warnings=tuple(warnings),
        unread=tuple(name for name in stored if name not in KNOWN_ARRAYS and name[:1].isalpha()),
    )


def _exported_scenario(arrays: dict[str, Any]) -> str | None:
    """Return the YAML that `export` stored, or None for a file from elsewhere."""
    if "scenario" not in arrays:
        return None
    if "version" in arrays and _indices(arrays, "version")[0] > EXPORT_VERSION:
        raise InputError("it was exported in a newer format: upgrade fiveshades.")
    return _text(arrays, "scenario")


def _text(arrays: dict[str, Any], name: str) -> str:
    """Return the one string that an array holds."""
    text = np.ravel(arrays[name])
    if text.dtype.kind != "U" or len(text) != 1:
        raise InputError(f"`{name}` is for the text that `export` writes: rename or remove it.")
    try:
        return text.astype(text.dtype.newbyteorder("<")).tobytes().decode("utf-32-le").rstrip("\0")
    except UnicodeError as error:
        raise InputError(f"`{name}` is damaged: export the file again.") from error


def _indices(arrays: dict[str, Any], name: str) -> Ints:
    """Return an array as a list of indices. MATLAB stores those as a matrix of floats."""
    values = np.atleast_1d(np.squeeze(arrays[name]))
    if (
        values.dtype.kind not in "iuf"
        or values.ndim != 1
        or not len(values)
        or not ((values >= 0) & (values.astype(float) < 2**53) & (values == np.round(values))).all()
    ):
        raise InputError(f"`{name}` must be a list of whole numbers that are not negative.")
    return values.astype(int)


def _association(arrays: dict[str, Any]) -> tuple[Ints, Ints, list[str]]:
    """Return each UE's BS and each BS's operator, both counted from 0, and any warnings."""
    serving_bs = _indices(arrays, "serving_bs")
    operator = _indices(arrays, "operator")
    warnings = []
    if len(serving_bs) * len(operator) > _MAX_LINKS or len(operator) > _MAX_BSS:
        raise InputError(
            f"it lists {len(operator):,} BSs and {len(serving_bs):,} UEs, and the limits are "
            f"{_MAX_BSS:,} BSs and {_MAX_LINKS:,} links. Keep fewer."
        )
    # With no 0 in either array, the file may count from 1, as MATLAB does.
    if operator.min() > 0 and serving_bs.min() > 0:
        if serving_bs.max() < len(operator):
            raise InputError(
                "`serving_bs` could count from 0 or from 1. Count both it and `operator` from 0."
            )
        serving_bs = serving_bs - 1
        warnings.append("BSs are taken to be numbered from 1, as the last one's number shows.")
    if serving_bs.max() >= len(operator):
        raise InputError(
            f"`serving_bs` names BS {serving_bs.max()}, but `operator` lists {len(operator)} BSs. "
            "Count them from 0."
        )
    _, operator = np.unique(operator, return_inverse=True)
    if len(set(operator[serving_bs])) <= operator.max():
        raise InputError("an operator serves no UE. Leave its BSs out.")
    return serving_bs, operator, warnings


def _complex(name: str, array: Any) -> Any:
    """Return an array of links in single precision."""
    # A real array with over four axes may hold real and imaginary parts along one of them.
    may_hold_pairs = array.dtype.kind == "f" and array.ndim > 4
    if array.dtype.kind not in "cf" or not array.size or may_hold_pairs:
        raise InputError(
            f"`{name}` has the shape {array.shape} and the type {array.dtype}, but should hold "
            "complex numbers. Join real and imaginary parts as real + 1j * imag."
        )
    return array.astype(np.complex64, copy=False)


def _positions_m(arrays: dict[str, Any], ue_count: int) -> Reals:
    """Return the UEs' positions [ue, xyz], which a file may also hold as [xyz, ue]."""
    stored = arrays.get("ue_position_m", np.zeros((ue_count, 3)))
    if stored.dtype.kind not in "iuf" or stored.size != 3 * ue_count or np.isinf(stored).any():
        raise InputError(
            f"`ue_position_m` must be finite numbers [{ue_count} UEs, xyz], or be left out."
        )
    if ue_count != 3 and np.squeeze(stored).shape == (3, ue_count):  # 3 x 3 is taken as [ue, xyz]
        stored = np.squeeze(stored).T
    return np.asarray(np.nan_to_num(stored.astype(float)).reshape(ue_count, 3))
