"""One drop in one process, by the same steps that the services take."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from fiveshades.basics import InputError, Reals, ordered_map
from fiveshades.model import ENGINES
from fiveshades.model.evaluation import DEFAULT_STATES, Result
from fiveshades.model.incumbents import SnapshotIncumbentMonitor
from fiveshades.model.precoding import Beams
from fiveshades.model.radio import LATEST, Schedule
from fiveshades.model.sharing import OVER_BUDGET, Policy, make_policy
from fiveshades.model.snapshot import (
    Auditor,
    Evaluation,
    LocalOperators,
    LocalStation,
    Measurement,
    Reception,
    summarize,
)
from fiveshades.oracle import Channels
from fiveshades.scenario import Scenario, method_of, network_of, title_of


@dataclass(frozen=True)
class Job:
    """A policy, and the joint states to evaluate it on."""

    policy: Policy
    states: str = DEFAULT_STATES
    imposed: Reals | None = None  # as `Evaluation` takes it, and the next too
    keeps: bool = False


@dataclass(frozen=True)
class Outcome:
    """A result with the samples behind it."""

    result: Result
    measured: Measurement
    watch: SnapshotIncumbentMonitor | None = None


Transmission = tuple[Reception, int]  # what UEs get from a BS, and the bytes disclosed to it
# Empty evaluations, and what each BS in turn adds to them.
Started = tuple[list[Evaluation], Iterator[list[Transmission]]]


class Simulation:
    """A drop with its operators."""

    def __init__(self, scenario: Scenario, channels: Channels, threads: int | None = None) -> None:
        self.scenario, self.channels, self._threads = scenario, channels, threads
        self.network, self.drop = network, drop = network_of(scenario), channels.drop
        self.operators = LocalOperators(network, drop, channels.sounding, threads, channels.sights)
        self._auditor = Auditor(network, drop, channels.overheard, threads, channels.sights)

    @cached_property
    def schedules(self) -> list[Schedule]:
        """By the paper's objective, or the plug-in. They are the same under every shared shade."""
        return self.operators.schedules(method_of(self.scenario, make_policy("S1")))

    def evaluation(self, job: Job, schedules: Sequence[Schedule] = ()) -> Evaluation:
        """An empty evaluation of a job. The operators make the schedules, unless they are given."""
        method = method_of(self.scenario, job.policy)
        schedules = schedules or self.operators.schedules(method)
        return Evaluation(method, self.drop, schedules, job.states, job.imposed, job.keeps)

    @contextmanager
    def _started(self, jobs: Sequence[Job]) -> Iterator[Started]:
        evaluations, stations = list(map(self.evaluation, jobs)), range(len(self.network.bs_names))
        transmit = partial(self.transmit, evaluations=evaluations)
        yield evaluations, ordered_map(transmit, stations, self._threads)

    def evaluate(
        self, jobs: Sequence[Job], progress: Callable[[int, int], None] | None = None
    ) -> list[Outcome]:
        """Go through the BSs once for all jobs, which share each BS's channels and sums."""
        with self._started(jobs) as (evaluations, work):
            crossed = [
                sum(
                    parts.discloser.timing_bytes(*schedule.patterns.shape)
                    for parts, schedule in zip(e.method.parts, e.schedules, strict=True)
                )
                for e in evaluations
            ]
            for bs, by_job in enumerate(work):
                for index, (reception, size) in enumerate(by_job):
                    evaluations[index].add(reception)
                    crossed[index] += size
                if progress:
                    progress(bs + 1, len(self.network.bs_names))
        outcomes = []
        for evaluation, size in zip(evaluations, crossed, strict=True):
            if size > (evaluation.policy.options.budget_bytes or size):
                raise InputError(OVER_BUDGET)
            measured = evaluation.measure()
            result = summarize(evaluation, measured, title_of(self.scenario), size)
            outcomes.append(Outcome(result, measured, evaluation.watch))
        return outcomes

    def transmit(self, bs: int, evaluations: Sequence[Evaluation]) -> list[Transmission]:
        """One BS, for each evaluation."""
        true, latest = self.channels.links(bs, slice(None))
        serves = self.drop.serving_bs[self.drop.known(bs)] == bs
        channel = ENGINES[self.network.engine].downlink(self.network, bs, true, serves)
        estimates, incumbents = {LATEST: latest}, self.channels.to_incumbents(bs)
        results: dict[Evaluation, Transmission] = {}
        for group in _grouped(evaluations, lambda e: tuple(map(id, e.schedules))):
            timing = group[0].schedules, np.vstack([e.states.patterns for e in group]).T
            hearing = group[0].method.denoiser  # another hearing has other schedules
            if (pilots := hearing.pilots(self.network)[0]) not in estimates:
                estimates[pilots] = self.channels.sounding(bs, slice(None), pilots)
            station = LocalStation(self.operators, hearing, bs, estimates[pilots], *timing)
            replay = cache(partial(self._auditor.station, hearing, bs, *timing))
            # Jobs in which this BS acts alike, and is told the same, have many cases in common.
            for alike in _grouped(group, partial(_situation, station)):
                disclosed = station.disclosed(alike[0].method)
                told = [victims for victims, _ in disclosed]
                size = sum(size for _, size in disclosed)
                for same, beams in _beams(station, alike):
                    reception = same[0].received(bs, channel, beams, incumbents)
                    results |= dict.fromkeys(same, (reception, size))
                    if audited := [e for e in same if e.method.audited]:
                        evidence = self._auditor.inspect(replay(), same[0], channel, beams, told)
                        reception = replace(reception, evidence=evidence)
                        results |= dict.fromkeys(audited, (reception, size))
        return [results[evaluation] for evaluation in evaluations]


def _beams(
    station: LocalStation, alike: Sequence[Evaluation]
) -> Iterator[tuple[list[Evaluation], Beams]]:
    """For each group of evaluations with the same states and remedy, the beams of its cases."""
    bs, first = station.bs, alike[0]
    cases = np.unique(np.vstack([evaluation.cases(bs) for evaluation in alike]), axis=0)
    beams = station.beams(first.method, cases)
    allocation = beams.transmissions.allocation
    for same in _grouped(alike, lambda e: (e.states.patterns.tobytes(), id(e.imposed))):
        wanted = set(map(tuple, same[0].cases(bs)))
        is_wanted = np.array([tuple(case) in wanted for case in cases])
        yield same, beams.take(is_wanted[allocation], same[0].transmissions(bs))


def _situation(station: LocalStation, evaluation: Evaluation) -> Hashable:
    """All that a BS's beams, and its audit, depend on."""
    method = evaluation.method
    conducts = (m.parts[station.operator].conduct for m in (method, method.declared))
    # The whole policy decides how a budget is split, and so what the auditor's messages hold.
    budgeted = method.policy.options.budget_bytes and method.policy
    return *conducts, *station.disclosed(method), budgeted


def _grouped(
    evaluations: Sequence[Evaluation], key: Callable[[Evaluation], Hashable]
) -> list[list[Evaluation]]:
    groups: dict[Hashable, list[Evaluation]] = {}
    for evaluation in evaluations:
        groups.setdefault(key(evaluation), []).append(evaluation)
    return list(groups.values())
