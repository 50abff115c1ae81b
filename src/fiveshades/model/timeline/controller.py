"""One operator's RIC in simulated time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from fiveshades.basics import Bools, InputError, Ints, Reals
from fiveshades.model.incumbents import InterferenceAllowance
from fiveshades.model.operator import Operator
from fiveshades.model.radio import LinkReports, Schedule
from fiveshades.model.sharing import Detail, Disclosure, Terms, activity_of
from fiveshades.model.timeline.bs_control import BsControl
from fiveshades.model.timeline.handover import Handovers
from fiveshades.model.timeline.inbox import Inbox
from fiveshades.model.timeline.learner import Learner
from fiveshades.model.timeline.messages import (
    CoordinationMessage,
    CovariancesByBs,
    disclosed_by,
    payload_of,
)
from fiveshades.model.timeline.plan import Plan
from fiveshades.model.timeline.ports import (
    Arrays,
    ControlRequest,
    Payload,
    Setup,
    SrsSource,
    StepContext,
    Streams,
)
from fiveshades.model.timeline.send_buffer import SendBuffer, SendRecord
from fiveshades.model.timeline.sounder import Sounder
from fiveshades.model.tuned import PRIVATE, priced_messages

# What one round of `tuned` sends a BS from all rivals. Every 100 ms, that is 0.96 Mbit/s.
_PRICED_BYTES_FOR_A_BS = 12_000


class BrokerLink(Protocol):
    """A RIC's way to the broker's `DelayLine`."""

    def post(
        self, context: StepContext, sender: int, messages: Sequence[CoordinationMessage]
    ) -> None:
        """Hand over a step's messages, even if there are none."""

    def collect(self, recipient: int) -> list[CoordinationMessage]:
        """Return the messages that have arrived since the last call, the oldest first."""


class Controller:
    """A `Ric` that takes an `Operator`'s steps as the clocks tick.

    Args:
        serving_bs: [ue], the BS of each of the operator's UEs at the start.
        speed_mps: [ue], the speed of each.
        stations: Takes requests by BS, and gives what each of those BSs sends.
        allowances: Gives each of an operator's BSs its part of the incumbents' limits.
    """

    def __init__(
        self,
        setup: Setup,
        serving_bs: Ints,
        speed_mps: Reals,
        srs: SrsSource,
        broker: BrokerLink,
        stations: Callable[[dict[int, ControlRequest]], list[Streams]],
        allowances: Callable[[Terms, int], dict[int, InterferenceAllowance]],
    ) -> None:
        self._setup = setup
        self._network = setup.network
        self._clocks = setup.clocks
        self._operator = int(setup.network.operator[serving_bs[0]])
        self._first_bs = serving_bs
        self._srs = srs
        self._sounder = Sounder(setup, self._operator, srs.sound, srs.report, speed_mps)
        self._broker = broker
        self._stations = stations
        self._allowances = allowances
        self.restore({})

    def restore(self, checkpoint: Arrays) -> None:
        """Go on from a checkpoint. It has none of the others' messages, which they send again."""
        ues = len(self._first_bs)
        nobody = Schedule(np.zeros((1, ues), dtype=bool), np.ones(1))
        self._plan = Plan.of(checkpoint, "plan") or Plan(nobody, self._first_bs)
        self._send_buffer = SendBuffer(self._clocks, checkpoint)
        self._handovers = None
        if self._setup.handover_db is not None:
            trigger_steps = self._clocks.steps(self._setup.handover_trigger_s)
            self._handovers = Handovers(self._setup.handover_db, trigger_steps, checkpoint)
        self._has_data = np.zeros(ues, dtype=bool)
        self._sent: Sequence[Streams] = ()  # in the step in hand
        self._learner: Learner | None = None
        if tuning := self._plan.tuning:
            self._learner = Learner(self._setup, tuning.zone_shares[PRIVATE], ues, checkpoint)
        # The first step of the policy that the inbox and the BSs' CSI belong to. With -1, the next
        # `decide` enters the policy anew.
        self._since = -1
        self._inbox = Inbox()
        self._control = BsControl(self._clocks, {})

    def checkpoint(self) -> Arrays:
        """Return the RIC's state between two steps."""
        handovers = self._handovers.arrays() if self._handovers else {}
        learnt = self._learner.arrays() if self._learner else {}
        return self._plan.arrays("plan") | self._send_buffer.arrays() | handovers | learnt

    def _operator_at(self, context: StepContext, step: int, serving_bs: Ints) -> Operator:
        return self._sounder.operator_at(self._setup.method(context.policy), step, serving_bs)

    def _enter_policy(self, context: StepContext) -> None:
        """Begin afresh, since nothing that another policy disclosed may outlive it."""
        terms = self._setup.method(context.policy).terms
        allowances = self._allowances(terms, self._operator) if terms.options.protect else {}
        self._inbox = Inbox()
        self._control = BsControl(self._clocks, allowances)
        self._since = context.since
        if context.step > context.since:  # the policy goes on from a checkpoint
            return
        self._learner = None
        if terms.options.has_rounds:
            self._learner = Learner(self._setup, terms.private_share, len(self._first_bs), {})

    def _hand_over(self, step: int) -> Ints:
        """Return each UE's BS after the latest reports."""
        serving_bs = self._plan.serving_bs
        if not self._handovers:
            return serving_bs
        stations = np.array(self._network.stations_of(self._operator))
        reported = self._clocks.sounded(step)
        power_w = self._srs.gains(reported, self._operator) * self._network.power_w[stations]
        chosen = self._handovers.decide(reported, power_w, stations.searchsorted(serving_bs))
        return np.asarray(stations[chosen])

    def _replan(self, context: StepContext, serving_bs: Ints) -> Plan:
        if self._learner:
            return self._learner.plan(serving_bs)
        operator = self._operator_at(context, context.step, serving_bs)
        if operator.consulted and context.step > context.since:
            # After a restart, the scheduler needs the messages that the others have sent again.
            self._inbox.add(self._broker.collect(self._operator))
        senders = self._inbox.received()
        foreign = {
            bs: [Disclosure(sender.sounding.covariances[bs]) for sender in senders]
            for bs in operator.consulted
        }
        has_previous = context.step and not self._plan.tuning
        previous = self._plan.schedule.patterns if has_previous else None
        return Plan(operator.schedule(foreign, previous, has_data=self._has_data), serving_bs)

    def _covariances(self, context: StepContext, record: SendRecord) -> CovariancesByBs:
        """Return those that go with a record: with each new sounding, or each new plan's prices."""
        terms = self._setup.method(context.policy).terms
        if not (record.plan if terms.options.has_rounds else record.has_sounding):
            return {}
        operator = self._operator_at(context, record.sent, record.serving_bs)
        if record.plan and (prices := record.plan.disclosed_prices) is not None:
            stations = terms.addressed(self._operator)
            recipients = self._network.operator[list(stations)].tolist()
            most_bytes = sum(
                _PRICED_BYTES_FOR_A_BS / len(terms.senders(each)) for each in recipients
            )
            return priced_messages(operator.soundings, prices, stations, most_bytes)
        return disclosed_by(operator)

    def _messages(self, context: StepContext, record: SendRecord) -> list[CoordinationMessage]:
        """Return a record's message to each other operator, with the parts that it may get."""
        terms = self._setup.method(context.policy).terms
        sender = self._operator
        covariances = self._covariances(context, record) if terms.addressed(sender) else {}
        messages = []
        for recipient in self._network.operators:
            stations = self._network.stations_of(recipient)
            addressed = {bs: covariances[bs] for bs in stations if bs in covariances}
            message = CoordinationMessage(
                sender, recipient, record.sent, len(self._first_bs), addressed
            )
            detail = terms.detail(sender, recipient)
            if detail is Detail.SCHEDULE:
                message = replace(message, plan=record.plan, has_data=record.has_data)
            elif detail is Detail.ACTIVITY and record.plan:
                message = replace(message, activity=activity_of(record.plan.schedule))
            if any(message.sizes().values()):
                messages.append(message)
        return messages

    def _post(self, context: StepContext, records: Sequence[SendRecord]) -> Payload:
        """Send the messages of some records, and return the bytes of those that are new."""
        messages = [message for record in records for message in self._messages(context, record)]
        self._broker.post(context, self._operator, messages)
        payload = payload_of(message for message in messages if message.sent == context.step)
        return Payload(plan=sum(payload)) if self._learner else payload

    def resend(self, context: StepContext) -> None:
        """Send again what was on its way or in use in the step before a checkpoint."""
        self._post(context, self._send_buffer.to_resend(context))

    def decide(self, context: StepContext, has_data: Bools) -> tuple[Ints, Payload]:
        """Hand over, schedule and send messages to the other operators, as the clocks tick."""
        self._has_data = has_data
        if self._since != context.since:
            self._enter_policy(context)
        if self._clocks.ticks(self._clocks.ric_s, context.step):
            self._plan = self._replan(context, self._hand_over(context.step))
        elif context.step == context.since and (self._learner or self._plan.tuning):
            # Other methods' schedules last until the next tick, but none serves in place of these.
            self._plan = self._replan(context, self._plan.serving_bs)
        records = self._send_buffer.to_resend(context)
        records += self._send_buffer.due(context, self._plan, has_data)
        return self._plan.serving_bs, self._post(context, records)

    def transmit(self, context: StepContext) -> list[Streams]:
        """Collect the others' messages, and let the BSs that have data transmit."""
        self._inbox.add(self._broker.collect(self._operator))
        plan = self._plan
        operator = self._operator_at(context, context.step, plan.serving_bs)
        active = plan.served(self._operator, context.step, self._has_data)
        requests = self._control.requests(context, operator, plan, active, self._inbox.received())
        self._sent = self._stations(requests)
        return list(self._sent)

    def learn(self, context: StepContext, reports: LinkReports) -> None:
        """Take the UEs' reports [zone, ue] on the step's streams."""
        if not self._learner or reports.sinr_db.shape != (2, len(self._has_data)):
            raise InputError("Reports go with the method tuned, and have each UE in each zone.")
        self._learner.learn(self._sent, self._has_data, reports)
