"""What crosses the broker in simulated time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fiveshades.basics import Bools, InputError, Reals
from fiveshades.model.estimation import Covariances, Links, Sketch
from fiveshades.model.operator import Operator
from fiveshades.model.sharing import (
    Compressed,
    Detail,
    Disclosure,
    Terms,
    schedule_bytes,
    subset_bytes,
)
from fiveshades.model.timeline.plan import Plan
from fiveshades.model.timeline.ports import Payload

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


def disclosed_by(operator: Operator) -> dict[int, Covariances | Compressed]:
    """Return the covariances that an operator discloses of its soundings, by foreign BS."""
    whole = {
        bs: operator.covariances(Links(operator.soundings, bs))
        for bs in operator.parts.discloser.whole
    }
    return {**whole, **operator.compress(budget_has_schedule=False)}


def check_message(terms: Terms, letter: CoordinationMessage) -> None:
    """Raise `InputError` unless a message may cross the broker under the terms."""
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
