"""A caller's arrays and numbers, checked so that no wrong shape broadcasts into a wrong value."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fiveshades.basics import InputError, Ints


class Axes:
    """The arrays of one call. Axes of the same name must have the same length."""

    def __init__(self) -> None:
        self.lengths: dict[str, int] = {}

    def array(self, name: str, value: ArrayLike, *forms: str, kinds: str = "iufc") -> Any:
        """A finite copy in double precision, in one of the `forms`, such as "ue, antenna"."""
        try:
            array = np.asarray(value)
        except ValueError as error:
            raise InputError(f"{name} must be an array, with rows of equal length.") from error
        if array.dtype.kind not in kinds or not np.isfinite(array).all():
            what = {"iufc": "finite numbers", "iuf": "finite real numbers", "iu": "integers"}[kinds]
            raise InputError(f"{name} must be an array of {what}.")
        by_rank = {form.count(",") + bool(form): form for form in forms}
        if array.ndim not in by_rank:
            wanted = " or ".join(f"[{form}]" if form else "one number" for form in forms)
            raise InputError(f"{name} has the shape {array.shape}: give it as {wanted}.")
        for axis, length in zip(by_rank[array.ndim].split(", "), array.shape, strict=False):
            if not length and axis in ("bs", "prb", "antenna"):
                raise InputError(f"{name} has the shape {array.shape}: give at least one {axis}.")
            if length != self.lengths.setdefault(axis, length):
                raise InputError(
                    f"{name} has the shape {array.shape}: give it as [{by_rank[array.ndim]}], "
                    f"with {self.lengths[axis]} on the {axis} axis."
                )
        return array.astype({"c": complex, "f": float, "u": int}[kinds[-1]])

    def serving_bs(self, value: ArrayLike) -> Ints:
        """Each UE's BS, among those of the `bs` axis."""
        serving_bs: Ints = self.array("serving_bs", value, "ue", kinds="iu")
        if ((serving_bs < 0) | (serving_bs >= self.lengths["bs"])).any():
            raise InputError(f"serving_bs must be indices from 0 to {self.lengths['bs'] - 1}.")
        return serving_bs


def check_positive(**numbers: float) -> None:
    """Powers and bandwidths, by their names."""
    for name, number in numbers.items():
        if not (isinstance(number, Real) and 0 < number < math.inf):
            raise InputError(f"{name} must be a positive number, not in dB, but is {number!r}.")
