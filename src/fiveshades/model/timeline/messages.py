"""The messages that cross the broker in simulated time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from fiveshades.basics import Bools, InputError, Reals
from fiveshades.model.estimation import Covariances, Links
from fiveshades.model.operator import Operator
from fiveshades.model.sharing import (
    Compressed,
    Detail,
    ExchangeRules,
    Terms,
    check_entry_per_ue,
    check_priced,
    schedule_bytes,
    subset_bytes,
)
from fiveshades.model.timeline.plan import Plan
from fiveshades.model.timeline.ports import Payload

CovariancesByBs = Mapping[int, Covariances]
_SERVING_BS_BYTES = 2  # for each UE in a plan


@dataclass(frozen=True, eq=False)
class CoordinationMessage:
    """A message from one operator to another, with the parts that are new and may be shared."""

    sender: int
    recipient: int
    sent: int  # the step
    ues: int  # that the sender has
    covariances: CovariancesByBs  # for the recipient's BSs
    plan: Plan | None = None
    activity: Reals | None = None  # [ue]
    has_data: Bools | None = None  # [ue]: who has data

    def sizes(self) -> dict[str, int]:
        """Return the bytes of each kind of part. Who has data counts as part of the schedule."""
        timing_bytes = _queue_bytes(self)
        if self.plan:
            timing_bytes += schedule_bytes(*self.plan.schedule.patterns.shape)
            timing_bytes += _SERVING_BS_BYTES * self.ues
        return {
            "covariances": sum(covariances.nbytes for covariances in self.covariances.values()),
            "schedule": timing_bytes,
            "activity": 0 if self.activity is None else self.ues,
        }


def _queue_bytes(message: CoordinationMessage) -> int:
    """Return the size of the part that says which UEs have data."""
    return 0 if message.has_data is None else subset_bytes(message.ues)


def payload_of(messages: Iterable[CoordinationMessage]) -> Payload:
    """Return the bytes of some messages together."""
    sounding_bytes = plan_bytes = queue_bytes = 0
    for message in messages:
        sizes = message.sizes()
        sounding_bytes += sizes["covariances"]
        plan_bytes += sizes["schedule"] - _queue_bytes(message) + sizes["activity"]
        queue_bytes += _queue_bytes(message)
    return Payload(sounding_bytes, plan_bytes, queue_bytes)


def disclosed_by(operator: Operator) -> dict[int, Covariances]:
    """Return the covariances that an operator discloses of its soundings, by foreign BS."""
    whole = {
        bs: operator.covariances(Links(operator.soundings, bs))
        for bs in operator.parts.discloser.whole
    }
    return {**whole, **operator.compress(budget_has_schedule=False)}


def check_message(terms: Terms, message: CoordinationMessage) -> None:
    """Raise `InputError` unless each part of a message may cross the broker under the terms."""
    rules = ExchangeRules(terms, reduced_csi=True)
    sender = message.sender
    rules.check_pair(sender, message.recipient)
    if message.plan:
        rules.check_schedule(sender, message.recipient)
        check_entry_per_ue(message.plan.schedule.patterns.shape[1], message.ues)
        check_entry_per_ue(len(message.plan.serving_bs), message.ues)
        rules.check_serving_bs(sender, message.plan.serving_bs)
        if message.has_data is None:
            raise InputError("A message with a schedule also says which UEs have data.")
    if message.has_data is not None:
        rules.check_schedule(sender, message.recipient)
        check_entry_per_ue(len(message.has_data), message.ues)
    if message.activity is not None:
        rules.check_activity(sender, message.recipient)
        check_entry_per_ue(len(message.activity), message.ues)
    for bs, covariances in message.covariances.items():
        header = covariances.header
        if rules.check_covariances(sender, bs, header) is not Detail.SUM:
            check_entry_per_ue(header.victims, message.ues)
        if isinstance(covariances, Compressed) and terms.options.has_rounds:
            check_priced(terms.network, bs, covariances)
