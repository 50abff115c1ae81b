"""The audit in simulated time. As on a single drop, it replays what honest BSs would send.

For a BS's own UEs the auditor uses the pilots as it overhears them. For the others it uses the
messages that the broker delivered, so that no operator answers for a delay or for a rival's lie.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from fiveshades.basics import Bools, InputError, Ints
from fiveshades.model.evaluation import Discrepancy, Evidence, discrepancy, replayed_leakage
from fiveshades.model.incumbents import LocalApportionment
from fiveshades.model.method import Method
from fiveshades.model.operator import Operator
from fiveshades.model.radio import Drop
from fiveshades.model.sharing import Disclosure
from fiveshades.model.timeline.bs_control import BsControl
from fiveshades.model.timeline.inbox import Inbox, Received
from fiveshades.model.timeline.messages import CoordinationMessage, CovariancesByBs, disclosed_by
from fiveshades.model.timeline.plan import Plan
from fiveshades.model.timeline.plan_history import PlanHistory
from fiveshades.model.timeline.ports import ChannelModel, Setup, StepContext, Streams
from fiveshades.model.timeline.reception import fields_of
from fiveshades.model.timeline.sounder import Sounder
from fiveshades.model.timeline.station import TimelineStation

AUDIT_EVERY_STEPS = 5

Delivered = Callable[[int], list[CoordinationMessage]]  # as `DelayLine.delivered`


class _Replay:
    """One operator's BSs under one method, with or without the others' messages."""

    def __init__(self, setup: Setup, method: Method, control: BsControl, sounder: Sounder) -> None:
        self._setup = replace(setup, method=lambda _: method)
        self._method = method
        self._control = control
        self._sounder = sounder
        self._stations: dict[int, TimelineStation] = {}

    def streams(
        self, context: StepContext, plan: Plan, active: Bools, received: Sequence[Received]
    ) -> dict[int, Streams]:
        """Return what each BS would send to the active UEs."""
        operator = self._sounder.operator_at(self._method, context.step, plan.serving_bs)
        requests = self._control.requests(context, operator, plan, active, received)
        return {
            bs: self._stations.setdefault(bs, TimelineStation(self._setup, bs)).transmit(request)
            for bs, request in requests.items()
        }


class TimelineAuditor:
    """The auditor of one policy's steps. It needs no checkpoint, as `AuditLog` has the results."""

    def __init__(
        self, setup: Setup, method: Method, drop: Drop, channel: ChannelModel, delivered: Delivered
    ) -> None:
        self._setup = setup
        self._network = setup.network
        self._declared = method.declared
        self._drop = drop
        self._channel = channel
        self._delivered = delivered
        self._apportionment = LocalApportionment(channel.gain_maps)
        self._ues = [drop.ues_of(setup.network, operator) for operator in setup.network.operators]
        self._replays: dict[tuple[int, Method, bool], _Replay] = {}
        # By sender: the auditor's copy of that operator, and what the copy would disclose.
        self._expected: dict[int, tuple[Operator, CovariancesByBs]] = {}
        self._sounders = [self._sounder(operator) for operator in setup.network.operators]

    def is_due(self, context: StepContext, has_new_sender: bool) -> bool:
        """Return whether a step is audited. None is before the policy's first messages arrive.

        Under a light load a BS could be silent in all regular audits. So a step is also audited if
        it `has_new_sender`: a BS that transmits, and whose beams have not been audited yet.
        """
        clocks = self._setup.clocks
        steps = context.step - context.since - clocks.steps(clocks.delay_s)
        return steps >= 0 and (has_new_sender or steps % AUDIT_EVERY_STEPS == 0)

    def _sounder(self, operator: int) -> Sounder:
        speed_mps = self._drop.speeds_mps(self._ues[operator])
        return Sounder(
            self._setup, operator, self._channel.overhear, self._channel.report, speed_mps
        )

    def _replay(self, operator: int, method: Method, informed: bool) -> _Replay:
        """Return an operator's replayed BSs. Those that are not `informed` get no messages."""
        key = operator, method, informed
        if key not in self._replays:
            terms = method.terms
            allowances = {}
            if terms.options.protect:
                allowances = self._apportionment.allowances(terms, operator)
            control = BsControl(self._setup.clocks, allowances)
            self._replays[key] = _Replay(self._setup, method, control, self._sounder(operator))
        return self._replays[key]

    def inspect(
        self,
        context: StepContext,
        plans: Sequence[Plan],
        history: PlanHistory,
        sent: Sequence[Sequence[Streams]],
    ) -> dict[int, Evidence]:
        """Return one step's evidence by BS, from each operator's plan and real streams."""
        received = [
            Inbox(self._delivered(operator)).received() for operator in self._network.operators
        ]
        discrepancies: dict[int, dict[int, Discrepancy]] = {}
        for sender in self._network.operators:
            its_messages = [
                messages
                for inbox in received
                for messages in inbox
                if messages.latest.sender == sender
            ]
            for bs, found in self._check_disclosures(history, plans[sender], its_messages).items():
                discrepancies.setdefault(bs, {})[sender] = found
        evidence = {bs: Evidence(found) for bs, found in discrepancies.items()}
        for operator, inbox in enumerate(received):
            if inbox and sent[operator]:
                of_beams = self._check_beams(context, plans[operator], sent[operator], inbox)
                for bs, leakage in of_beams.items():
                    evidence[bs] = replace(leakage, discrepancies=discrepancies.get(bs, {}))
        return evidence

    def _check_disclosures(
        self, history: PlanHistory, plan: Plan, received: Sequence[Received]
    ) -> dict[int, Discrepancy]:
        """Compare one sender's messages with the overheard pilots and its real plans, by BS."""
        if not received:
            return {}
        network = self._network
        sounded = received[0].sounding.sent
        sender = received[0].latest.sender
        # The UEs' serving BSs at the time of the sounding are not known here, so the present ones
        # stand in. They affect only the weights of `Urgency`.
        operator = self._sounders[sender].operator_at(self._declared, sounded, plan.serving_bs)
        if sender not in self._expected or self._expected[sender][0] is not operator:
            self._expected[sender] = operator, disclosed_by(operator)
        expected = self._expected[sender][1]
        max_weight = operator.parts.discloser.max_weight
        noise = max_weight * len(plan.serving_bs) * network.foreign_variance
        found = {}
        for messages in received:
            has_false_timing = history.contradicts(messages.timing)
            for bs, covariances in messages.sounding.covariances.items():
                claimed = Disclosure(covariances).victims(network, bs)
                overheard = Disclosure(expected[bs]).victims(network, bs)
                gap_db = discrepancy(network, bs, noise, claimed, overheard).covariances_db
                found[bs] = Discrepancy(gap_db, has_false_timing)
        return found

    def _protected_ues(self, context: StepContext, received: Sequence[Received]) -> Ints:
        """Return the foreign UEs that the messages ask an operator to protect in a step."""
        protected = np.zeros(len(self._drop.ids), dtype=bool)
        for messages in received:
            active = messages.may_be_active(self._setup.clocks, context.step)
            protected[self._ues[messages.latest.sender]] = True if active is None else active
        return np.flatnonzero(protected)

    def _check_beams(
        self,
        context: StepContext,
        plan: Plan,
        sent: Sequence[Streams],
        received: Sequence[Received],
    ) -> dict[int, Evidence]:
        """Compare the leakage of one operator's BSs with that of their replays, by BS."""
        protected = self._protected_ues(context, received)
        if not len(protected):
            return {}
        operator = int(self._network.operator[sent[0].bs])
        active = np.zeros(len(plan.serving_bs), dtype=bool)
        active[np.concatenate([streams.transmissions.ue for streams in sent])] = True

        def leakage_db(streams: Streams) -> float:
            terms = self._declared.terms
            fields = fields_of(self._channel, terms, context.step, protected, [streams])
            return float(10 * np.log10(1 + (np.abs(fields) ** 2).mean(axis=(2, 3)).sum()))

        @cache
        def replayed(method: Method, informed: bool) -> dict[int, Streams] | InputError:
            replay = self._replay(operator, method, informed)
            try:
                return replay.streams(context, plan, active, received if informed else [])
            except InputError as error:
                # Start the next replay afresh, since `BsControl` counts CSI as sent that some BSs
                # never got.
                del self._replays[operator, method, informed]
                return error  # and not raised, so that it is cached for the other BSs

        def replayed_db(bs: int, method: Method, informed: bool) -> float:
            streams = replayed(method, informed)
            if isinstance(streams, InputError):
                raise streams
            return leakage_db(streams[bs])

        evidence = {}
        for streams in sent:
            replay_db = partial(replayed_db, streams.bs)
            try:
                leakage = replayed_leakage(leakage_db(streams), replay_db, self._declared)
                evidence[streams.bs] = Evidence({}, leakage)
            except InputError as error:  # such as a plug-in that this machine lacks
                evidence[streams.bs] = Evidence({}, failure=str(error))
        return evidence
