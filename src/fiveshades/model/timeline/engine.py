"""The driver of simulated time. It steps the RICs, and hands their streams to the user plane."""

import json
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from fiveshades.basics import Bools, InputError
from fiveshades.model.incumbents import IncumbentFigures, TimelineIncumbentMonitor
from fiveshades.model.method import Method
from fiveshades.model.radio import Drop, LinkReports
from fiveshades.model.sharing import Policy, Terms
from fiveshades.model.timeline.audit import Delivered, TimelineAuditor
from fiveshades.model.timeline.audit_log import AuditLog
from fiveshades.model.timeline.checkpoint import joined, part_of
from fiveshades.model.timeline.counters import Counters
from fiveshades.model.timeline.exchange import ExchangeMeter
from fiveshades.model.timeline.plan import Plan
from fiveshades.model.timeline.policy_log import PolicyLog
from fiveshades.model.timeline.ports import (
    Arrays,
    ChannelModel,
    Payload,
    Ric,
    Setup,
    StepContext,
    Streams,
)
from fiveshades.model.timeline.result import CellLoad, Frame, Sample, TimelineResult
from fiveshades.model.timeline.summary import Totals, cell_loads, operator_samples
from fiveshades.model.timeline.traffic import Recorded, Traffic, unreached
from fiveshades.model.timeline.user_plane import UserPlane

T = TypeVar("T")
Map = Callable[[Callable[[int], Any], Iterable[int]], Iterable[Any]]


class Timeline:
    """One drop of UEs in simulated time.

    Args:
        traffic: What arrives for the UEs, or None for full buffers.
        buffer_files: How many files a UE's queue holds.
        rics: One for each operator.
        delivered: Gives the auditor the messages that the broker has delivered.
        map_operators: Like `map`, and perhaps on threads.
    """

    def __init__(
        self,
        setup: Setup,
        drop: Drop,
        traffic: Traffic | None,
        buffer_files: int,
        channel: ChannelModel,
        rics: Sequence[Ric],
        delivered: Delivered,
        map_operators: Map = map,
    ) -> None:
        self._setup = setup
        self._network = setup.network
        self._clocks = setup.clocks
        self._drop = drop
        self._traffic = traffic
        self._buffer_files = buffer_files
        self._channel = channel
        self._rics = rics
        self._delivered = delivered
        self._map_operators = map_operators
        self._load({})

    def _load(self, checkpoint: Arrays) -> None:
        setup = self._setup
        own_part = part_of(checkpoint, "timeline")
        notes = json.loads(str(own_part.get("notes", "{}")))
        self._check_arrivals(notes.get("arrivals"))
        self.step: int = notes.get("step", 0)
        self._policies = PolicyLog(notes)
        self._cells = [CellLoad(**cell) for cell in notes.get("cells", [])]
        self._serving_bs = own_part.get("serving_bs", self._drop.serving_bs)
        self._counters = Counters(setup, self._network.operator[self._drop.serving_bs], checkpoint)
        capacity = self._buffer_files if self._traffic else None
        self._user_plane = UserPlane(
            setup, self._drop, self._channel, self._counters, capacity, checkpoint
        )
        self._exchange = ExchangeMeter(
            self._clocks, len(self._rics), part_of(checkpoint, "exchange")
        )
        self._audit_log = AuditLog(part_of(checkpoint, "audit"))
        self._auditor: TimelineAuditor | None = None
        # "vigil" is the stored name of the incumbent monitor's part of a checkpoint.
        self._incumbents = self._incumbent_monitor(part_of(checkpoint, "vigil"))
        self._is_restored = bool(checkpoint)

    def _incumbent_monitor(self, checkpoint: Arrays) -> TimelineIncumbentMonitor | None:
        if not self._network.incumbent_database:
            return None
        channels_at = partial(self._channel.to_incumbents, self._setup.seed)
        protected_steps = self.step - self._policies.since if self._policies.options.protect else 0
        return TimelineIncumbentMonitor(self._setup, channels_at, checkpoint, protected_steps)

    def _arrivals_digest(self) -> str | None:
        return self._traffic.digest if isinstance(self._traffic, Recorded) else None

    def _check_arrivals(self, saved_digest: str | None) -> None:
        if saved_digest and saved_digest != self._arrivals_digest():
            raise InputError(
                "The table of traffic.arrivals has changed since this timeline began: put the "
                "earlier one back and resume, or begin a new timeline."
            )

    def restore(self, checkpoint: Arrays) -> None:
        """Go on from a checkpoint, as if nothing had happened. The delay line must be empty."""
        self._load(checkpoint)
        for operator, ric in enumerate(self._rics):
            ric.restore(part_of(checkpoint, f"ric{operator}"))

    def checkpoint(self) -> Arrays:
        """Return all that the next steps depend on."""
        notes = {
            "step": self.step,
            "arrivals": self._arrivals_digest(),
            **self._policies.notes(),
            "cells": [cell.model_dump() for cell in self._cells],
        }
        parts = {
            "timeline": {"serving_bs": self._serving_bs, "notes": np.array(json.dumps(notes))},
            "exchange": self._exchange.arrays(),
            "audit": self._audit_log.arrays(),
            "vigil": self._incumbents.arrays() if self._incumbents else {},
            **{f"ric{operator}": ric.checkpoint() for operator, ric in enumerate(self._rics)},
        }
        return joined(parts) | self._user_plane.arrays() | self._counters.arrays()

    def _for_each_operator(self, work: Callable[[int], T]) -> list[T]:
        return list(self._map_operators(work, self._network.operators))

    def advance(self, policy: Policy) -> Sample | None:
        """Take one step under a policy. Return a period of the time series, if one ends."""
        self._policies.enter(policy, self.step, self._clocks.time_s(self.step))
        context = StepContext(self.step, policy, self._policies.since)
        method = self._setup.method(policy)
        self._begin_step(context, method)
        if self._traffic:
            self._user_plane.admit(self.step, self._traffic(self.step))
        self._decide(context, self._user_plane.has_data)
        sent = self._for_each_operator(lambda operator: self._rics[operator].transmit(context))
        if self._incumbents and self._counters.is_measuring(self.step):
            all_streams = (streams for by_bs in sent for streams in by_bs)
            self._incumbents.add(self.step, method.terms, all_streams)
        if method.audited:
            self._audit(context, method, sent)
        reports = self._user_plane.deliver(self.step, method.terms, self._serving_bs, sent)
        if reports:
            self._report(context, reports)
        self.step += 1
        if self._clocks.ticks(self._clocks.sample_s, self.step):
            return self._end_period(method.terms)
        return None

    def _report(self, context: StepContext, reports: LinkReports) -> None:
        """Hand each RIC its own UEs' reports, from those [zone, ue] of all UEs."""

        def learn(operator: int) -> None:
            ues = self._drop.ues_of(self._network, operator)
            self._rics[operator].learn(context, LinkReports._make(each[:, ues] for each in reports))

        self._for_each_operator(learn)

    def _begin_step(self, context: StepContext, method: Method) -> None:
        """Close the audit of an earlier policy, or bring back the messages of a checkpoint."""
        consults_foreign = any(parts.scheduler.consults_foreign for parts in method.parts)
        if context.step == context.since:
            self._audit_log.end_policy(self._clocks.time_s(context.step))
            self._auditor = None
        elif self._is_restored and consults_foreign:
            before = context._replace(step=context.step - 1)
            self._for_each_operator(lambda operator: self._rics[operator].resend(before))
        self._is_restored = False

    def _decide(self, context: StepContext, has_data: Bools) -> None:
        """Let the RICs hand over, schedule and exchange, and count what they did."""

        def decide(operator: int) -> tuple[Any, Payload]:
            ues = self._drop.ues_of(self._network, operator)
            return self._rics[operator].decide(context, has_data[ues])

        cells, payloads = zip(*self._for_each_operator(decide), strict=True)
        serving_bs = np.concatenate(cells)
        handed_over = np.flatnonzero(serving_bs != self._serving_bs)
        self._counters.add(self.step, "handovers", handed_over, 1)
        self._serving_bs = serving_bs
        self._count_exchange(context, payloads)

    def _count_exchange(self, context: StepContext, payloads: Sequence[Payload]) -> None:
        step = context.step
        operators = np.arange(len(payloads))
        if step == context.since:
            self._exchange.end_messages()
        if step == self._counters.total.first_step:
            self._counters.total.add("exchanged", operators, self._exchange.bytes_ahead(step))
        self._exchange.add(step, payloads)
        self._counters.add(step, "exchanged", operators, np.sum(payloads, axis=1))

    def _audit(
        self, context: StepContext, method: Method, sent: Sequence[Sequence[Streams]]
    ) -> None:
        if self._auditor is None:
            self._auditor = TimelineAuditor(
                self._setup, method, self._drop, self._channel, self._delivered
            )
        unaudited = self._audit_log.unaudited(method)
        has_new_sender = any(streams.bs in unaudited for by_bs in sent for streams in by_bs)
        is_due = self._auditor.is_due(context, has_new_sender)
        step = context.step
        has_new_plans = step == context.since or self._clocks.ticks(self._clocks.ric_s, step)
        if not (is_due or has_new_plans):
            return
        # A `Ric` shows its plan only in its checkpoint.
        plans = list(filter(None, (Plan.of(ric.checkpoint(), "plan") for ric in self._rics)))
        history = self._audit_log.plans
        if has_new_plans:
            history.add(self._clocks, step, plans)
        if is_due:
            self._audit_log.add(method, self._auditor.inspect(context, plans, history, sent))

    def _end_period(self, terms: Terms) -> Sample:
        period = self._counters.end_period(self.step)
        self._cells = cell_loads(self._setup, terms, period, self.step)
        return Sample(
            time_s=self._clocks.time_s(self.step),
            shade=terms.policy.shade,
            operators=operator_samples(self._setup, period, self._user_plane.queues, self.step),
        )

    def frame(self) -> Frame:
        """Return the network as it stands between two steps."""
        return Frame(
            time_s=self._clocks.time_s(self.step),
            position_m=self._channel.positions_m(self.step)[:, :2].round(2).tolist(),
            bs=[self._network.bs_names[bs] for bs in self._serving_bs],
            has_data=self._user_plane.has_data.tolist(),
            cells=self._cells,
        )

    def _warnings(self, method: Method, figures: IncumbentFigures) -> list[str]:
        policies = self._policies
        options = policies.options.model_copy(update={"protect": policies.had_protection})
        warnings = [
            *self._drop.warnings,
            *unreached(self._traffic, self.step),
            *self._setup.idle_settings(options),
        ]
        if not self._counters.is_measuring(self.step - 1):
            warm_up_s = self._clocks.time_s(self._counters.total.first_step)
            warnings.append(
                f"Nothing is measured yet, since the warm-up lasts until {warm_up_s:g} s. Only "
                "the time series has figures."
            )
        if self._incumbents:
            warnings += self._incumbents.warnings(figures)
        warnings += self._audit_log.warnings(method)
        return warnings + self._user_plane.cap.warnings() + policies.warnings()

    def result(self, scenario: str, series: Sequence[Sample]) -> TimelineResult:
        """Return the result so far, after at least one step."""
        clocks = self._clocks
        method = self._setup.method(self._policies.policy)
        figures = self._incumbents.figures() if self._incumbents else IncumbentFigures()
        bytes_ahead = self._exchange.bytes_ahead(self.step)
        totals = Totals(self._setup, self._counters.total, self._user_plane, self.step, bytes_ahead)
        return TimelineResult(
            **dict(figures),
            **self._policies.fields,
            **totals.metrics(np.ones(len(self._rics), dtype=bool)),
            scenario=scenario,
            engine="coarse" if self._network.engine == "coarse" else "fast",
            seed=self._setup.seed,
            duration_s=clocks.time_s(self.step),
            warm_up_s=clocks.time_s(self._counters.total.first_step),
            step_s=clocks.step_s,
            toggles=self._policies.toggles,
            operators=totals.operators(self._audit_log.checks(method)),
            ues=totals.ues(self._serving_bs),
            series=list(series),
            cap=self._user_plane.cap.report(),
            warnings=self._warnings(method, figures),
        )
