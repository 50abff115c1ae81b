"""Jobs under a regulator's remedy for incumbents: an exclusion zone, or a flat cut in power.

Each remedy is sized on a first pass of the job without it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.incumbents import Remedy, least_remedy
from fiveshades.model.sharing import Terms
from fiveshades.scenario import Scenario, stations
from fiveshades.simulation.jobs import Job, Simulation


def with_remedies(
    simulation: Simulation, jobs: Sequence[Job], remedies: Sequence[Remedy | None]
) -> list[Job]:
    """Return each job with its remedy imposed, at the least strength that keeps the limits."""
    requests = list(zip(jobs, remedies, strict=True))
    to_size = list(dict.fromkeys(job for job, remedy in requests if remedy))
    if not to_size:
        return list(jobs)
    first_pass = simulation.evaluate([replace(job, keeps_contributions=True) for job in to_size])
    outcomes = dict(zip(to_size, first_pass, strict=True))
    distances_m = _distances_m(simulation.scenario)

    def with_remedy(job: Job, remedy: Remedy) -> Job:
        monitor = outcomes[job].incumbent_monitor
        assert monitor
        terms = Terms(simulation.network, job.policy)
        return replace(job, remedy_levels=least_remedy(monitor, terms, remedy, distances_m))

    return [with_remedy(job, remedy) if remedy else job for job, remedy in requests]


def _distances_m(scenario: Scenario) -> Reals:
    """Return the horizontal distances [bs, incumbent], by which exclusion zones are drawn."""
    masts_m = np.array([station.position_m for station in stations(scenario)])
    # A satellite gets no zone, so its place plays no part.
    places_m = np.array([incumbent.position_m or (0, 0, 0) for incumbent in scenario.incumbents])
    return np.asarray(np.linalg.norm(masts_m[:, None, :2] - places_m[:, :2], axis=2))
