"""The timeline's steps. It holds the queues and the counters, and drives the operators."""

import json
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from fiveshades.basics import InputError, Ints
from fiveshades.model.incumbents import IncumbentFigures, TimelineIncumbentMonitor
from fiveshades.model.method import Method
from fiveshades.model.radio import Drop
from fiveshades.model.sharing import Policy, Terms
from fiveshades.model.timeline.audit import Delivered, TimelineAuditor
from fiveshades.model.timeline.audit_log import AuditLog
from fiveshades.model.timeline.bursts import Bursts
from fiveshades.model.timeline.cap import CapCounters
from fiveshades.model.timeline.counters import KpiCounters
from fiveshades.model.timeline.exchange import ExchangeMeter
from fiveshades.model.timeline.links import Links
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
from fiveshades.model.timeline.queues import FullBuffers, Queues
from fiveshades.model.timeline.reception import Reception, fields_of, used_prbs
from fiveshades.model.timeline.result import CellLoad, Frame, Sample, TimelineResult
from fiveshades.model.timeline.summary import cell_loads, counted, operator_samples, totals
from fiveshades.model.timeline.traffic import Arrivals, Recorded, Traffic, unreached
from fiveshades.model.timeline.turns import Plan

Map = Callable[[Callable[[int], Any], Iterable[int]], Iterable[Any]]


class Timeline:
    """With no `traffic`, buffers are full. `each` maps over the operators, perhaps on threads."""

    def __init__(
        self,
        setup: Setup,
        drop: Drop,
        traffic: Traffic | None,
        buffer_files: int,
        air: ChannelModel,
        rics: Sequence[Ric],
        delivered: Delivered,
        each: Map = map,
    ) -> None:
        self._setup = setup
        self._drop = drop
        self._traffic = traffic
        self._buffer_files = buffer_files
        self._air, self._rics, self._each = air, rics, each
        self._delivered = delivered
        self._operator = setup.network.operator[drop.serving_bs]
        self._ues = [drop.ues_of(setup.network, o) for o in setup.network.operators]
        self._load({})

    def _load(self, saved: Arrays) -> None:
        setup, ues, own = self._setup, len(self._operator), _part(saved, "timeline")
        notes = json.loads(str(own.get("notes", "{}")))
        self.step: int = notes.get("step", 0)
        self._check_arrivals(notes.get("arrivals"))
        self._policies = PolicyLog(notes)
        self._cells = [CellLoad(**cell) for cell in notes.get("cells", [])]
        self._serving_bs = own.get("serving_bs", self._drop.serving_bs)
        self._last_empty = own.get("last_empty", np.zeros(ues, dtype=int)).copy()
        self._queues: Queues = FullBuffers(ues)
        if self._traffic:
            self._queues = Queues(ues, self._buffer_files, _part(saved, "queues"))
        self._links = Links(setup, ues, _part(saved, "links"))
        self._bursts = Bursts(ues, setup.clocks.slots, _part(saved, "bursts"))
        self._exchange = ExchangeMeter(setup.clocks, len(self._ues), _part(saved, "exchange"))
        warm_up = setup.clocks.steps(setup.clocks.warm_up_s)
        self._total = KpiCounters(setup, self._operator, warm_up, _part(saved, "total"))
        self._period = KpiCounters(setup, self._operator, 0, _part(saved, "period"))
        self._cap = CapCounters(setup.network, _part(saved, "cap"))
        self._audit_log = AuditLog(_part(saved, "audit"))
        self._auditor: TimelineAuditor | None = None
        self._is_restored = bool(saved)
        self._vigil = None
        if setup.network.register:
            channels_at = partial(self._air.to_incumbents, setup.seed)
            protected_for = (
                self.step - self._policies.since if self._policies.options.protect else 0
            )
            self._vigil = TimelineIncumbentMonitor(
                setup, channels_at, _part(saved, "vigil"), protected_for
            )

    def _arrivals_digest(self) -> str | None:
        return self._traffic.digest if isinstance(self._traffic, Recorded) else None

    def _check_arrivals(self, saved_digest: str | None) -> None:
        if saved_digest and saved_digest != self._arrivals_digest():
            raise InputError(
                "The table of traffic.arrivals has changed since this timeline began: put the "
                "earlier one back and resume, or begin a new timeline."
            )

    def restore(self, checkpoint: Arrays) -> None:
        """Go on from there, as if nothing had happened in between. The post must be empty."""
        self._load(checkpoint)
        for operator, ric in enumerate(self._rics):
            ric.restore(_part(checkpoint, f"ric{operator}"))

    def checkpoint(self) -> Arrays:
        """All that the next steps depend on."""
        notes = {"step": self.step, "arrivals": self._arrivals_digest(), **self._policies.notes()}
        notes |= {"cells": [cell.model_dump() for cell in self._cells]}
        own = {"serving_bs": self._serving_bs, "last_empty": self._last_empty.copy()}
        parts = {
            "timeline": own | {"notes": np.array(json.dumps(notes))},
            "queues": self._queues.arrays(),
            "links": self._links.arrays(),
            "bursts": self._bursts.arrays(),
            "exchange": self._exchange.arrays(),
            "total": self._total.arrays(),
            "period": self._period.arrays(),
            "cap": self._cap.arrays(),
            "audit": self._audit_log.arrays(),
            "vigil": self._vigil.arrays() if self._vigil else {},
            **{f"ric{operator}": ric.checkpoint() for operator, ric in enumerate(self._rics)},
        }
        return {f"{part}/{name}": a for part, arrays in parts.items() for name, a in arrays.items()}

    def _count(self, name: str, where: Ints, amounts: Any) -> None:
        self._period.add(name, where, amounts)
        if self.step >= self._total.first_step:
            self._total.add(name, where, amounts)

    def _admit(self, arrivals: Arrivals) -> None:
        dropped = self._queues.add(self.step, arrivals)
        for bits, files, (ue, size, count) in (
            ("offered", "files", arrivals),
            ("dropped", "dropped_files", dropped),
        ):
            self._count(bits, ue, size * count)
            self._count(files, ue, count)

    def _count_exchange(self, order: StepContext, payloads: Sequence[Payload]) -> None:
        operators = np.arange(len(payloads))
        if order.step == order.since:
            self._exchange.drop_letters()
        if order.step == self._total.first_step:
            self._total.add("exchanged", operators, self._exchange.bytes_ahead(order.step))
        self._exchange.add(order.step, payloads)
        self._count("exchanged", operators, np.sum(payloads, axis=1))

    def _begin_step(self, context: StepContext, method: Method) -> None:
        """Close the audit of an earlier policy, or bring back the messages of a checkpoint."""
        consults_foreign = any(parts.scheduler.consults_foreign for parts in method.parts)
        if context.step == context.since:
            self._audit_log.end_policy(self._setup.clocks.time_s(context.step))
            self._auditor = None
        elif self._is_restored and consults_foreign:
            before = context._replace(step=context.step - 1)
            list(
                self._each(lambda index: self._rics[index].resend(before), method.network.operators)
            )
        self._is_restored = False

    def _audit(
        self, context: StepContext, method: Method, sent: Sequence[Sequence[Streams]]
    ) -> None:
        if self._auditor is None:
            self._auditor = TimelineAuditor(
                self._setup, method, self._drop, self._air, self._delivered
            )
        if self._auditor.is_due(context):
            plans = list(filter(None, (Plan.of(ric.checkpoint(), "plan") for ric in self._rics)))
            self._audit_log.add(method, self._auditor.inspect(context, plans, sent))

    def advance(self, policy: Policy) -> Sample | None:
        """Take one step under a policy. It gives a period of the time series, if one ends."""
        setup, clocks, operators = self._setup, self._setup.clocks, self._setup.network.operators
        self._policies.enter(policy, self.step, clocks.time_s(self.step))
        order = StepContext(self.step, policy, self._policies.since)
        method = setup.method(policy)
        terms = method.terms
        self._begin_step(order, method)
        if self._traffic:
            self._admit(self._traffic(self.step))
        waiting, before = self._queues.backlog > 0, self._serving_bs

        decided = list(
            self._each(lambda o: self._rics[o].decide(order, waiting[self._ues[o]]), operators)
        )
        self._serving_bs = np.concatenate([serving_bs for serving_bs, _ in decided])
        self._count("handovers", np.flatnonzero(self._serving_bs != before), 1)
        self._count_exchange(order, [payload for _, payload in decided])
        sending = list(self._each(lambda o: self._rics[o].transmit(order), operators))
        if self._vigil and self.step >= self._total.first_step:
            self._vigil.add(self.step, terms, (own for some in sending for own in some))
        if method.audited:
            self._audit(order, method, sending)
        waited = waiting * float(clocks.slots)
        self._bursts.begin_step()
        for band in terms.band_plan.parts:
            if streams := [own for operator in band.operators for own in sending[operator]]:
                self._carry(terms, streams, waited)
        self._count("waited", np.arange(len(waited)), waited)
        self._count("cell_waited", self._serving_bs, waited)
        self._count("burst_bits", self._serving_bs, self._bursts.bits)
        self._count("burst_slots", self._serving_bs, self._bursts.slots)

        self.step += 1
        self._last_empty[self._queues.backlog == 0] = self.step
        if not clocks.ticks(clocks.sample_s, self.step):
            return None
        period, self._period = self._period, KpiCounters(setup, self._operator, self.step, {})
        self._cells = cell_loads(setup, terms, period, self.step)
        samples = operator_samples(setup, self._operator, period, self._queues, self.step)
        return Sample(time_s=clocks.time_s(self.step), shade=policy.shade, operators=samples)

    def _carry(self, terms: Terms, streams: Sequence[Streams], waited: Any) -> None:
        """Deliver what the BSs on one band send. `waited` [ue] gets the slots with data."""
        network, queues = self._setup.network, self._queues
        ues = np.concatenate(
            [own.transmissions.ue + self._ues[network.operator[own.bs]].start for own in streams]
        )
        fields = fields_of(self._air, terms, self.step, ues, streams)
        if terms.options.inr_cap_db is not None and self.step >= self._total.first_step:
            self._cap.add(terms.options.inr_cap_db, streams, fields)
        band_part = np.concatenate([sent.transmissions.band_part for sent in streams])
        shares = terms.band_plan.shares[band_part]
        expected_snr = np.concatenate([own.expected_snr for own in streams])
        reception = Reception(fields, used_prbs(terms, streams))
        slots = self._links.carry(
            self.step, ues, reception, expected_snr, shares, queues.backlog[ues]
        )
        self._bursts.add(ues, slots, queues.backlog[ues])
        served, ended = queues.drain(self.step, ues, slots.bits)
        self._period.add_files(ended)
        self._total.add_files(counted(ended, self._total.first_step))
        stations, first = np.unique(self._serving_bs[ues], return_index=True)
        blocks = slots.on.sum(axis=0)
        waited[ues] = np.where(queues.backlog[ues], waited[ues], blocks)
        for name, amounts in (
            ("served", served),
            ("blocks", blocks),
            ("failed", slots.failed.sum(0)),
        ):
            self._count(name, ues, amounts)
        self._count("cell_served", self._serving_bs[ues], served)
        self._count("streams", self._serving_bs[ues], blocks)
        self._count("busy", stations, np.maximum.reduceat(blocks, first))

    def frame(self) -> Frame:
        """Now."""
        names = self._setup.network.bs_names
        return Frame(
            time_s=self._setup.clocks.time_s(self.step),
            position_m=self._air.positions_m(self.step)[:, :2].round(2).tolist(),
            bs=[names[bs] for bs in self._serving_bs],
            has_data=(self._queues.backlog > 0).tolist(),
            cells=self._cells,
        )

    def _warnings(self, figures: IncumbentFigures) -> list[str]:
        warnings = [*self._drop.warnings, *unreached(self._traffic, self.step)]
        had_protection = {"protect": self._policies.had_protection}
        warnings += self._setup.idle_settings(
            self._policies.options.model_copy(update=had_protection)
        )
        if self.step <= self._total.first_step:
            warm_up_s = self._setup.clocks.time_s(self._total.first_step)
            warnings.append(
                f"Nothing is measured yet, since the warm-up lasts until {warm_up_s:g} s. Only "
                "the time series has figures."
            )
        if self._vigil:
            warnings += self._vigil.warnings(figures)
        warnings += self._audit_log.warnings(self._setup.method(self._policies.policy))
        return warnings + self._cap.warnings() + self._policies.warnings()

    def result(self, scenario: str, series: Sequence[Sample]) -> TimelineResult:
        """So far, after at least one step."""
        setup, clocks = self._setup, self._setup.clocks
        figures = self._vigil.figures() if self._vigil else IncumbentFigures()
        return TimelineResult(
            **dict(figures),
            scenario=scenario,
            seed=setup.seed,
            duration_s=clocks.time_s(self.step),
            warm_up_s=clocks.time_s(self._total.first_step),
            step_s=clocks.step_s,
            cap=self._cap.report(),
            toggles=self._policies.toggles,
            series=list(series),
            warnings=self._warnings(figures),
            **self._policies.fields,
            **totals(
                setup,
                self._serving_bs,
                self._total,
                self._queues,
                self._last_empty,
                self.step,
                self._exchange.bytes_ahead(self.step),
                self._audit_log.checks(setup.method(self._policies.policy)),
            ),
        )


def _part(arrays: Arrays, part: str) -> Arrays:
    return {n.partition("/")[2]: a for n, a in arrays.items() if n.startswith(f"{part}/")}
