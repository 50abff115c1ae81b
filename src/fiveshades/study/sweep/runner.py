"""Running a plan's missing cells, and picking each shade's best mu."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from fiveshades.model.evaluation import parse_states
from fiveshades.oracle import Source
from fiveshades.scenario import Scenario
from fiveshades.study.sweep.folder import Folder
from fiveshades.study.sweep.plan import BestMu, Cell, Choice, Plan, Setup
from fiveshades.study.sweep.sensitivity import Sensitivity
from fiveshades.study.sweep.workers import AnyTask, Finished, ProgressCallback, Task

Executor = Callable[[Sequence[AnyTask], Source, ProgressCallback], Finished]
Progress = Callable[[float, float], None]  # work done in this run, and all of it


def best_mu(plan: Plan, folder: Folder) -> BestMu:
    """The mu with the highest mean rate over all drops, the lowest one in a tie."""

    def mean_mbps(choice: Choice) -> float:
        results = (folder[cell].result for cell in plan.cells_of(choice))
        return float(np.mean([ue.rate_mbps for result in results for ue in result.ues]))

    best = {}
    for layers in plan.grid.layers:
        swept = layers if layers in plan.swept_layers else plan.main_layers
        for tuned in plan.tuned:
            best[layers, tuned] = max(plan.candidates(tuned, swept), key=mean_mbps).mu
    return best


def _cost(cells: Sequence[Cell]) -> float:
    """Roughly the time of a task, in beam solves per BS: it makes the time left realistic."""
    solves = sum(parse_states(cell.states)[1] if cell.shade == "S4" else 80 for cell in cells)
    return 250 + solves * (8 if cells[0].setup.precoder == "per-prb" else 1)


def _tasks(scenario: Scenario, cells: Iterable[Cell], folder: Folder) -> list[Task]:
    """For the cells that the folder lacks."""
    by_setup: dict[Setup, list[Cell]] = {}
    for cell in cells:
        if cell not in folder:
            by_setup.setdefault(cell.setup, []).append(cell)
    return [Task(scenario, group) for group in by_setup.values()]


@dataclass
class _Work:
    """Computes and stores tasks, stage after stage, under one progress bar."""

    folder: Folder
    executor: Executor
    progress: Progress
    done: float = 0.0
    computed: int = 0  # cells

    def run(self, tasks: Sequence[Task], source: Source, later: Iterable[Task] = ()) -> None:
        if not tasks:
            return
        costs = np.array([_cost(task.cells) for task in tasks])
        total = self.done + costs.sum() + sum(_cost(task.cells) for task in later)

        def watch(fractions: Sequence[float]) -> None:
            self.progress(self.done + costs @ fractions, total)

        with closing(self.executor(tasks, source, watch)) as finished:
            for index, data in finished:
                for cell, cell_data in zip(tasks[index].cells, data, strict=True):
                    self.folder[cell] = cell_data
                self.computed += len(data)
        self.done += costs.sum()


def complete(
    plan: Plan, folder: Folder, source: Source, executor: Executor, progress: Progress
) -> tuple[BestMu, int]:
    """Compute what the folder lacks. Gives the best mu, and how many cells were computed."""
    work = _Work(folder, executor, progress)
    later = _tasks(plan.scenario, plan.second_stage(plan.first_guess()), folder)
    work.run(_tasks(plan.scenario, plan.first_stage(), folder), source, later)
    best = best_mu(plan, folder)
    work.run(_tasks(plan.scenario, plan.second_stage(best), folder), source)
    return best, work.computed


def complete_rows(
    plan: Sensitivity,
    folder: Folder,
    sources: Mapping[str, Source],
    executor: Executor,
    progress: Progress,
) -> int:
    """The same for a sensitivity study, given each row's source. Gives the count of cells."""
    stages: dict[int, tuple[Source, list[Task]]] = {}  # an executor's workers hold one source
    seen: set[Cell] = set()
    for name, row in plan.rows.items():
        cells = [cell for cell in plan.cells(name) if cell not in seen]
        seen.update(cells)
        _, tasks = stages.setdefault(id(sources[name]), (sources[name], []))
        tasks += _tasks(row.scenario, cells, folder)
    work, waiting = _Work(folder, executor, progress), list(stages.values())
    while waiting:
        source, tasks = waiting.pop(0)
        work.run(tasks, source, [task for _, later in waiting for task in later])
    return work.computed
