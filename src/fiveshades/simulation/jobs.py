"""One drop in one process, by the same steps that the services take."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from fiveshades.basics import InputError, ordered_map
from fiveshades.model import Operators, StationView, timing_bytes
from fiveshades.model.evaluation import (
    DEFAULT_STATES,
    Auditor,
    Evaluation,
    Measurement,
    Reception,
    Result,
    choose_states,
    summarize,
)
from fiveshades.model.precoding import Beams
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing import OVER_BUDGET, Policy, Terms
from fiveshades.oracle import Channels
from fiveshades.scenario import Scenario, is_audited, network_of, terms_of
from fiveshades.xapp.host import make_beamformer, make_schedule


@dataclass(frozen=True)
class Job:
    """A policy, and the joint states to evaluate it on."""

    policy: Policy
    states: str = DEFAULT_STATES


@dataclass(frozen=True)
class Outcome:
    """A result with the samples behind it."""

    result: Result
    measured: Measurement


class Simulation:
    """A drop with its operators."""

    def __init__(self, scenario: Scenario, channels: Channels, threads: int | None = None) -> None:
        self.scenario, self.channels, self._threads = scenario, channels, threads
        self.network, self.drop = network, drop = network_of(scenario), channels.drop
        everyone = slice(None)
        self._operators = Operators(
            network, drop, lambda bs: channels.links(bs, everyone)[1], threads
        )
        self._auditor = Auditor(network, drop, lambda bs: channels.true(bs, everyone), threads)
        self._rate_schedules = cache(
            lambda policy: self._operators.rate_schedules(Terms(network, policy))
        )

    @cached_property
    def schedules(self) -> list[Schedule]:
        """By the paper's objective, or the plug-in. They are the same under every policy."""
        return list(ordered_map(self._schedule, self._operators.ues, self._threads))

    def _schedule(self, own: slice) -> Schedule:
        return make_schedule(
            self.scenario, self.drop.serving_bs[own], lambda bs: self.channels.links(bs, own)[1]
        )

    def evaluation(self, job: Job) -> Evaluation:
        """An empty evaluation of a job."""
        policy, terms = job.policy, terms_of(self.scenario, job.policy)
        self._operators.compressed(terms)
        if is_audited(self.scenario, policy):
            self._auditor.operators.compressed(terms)
        by_rate = policy.options.objective != "correlation"
        schedules = self._rate_schedules(policy) if by_rate else self.schedules
        states = choose_states([s.shares for s in schedules], job.states, self.drop.seed)
        return Evaluation(self.network, self.drop, schedules, states, policy)

    def evaluate(
        self, jobs: Sequence[Job], progress: Callable[[int, int], None] | None = None
    ) -> list[Outcome]:
        """Go through the BSs once for all jobs, which share each BS's channels and sums."""
        evaluations = [self.evaluation(job) for job in jobs]
        crossed = [
            sum(timing_bytes(e.terms, o, *s.patterns.shape) for o, s in enumerate(e.schedules))
            for e in evaluations
        ]
        stations = range(len(self.network.bs_names))
        work = ordered_map(lambda bs: self._transmit(bs, evaluations), stations, self._threads)
        for bs, by_job in enumerate(work):
            for index, (reception, size) in enumerate(by_job):
                evaluations[index].add(reception)
                crossed[index] += size
            if progress:
                progress(bs + 1, len(stations))
        outcomes = []
        for evaluation, size in zip(evaluations, crossed, strict=True):
            if size > (evaluation.policy.options.budget_bytes or size):
                raise InputError(OVER_BUDGET)
            measured = evaluation.measure()
            outcomes.append(
                Outcome(summarize(evaluation, measured, self.scenario.name, size), measured)
            )
        return outcomes

    def _transmit(self, bs: int, evaluations: Sequence[Evaluation]) -> list[tuple[Reception, int]]:
        """For each evaluation: what UEs receive from one BS, and the bytes disclosed to it."""
        channel, estimate = self.channels.links(bs, slice(None))
        operator, results = (
            int(self.network.operator[bs]),
            dict[Evaluation, tuple[Reception, int]](),
        )
        for group in _grouped(evaluations, lambda evaluation: id(evaluation.schedules)):
            in_use = np.vstack([evaluation.states.patterns for evaluation in group]).T
            view = StationView(self._operators, bs, estimate, group[0].schedules, in_use)
            replay = cache(partial(self._auditor.view, bs, channel, group[0], in_use))
            # Jobs in which this BS acts alike, and is told the same, have many cases in common.
            for alike in _grouped(group, partial(_situation, view, operator)):
                size = sum(size for _, size in view.told(alike[0].terms))
                for same, beams in self._beams(bs, view, alike):
                    reception = same[0].received(bs, channel, beams)
                    results |= dict.fromkeys(same, (reception, size))
                    if audited := [e for e in same if is_audited(self.scenario, e.policy)]:
                        db = self._auditor.leakage_db(replay(), same[0], bs, channel, beams.vectors)
                        results |= dict.fromkeys(audited, (replace(reception, leakage_db=db), size))
        return [results[evaluation] for evaluation in evaluations]

    def _beams(
        self, bs: int, view: StationView, alike: Sequence[Evaluation]
    ) -> Iterator[tuple[list[Evaluation], Beams]]:
        """For each group of evaluations with the same states, the beams of its cases."""
        terms = alike[0].terms
        conduct, knowledge = terms.conduct(int(self.network.operator[bs])), view.knowledge(terms)
        cases = np.unique(np.vstack([evaluation.cases(bs) for evaluation in alike]), axis=0)
        beams = make_beamformer(self.scenario.precoder, self.network, conduct, knowledge)(cases)
        streams = (knowledge.own.patterns[cases[:, 0]] & knowledge.serves).sum(axis=1)
        for same in _grouped(alike, lambda evaluation: evaluation.states.patterns.tobytes()):
            wanted = set(map(tuple, same[0].cases(bs)))
            rows = np.repeat([tuple(case) in wanted for case in cases], streams)
            choices = beams.choices[rows] if len(beams.choices) else beams.choices
            yield same, Beams(beams.vectors[rows], choices)


def _situation(view: StationView, operator: int, evaluation: Evaluation) -> Hashable:
    """All that a BS's beams, and its audit, depend on."""
    terms = evaluation.terms
    # What it expects of other operators, and how they share a budget, depends on all their terms.
    others = terms.policy if terms.needs_eigenpairs else None
    told = tuple(id(victims) for victims, _ in view.told(terms))
    return terms.conduct(operator), terms.conduct(operator, honest=True), told, others


def _grouped(
    evaluations: Sequence[Evaluation], key: Callable[[Evaluation], Hashable]
) -> list[list[Evaluation]]:
    groups: dict[Hashable, list[Evaluation]] = {}
    for evaluation in evaluations:
        groups.setdefault(key(evaluation), []).append(evaluation)
    return list(groups.values())
