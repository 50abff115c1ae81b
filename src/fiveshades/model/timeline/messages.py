"""What crosses the broker in simulated time, and the broker's part: rules and delay."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from threading import Lock
from typing import Any

import numpy as np

from fiveshades.basics import Bools, Complexes, InputError, Reals
from fiveshades.model.estimation import Covariances, Sketch, noise_edge
from fiveshades.model.kernels import quick_triangular
from fiveshades.model.sharing import (
    Compressed,
    Detail,
    Disclosure,
    Terms,
    fit_budget,
    schedule_bytes,
    subset_bytes,
)
from fiveshades.model.timeline.ports import Payload, Setup, StepContext
from fiveshades.model.timeline.srs import Heard
from fiveshades.model.timeline.turns import Plan

ByStation = Mapping[int, Covariances | Compressed]


@dataclass(frozen=True, eq=False)
class CoordinationMessage:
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


def payload_of(letters: Iterable[CoordinationMessage]) -> Payload:
    """Return the bytes of some letters together."""
    sounding = plan = queues = 0
    for letter in letters:
        sizes = letter.sizes()
        waiting = 0 if letter.waiting is None else subset_bytes(letter.ues)
        sounding += sizes["covariances"]
        plan += sizes["schedule"] - waiting + sizes["activity"]
        queues += waiting
    return Payload(sounding, plan, queues)


def covariances_for(terms: Terms, sender: int, heard: Mapping[int, Heard]) -> ByStation:
    """What a sender discloses of its soundings at the BSs that it addresses."""
    network, variance = terms.network, terms.network.foreign_variance
    whole: dict[int, Covariances | Compressed] = {}
    links = {}  # to be compressed, each with its floor
    for bs, detail in terms.addressed(sender).items():
        pairs, once, is_sum = heard[bs].pairs, heard[bs].once, detail is Detail.SUM
        if not terms.is_compressed(detail):
            whole[bs] = once("sum", partial(_sum, pairs.rows)) if is_sum else Sketch.of_rows(pairs)
            continue
        seen = pairs.above(noise_edge(network, bs, variance))
        links[bs] = (
            (once("seen", seen.summed), seen.victims * variance) if is_sum else (seen, variance)
        )
    return whole | fit_budget(network, links, terms.allowance(sender))


def _sum(rows: Complexes) -> Covariances:
    rows = rows if len(rows) else np.zeros((1, rows.shape[1]), rows.dtype)
    return quick_triangular(rows)[None, None]


class DelayLine:
    """Holds each letter for the delay. A change of policy drops those that are on their way."""

    def __init__(self, setup: Setup, step: int = 0) -> None:
        self._setup, self._lock = setup, Lock()
        self._letters: dict[
            tuple[int, int, int], CoordinationMessage
        ] = {}  # by step, sender and recipient
        self._reached = [step - 1] * len(setup.network.operators)  # each one's last call

    def post(self, order: StepContext, sender: int, letters: Sequence[CoordinationMessage]) -> None:
        """Every operator calls this in every step, which is how the broker knows the time."""
        terms = self._setup.method(order.policy).terms
        for letter in letters:
            if letter.sender != sender or not order.since <= letter.sent <= order.step:
                raise InputError("A letter is the caller's own, and from the policy's time so far.")
            _check(terms, letter)
        with self._lock:
            if not self._reached[sender] <= order.step <= min(self._reached) + 1:
                raise InputError("That is not the step in hand.")
            held = self._letters | {(one.sent, sender, one.recipient): one for one in letters}
            if (allowance := terms.allowance(sender)) is not None:
                own = (one for key, one in held.items() if key[:2] == (order.step, sender))
                if sum(one.sizes()["covariances"] for one in own) > allowance:
                    raise InputError(
                        f"A budget of {terms.options.budget_bytes:,} bytes does not hold even "
                        "covariances with every link left out: raise it."
                    )
            self._letters = {key: one for key, one in held.items() if one.sent >= order.since}
            self._reached[sender] = order.step

    def collect(self, recipient: int) -> list[CoordinationMessage]:
        """Those that have arrived since the last call, the oldest first."""
        with self._lock:
            now, is_due = min(self._reached), self._setup.clocks.is_due
            due = sorted(k for k in self._letters if k[2] == recipient and is_due(k[0], now))
            return list(map(self._letters.pop, due))


def _check(terms: Terms, letter: CoordinationMessage) -> None:
    network, recipient = terms.network, letter.recipient
    if recipient not in network.operators or not (detail := terms.detail(letter.sender, recipient)):
        raise InputError("Under this policy nothing crosses the broker to that operator.")
    planned = [letter.plan.serving_bs, letter.plan.schedule.patterns[0]] if letter.plan else []
    timing: dict[Detail, list[Any]] = {
        Detail.SCHEDULE: [*planned, letter.waiting],
        Detail.ACTIVITY: [letter.activity],
    }
    for needed, parts in timing.items():
        if any(p is not None and (detail is not needed or len(p) != letter.ues) for p in parts):
            raise InputError("Schedules cross only in S4 and activity only in S3.5, for all UEs.")
    if (
        letter.plan
        and not np.isin(letter.plan.serving_bs, network.stations_of(letter.sender)).all()
    ):
        raise InputError("A schedule's UEs are served by BSs of its sender.")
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
