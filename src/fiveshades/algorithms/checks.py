"""A caller's arrays and numbers, checked so that no wrong shape broadcasts into a wrong value."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fiveshades.basics import InputError, Ints

# A key lists the `dtype.kind`s that an argument may have: (i)nteger, (u)nsigned, (f)loat and
# (c)omplex. Its value is their name in messages, and the type of the checked copy.
_NUMBERS = {
    "iufc": ("finite numbers", complex),
    "iuf": ("finite real numbers", float),
    "iu": ("integers", int),
}
_NEVER_EMPTY = ("bs", "prb", "antenna")  # the axes whose length must be at least 1


class Axes:
    """A checker of one call's arrays. Axes of the same name must have the same length."""

    def __init__(self) -> None:
        self.lengths: dict[str, int] = {}

    def array(self, name: str, value: ArrayLike, *forms: str, kinds: str = "iufc") -> Any:
        """Return a finite copy of an argument, in double precision.

        Its axes must be those of one of the `forms`, such as "ue, antenna", or "" for one number.
        """
        description, dtype = _NUMBERS[kinds]
        try:
            array = np.asarray(value)
        except ValueError as error:
            raise InputError(f"{name} must be an array, with rows of equal length.") from error
        if array.dtype.kind not in kinds or not np.isfinite(array).all():
            raise InputError(f"{name} must be an array of {description}.")
        self._check_shape(name, array.shape, forms)
        return array.astype(dtype)

    def _check_shape(self, name: str, shape: tuple[int, ...], forms: tuple[str, ...]) -> None:
        """Refuse a shape that fits no form or the arrays so far, and note its axes' lengths."""
        named_axes = [form.split(", ") if form else [] for form in forms]
        axes = next((axes for axes in named_axes if len(axes) == len(shape)), None)
        if axes is None:
            wanted = " or ".join(f"[{form}]" if form else "one number" for form in forms)
            raise InputError(f"{name} has the shape {shape}: give it as {wanted}.")
        for axis, length in zip(axes, shape, strict=True):
            if not length and axis in _NEVER_EMPTY:
                raise InputError(f"{name} has the shape {shape}: give at least one {axis}.")
            if length != self.lengths.setdefault(axis, length):
                raise InputError(
                    f"{name} has the shape {shape}: give it as [{', '.join(axes)}], "
                    f"with {self.lengths[axis]} on the {axis} axis."
                )

    def serving_bs(self, value: ArrayLike) -> Ints:
        """Return each UE's BS, which must be an index on the `bs` axis."""
        serving_bs: Ints = self.array("serving_bs", value, "ue", kinds="iu")
        if ((serving_bs < 0) | (serving_bs >= self.lengths["bs"])).any():
            raise InputError(f"serving_bs must be indices from 0 to {self.lengths['bs'] - 1}.")
        return serving_bs


def check_positive(**numbers: float) -> None:
    """Refuse a power or a bandwidth that is not positive and finite. Keywords name them."""
    for name, number in numbers.items():
        if not (isinstance(number, Real) and 0 < number < math.inf):
            raise InputError(f"{name} must be a positive number, not in dB, but is {number!r}.")
