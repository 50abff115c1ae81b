"""Why a UE gets its rate, as the command line, Python and the REST API all give it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

import numpy as np

from fiveshades.basics import InputError, Record, decibels
from fiveshades.model.evaluation.breakdown import NO_INDEX, Breakdown
from fiveshades.model.evaluation.causes import Cause, Factors
from fiveshades.model.evaluation.result import Result, UeResult
from fiveshades.model.sharing import Shade, describe

UeOrder = Literal["rate_mbps", "scheduled_share", "snr_db", "sinr_db", "inr_db", "ue"]
UE_ORDERS: tuple[UeOrder, ...] = get_args(UeOrder)

# An interferer's floor lies far below a total's, or silent BSs would add up to a visible INR.
SILENT_DB = -200
_LEAST_SHARE_SHOWN = 1e-5
_PLUGIN_WARNING = (
    "A precoder plug-in formed the beams, so a BS counts as nulling the UEs that it was asked to."
)


class Interferer(Record):
    """One BS that interferes with a UE, or all of one operator's BSs that are beyond reach."""

    bs: str
    """The BS's name, or a text such as `A, beyond reach`, which is no BS's name."""
    operator: str
    """Its operator's name."""
    inr_db: float
    """Its power over the noise in the UE's median state. It is -200 if it is silent there."""
    mean_inr_db: float
    """The same as a mean ratio over the UE's states."""
    share: float
    """Its part of the UE's `inr_db`, from 0 to 1."""
    nulls: bool
    """Whether it forms its beams in that state with a weight above 0 on a covariance that holds
    this UE. That says nothing of the null's depth. A plug-in is given both, and may ignore them."""


class UeInShade(Record):
    """One UE's figures under one policy."""

    epoch: int | None
    """The epoch of the result. Null without a testbed."""
    shade: Shade
    """The shade of cooperation."""
    mu: float | None
    """The weight of nulls toward own UEs, as in the result."""
    xi: float | None
    """The weight of nulls toward foreign UEs, as in the result."""
    options: str
    """The policy's options in words. Empty for the paper's method."""
    rate_mbps: float
    """The UE's expected rate over the joint states."""
    scheduled_share: float
    """The share of resources on which it is served."""
    snr_db: float | None
    """Its median signal over the noise; null if no state schedules it, as are the next two."""
    sinr_db: float | None
    """Its median signal over interference plus noise."""
    inr_db: float | None
    """Its median interference from other cells over the noise."""
    cause: Cause | None
    """What limits it most. Null for a result that was stored without its breakdown."""


class UeExplanation(UeResult):
    """Why one UE gets its rate. Its median state is the joint state whose INR is `inr_db`."""

    epoch: int | None
    """The epoch of the result. Null without a testbed."""
    seed: int
    """The seed of the drop."""
    shade: Shade
    """The shade that is explained."""
    mean_inr_db: float | None
    """Its interference from other cells as a mean ratio over its states; null if it has none."""
    mean_intra_cell_db: float | None
    """The same from its own BS's other streams, which are no part of the INR."""
    interferers: list[Interferer]
    """The strongest first. As ratios they add up to `inr_db`, and their means to `mean_inr_db`,
    unless those are at their floor of -100. A BS that gives nothing in any state is left out."""
    cause: Cause
    """What limits it most."""
    factors: Factors | None
    """What each limit costs it, from which the cause follows. Null if no state schedules it."""
    pattern: int | None
    """Its operator's pattern in the median state, as `/v1/cells/{bs}` takes it. If no state
    schedules the UE, it is the likeliest pattern that has it, and null if there is none."""
    served_with: list[int]
    """The other UEs that its BS serves in that pattern."""
    shades: list[UeInShade]
    """Its figures under each policy that has a result on the same UEs, this one included."""
    warnings: list[str]
    """What a reader should know before quoting this: the result's warnings, and any on `nulls`."""


def check_order(order: str) -> UeOrder:
    """Return the name of a field that UEs can be sorted by, or raise `InputError`."""
    if order not in UE_ORDERS:
        raise InputError(f"Cannot sort UEs by {order!r}: choose one of {', '.join(UE_ORDERS)}.")
    return order


def check_ue(ue: object, ues: int, *, at_most: bool = False) -> None:
    """Raise `InputError` unless a drop of so many UEs, or of `at_most` so many, has this one."""
    if not isinstance(ue, Integral):
        raise InputError(f"Give a UE by its number, not as {ue!r}.")
    if not 0 <= int(ue) < ues:
        last = f"{ues - 1} at most" if at_most else ues - 1
        raise InputError(f"There is no UE {ue}: the UEs are numbered from 0 to {last}.")


def worst_first(ues: Iterable[UeResult], order: str) -> list[UeResult]:
    """Return UEs with the worst first by one field, and those that tie by their numbers.

    The worst INR is the highest. A UE that no state schedules has no ratios, and comes first.
    """
    field = check_order(order)
    sign = -1 if field == "inr_db" else 1

    def rank(ue: UeResult) -> tuple[float, int]:
        value = getattr(ue, field)
        return -np.inf if value is None else sign * value, ue.ue

    return sorted(ues, key=rank)


def in_order(shades: Iterable[UeInShade]) -> list[UeInShade]:
    """Return a UE's entries from the least cooperation to the most."""
    return sorted(
        shades, key=lambda entry: (entry.shade, entry.options, entry.mu or 0, entry.xi or 0)
    )


def _part_db(inr: float) -> float:
    """Return one interferer's INR in dB."""
    return float(10 * np.log10(max(float(inr), 10 ** (SILENT_DB / 10))))


def _total_db(inr: float) -> float:
    """Return a sum of INRs in dB, with the floor that results have."""
    return float(decibels(np.asarray(inr, dtype=float)))


def _percent(share: float) -> str:
    """Return a share as a percentage with two significant digits, or as 100%."""
    if 0 < share < _LEAST_SHARE_SHOWN:
        return "about 0%"
    return f"{float(f'{100 * share:.2g}'):g}%"


@dataclass(frozen=True, eq=False)
class Explainer:
    """A result with its breakdown, which together explain each of its UEs."""

    result: Result
    breakdown: Breakdown
    epoch: int | None = None

    @property
    def warnings(self) -> list[str]:
        """Return what a reader should know before quoting an explanation."""
        return [*self.result.warnings, *([_PLUGIN_WARNING] if self.breakdown.by_plugin else [])]

    def explain(self, ue: int, shades: Sequence[UeInShade]) -> UeExplanation:
        """Return one UE's explanation. `shades` has its figures under each policy."""
        check_ue(ue, len(self.result.ues))
        breakdown = self.breakdown
        figures = self.result.ues[ue]
        is_served = figures.inr_db is not None
        mean_inr = breakdown.mean_inr[breakdown.links_of(ue)].sum(dtype=float)
        pattern = int(breakdown.pattern[ue])
        return UeExplanation(
            **dict(figures),
            epoch=self.epoch,
            seed=self.result.seed,
            shade=self.result.shade,
            mean_inr_db=_total_db(mean_inr) if is_served else None,
            mean_intra_cell_db=_total_db(breakdown.mean_intra_cell[ue]) if is_served else None,
            interferers=self._interferers(ue),
            cause=self.cause(ue),
            factors=self._factors(ue) if is_served else None,
            pattern=None if pattern == NO_INDEX else pattern,
            served_with=[other for other in breakdown.served_with[ue] if other != NO_INDEX],
            shades=in_order(shades),
            warnings=self.warnings,
        )

    def in_shade(self, ue: int) -> UeInShade:
        """Return one UE's figures and cause under the result's policy."""
        check_ue(ue, len(self.result.ues))
        return ue_in_shade(self.result, ue, self.epoch, self.cause(ue))

    def _source_of(self, link: int) -> tuple[str, str]:
        """Return the name of a link's source, and that of its operator."""
        source = int(self.breakdown.source[link])
        cells = self.result.cells
        if source < len(cells):
            return cells[source].bs, cells[source].operator
        operator = self.result.operators[source - len(cells)].name
        return f"{operator}, beyond reach", operator

    def _interferers(self, ue: int) -> list[Interferer]:
        """Return a UE's interferers, the strongest in its median state first."""
        breakdown = self.breakdown
        links = breakdown.links_of(ue)
        total = breakdown.inr[links].sum(dtype=float)
        interferers = []
        for link in links:
            name, operator = self._source_of(link)
            interferers.append(
                Interferer(
                    bs=name,
                    operator=operator,
                    inr_db=_part_db(breakdown.inr[link]),
                    mean_inr_db=_part_db(breakdown.mean_inr[link]),
                    share=breakdown.inr[link] / total if total else 0,
                    nulls=bool(breakdown.nulls[link]),
                )
            )
        return sorted(interferers, key=lambda entry: (-entry.inr_db, -entry.mean_inr_db))

    def _factors(self, ue: int) -> Factors:
        values = self.breakdown.factors[ue].tolist()
        return Factors(**dict(zip(Factors.model_fields, values, strict=True)))

    def cause(self, ue: int) -> Cause:
        """Return the one cause that limits a UE most, by the rule of `causes`."""
        figures = self.result.ues[ue]
        if figures.inr_db is None:
            return Cause(kind="not_served", text=_why_not_served(figures))
        factors = self._factors(ue)
        snr = f"{figures.snr_db:z.1f} dB"
        sinr = f"{figures.sinr_db:z.1f} dB"
        match factors.worst():
            case "weak_signal":
                most = _percent(1 / factors.weak_signal)
                text = (
                    f"Its signal is weak: at an SNR of {snr}, its link could carry only {most} of "
                    "its top rate even with no interference."
                )
                return Cause(kind="weak_signal", text=text)
            case "interference":
                return self._interference_cause(figures, factors)
            case "time_share":
                text = (
                    f"It is served only {_percent(figures.scheduled_share)} of the time, which "
                    f"costs it more than its link does at an SINR of {sinr}."
                )
                return Cause(kind="time_share", text=text)
            case "split_band":
                text = (
                    f"Its operator has only {_percent(self.breakdown.band_share[ue])} of the band, "
                    f"and all of it would give this UE {factors.split_band:.1f} times the capacity."
                )
                return Cause(kind="split_band", text=text)
            case "protection":
                text = (
                    f"To protect incumbents, {figures.bs} gives up "
                    f"{_percent(self.breakdown.prbs_left[ue])} of its PRBs and sends only "
                    f"{_percent(self.breakdown.power_kept[ue])} of its power, which leaves this UE "
                    f"{_percent(1 / factors.protection)} of its capacity."
                )
                return Cause(kind="protection", text=text)
        text = f"At an SINR of {sinr}, its link runs at or near its top rate."
        return Cause(kind="top_rate", text=text)

    def _interference_cause(self, figures: UeResult, factors: Factors) -> Cause:
        """Return the cause of a UE that interference limits most."""
        breakdown = self.breakdown
        link = int(breakdown.worst_link[figures.ue])
        effect = f"Interference leaves it {_percent(1 / factors.interference)} of its capacity"
        if link == NO_INDEX:
            inr_db = _total_db(breakdown.mean_intra_cell[figures.ue])
            text = (
                f"{effect}, mostly from the other streams of its own BS {figures.bs}, "
                f"{inr_db:z.1f} dB over the noise on average."
            )
            return Cause(kind="own_cell", text=text)
        name, operator = self._source_of(link)
        if breakdown.source[link] >= len(self.result.cells):
            name = f"the BSs of {operator} beyond reach"
        worst = f"above all {name}, at a mean INR of {_part_db(breakdown.mean_inr[link]):z.1f} dB"
        if operator == figures.operator:
            text = f"{effect}, mostly from its own operator's other cells, and {worst}."
            return Cause(kind="own_operator", text=text)
        return Cause(kind="rival", text=f"{effect}, mostly from rivals, and {worst}.")


def _why_not_served(figures: UeResult) -> str:
    """Return why no evaluated state serves a UE."""
    if not figures.scheduled_share:
        return "Its operator's schedule gives it no share of the time."
    return (
        f"Its schedule gives it {_percent(figures.scheduled_share)} of the time, but none of the "
        "evaluated joint states serves it: use more states."
    )


def ue_in_shade(result: Result, ue: int, epoch: int | None, cause: Cause | None) -> UeInShade:
    """Return one UE's figures in a result."""
    return UeInShade(
        **result.ues[ue].model_dump(include=set(UeInShade.model_fields)),
        epoch=epoch,
        shade=result.shade,
        mu=result.mu,
        xi=result.xi,
        options=describe(result),
        cause=cause,
    )
