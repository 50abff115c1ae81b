"""Which axis of a channel tensor is which: by name, by its shape, and by what its values show."""

from typing import Any

import numpy as np

from fiveshades.basics import Complexes, InputError

Axes = tuple[str, ...]
OURS = ("bs", "ue", "prb", "antenna")
NAMES = (*OURS, "ue_antenna", "time")
UNUSED = "_"  # an axis of length 1
LAYOUTS: dict[str, tuple[Axes, ...]] = {
    "sionna": (
        ("ue", "ue_antenna", "bs", "antenna", "time", "prb"),
        ("ue", "ue_antenna", "bs", "antenna", "prb"),
        (UNUSED, "ue", "ue_antenna", "bs", "antenna", "time", "prb"),
    ),
    "deepmimo": (
        ("bs", "ue", "ue_antenna", "antenna", "prb"),
        ("bs", "ue", "ue_antenna", "antenna", "prb", "time"),
        ("bs", "ue", "antenna", "prb"),
        ("ue", "ue_antenna", "antenna", "prb"),
    ),
}
HOW = (
    f"List them in order from {', '.join(NAMES)}, as in --set channels.axes=bs,ue,antenna,prb, or "
    f"give {' or '.join(LAYOUTS)}"
)
_SAMPLED_LINKS, _SAMPLED_VALUES, _FEWEST_LINKS = 256, 2**21, 6


def parse_axes(text: str) -> tuple[Axes, ...]:
    """The layouts that `channels.axes` allows. Raises `ValueError`."""
    names = tuple(text.lower().strip("[]").replace(",", " ").split())
    if len(names) == 1 and names[0] in LAYOUTS:
        return LAYOUTS[names[0]]
    named = [name for name in names if name != UNUSED]
    if not named or len(names) > 16 or len(set(named) & set(NAMES)) < len(named):
        raise ValueError(f"an axis is unknown, or is named twice. {HOW}")
    return (names,)


def sizes(shape: tuple[int, ...], axes: Axes) -> dict[str, int]:
    """Every name's length. One that is left out has 1, and MATLAB drops ones at the end."""
    return dict.fromkeys(NAMES, 1) | dict(zip(axes, shape, strict=False))


def find_axes(shape: tuple[int, ...], stations: int, ues: int, setting: str | None) -> Axes:
    """The one layout that fits: of those that the setting allows, or of the known ones."""

    def fits(axes: Axes) -> bool:
        names, lengths = (*axes, *[UNUSED] * len(shape)), sizes(shape, axes)
        unused = [n for name, n in zip(names, shape, strict=False) if name == UNUSED]
        return (lengths["bs"], lengths["ue"]) == (stations, ues) and set(unused) <= {1}

    if setting:
        layouts = parse_axes(setting)
        found = [axes for axes in layouts if len(axes) == len(shape) and fits(axes)]
        found = found or list(filter(fits, layouts[:1]))
    elif len(shape) <= len(OURS):
        found = list(filter(fits, [OURS]))
    else:
        known = (axes for layouts in LAYOUTS.values() for axes in layouts)
        found = [axes for axes in known if len(axes) == len(shape) and fits(axes)]
    readings = {
        tuple(name for name, n in zip(axes, shape, strict=False) if n > 1) for axes in found
    }
    if len(readings) > 1:
        choices = " or ".join(f"--set channels.axes={','.join(axes)}" for axes in found)
        raise InputError(f"`channel` has the shape {shape}, which is ambiguous. Give {choices}.")
    if not found:
        raise InputError(
            f"`channel` has the shape {shape}, but the file lists {stations} BSs, {ues} UEs, so "
            f"its axes are not {setting or 'bs,ue,prb,antenna, nor those of Sionna or DeepMIMO'}. "
            f"{HOW}."
        )
    return found[0]


def arranged(array: Any, axes: Axes) -> Any:
    """A view with the axes of `NAMES`."""
    lengths = sizes(array.shape, axes)
    order = [name for name in axes if name != UNUSED]
    order += [name for name in NAMES if name not in order]
    return array.reshape([lengths[n] for n in order]).transpose([order.index(n) for n in NAMES])


def is_array_size(count: int) -> bool:
    """Arrays have small factors, unlike the 51, 106 or 273 PRBs of a carrier."""
    return count < 24 or (2 * 3 * 5 * 7) ** 16 % count == 0


def _steps(links: Complexes) -> Complexes:
    """The correlation of neighbours on the second axis: [link, neighbours]."""
    power = (np.abs(links) ** 2).sum(axis=2)
    product = (links[:, 1:] * links[:, :-1].conj()).sum(axis=2)
    return np.asarray(product / np.maximum(np.sqrt(power[:, 1:] * power[:, :-1]), 1e-300))


def _is_smooth(steps: Complexes) -> bool:
    """Over close frequencies all links turn alike, by a little. Over antennas they differ."""
    return bool(steps.size and np.sort(steps.mean(axis=0).real)[steps.shape[1] // 100] > 0.7)


def _is_planar(steps: Complexes) -> bool:
    """Whether the phase runs evenly, but for a jump from each column to the next."""
    count = steps.shape[1] + 1
    for rows in (n for n in range(3, count // 3 + 1) if count % n == 0):
        jumps = np.arange(1, count) % rows == 0
        off = (np.abs(steps - steps[:, ~jumps].mean(axis=1, keepdims=True)) ** 2).mean(axis=0)
        if off[jumps].min() > max(0.1, 5 * off[~jumps].max()):
            return True
    return False


def doubt(channel: Complexes, dimensions: int) -> str | None:
    """Why the last two axes of [bs, ue, prb, antenna] seem to be the other way round."""
    every = channel.reshape(-1, *channel.shape[2:])
    peak = np.concatenate([np.abs(part).max(axis=(1, 2)) for part in channel])
    most = min(_SAMPLED_LINKS, _SAMPLED_VALUES // every[0].size + _FEWEST_LINKS)
    strongest = np.argsort(-peak)[: min(most, np.count_nonzero(peak))]  # noise shows nothing
    links = every[strongest].astype(complex)
    over_prbs, over_antennas = _steps(links), _steps(links.swapaxes(1, 2))
    enough = len(links) >= _FEWEST_LINKS
    if dimensions == 3 and over_prbs.size and not (enough and _is_smooth(over_prbs)):
        return "its third axis could hold PRBs or antennas"
    if _is_planar(over_antennas):
        return None
    if _is_planar(over_prbs):
        return "the axis read as PRBs has the phases of a planar array"
    if enough and over_prbs.size and _is_smooth(over_antennas) and not _is_smooth(over_prbs):
        return "only the axis read as antennas changes smoothly, as over frequency"
    return None
