"""The reference `central`: jobs on one network that is pooled from all operators' sites (MOCN)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from fiveshades.assembly import require_with
from fiveshades.model import Feature
from fiveshades.model.sharing import make_policy
from fiveshades.model.snapshot import HomeOperators
from fiveshades.oracle import CentralChannels
from fiveshades.simulation.progress import Progress

if TYPE_CHECKING:
    from fiveshades.simulation.jobs import Job, Outcome, Simulation


# With one operator there is no one to exchange with, so every shared shade is this one.
_POOLED_POLICY = make_policy("S1", options={"method": "tuned"})


def is_central(job: "Job") -> bool:
    """Return whether a job is for the pooled network."""
    return job.policy.options.method == "central"


def _progress_of_pass(progress: Progress | None, index: int, passes: int) -> Progress | None:
    """Return the progress of one of several equal passes over the BSs."""
    if progress is None:
        return None
    return lambda done, stations: progress(index * stations + done, passes * stations)


def _pooled_outcomes(
    simulation: "Simulation", jobs: Sequence["Job"], progress: Progress | None
) -> list["Outcome"]:
    """Return the outcomes of central jobs, in the terms of the simulation's own operators."""
    channels = CentralChannels(simulation.scenario, simulation.channels)
    home = HomeOperators(simulation.network, simulation.drop, channels.home_ue)
    pooled_jobs = [replace(job, policy=_POOLED_POLICY) for job in jobs]
    pooled_outcomes = simulation.on(channels).evaluate(pooled_jobs, progress)
    outcomes = []
    for job, pooled in zip(jobs, pooled_outcomes, strict=True):
        measured = home.measurement(pooled.measured)
        result = home.result(pooled.result, measured)
        idle_settings = simulation.method(job.policy).idle_settings
        warnings = list(dict.fromkeys([*result.warnings, *idle_settings]))
        as_asked = job.policy.fields() | {"warnings": warnings}
        outcomes.append(
            replace(pooled, result=result.model_copy(update=as_asked), measured=measured)
        )
    return outcomes


def evaluate_with_central(
    simulation: "Simulation", jobs: Sequence["Job"], progress: Progress | None
) -> list["Outcome"]:
    """Return each job's outcome, from a pass for the central jobs and one for any others."""
    central_jobs = [job for job in jobs if is_central(job)]
    other_jobs = [job for job in jobs if not is_central(job)]
    for job in central_jobs:
        simulation.method(job.policy)  # refuses what does not fit, before either pass
        if job.explains:
            require_with(Feature.EXPLANATIONS, simulation.scenario, job.policy)

    passes = 2 if other_jobs else 1
    others = []
    if other_jobs:
        others = simulation.evaluate(other_jobs, _progress_of_pass(progress, 0, passes))
    last_progress = _progress_of_pass(progress, passes - 1, passes)
    central = _pooled_outcomes(simulation, central_jobs, last_progress)
    return [(central if is_central(job) else others).pop(0) for job in jobs]
