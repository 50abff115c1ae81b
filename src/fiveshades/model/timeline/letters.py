"""What crosses the broker in simulated time, and the broker's part: rules and delay."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from threading import Lock

import numpy as np

from fiveshades.basics import Bools, InputError, Reals
from fiveshades.model.estimation import Covariances, Sketch, noise_edge
from fiveshades.model.kernels import quick_triangular
from fiveshades.model.sharing import (
    OVER_BUDGET,
    Compressed,
    Detail,
    Disclosure,
    Terms,
    fit_budget,
    schedule_bytes,
    subset_bytes,
)
from fiveshades.model.timeline.hearing import Heard
from fiveshades.model.timeline.ports import Order, Setup
from fiveshades.model.timeline.turns import Plan

ByStation = Mapping[int, Covariances | Compressed]


@dataclass(frozen=True, eq=False)
class Letter:
    """From one operator to another. It has only the parts that are new, and that they may share."""

    sender: int
    recipient: int
    sent: int  # the step
    ues: int  # that the sender has
    covariances: ByStation
    plan: Plan | None = None
    activity: Reals | None = None  # [ue]
    waiting: Bools | None = None  # [ue]: who has data

    def sizes(self) -> dict[str, int]:
        """Of its parts on the wire. A plan has two bytes for each UE's BS."""
        schedule = subset_bytes(self.ues) * (self.waiting is not None)
        if self.plan:
            schedule += schedule_bytes(*self.plan.schedule.patterns.shape) + 2 * self.ues
        return {
            "covariances": sum(Disclosure(held).size for held in self.covariances.values()),
            "schedule": schedule,
            "activity": self.ues * (self.activity is not None),
        }


def covariances_for(terms: Terms, sender: int, heard: Mapping[int, Heard]) -> ByStation:
    """What a sender discloses of its soundings at the BSs that it addresses."""
    network, whole, links = terms.network, dict[int, Covariances | Compressed](), {}
    for bs, detail in terms.addressed(sender).items():
        pairs, once, variance = heard[bs].pairs, heard[bs].once, network.foreign_variance
        if terms.is_compressed(detail):
            seen = pairs.above(noise_edge(network, bs, variance))
            summed = detail is Detail.SUM
            links[bs] = (once("seen", seen.summed), seen.victims * variance) if summed else (seen, variance)
        elif detail is Detail.SUM:
            whole[bs] = once("sum", lambda heard=heard[bs]: _sum(heard))  # type: ignore[misc]
        else:
            antennas = network.antennas_at(bs)
            whole[bs] = Sketch(pairs, np.zeros((0, antennas * (antennas + 1) // 2), np.complex64), 0)
    return whole | fit_budget(network, links, terms.allowance(sender))


def _sum(heard: Heard) -> Covariances:
    rows = heard.pairs.rows
    rows = rows if len(rows) else np.zeros((1, rows.shape[1]), rows.dtype)
    return quick_triangular(rows)[None, None]


class Post:
    """Holds each letter for the delay. A change of policy drops those that are on their way."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._lock = setup, Lock()
        self._letters: list[Letter] = []
        self._reached = [-1] * len(setup.network.operators)  # the step of each one's last call

    def post(self, order: Order, sender: int, letters: Sequence[Letter]) -> None:
        """Every operator calls this in every step, which is how the broker knows the time."""
        terms = self._setup.method(order.policy).terms
        for letter in letters:
            if letter.sender != sender or not order.since <= letter.sent <= order.step:
                raise InputError("A letter is the caller's own, and from the policy's time so far.")
            _check(terms, letter)
        spent = sum(one.sizes()["covariances"] for one in letters if one.sent == order.step)
        if (allowance := terms.allowance(sender)) is not None and spent > allowance:
            raise InputError(OVER_BUDGET)
        with self._lock:
            self._letters = [one for one in (*self._letters, *letters) if one.sent >= order.since]
            self._reached[sender] = order.step

    def collect(self, recipient: int) -> list[Letter]:
        """Those that have arrived since the last call, the oldest first."""
        with self._lock:
            now, is_due = min(self._reached), self._setup.clocks.is_due
            due = [o for o in self._letters if o.recipient == recipient and is_due(o.sent, now)]
            self._letters = [one for one in self._letters if one not in due]
        return sorted(due, key=lambda letter: letter.sent)


def _check(terms: Terms, letter: Letter) -> None:
    network, recipient = terms.network, letter.recipient
    if recipient not in network.operators or not (detail := terms.detail(letter.sender, recipient)):
        raise InputError("Under this policy nothing crosses the broker to that operator.")
    timing = [letter.plan and letter.plan.serving_bs, letter.waiting, letter.activity]
    given = {d for part, d in zip(timing, _NEEDS, strict=True) if part is not None}
    if given - {detail} or any(part is not None and len(part) != letter.ues for part in timing):
        raise InputError("Schedules cross only in S4 and activity only in S3.5, for all UEs.")
    if letter.covariances and list(letter.covariances) != network.stations_of(recipient):
        raise InputError("A letter has covariances for all of the recipient's BSs, or for none.")
    victims = 1 if detail is Detail.SUM else letter.ues
    for bs, held in letter.covariances.items():
        antennas, is_compressed = network.antennas_at(bs), terms.is_compressed(detail)
        if isinstance(held, Compressed):
            fits = is_compressed and held.victims == victims
        elif isinstance(held, Sketch):
            shape = held.pairs.victims, held.pairs.rows.shape[1], held.grouped
            fits = not is_compressed and detail > Detail.SUM and shape == (victims, antennas, 0)
        else:
            shape = *held.shape[:2], held.shape[3]
            fits = not is_compressed and detail is Detail.SUM and shape == (1, 1, antennas)
        if not fits:
            raise InputError(f"This policy takes other covariances for {network.bs_names[bs]}.")


_NEEDS = (Detail.SCHEDULE, Detail.SCHEDULE, Detail.ACTIVITY)
