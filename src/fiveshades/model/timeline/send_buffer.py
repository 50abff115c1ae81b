"""When an operator writes to the others, and what it would have to write again after a restart."""

from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Ints
from fiveshades.model.timeline.clocks import Clocks
from fiveshades.model.timeline.plan import Plan
from fiveshades.model.timeline.ports import Arrays, StepContext


class SendRecord(NamedTuple):
    """All that the messages of one step are made of. A sounding can be asked for again."""

    sent: int  # the step
    has_sounding: bool  # a new one
    plan: Plan | None  # if it is new
    has_data: Bools  # [ue]
    serving_bs: Ints  # [ue]


def _records_in(checkpoint: Arrays) -> list[SendRecord]:
    """Return the records of a RIC's checkpoint.

    Under the stored names, "notes" has each record's step and `has_sounding`, and "waiting" its
    `has_data`.
    """
    records = []
    for index, (sent, has_sounding) in enumerate(checkpoint.get("notes", np.zeros(0)).tolist()):
        # Earlier releases stored no BSs here, and none of their messages depends on those.
        serving_bs = checkpoint["plan_serving_bs"]
        if "notes_serving_bs" in checkpoint:
            serving_bs = checkpoint["notes_serving_bs"][index]
        plan = Plan.of(checkpoint, f"plan{sent}")
        has_data = checkpoint["waiting"][index]
        records.append(SendRecord(sent, bool(has_sounding), plan, has_data, serving_bs))
    return records


class SendBuffer:
    """The records whose messages are on their way, and those that others still act on."""

    def __init__(self, clocks: Clocks, checkpoint: Arrays) -> None:
        self._clocks = clocks
        self._records = _records_in(checkpoint)
        self._unsent = self._records

    def arrays(self) -> Arrays:
        """Return its part of a RIC's checkpoint."""
        records = self._records
        arrays: Arrays = {
            "notes": np.array([(record.sent, record.has_sounding) for record in records], int),
            "waiting": np.array([record.has_data for record in records], bool),
            "notes_serving_bs": np.array([record.serving_bs for record in records], int),
        }
        for record in records:
            if record.plan:
                arrays |= record.plan.arrays(f"plan{record.sent}")
        return arrays

    def to_resend(self, context: StepContext) -> list[SendRecord]:
        """Return the checkpoint's records of the policy in force. It gives them only once."""
        records = [record for record in self._unsent if record.sent >= context.since]
        self._unsent = []
        return records

    def due(self, context: StepContext, plan: Plan, has_data: Bools) -> list[SendRecord]:
        """Return the step's own record, if there is one. A new policy's first goes at once."""
        clocks = self._clocks
        step = context.step
        self._records = [record for record in self._records if record.sent >= context.since]
        if step != context.since and not clocks.ticks(clocks.broker_s, step):
            return []
        last_sent = self._records[-1].sent if self._records else -1
        record = SendRecord(
            sent=step,
            has_sounding=clocks.sounded(step) > last_sent,
            plan=plan if clocks.latest(clocks.ric_s, step) > last_sent else None,
            has_data=has_data,
            serving_bs=plan.serving_bs,
        )
        self._records = self._still_needed([*self._records, record], step)
        return [record]

    def _still_needed(self, records: list[SendRecord], step: int) -> list[SendRecord]:
        """Return the records on their way, and the latest of each kind that has arrived."""
        arrived = [record for record in records if self._clocks.is_due(record.sent, step)]
        soundings = [record for record in arrived if record.has_sounding]
        plans = [record for record in arrived if record.plan]
        in_use = {record.sent for record in (*soundings[-1:], *plans[-1:], *arrived[-1:])}
        return [
            record
            for record in records
            if record.sent in in_use or not self._clocks.is_due(record.sent, step)
        ]
