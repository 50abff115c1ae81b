"""Jobs under today's remedies, which are sized on a first pass without any."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fiveshades.model.incumbents import Remedy, least_remedy
from fiveshades.model.sharing import Terms
from fiveshades.scenario import stations
from fiveshades.simulation.jobs import Job, Simulation


def with_remedies(
    simulation: Simulation, jobs: Sequence[Job], remedies: Sequence[Remedy | None]
) -> list[Job]:
    """Each job with its remedy imposed, if it has one."""
    pairs = list(zip(jobs, remedies, strict=True))
    if not (plain := list(dict.fromkeys(job for job, remedy in pairs if remedy))):
        return list(jobs)
    outcomes = simulation.evaluate([replace(job, keeps=True) for job in plain])
    watches = {job: outcome.watch for job, outcome in zip(plain, outcomes, strict=True)}
    masts_m = np.array([station.position_m for station in stations(simulation.scenario)])
    # A satellite gets no zone, so its place plays no part.
    places_m = np.array([one.position_m or (0, 0, 0) for one in simulation.scenario.incumbents])
    distances_m = np.linalg.norm(masts_m[:, None, :2] - places_m[:, :2], axis=2)

    def imposed(job: Job, remedy: Remedy) -> Job:
        watch, terms = watches[job], Terms(simulation.network, job.policy)
        assert watch
        return replace(job, imposed=least_remedy(watch, terms, remedy, distances_m))

    return [imposed(job, remedy) if remedy else job for job, remedy in pairs]
