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
from fiveshades.scenario import Scenario, method_of
from fiveshades.simulation.jobs import Job, Simulation, Started, Transmission


@dataclass(frozen=True)
class _Work:
    """What every worker gets, with the results of the steps so far."""

    scenario: Scenario
    channels: Channels
    jobs: Sequence[Job]
    eigenpairs: dict[CovarianceDenoiser, list[dict[int, Eigenpairs]]] = field(default_factory=dict)
    schedules: Sequence[Sequence[Schedule]] = ()  # [job, operator]
    once: Once = field(default_factory=Once, init=False)  # filled on the worker

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """A worker passes this on to others, without what it has made of it."""
        return _Work, (self.scenario, self.channels, self.jobs, self.eigenpairs, self.schedules)

    def simulation(self) -> Simulation:
        def make() -> Simulation:
            serial_blas()  # for good: the worker's threads would undo each other's limits
            simulation = Simulation(self.scenario, self.channels, threads=1)
            simulation.operators.denoised.update(self.eigenpairs)
            return simulation

        return self.once("simulation", make)


def _denoise(item: tuple[CovarianceDenoiser, int], work: _Work) -> dict[int, Eigenpairs]:
    return work.simulation().operators.denoise(*item)


def _schedule(operator: int, work: _Work) -> list[Schedule]:
    operators = work.simulation().operators
    return [operators.schedule(method_of(work.scenario, j.policy), operator) for j in work.jobs]


def _transmit(bs: int, work: _Work) -> list[Transmission]:
    simulation = work.simulation()
    empty = work.once("empty", lambda: list(map(simulation.evaluation, work.jobs, work.schedules)))
    return simulation.transmit(bs, empty)


class SpreadSimulation(Simulation):
    """The channels travel to the workers, which need neither the cache nor the scene."""

    def __init__(self, scenario: Scenario, channels: Channels, address: str) -> None:
        super().__init__(scenario, channels)
        self._address = address

    @contextmanager
    def _started(self, jobs: Sequence[Job]) -> Iterator[Started]:
        work, stations = (
            _Work(self.scenario, self.channels, jobs),
            range(len(self.network.bs_names)),
        )
        methods = [method_of(self.scenario, job.policy) for job in jobs]
        with connect(self._address) as cluster:
            spread = cluster.in_order
            eigenpairs = {
                hearing: list(spread(_denoise, [(hearing, bs) for bs in stations], work))
                for hearing in dict.fromkeys(m.denoiser for m in methods if m.denoises)
            }
            work = replace(work, eigenpairs=eigenpairs)
            schedules = list(zip(*spread(_schedule, self.network.operators, work), strict=True))
            with closing(spread(_transmit, stations, replace(work, schedules=schedules))) as sent:
                yield list(map(self.evaluation, jobs, schedules)), sent


def simulation_of(scenario: Scenario, channels: Channels, cluster: str | None) -> Simulation:
    """On the Dask cluster at an address, or else on this machine."""
    if cluster:
        return SpreadSimulation(scenario, channels, cluster)
    return Simulation(scenario, channels)
