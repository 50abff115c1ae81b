"""The executors that compute a study's tasks: this process, all cores, or a Dask cluster."""

import gc
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from fiveshades.basics import InputError, default_threads, keep_freed_memory
from fiveshades.cluster import connect, progress_reporter
from fiveshades.oracle import Source
from fiveshades.study.sweep.cells import StudyTask, TaskProgress

FinishedTasks = Generator[tuple[int, list[Any]], None, None]  # a task's index, and its cells' data
ProgressCallback = Callable[[Sequence[float]], None]  # takes how far each task is, from 0 to 1
Executor = Callable[[Sequence[StudyTask], Source, ProgressCallback], FinishedTasks]

_worker_state: dict[str, Any] = {}  # in a worker: the source, and the shared array of progress


def _compute(
    task: StudyTask, source: Source, threads: int = 1, progress: TaskProgress | None = None
) -> list[Any]:
    data = task.compute(source, threads, progress)
    gc.collect()  # a drop's parts refer to each other, and would else hold memory for a few drops
    return data


def _compute_on_cluster(task: StudyTask, source: Source) -> list[Any]:
    return _compute(task, source, progress=progress_reporter())


def _start_worker(pickled_source: Any, fractions: Any) -> None:
    def die_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    keep_freed_memory()
    threading.Thread(target=die_with_parent, daemon=True).start()
    _worker_state.update(source=pickle.loads(pickled_source), fractions=fractions)


def _compute_in_worker(index: int, task: StudyTask, threads: int) -> list[Any]:
    def progress(done: float, total: float) -> None:
        _worker_state["fractions"][index] = done / total

    return _compute(task, _worker_state["source"], threads, progress)


def _in_shared_memory(source: Source) -> Any:
    """Return the pickled source in shared memory.

    Sending it through a pipe would block this process until a worker had started to read.
    """
    pickled = pickle.dumps(source)
    shared = multiprocessing.RawArray("c", len(pickled))
    shared.raw = pickled
    return shared


def _submit(
    executor: ProcessPoolExecutor, tasks: Sequence[StudyTask], threads: int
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


def in_this_process(
    tasks: Sequence[StudyTask], source: Source, report_progress: ProgressCallback
) -> FinishedTasks:
    """Compute tasks one after the other, each on all threads."""
    fractions = [0.0] * len(tasks)
    for index, task in enumerate(tasks):
        yield index, _compute(task, source, default_threads())
        fractions[index] = 1
        report_progress(fractions)


def on_this_machine(
    tasks: Sequence[StudyTask], source: Source, report_progress: ProgressCallback, cores: int
) -> FinishedTasks:
    """Compute tasks in a process per core, or in fewer with several threads if tasks are few."""
    context = multiprocessing.get_context("spawn")
    workers = min(cores, len(tasks))
    fractions = context.RawArray("d", len(tasks))
    other_children = set(multiprocessing.active_children())
    with ProcessPoolExecutor(
        workers, context, initializer=_start_worker, initargs=(_in_shared_memory(source), fractions)
    ) as executor:
        try:
            running = _submit(executor, tasks, cores // workers)
            while running:
                for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
                report_progress(fractions[:])
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - other_children:
                worker.kill()  # else the executor's exit would wait for the running tasks
            if isinstance(error, BrokenProcessPool):
                raise InputError(
                    "A worker was killed, most likely for lack of memory. Finished cells are "
                    "kept: run the study again with fewer --cores."
                ) from error
            raise


def on_cluster(
    tasks: Sequence[StudyTask], source: Source, report_progress: ProgressCallback, address: str
) -> FinishedTasks:
    """Compute tasks on a Dask cluster, which gives a lost worker's tasks to the others."""
    fractions = [0.0] * len(tasks)

    def advance(reached: Mapping[int, float]) -> None:
        for index, fraction in reached.items():
            fractions[index] = max(fractions[index], fraction)  # a lost task begins again
        report_progress(fractions)

    with connect(address) as cluster:
        for index, data in cluster.as_finished(_compute_on_cluster, tasks, source, advance):
            yield index, data
            advance({index: 1})
