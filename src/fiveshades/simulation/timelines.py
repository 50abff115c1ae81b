"""Simulated time in one process, with the actors that the services host."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from fiveshades.assembly import check_timeline_size, setup_of
from fiveshades.basics import InputError, default_threads, serial_blas
from fiveshades.model.incumbents import LocalApportionment
from fiveshades.model.sharing import (
    BARGAIN,
    Options,
    Policy,
    agreement_of,
    default_shades,
    make_options,
    make_policies,
    make_policy,
    options_in,
)
from fiveshades.model.timeline import (
    MAX_DURATION_S,
    Clocks,
    Controller,
    ControlRequest,
    DelayLine,
    Map,
    Sample,
    Streams,
    Timeline,
    TimelineResult,
    TimelineStation,
)
from fiveshades.oracle import Source, make_drop_generator, time_varying_channel
from fiveshades.scenario import Scenario, title_of
from fiveshades.simulation.jobs import Simulation
from fiveshades.simulation.traffic import traffic_of

if TYPE_CHECKING:
    from fiveshades.oracle.moving import TimeVaryingChannel


@dataclass(frozen=True)
class TimelineRun:
    """A scenario with its first policy, and the policies that follow from some times on."""

    scenario: Scenario
    policy: Policy
    toggles: Sequence[tuple[float, Policy]] = ()

    @property
    def policies(self) -> list[Policy]:
        """Return the first policy, and those of the toggles."""
        return [self.policy, *(policy for _, policy in self.toggles)]

    def check(self, duration_s: float) -> None:
        """Raise `InputError` now, before any tracing."""
        setup = setup_of(self.scenario, 0)
        warm_up_s = self.scenario.timeline.warm_up_s
        if not 0 < duration_s <= MAX_DURATION_S:
            raise InputError(f"The duration must be above 0 and at most {MAX_DURATION_S:g} s.")
        if setup.clocks.steps(duration_s) <= setup.clocks.steps(warm_up_s):
            raise InputError(
                f"A duration of {duration_s:g} s ends within the warm-up of {warm_up_s:g} s: "
                "lengthen it, or lower timeline.warm_up_s."
            )
        self._check_toggles(setup.clocks, duration_s)
        for policy in self.policies:
            setup.method(policy)

    def _check_toggles(self, clocks: Clocks, duration_s: float) -> None:
        """Refuse a toggle that would never come into force."""
        last_step = clocks.steps(duration_s) - 1
        by_step: dict[int, Policy] = {}
        for time_s, policy in self.toggles:
            if not 0 <= time_s < duration_s:
                raise InputError(
                    f"A toggle at {time_s:g} s is outside the {duration_s:g} s that run."
                )
            step = clocks.steps(time_s)
            if step > last_step:
                raise InputError(
                    f"A toggle at {time_s:g} s would count only after the last step, which begins "
                    f"at {clocks.time_s(last_step):g} s: toggle by then, or lengthen the duration."
                )
            if by_step.setdefault(step, policy) != policy:
                raise InputError(
                    f"Two toggles count at {clocks.time_s(step):g} s, so one would never happen: "
                    f"keep them a step of {clocks.step_s:g} s apart."
                )


def timeline_runs(
    scenario: Scenario,
    shades: Sequence[str],
    mu: float | None,
    xi: float | None,
    options: Options,
    toggles: Iterable[tuple[float, str]],
    duration_s: float,
) -> list[TimelineRun]:
    """Return checked runs that begin in some shades: by default all, or with toggles S0.

    Each weight and option goes to the shades that have it, before and after the toggles.
    """
    toggled = list(toggles)
    first = list(shades or (["S0"] if toggled else default_shades(make_options(options))))
    policies = make_policies([*first, *(shade for _, shade in toggled)], mu, xi, options)
    times_s = [time_s for time_s, _ in toggled]
    later = list(zip(times_s, policies[len(first) :], strict=True))
    runs = [TimelineRun(scenario, policy, later) for policy in policies[: len(first)]]
    for timeline_run in runs:
        timeline_run.check(duration_s)
    check_timeline_size(scenario, [timeline_run.policies for timeline_run in runs])
    return runs


def split_band_runs(runs: Sequence[TimelineRun]) -> list[TimelineRun]:
    """Return what some runs are compared with: S0 throughout, without and with own nulls.

    Both have all of the runs' options that need no cooperation, such as their objective. Own
    nulls that a run has keep their weight.
    """
    policies = [policy for timeline_run in runs for policy in timeline_run.policies]
    options = options_in("S0", policies[0].options).model_dump() | {"own_nulls": False}
    plain = make_policy("S0", options=options)
    if plain.options.has_rounds:  # which always has own nulls
        return [TimelineRun(runs[0].scenario, plain, [])]
    by_default = make_policy("S0", options=options | {"own_nulls": True})
    own_nulls = next((policy for policy in policies if policy.options.own_nulls), by_default)
    return [TimelineRun(runs[0].scenario, policy, []) for policy in (plain, own_nulls)]


def local_timeline(
    scenario: Scenario, channel: "TimeVaryingChannel", step: int = 0, map_operators: Map = map
) -> Timeline:
    """Return a timeline with all operators, their BSs and the delay line in this process.

    `step` is that of the checkpoint which it is to restore. `map_operators` is as in `Timeline`.
    """
    drop = channel.drop
    setup = setup_of(scenario, drop.seed)
    network = setup.network
    delay_line = DelayLine(setup, step)
    stations = [TimelineStation(setup, bs) for bs in range(len(network.bs_names))]

    def transmit(requests: dict[int, ControlRequest]) -> list[Streams]:
        return [stations[bs].transmit(request) for bs, request in requests.items()]

    allowances = LocalApportionment(channel.gain_maps).allowances
    rics = []
    for operator in network.operators:
        ues = drop.ues_of(network, operator)
        serving_bs = drop.serving_bs[ues]
        speed_mps = drop.speeds_mps(ues)
        rics.append(
            Controller(setup, serving_bs, speed_mps, channel, delay_line, transmit, allowances)
        )
    traffic = traffic_of(scenario, setup, drop)
    buffer_files = scenario.traffic.buffer_files
    return Timeline(
        setup, drop, traffic, buffer_files, channel, rics, delay_line.delivered, map_operators
    )


class _OperatorMap:
    """A `map` over the operators, which takes threads in the steps that sound or schedule.

    Other steps are many small calls, for which threads would only wait for each other.
    """

    def __init__(self, clocks: Clocks, threads: int) -> None:
        self._clocks = clocks
        # A thread for each operator shares a few cores more evenly than a thread for each core.
        self._pool = ThreadPoolExecutor() if threads > 1 else None
        self.step = 0

    def __call__(self, work: Callable[[int], Any], operators: Iterable[int]) -> Iterable[Any]:
        clocks = self._clocks
        has_tick = clocks.ticks(clocks.sounding_s, self.step) or clocks.ticks(
            clocks.ric_s, self.step
        )
        return self._pool.map(work, operators) if self._pool and has_tick else map(work, operators)

    def close(self) -> None:
        """End the threads."""
        if self._pool:
            self._pool.shutdown(cancel_futures=True)


class _Bargains:
    """The bargains that operators strike before time begins, on the drop with full buffers."""

    def __init__(self, scenario: Scenario, source: Source, seed: int, threads: int | None) -> None:
        self._simulation = cache(
            lambda: Simulation(scenario, make_drop_generator(scenario, source).drop(seed), threads)
        )
        self._agreements: dict[Policy, dict[str, Any]] = {}

    def agreement(self, policy: Policy) -> dict[str, Any]:
        """Return the fields of a result that a policy's bargain decides, if it has one."""
        if policy.options.private_share != BARGAIN:
            return {}
        if policy not in self._agreements:
            method = self._simulation().method(policy)
            schedules = self._simulation().operators.schedules(method)
            self._agreements[policy] = agreement_of(method.terms, schedules)
        return self._agreements[policy]

    def as_agreed(self, policy: Policy) -> Policy:
        """Return a policy with the agreed share in place of its bargain."""
        if not (agreement := self.agreement(policy)):
            return policy
        agreed = policy.options.model_copy(update={"private_share": agreement["private_share"]})
        return replace(policy, options=agreed)


def run_timelines(
    runs: Sequence[TimelineRun],
    source: Source,
    seed: int,
    duration_s: float,
    progress: Callable[[int, int], None] | None = None,
    threads: int | None = None,
) -> list[TimelineResult]:
    """Take the runs side by side, on one drop. They must have the same channels and step.

    The number of `threads` changes no result.
    """
    clocks = setup_of(runs[0].scenario, seed).clocks
    series: list[list[Sample]] = [[] for _ in runs]
    steps = clocks.steps(duration_s)
    bargains = _Bargains(runs[0].scenario, source, seed, threads)
    operator_map = _OperatorMap(clocks, threads or default_threads())
    with serial_blas(), closing(operator_map):
        channel = time_varying_channel(runs[0].scenario, source, seed)
        timelines = [local_timeline(run.scenario, channel, 0, operator_map) for run in runs]
        policies = [partial(_policy_at, timeline_run, clocks.steps) for timeline_run in runs]
        for step in range(steps):
            operator_map.step = step
            for timeline, policy_at, samples in zip(timelines, policies, series, strict=True):
                sample = timeline.advance(bargains.as_agreed(policy_at(step)))
                if sample:
                    samples.append(sample)
            if progress:
                progress(step + 1, steps)
    titles = (title_of(timeline_run.scenario) for timeline_run in runs)
    results = map(Timeline.result, timelines, titles, series)
    return [
        result.model_copy(update=bargains.agreement(policy_at(steps - 1)))
        for result, policy_at in zip(results, policies, strict=True)
    ]


def _policy_at(timeline_run: TimelineRun, steps: Callable[[float], int], step: int) -> Policy:
    """Return the policy in force in a step. Of two toggles at one time, the later one counts."""
    begun = [(time_s, policy) for time_s, policy in timeline_run.toggles if steps(time_s) <= step]
    return max(reversed(begun), key=lambda toggle: toggle[0])[1] if begun else timeline_run.policy
