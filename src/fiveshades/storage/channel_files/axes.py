"""Which axis of a channel tensor is which, from the user's names or from the tensor's shape."""

from typing import Any

from fiveshades.basics import InputError

Axes = tuple[str, ...]  # the names of a tensor's axes, in order

MODEL_AXES = ("bs", "ue", "prb", "antenna")
AXIS_NAMES = (*MODEL_AXES, "ue_antenna", "time")
UNUSED_AXIS = "_"  # an axis of length 1
LAYOUTS: dict[str, tuple[Axes, ...]] = {
    "sionna": (
        ("ue", "ue_antenna", "bs", "antenna", "time", "prb"),
        ("ue", "ue_antenna", "bs", "antenna", "prb"),
        (UNUSED_AXIS, "ue", "ue_antenna", "bs", "antenna", "time", "prb"),
    ),
    "deepmimo": (
        ("bs", "ue", "ue_antenna", "antenna", "prb"),
        ("bs", "ue", "ue_antenna", "antenna", "prb", "time"),
        ("bs", "ue", "antenna", "prb"),
        ("ue", "ue_antenna", "antenna", "prb"),
    ),
}
_AXES_HELP = (
    f"List them in order from {', '.join(AXIS_NAMES)}, as in --set "
    f"channels.axes=bs,ue,antenna,prb, or give {' or '.join(LAYOUTS)}"
)
_MAX_AXES = 16


def parse_axes(setting: str) -> tuple[Axes, ...]:
    """Return the layouts that a value of `channels.axes` allows, or raise `ValueError`."""
    names = tuple(setting.lower().strip("[]").replace(",", " ").split())
    if len(names) == 1 and names[0] in LAYOUTS:
        return LAYOUTS[names[0]]
    used = [name for name in names if name != UNUSED_AXIS]
    if not used or len(names) > _MAX_AXES or len(set(used) & set(AXIS_NAMES)) < len(used):
        raise ValueError(f"an axis is unknown, or is named twice. {_AXES_HELP}")
    return (names,)


def axis_lengths(shape: tuple[int, ...], axes: Axes) -> dict[str, int]:
    """Return every axis's length by its name. An axis that the shape lacks has the length 1."""
    # The shape may be the shorter of the two, since MATLAB drops ones at its end.
    return dict.fromkeys(AXIS_NAMES, 1) | dict(zip(axes, shape, strict=False))


def _fitting_layouts(
    shape: tuple[int, ...], bs_count: int, ue_count: int, setting: str | None
) -> list[Axes]:
    """Return the layouts that fit a shape, among the setting's or else among the known ones."""

    def fits(axes: Axes) -> bool:
        lengths = axis_lengths(shape, axes)
        unused = [n for name, n in zip(axes, shape, strict=False) if name == UNUSED_AXIS]
        unused += shape[len(axes) :]
        return lengths["bs"] == bs_count and lengths["ue"] == ue_count and set(unused) <= {1}

    if setting:
        layouts = parse_axes(setting)
        fitting = [axes for axes in layouts if len(axes) == len(shape) and fits(axes)]
        return fitting or [axes for axes in layouts[:1] if fits(axes)]
    if len(shape) <= len(MODEL_AXES):
        return [MODEL_AXES] if fits(MODEL_AXES) else []
    known = (axes for layouts in LAYOUTS.values() for axes in layouts)
    return [axes for axes in known if len(axes) == len(shape) and fits(axes)]


def find_axes(shape: tuple[int, ...], bs_count: int, ue_count: int, setting: str | None) -> Axes:
    """Return the one layout that fits a shape under `channels.axes`, or raise `InputError`."""
    fitting = _fitting_layouts(shape, bs_count, ue_count, setting)
    # Layouts that differ only in axes of length 1 read the same values.
    distinct = {
        tuple(name for name, length in zip(axes, shape, strict=False) if length > 1)
        for axes in fitting
    }
    if len(distinct) > 1:
        choices = " or ".join(f"--set channels.axes={','.join(axes)}" for axes in fitting)
        raise InputError(f"`channel` has the shape {shape}, which is ambiguous. Give {choices}.")
    if not fitting:
        tried = setting or "bs,ue,prb,antenna, nor those of Sionna or DeepMIMO"
        raise InputError(
            f"`channel` has the shape {shape}, but the file lists {bs_count} BSs, {ue_count} UEs, "
            f"so its axes are not {tried}. {_AXES_HELP}."
        )
    return fitting[0]


def with_all_axes(array: Any, axes: Axes) -> Any:
    """Return a view of an array as [bs, ue, prb, antenna, ue_antenna, time]."""
    lengths = axis_lengths(array.shape, axes)
    order = [name for name in axes if name != UNUSED_AXIS]
    order += [name for name in AXIS_NAMES if name not in order]
    padded = array.reshape([lengths[name] for name in order])
    return padded.transpose([order.index(name) for name in AXIS_NAMES])
