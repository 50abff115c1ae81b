"""One drop over the workers of a Dask cluster.

Workers take the steps of a `Simulation`, for a BS or for an operator at a time. The caller adds
up what they give in the order of the BSs, so the result is that of one machine.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace

from fiveshades.basics import Once, serial_blas
from fiveshades.cluster import connect
from fiveshades.model.estimation import CovarianceDenoiser, Eigenpairs
from fiveshades.model.radio import Schedule
from fiveshades.oracle import Channels
from fiveshades.scenario import Scenario
from fiveshades.simulation.jobs import BsOutcome, Job, Simulation, StartedJobs


@dataclass(frozen=True)
class _Work:
    """The inputs that every worker gets, with the results of the steps so far."""

    scenario: Scenario
    channels: Channels
    jobs: Sequence[Job]
    eigenpairs: dict[CovarianceDenoiser, list[dict[int, Eigenpairs]]] = field(default_factory=dict)
    schedules: Sequence[Sequence[Schedule]] = ()  # [job, operator]
    once: Once = field(default_factory=Once, init=False)  # filled on the worker

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Pickle the inputs only, since a worker may pass this on to another."""
        return _Work, (self.scenario, self.channels, self.jobs, self.eigenpairs, self.schedules)

    def simulation(self) -> Simulation:
        """Return this worker's simulation, which is made at the first call."""

        def make() -> Simulation:
            # The limit is never lifted, since the worker's threads would undo each other's.
            serial_blas()
            simulation = Simulation(self.scenario, self.channels, threads=1)
            simulation.operators.denoised.update(self.eigenpairs)
            return simulation

        return self.once("simulation", make)


def _denoise(task: tuple[CovarianceDenoiser, int], work: _Work) -> dict[int, Eigenpairs]:
    """Return one denoiser's eigenpairs at one BS, by operator."""
    denoiser, bs = task
    return work.simulation().operators.denoise(denoiser, bs)


def _schedule(operator: int, work: _Work) -> list[Schedule]:
    """Return one operator's schedule for each job."""
    simulation = work.simulation()
    methods = [simulation.method(job.policy) for job in work.jobs]
    return [simulation.operators_under(method).schedule(method, operator) for method in methods]


def _transmit(bs: int, work: _Work) -> list[BsOutcome]:
    """Return one BS's part of each job."""
    simulation = work.simulation()
    evaluations = work.once(
        "evaluations", lambda: list(map(simulation.evaluation, work.jobs, work.schedules))
    )
    return simulation.transmit(bs, evaluations)


class SpreadSimulation(Simulation):
    """A simulation on a Dask cluster.

    The channels travel to the workers, which need neither the cache nor the scene.
    """

    def __init__(self, scenario: Scenario, channels: Channels, address: str) -> None:
        super().__init__(scenario, channels)
        self._address = address

    def on(self, channels: Channels) -> Simulation:
        """Return a simulation on the same cluster, and on other channels."""
        return SpreadSimulation(self.scenario, channels, self._address)

    @contextmanager
    def _start(self, jobs: Sequence[Job]) -> Iterator[StartedJobs]:
        """Have the workers denoise, then schedule, and then begin to compute the BSs."""
        work = _Work(self.scenario, self.channels, jobs)
        stations = range(len(self.network.bs_names))
        methods = [self.method(job.policy) for job in jobs]
        denoisers = dict.fromkeys(
            denoiser for method in methods if method.denoises for denoiser in method.denoisers
        )
        with connect(self._address) as cluster:
            eigenpairs = {}
            for denoiser in denoisers:
                tasks = [(denoiser, bs) for bs in stations]
                eigenpairs[denoiser] = list(cluster.in_order(_denoise, tasks, work))
            work = replace(work, eigenpairs=eigenpairs)

            by_operator = cluster.in_order(_schedule, self.network.operators, work)
            schedules = list(zip(*by_operator, strict=True))
            work = replace(work, schedules=schedules)

            with closing(cluster.in_order(_transmit, stations, work)) as bs_outcomes:
                yield StartedJobs(list(map(self.evaluation, jobs, schedules)), bs_outcomes)


def simulation_of(scenario: Scenario, channels: Channels, cluster: str | None) -> Simulation:
    """Return a simulation on the Dask cluster at an address, or with none on this machine."""
    if cluster:
        return SpreadSimulation(scenario, channels, cluster)
    return Simulation(scenario, channels)
