"""A policy as a result records it: with the private share that was used."""

from typing import Any, Self

from pydantic import model_validator

from fiveshades.basics import Record
from fiveshades.model.sharing.options import BARGAIN, Options
from fiveshades.model.sharing.shades import RULES, Shade


class Bargain(Record):
    """What each operator expected when it agreed to a private share, by its own UEs' reports."""

    alone_mbps: dict[str, float]
    """By operator, the geometric mean of its UEs' rates on its own band."""
    agreed_mbps: dict[str, float]
    """The same under the agreement. If none served all operators, each keeps its own band."""


class AppliedPolicy(Options):
    """The shade and the options of a result."""

    shade: Shade
    """The shade of cooperation."""
    private_share: float = 0.0
    """The share of the slots in which each operator had its own band to itself. It is 1 in S0."""
    bargain: Bargain | None = None
    """What the operators expected of that share, if they bargained for it."""

    @model_validator(mode="after")
    def _is_private_in_s0(self) -> Self:
        if RULES[self.shade].splits_band:
            self.__dict__["private_share"] = 1.0  # the record is frozen
        return self

    def _as_asked(self) -> dict[str, Any]:
        held = super()._as_asked()
        if self.bargain:
            return held | {"private_share": BARGAIN}
        return held | {"private_share": 0.0} if RULES[self.shade].splits_band else held
