"""One operator's RIC in simulated time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import pi, sqrt
from typing import NamedTuple, Protocol

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints
from fiveshades.model.incumbents import InterferenceAllowance
from fiveshades.model.kernels import norms
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling import correlation_rows, queue_schedule
from fiveshades.model.sharing import RULES, Detail, Terms, activity_of
from fiveshades.model.timeline.handover import Handovers
from fiveshades.model.timeline.messages import CoordinationMessage, covariances_for, payload_of
from fiveshades.model.timeline.ports import (
    Arrays,
    ControlRequest,
    ForeignCsi,
    Payload,
    Setup,
    SrsSource,
    StepContext,
    Streams,
)
from fiveshades.model.timeline.send_buffer import Note, SendBuffer
from fiveshades.model.timeline.srs import Heard
from fiveshades.model.timeline.turns import Plan

# Of a letter. From here on, idle UEs that may have got data are worth their nulls. Chosen on seed 0
# of `paris-traffic`.
_OLD_S = 0.005


class Mail(Protocol):
    """The way to the `DelayLine`."""

    def post(
        self, order: StepContext, sender: int, letters: Sequence[CoordinationMessage]
    ) -> None: ...
    def collect(self, recipient: int) -> list[CoordinationMessage]: ...


class _Given(NamedTuple):
    """What a BS has."""

    heard: Heard
    news: int  # as `Controller._news` was
    duty: InterferenceAllowance | None


class Controller:
    """A `Ric`. `stations` takes commands by BS, and gives what each sends.

    `duties` gives those of an operator's BSs, after its claim to the broker.
    """

    def __init__(
        self,
        setup: Setup,
        serving_bs: Ints,
        ear: SrsSource,
        mail: Mail,
        stations: Callable[[dict[int, ControlRequest]], list[Streams]],
        duties: Callable[[Terms, int], dict[int, InterferenceAllowance]],
    ) -> None:
        self._setup, self._network, self._clocks = setup, setup.network, setup.clocks
        self._first_bs, self._ear, self._mail, self._stations = serving_bs, ear, mail, stations
        self._operator = int(setup.network.operator[serving_bs[0]])
        self._ask_duties = duties
        self.restore({})

    def restore(self, memory: Arrays) -> None:
        """As `Ric` says. The others' letters are not in a memory: they are posted again."""
        self._plan = Plan.of(memory, "plan") or Plan(_nobody(len(self._first_bs)), self._first_bs)
        self._outbox = SendBuffer(self._clocks, memory)
        self._handovers = None
        if self._setup.handover_db is not None:
            trigger_steps = self._clocks.steps(self._setup.handover_trigger_s)
            self._handovers = Handovers(self._setup.handover_db, trigger_steps, memory)
        self._waiting = np.zeros(len(self._first_bs), dtype=bool)
        self._heard: dict[int, tuple[object, Heard]] = {}  # by own BS
        self._inbox: dict[int, CoordinationMessage] = {}  # by sender, the latest of each part
        self._news = 0  # counts the changes to what BSs are to know of foreign UEs
        self._given: dict[int, _Given] = {}
        self._duties: tuple[int, dict[int, InterferenceAllowance]] = (
            -1,
            {},
        )  # since which step, and by own BS

    def memory(self) -> Arrays:
        """As `Ric` says."""
        handovers = self._handovers.arrays() if self._handovers else {}
        return self._plan.arrays("plan") | self._outbox.arrays() | handovers

    def _hear(self, order: StepContext, bs: int, serving_bs: Ints, step: int) -> Heard:
        split_band = RULES[order.policy.shade].splits_band
        asked = self._clocks.sounded(step), bs, self._operator, serving_bs == bs, split_band
        if self._network.operator[bs] != self._operator:
            return self._ear.hear(*asked)
        key = asked[0], asked[3].tobytes(), split_band
        if bs not in self._heard or self._heard[bs][0] != key:
            self._heard[bs] = key, self._ear.hear(*asked)
        return self._heard[bs][1]

    def _handed_over(self, step: int) -> Ints:
        """Return each UE's BS after the latest reports."""
        serving_bs = self._plan.serving_bs
        if not self._handovers:
            return serving_bs
        own = np.array(self._network.stations_of(self._operator))
        reported = self._clocks.sounded(step)
        power_w = self._ear.gains(reported, self._operator) * self._network.power_w[own]
        return np.asarray(
            own[self._handovers.decide(reported, power_w, own.searchsorted(serving_bs))]
        )

    def _replan(self, order: StepContext) -> Plan:
        serving_bs = self._handed_over(order.step)
        rho = np.zeros((len(serving_bs), len(serving_bs)))
        for bs in np.unique(serving_bs).tolist():
            pairs, serves = self._hear(order, bs, serving_bs, order.step).pairs, serving_bs == bs
            seen, first = np.unique(pairs.owner, return_index=True)
            directions: Complexes = np.zeros((len(serves), pairs.rows.shape[1]), dtype=complex)
            directions[seen] = pairs.rows[first]
            rows = correlation_rows(
                directions / norms(directions), serves, self._setup.same_bs_only
            )
            if not self._setup.same_bs_only:  # the mean for a direction that is only noise
                rows[:, ~directions.any(axis=1)] = sqrt(pi / 4 / directions.shape[1])
            rho[serves] = rows
        previous = self._plan.schedule.patterns if order.step else None
        layers = self._network.layers
        return Plan(queue_schedule(rho, serving_bs, layers, self._waiting, previous), serving_bs)

    def _letters(self, order: StepContext, note: Note) -> list[CoordinationMessage]:
        terms, me = self._setup.method(order.policy).terms, self._operator
        stations = terms.addressed(me) if note.has_sounding else {}
        heard = {bs: self._hear(order, bs, self._first_bs, note.sent) for bs in stations}
        covariances, letters = covariances_for(terms, me, heard) if heard else {}, []
        for recipient in self._network.operators:
            detail, own = terms.detail(me, recipient), self._network.stations_of(recipient)
            theirs = {bs: covariances[bs] for bs in own if bs in covariances}
            letter = CoordinationMessage(me, recipient, note.sent, len(self._first_bs), theirs)
            if detail is Detail.SCHEDULE:
                letter = replace(letter, plan=note.plan, waiting=note.waiting)
            elif detail is Detail.ACTIVITY and note.plan:
                letter = replace(letter, activity=activity_of(note.plan.schedule))
            letters += [letter] * any(letter.sizes().values())
        return letters

    def decide(self, order: StepContext, waiting: Bools) -> tuple[Ints, Payload]:
        """As `Ric` says: hand over and schedule, and write to the others, as the clocks tick."""
        self._waiting = waiting
        if order.step == order.since:  # nothing that another policy disclosed outlives it
            self._inbox, self._news = {}, self._news + 1
        if self._duties[0] != order.since:
            terms = self._setup.method(order.policy).terms
            duties = self._ask_duties(terms, self._operator) if terms.options.protect else {}
            self._duties = order.since, duties
        if self._clocks.ticks(self._clocks.ric_s, order.step):
            self._plan = self._replan(order)
        notes = self._outbox.due(order, self._plan, waiting)
        letters = [letter for note in notes for letter in self._letters(order, note)]
        self._mail.post(order, self._operator, letters)
        sent = payload_of(letter for letter in letters if letter.sent == order.step)
        return self._plan.serving_bs, sent

    def _collect(self) -> None:
        for letter in self._mail.collect(self._operator):
            held = self._inbox.get(letter.sender, letter)
            self._news += bool(letter.covariances) or letter.activity is not None
            self._inbox[letter.sender] = replace(
                letter,
                covariances=letter.covariances or held.covariances,
                plan=letter.plan or held.plan,
                activity=held.activity if letter.activity is None else letter.activity,
            )

    def _expected(self, letter: CoordinationMessage, step: int) -> Bools:
        """The UEs that its sender may serve."""
        assert letter.plan
        assert letter.waiting is not None
        active = letter.plan.served(letter.sender, step, letter.waiting)
        if self._clocks.time_s(step - letter.sent) < _OLD_S:
            return active
        return active | letter.plan.members(letter.sender, step)

    def transmit(self, order: StepContext) -> list[Streams]:
        """As `Ric` says."""
        self._collect()
        plan = self._plan
        heeds = self._setup.method(order.policy).parts[self._operator].heeds_others
        active = plan.served(self._operator, order.step, self._waiting)
        letters = [self._inbox[sender] for sender in sorted(self._inbox) if heeds]
        foreign_active = [self._expected(letter, order.step) for letter in letters if letter.plan]
        commands = {}
        for bs in np.unique(plan.serving_bs[active]).tolist():
            heard, had = self._hear(order, bs, plan.serving_bs, order.step), self._given.get(bs)
            told = [ForeignCsi(o.covariances[bs], o.ues, o.activity, bool(o.plan)) for o in letters]
            own = None if had and had.heard is heard else heard.pairs
            foreign = None if had and had.news == self._news else told
            duty = self._duties[1].get(bs)
            new_duty = None if had and had.duty is duty else duty
            commands[bs] = ControlRequest(
                order, plan.serving_bs == bs, active, foreign_active, own, foreign, new_duty
            )
            self._given[bs] = _Given(heard, self._news, duty)
        return self._stations(commands)


def _nobody(ues: int) -> Schedule:
    return Schedule(np.zeros((1, ues), dtype=bool), np.ones(1))
