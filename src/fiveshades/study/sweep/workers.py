"""Computing cells: on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from fiveshades.basics import InputError, decibels, weighted_quantiles
from fiveshades.cluster import connect
from fiveshades.model.evaluation import RATIOS
from fiveshades.oracle import Source, make_drop_generator
from fiveshades.scenario import Scenario, with_settings
from fiveshades.simulation import Job, Outcome, Simulation, with_remedies
from fiveshades.study.sweep.folder import CellData, software_versions
from fiveshades.study.sweep.plan import Cell

_LEVELS = (np.arange(500) + 0.5) / 500
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Task:
    """Cells of one setup, which share their channels, schedules and covariance sums."""

    scenario: Scenario
    cells: Sequence[Cell]

    def compute(self, source: Source, threads: int, progress: Progress | None) -> list[CellData]:
        """The data of its cells."""
        setup, power_mw = self.cells[0].setup, self.scenario.sounding.power_mw
        settings = {
            "scheduler.layers": setup.layers,
            "precoder.kind": setup.precoder,
            "precoder.engine": None if setup.precoder == "long-term" else "exact",
            "sounding.power_mw": power_mw * 10 ** (-setup.sounding_noise_db / 10),
        }
        scenario = with_settings(self.scenario, settings)
        simulation = Simulation(
            scenario, make_drop_generator(scenario, source).drop(setup.seed), threads
        )
        jobs = [Job(cell.policy, cell.states) for cell in self.cells]
        jobs = with_remedies(simulation, jobs, [cell.remedy for cell in self.cells])
        return [_cell_data(outcome) for outcome in simulation.evaluate(jobs, progress)]


class AnyTask(Protocol):
    """Cells of any kind of study that are computed together."""

    def compute(self, source: Source, threads: int, progress: Progress | None) -> list[Any]: ...


Finished = Generator[tuple[int, list[Any]], None, None]  # a task's index, and its cells' data
ProgressCallback = Callable[[Sequence[float]], None]  # is told how far each task is, from 0 to 1


def _cell_data(outcome: Outcome) -> CellData:
    weight = outcome.measured.weight
    return CellData(
        software=software_versions(),
        result=outcome.result,
        sample_weight=weight.sum(),
        quantiles_db={
            name: decibels(weighted_quantiles(getattr(outcome.measured, name), weight, _LEVELS))
            .round(3)
            .tolist()
            for name in RATIOS
        },
    )


def compute(
    task: AnyTask, source: Source, threads: int = 1, progress: Progress | None = None
) -> list[Any]:
    """The data of a task's cells."""
    return task.compute(source, threads, progress)


_worker: dict[str, Any] = {}


def _start_worker(pickled_source: Any, fractions: Any) -> None:
    def die_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=die_with_parent, daemon=True).start()
    _worker.update(source=pickle.loads(pickled_source), fractions=fractions)


def _compute_in_worker(index: int, task: AnyTask, threads: int) -> list[Any]:
    def progress(done: int, total: int) -> None:
        _worker["fractions"][index] = done / total

    return compute(task, _worker["source"], threads, progress)


def _in_shared_memory(source: Source) -> Any:
    """Return the pickled source. Through a pipe, it would hold us until a worker had started."""
    pickled = pickle.dumps(source)
    shared = multiprocessing.RawArray("c", len(pickled))
    shared.raw = pickled
    return shared


def _submit(
    executor: ProcessPoolExecutor, tasks: Sequence[AnyTask], threads: int
) -> dict[Future[list[Any]], int]:
    """Start the workers, and return the index of each future's task.

    A thread of its own does so, since Ctrl-C would leave a half-started worker behind. Workers
    inherit that thread's signal mask, so not even their imports are interrupted.
    """

    def submit_all() -> dict[Future[list[Any]], int]:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        return {
            executor.submit(_compute_in_worker, index, task, threads): index
            for index, task in enumerate(tasks)
        }

    with ThreadPoolExecutor(1) as starter:
        return starter.submit(submit_all).result()


def on_this_machine(
    tasks: Sequence[AnyTask], source: Source, watch: ProgressCallback, cores: int
) -> Finished:
    """Compute tasks in a process per core, or in fewer with several threads if tasks are few."""
    context = multiprocessing.get_context("spawn")
    workers = min(cores, len(tasks))
    fractions = context.RawArray("d", len(tasks))
    shared = _in_shared_memory(source), fractions
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, context, _start_worker, shared) as executor:
        try:
            running = _submit(executor, tasks, cores // workers)
            while running:
                for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
                watch(fractions[:])
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()  # else leaving would wait for the tasks in hand
            if isinstance(error, BrokenProcessPool):
                raise InputError(
                    "A worker was killed, most likely for lack of memory. Finished cells are "
                    "kept: run the study again with fewer --cores."
                ) from error
            raise


def on_cluster(
    tasks: Sequence[AnyTask], source: Source, watch: ProgressCallback, address: str
) -> Finished:
    """Dask gives a lost worker's tasks to the others."""
    fractions = [0.0] * len(tasks)
    with connect(address) as cluster:
        for index, data in cluster.as_finished(compute, tasks, source):
            fractions[index] = 1
            yield index, data
            watch(fractions)
