"""One drop in one process, by the same steps that the services take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fiveshades.model._covariance import Victims, covariance_factors
from fiveshades.model._evaluation import Evaluation, Measurement, Reception
from fiveshades.model._exchange import covariance_bytes, disclose, foreign_victims, schedule_bytes
from fiveshades.model._precoder import Knowledge
from fiveshades.model._result import Result
from fiveshades.model._schedule import Schedule
from fiveshades.model._shades import Policy
from fiveshades.model._states import DEFAULT_STATES, choose_states
from fiveshades.model._summary import summarize
from fiveshades.model._threads import ordered_map
from fiveshades.oracle._world import Channels
from fiveshades.scenario._layout import network_of
from fiveshades.scenario._schema import Scenario
from fiveshades.xapp._precoding import make_beamformer
from fiveshades.xapp._scheduling import make_schedule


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
    """A drop with its schedules."""

    def __init__(self, scenario: Scenario, channels: Channels, threads: int | None = None) -> None:
        self.scenario, self.channels, self._threads = scenario, channels, threads
        self.network, self.drop = network_of(scenario), channels.drop
        self._ues = [self.drop.ues_of(self.network, o) for o in self.network.operators]
        self.schedules = list(ordered_map(self._schedule, self._ues, threads))

    def _schedule(self, own: slice) -> Schedule:
        return make_schedule(
            self.scenario, self.drop.serving_bs[own], lambda bs: self.channels.links(bs, own)[1]
        )

    def evaluation(self, job: Job) -> Evaluation:
        """An empty evaluation of a job."""
        states = choose_states([s.shares for s in self.schedules], job.states, self.drop.seed)
        return Evaluation(self.network, self.drop, self.schedules, states, job.policy)

    def evaluate(
        self, jobs: Sequence[Job], progress: Callable[[int, int], None] | None = None
    ) -> list[Outcome]:
        """Go through the BSs once for all jobs, which share each BS's channels and sums."""
        evaluations = [self.evaluation(job) for job in jobs]
        others = len(self.schedules) - 1
        schedules = others * sum(map(schedule_bytes, self.schedules))
        crossed = [schedules if job.policy.shares_schedules else 0 for job in jobs]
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
            measured = evaluation.measure()
            outcomes.append(
                Outcome(summarize(evaluation, measured, self.scenario.name, size), measured)
            )
        return outcomes

    def _transmit(self, bs: int, evaluations: Sequence[Evaluation]) -> list[tuple[Reception, int]]:
        """For each evaluation: what UEs receive from one BS, and the bytes disclosed to it."""
        network, operator = self.network, int(self.network.operator[bs])
        channel, estimate = self.channels.links(bs, slice(None))
        factors = covariance_factors(estimate, network.subbands)
        in_use = np.vstack([evaluation.states.patterns for evaluation in evaluations]).T
        own = Victims(
            factors[self._ues[operator]], self.schedules[operator].patterns, in_use[operator]
        )
        serves = self.drop.serving_bs[self._ues[operator]] == bs

        @cache
        def foreign(per_ue: bool) -> list[Victims]:
            return [
                foreign_victims(
                    disclose(factors[self._ues[other]], per_ue=per_ue),
                    self.schedules[other].patterns if per_ue else None,
                    in_use[other],
                )
                for other in network.foreign_to(operator)
            ]

        results = {}
        for policy in dict.fromkeys(evaluation.policy for evaluation in evaluations):
            victims = foreign(policy.shares_schedules) if policy.shares_covariances else []
            size = sum(covariance_bytes(v.factors.shape) for v in victims)
            knowledge = Knowledge(bs, serves, own, victims)
            # Jobs that differ only in their states have many cases in common.
            alike = [evaluation for evaluation in evaluations if evaluation.policy == policy]
            cases = np.unique(np.vstack([evaluation.cases(bs) for evaluation in alike]), axis=0)
            beams = make_beamformer(self.scenario.precoder, network, policy, knowledge)(cases)
            streams = (own.patterns[cases[:, 0]] & serves).sum(axis=1)
            for evaluation in alike:
                wanted = set(map(tuple, evaluation.cases(bs)))
                rows = np.repeat([tuple(case) in wanted for case in cases], streams)
                results[evaluation] = evaluation.received(bs, channel, beams[rows]), size
        return [results[evaluation] for evaluation in evaluations]
