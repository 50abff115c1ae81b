"""A policy as a result records it: with the private share that was used."""

from collections.abc import Sequence
from typing import Any, Self

from pydantic import model_validator

from fiveshades.basics import Record
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing.options import BARGAIN, Options
from fiveshades.model.sharing.shades import RULES, Shade
from fiveshades.model.sharing.terms import Terms


class Bargain(Record):
    """What each operator expected when it agreed to a private share, by its own UEs' reports."""

    alone_mbps: dict[str, float]
    """By operator, the geometric mean of its UEs' rates on its own band."""
    shared_mbps: dict[str, float]
    """The same at the last share on offer. Unless every operator gains 2% by that, each keeps its
    own band, and the private share is 1."""


class AppliedPolicy(Options):
    """The shade and the options of a result."""

    shade: Shade
    """The shade of cooperation."""
    private_share: float = 0.0
    """The share of its band that each operator kept to itself. It is 1 in S0."""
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


def agreement_of(terms: Terms, schedules: Sequence[Schedule]) -> dict[str, Any]:
    """Return the fields of `AppliedPolicy` that a bargain decided, from the schedules."""
    if not terms.bargains:
        return {}
    by_name = dict(zip(terms.network.operator_names, schedules, strict=True))
    bargain = Bargain(
        alone_mbps={name: schedule.alone_mbps for name, schedule in by_name.items()},
        shared_mbps={name: schedule.shared_mbps for name, schedule in by_name.items()},
    )
    return {"private_share": schedules[0].private_share, "bargain": bargain}
