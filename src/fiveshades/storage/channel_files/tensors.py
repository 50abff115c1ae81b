"""One drop from a channel file's arrays: its values checked, and put in the model's order."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints, Reals
from fiveshades.storage.channel_files.axes import Axes, axis_lengths, with_all_axes
from fiveshades.storage.channel_files.contents import ChannelFileContents
from fiveshades.storage.channel_files.levels import (
    check_finite,
    check_peak,
    estimate_warnings,
    level_warnings,
    spectrum_warnings,
)
from fiveshades.storage.channel_files.swapped_axes import axis_warnings


@dataclass(frozen=True)
class TensorSelection:
    """What to take from a channel file: a scenario's `channels` settings and `ues.antennas`."""

    axes: str | None = None
    ue_antenna: int | None = None
    time_step: int | None = None
    gain_db: float | None = None
    ue_antenna_count: int = 1


@dataclass(frozen=True)
class ChannelTensors:
    """One drop's channels as amplitude gains, with BSs ordered by operator and UEs by BS."""

    by_ue_antenna: Complexes  # [bs, ue, ue_antenna, prb, antenna]
    estimate: Complexes | None  # [bs, ue, prb, antenna]
    serving_bs: Ints  # [ue]
    operator: Ints  # [bs]
    position_m: Reals  # [ue, xyz]
    warnings: tuple[str, ...]

    @property
    def channel(self) -> Complexes:
        """Return the channel [bs, ue, prb, antenna] of the first UE antenna, which sounds."""
        return self.by_ue_antenna[:, :, 0]


@dataclass(frozen=True)
class _ModelOrder:
    """The file's indices of the BSs sorted by operator, and of the UEs sorted by BS."""

    bss: Ints
    ues: Ints
    serving_bs: Ints  # [ue], with both in the new order

    @classmethod
    def of(cls, contents: ChannelFileContents) -> "_ModelOrder":
        bss = np.argsort(contents.operator, kind="stable")
        serving_bs = np.argsort(bss)[contents.serving_bs]
        ues = np.argsort(serving_bs, kind="stable")
        return cls(bss, ues, serving_bs[ues])

    @property
    def differs_from_file(self) -> bool:
        return bool((np.diff(self.bss) < 0).any() or (np.diff(self.ues) < 0).any())


def _chosen_index(index: int | None, length: int, setting: str, entries: str, hint: str) -> int:
    """Return the index to take on an axis. The user must choose one if there are several."""
    is_unsettled = length > 1 if index is None else index >= length
    if is_unsettled:
        raise InputError(
            f"it has {length} {entries}, and the model takes one. Choose it, counted from 0, "
            f"as in --set channels.{setting}=0, or name other axes with channels.axes. {hint}"
        )
    return index or 0


def _chosen_ue_antennas(selection: TensorSelection, length: int) -> slice:
    """Return the UE antennas to take, of the `length` that the file has."""
    count = selection.ue_antenna_count
    if count == 1:
        hint = "To use several, set ues.antennas."
        index = _chosen_index(selection.ue_antenna, length, "ue_antenna", "UE antennas", hint)
        return slice(index, index + 1)
    if length < count:
        raise InputError(
            f"it has {length} UE antenna(s), and ues.antennas is {count}. "
            "Lower that, or name the file's axis `ue_antenna` in channels.axes."
        )
    if selection.ue_antenna is not None:
        raise InputError("channels.ue_antenna picks one antenna: set ues.antennas to 1.")
    return slice(0, count)


def _check_estimate_shape(contents: ChannelFileContents, axes: Axes, ue_antenna: int) -> None:
    """Refuse an estimate of another shape than the channel, unless it is the first UE antenna's."""
    shape = contents.links["estimate"].shape
    if shape == contents.shape:
        return
    of_first_antenna = axis_lengths(contents.shape, axes) | {"ue_antenna": 1}
    if ue_antenna or len(shape) > len(axes) or axis_lengths(shape, axes) != of_first_antenna:
        raise InputError(f"`estimate` must have the shape of `channel`, {contents.shape}.")


def _selected_links(
    contents: ChannelFileContents, axes: Axes, selection: TensorSelection, order: _ModelOrder
) -> dict[str, Complexes]:
    """Return `channel` and any `estimate` as [bs, ue, ue_antenna, prb, antenna], with the gain."""
    lengths = axis_lengths(contents.shape, axes)
    ue_antennas = _chosen_ue_antennas(selection, lengths["ue_antenna"])
    hint = "From Sionna, save cfr() and not cir()."
    time_step = _chosen_index(selection.time_step, lengths["time"], "time_step", "time steps", hint)
    selected = {}
    for name, array in contents.links.items():
        taken = ue_antennas
        if name == "estimate":
            _check_estimate_shape(contents, axes, ue_antennas.start)
            taken = slice(ue_antennas.start, ue_antennas.start + 1)
        links = np.moveaxis(with_all_axes(array, axes)[..., taken, time_step], -1, 2)
        check_finite(name, links)
        if order.differs_from_file:
            links = links[np.ix_(order.bss, order.ues)]
        links = np.ascontiguousarray(links)
        if selection.gain_db:
            links = links * np.float32(10 ** (selection.gain_db / 20))
        check_peak(name, links)
        selected[name] = links
    return selected


def select_tensors(contents: ChannelFileContents, selection: TensorSelection) -> ChannelTensors:
    """Return the drop that a selection takes from a file, with warnings about doubtful values."""
    axes = contents.axes(selection.axes)
    order = _ModelOrder.of(contents)
    links = _selected_links(contents, axes, selection, order)
    channel = links["channel"][:, :, 0]
    estimate = links["estimate"][:, :, 0] if "estimate" in links else None

    warnings = list(contents.warnings)
    if order.differs_from_file:
        warnings.append(
            "Results list BSs by operator and UEs by BS, which is not the file's order."
        )
    if not contents.scenario:  # what `export` wrote is known to be sound
        gain_is_set = selection.gain_db is not None
        warnings += level_warnings(channel, order.serving_bs, gain_is_set=gain_is_set)
        warnings += axis_warnings(
            channel, axes, len(contents.shape), are_named=bool(selection.axes)
        )
        warnings += spectrum_warnings(channel)
        if estimate is not None:
            warnings += estimate_warnings(channel, estimate)
    if estimate is None:
        warnings.append("The file has no `estimate`, so sounding noise is drawn from the seed.")
    return ChannelTensors(
        by_ue_antenna=links["channel"],
        estimate=estimate,
        serving_bs=order.serving_bs,
        operator=contents.operator[order.bss],
        position_m=contents.position_m[order.ues],
        warnings=tuple(warnings),
    )
