"""One drop in one process, by the same steps that the services take."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from fiveshades.assembly import method_of
from fiveshades.basics import Complexes, InputError, Reals, ordered_map
from fiveshades.model import ENGINES, Method
from fiveshades.model.estimation import Denoised
from fiveshades.model.evaluation import DEFAULT_STATES, Explainer, ProbeChannels, Result
from fiveshades.model.incumbents import SnapshotIncumbentMonitor
from fiveshades.model.precoding import Beams
from fiveshades.model.radio import LATEST, Downlink, Pilots, Schedule, type_one_reports
from fiveshades.model.sharing import OVER_BUDGET, Policy, make_policy
from fiveshades.model.snapshot import (
    Auditor,
    CodebookOperators,
    Evaluation,
    LocalOperators,
    LocalStation,
    Measurement,
    Reception,
    breakdown_of,
    summarize,
)
from fiveshades.oracle import CentralChannels, Channels, DropReports
from fiveshades.scenario import Scenario, network_of, title_of
from fiveshades.simulation.central import evaluate_with_central, is_central
from fiveshades.simulation.progress import DropProgress, Progress


@dataclass(frozen=True)
class Job:
    """A policy, and the joint states to evaluate it on."""

    policy: Policy
    states: str = DEFAULT_STATES
    remedy_levels: Reals | None = None  # [bs, incumbent]: the share of power that a remedy leaves
    keeps_contributions: bool = False  # whether the outcome's monitor can size a remedy
    explains: bool = False  # whether the outcome has an explainer


@dataclass(frozen=True)
class Outcome:
    """A job's result, with the samples behind it."""

    result: Result
    measured: Measurement
    incumbent_monitor: SnapshotIncumbentMonitor | None = None
    explainer: Explainer | None = None


class BsOutcome(NamedTuple):
    """One BS's part of one job."""

    reception: Reception
    disclosed_bytes: int  # of the covariances that crossed to the BS


class StartedJobs(NamedTuple):
    """Jobs whose BSs are being computed."""

    evaluations: list[Evaluation]  # one for each job, with no BS added yet
    bs_outcomes: Iterator[list[BsOutcome]]  # for each BS in turn, one for each job


class _BsChannels(NamedTuple):
    """One BS's channels, which all jobs share."""

    to_ues: Downlink  # the true ones, in the engine's form
    to_incumbents: Sequence[Complexes]
    estimates: dict[Pilots, Complexes]  # those that have been asked for so far


class Simulation:
    """One drop with its operators and its auditor, on which any jobs can be evaluated."""

    def __init__(self, scenario: Scenario, channels: Channels, threads: int | None = None) -> None:
        network = (
            channels.network if isinstance(channels, CentralChannels) else network_of(scenario)
        )
        drop = channels.drop
        self.scenario = scenario
        self.channels = channels
        self.network = network
        self.drop = drop
        self.reports = DropReports(channels)
        self.probe_channels = ProbeChannels(network, drop, channels.reported)
        self.operators = LocalOperators(
            network,
            drop,
            channels.sounding,
            threads,
            channels.gain_maps,
            self.reports,
            self.probe_channels,
            channels.sketched if ENGINES[network.engine].draws_sketches else None,
        )
        self._auditor = Auditor(
            network, drop, channels.overheard, threads, channels.gain_maps, self.reports
        )
        self._codebook = CodebookOperators(
            network, drop, partial(self.reports, kind=type_one_reports)
        )
        self._threads = threads

    def on(self, channels: Channels) -> "Simulation":
        """Return a simulation like this one, on other channels."""
        return Simulation(self.scenario, channels, self._threads)

    def method(self, policy: Policy) -> Method:
        """Return a policy's method on this simulation's network."""
        return method_of(self.scenario, policy, network=self.network)

    def operators_under(self, method: Method) -> LocalOperators | CodebookOperators:
        """Return the operators that make a method's schedules."""
        return self._codebook if _is_codebook(method) else self.operators

    @cached_property
    def schedules(self) -> list[Schedule]:
        """Return the schedules of the paper's objective or the plug-in, in any shared shade."""
        return self.operators.schedules(self.method(make_policy("S1")))

    def evaluation(self, job: Job, schedules: Sequence[Schedule] = ()) -> Evaluation:
        """Return a job's empty evaluation. Its operators schedule, unless schedules are given."""
        method = self.method(job.policy)
        schedules = schedules or self.operators_under(method).schedules(method)
        return Evaluation(
            method,
            self.drop,
            schedules,
            job.states,
            job.remedy_levels,
            job.keeps_contributions,
            keeps_records=job.explains,
        )

    @contextmanager
    def _start(self, jobs: Sequence[Job]) -> Iterator[StartedJobs]:
        """Make the jobs' schedules, and begin to compute the BSs on this machine's threads."""
        # Shared bands come first, since a split band can then take most of their eigenpairs.
        order = sorted(range(len(jobs)), key=lambda job: jobs[job].policy.shade == "S0")
        by_job = {job: self.evaluation(jobs[job]) for job in order}
        evaluations = [by_job[job] for job in range(len(jobs))]
        stations = range(len(self.network.bs_names))
        transmit = partial(self.transmit, evaluations=evaluations)
        yield StartedJobs(evaluations, ordered_map(transmit, stations, self._threads))

    def evaluate(self, jobs: Sequence[Job], progress: Progress | None = None) -> list[Outcome]:
        """Return each job's outcome, from one pass over the BSs.

        `progress` is called with the work that is done, and all work.
        """
        if any(map(is_central, jobs)):
            return evaluate_with_central(self, jobs, progress)
        steps = DropProgress(progress, [self.method(job.policy) for job in jobs])
        self.operators.on_denoised = steps.denoised
        self.operators.on_round = steps.took_round
        with self._start(jobs) as (evaluations, bs_outcomes):
            exchanged_bytes = list(map(self._bytes_beside_covariances, evaluations))
            for bs, by_job in enumerate(bs_outcomes):
                for job, (reception, disclosed_bytes) in enumerate(by_job):
                    evaluations[job].add(reception)
                    exchanged_bytes[job] += disclosed_bytes
                steps.formed_beams(bs + 1)
        return list(map(self._outcome, evaluations, exchanged_bytes))

    def _bytes_beside_covariances(self, evaluation: Evaluation) -> int:
        """Return the bytes of the schedules and activities, or of the earlier rounds."""
        method = evaluation.method
        if method.policy.options.has_rounds:
            return self.operators.tuned(method).earlier_bytes
        return sum(
            parts.discloser.timing_bytes(*schedule.patterns.shape)
            for parts, schedule in zip(method.parts, evaluation.schedules, strict=True)
        )

    def _outcome(self, evaluation: Evaluation, exchanged_bytes: int) -> Outcome:
        """Return the outcome of an evaluation that has all its BSs, if it kept its budget."""
        budget_bytes = evaluation.policy.options.budget_bytes
        if budget_bytes and exchanged_bytes > budget_bytes:
            raise InputError(OVER_BUDGET)
        measured = evaluation.measure()
        result = summarize(evaluation, measured, title_of(self.scenario), exchanged_bytes)
        explainer = None
        if evaluation.keeps_records:
            explainer = Explainer(result, breakdown_of(evaluation, measured, result))
        return Outcome(result, measured, evaluation.incumbent_monitor, explainer)

    def transmit(self, bs: int, evaluations: Sequence[Evaluation]) -> list[BsOutcome]:
        """Return one BS's part of each evaluation.

        Evaluations share what they can. All share the BS's channels, those with the same schedules
        its sums of covariances, and those in which it acts alike its beams.
        """
        channels = self._channels_at(bs, any(_takes_estimates(each.method) for each in evaluations))
        outcomes: dict[Evaluation, BsOutcome] = {}
        for evaluation in (each for each in evaluations if _is_codebook(each.method)):
            sent = self._codebook.reception(evaluation, bs, channels.to_ues, channels.to_incumbents)
            outcomes[evaluation] = BsOutcome(sent, disclosed_bytes=0)
        sounded = [evaluation for evaluation in evaluations if evaluation not in outcomes]
        for same_schedules in _grouped(sounded, _schedules_key):
            station, audit_station = self._stations(bs, channels, same_schedules)
            for same_beams in _grouped(same_schedules, partial(_beams_key, station)):
                outcomes |= self._send_beams(station, audit_station, channels, same_beams)
        return [outcomes[evaluation] for evaluation in evaluations]

    def _channels_at(self, bs: int, with_estimates: bool) -> _BsChannels:
        """Return a BS's true channels, and its latest estimates if they are wanted."""
        estimates = {}
        if with_estimates:
            true_channel, estimates[LATEST] = self.channels.links(bs, slice(None))
        else:
            true_channel = self.channels.true(bs, slice(None))
        serves = self.drop.serving_bs[self.drop.known(bs)] == bs
        return _BsChannels(
            to_ues=ENGINES[self.network.engine].downlink(self.network, bs, true_channel, serves),
            to_incumbents=self.channels.to_incumbents(bs),
            estimates=estimates,
        )

    def _stations(
        self, bs: int, channels: _BsChannels, evaluations: Sequence[Evaluation]
    ) -> tuple[LocalStation, Callable[[], LocalStation]]:
        """Return the BS for evaluations with the same schedules, and a maker of the auditor's copy.

        The copy needs soundings of its own, so it is made only if an evaluation is audited.
        """
        schedules = evaluations[0].schedules
        # Evaluations that hold the very same schedules also have the same denoiser.
        denoiser = evaluations[0].method.denoisers[self.network.operator[bs]]
        in_use = np.vstack([evaluation.states.patterns for evaluation in evaluations]).T
        pilots = denoiser.pilots(self.network)[0]
        takes_estimates = any(_takes_estimates(evaluation.method) for evaluation in evaluations)
        if takes_estimates and pilots not in channels.estimates:
            channels.estimates[pilots] = self.channels.sounding(bs, slice(None), pilots)
        estimate = channels.estimates.get(pilots)
        station = LocalStation(self.operators, denoiser, bs, estimate, schedules, in_use)
        return station, cache(partial(self._auditor.station, denoiser, bs, schedules, in_use))

    def _send_beams(
        self,
        station: LocalStation,
        audit_station: Callable[[], LocalStation],
        channels: _BsChannels,
        evaluations: Sequence[Evaluation],
    ) -> dict[Evaluation, BsOutcome]:
        """Form, send and audit a BS's beams, for evaluations in which it acts alike."""
        disclosures = station.disclosed(evaluations[0].method)
        foreign = [disclosure.victims for disclosure in disclosures]
        disclosed_bytes = sum(disclosure.size_bytes for disclosure in disclosures)
        outcomes: dict[Evaluation, BsOutcome] = {}
        for same_states, beams in _beams_by_states(station, evaluations):
            first = same_states[0]
            reception = first.received(station.bs, channels.to_ues, beams, channels.to_incumbents)
            if any(evaluation.keeps_records for evaluation in same_states):
                reception = replace(reception, has_rows=station.has_rows(first.method))
            outcomes |= dict.fromkeys(same_states, BsOutcome(reception, disclosed_bytes))
            audited = [evaluation for evaluation in same_states if evaluation.method.audited]
            if audited:
                evidence = self._auditor.inspect(
                    audit_station(), first, channels.to_ues, beams, foreign
                )
                reception = replace(reception, evidence=evidence)
                outcomes |= dict.fromkeys(audited, BsOutcome(reception, disclosed_bytes))
        return outcomes


def _is_codebook(method: Method) -> bool:
    return method.policy.options.method == "codebook"


def _takes_estimates(method: Method) -> bool:
    """Return whether a method's BSs need whole soundings, and not only their eigenpairs."""
    if _is_codebook(method) or method.engine.draws_sketches:
        return False
    return any(
        not isinstance(parts.estimator, Denoised) or parts.discloser.whole for parts in method.parts
    )


def _beams_by_states(
    station: LocalStation, evaluations: Sequence[Evaluation]
) -> Iterator[tuple[list[Evaluation], Beams]]:
    """Yield each group of evaluations with the same states and remedy, and its beams.

    The groups have many allocations in common, whose beams are formed only once.
    """
    bs = station.bs
    by_evaluation = [evaluation.allocation_patterns(bs) for evaluation in evaluations]
    all_patterns = np.unique(np.vstack(by_evaluation), axis=0)
    all_beams = station.beams(evaluations[0].method, all_patterns)
    for same_states in _grouped(evaluations, _states_key):
        first = same_states[0]
        wanted = set(map(tuple, first.allocation_patterns(bs)))
        is_wanted = np.array([tuple(patterns) in wanted for patterns in all_patterns])
        beam_rows = is_wanted[all_beams.transmissions.allocation]
        ranks = all_beams.transmissions.take(beam_rows).ranks
        yield same_states, all_beams.take(beam_rows, first.transmissions(bs).with_ranks(ranks))


def _schedules_key(evaluation: Evaluation) -> Hashable:
    """Return a key that is equal for evaluations that hold the very same schedules."""
    return tuple(map(id, evaluation.schedules))


def _beams_key(station: LocalStation, evaluation: Evaluation) -> Hashable:
    """Return all that a BS's beams and their audit depend on, beside the schedules."""
    method = evaluation.method
    real_conduct = method.parts[station.operator].conduct
    declared_conduct = method.declared.parts[station.operator].conduct
    # The whole policy decides how a budget is split, and so what the auditor's messages hold.
    budgeted_policy = method.policy if method.policy.options.budget_bytes else None
    return real_conduct, declared_conduct, tuple(station.disclosed(method)), budgeted_policy


def _states_key(evaluation: Evaluation) -> Hashable:
    """Return a key that is equal for evaluations with the same joint states and remedy."""
    return evaluation.states.patterns.tobytes(), id(evaluation.remedy_levels)


def _grouped(
    evaluations: Sequence[Evaluation], key: Callable[[Evaluation], Hashable]
) -> list[list[Evaluation]]:
    """Return the evaluations in groups of equal keys, in the order of their first members."""
    groups: dict[Hashable, list[Evaluation]] = {}
    for evaluation in evaluations:
        groups.setdefault(key(evaluation), []).append(evaluation)
    return list(groups.values())
