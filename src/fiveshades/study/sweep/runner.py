"""Running a plan's missing cells, and picking each shade's best mu."""

from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np

from fiveshades.model.evaluation import parse_states
from fiveshades.oracle import Source
from fiveshades.study.sweep.folder import Folder
from fiveshades.study.sweep.plan import BestMu, Cell, Plan, Setup
from fiveshades.study.sweep.workers import Finished, Task, Watch

Executor = Callable[[Sequence[Task], Source, Watch], Finished]
Progress = Callable[[float, float], None]  # work done in this run, and all of it


def best_mu(plan: Plan, folder: Folder) -> BestMu:
    """The mu with the highest mean rate over all drops, the lowest one in a tie."""
    best = {}
    for layers in plan.grid.layers:
        swept = layers if layers in plan.swept_layers else plan.main_layers
        for shade in plan.grid.shades:
            means = {
                mu: np.mean(
                    [
                        ue.rate_mbps
                        for cell in plan.over_drops(swept, shade, mu)
                        for ue in folder[cell].result.ues
                    ]
                )
                for mu in plan.mu_values(shade)
            }
            best[layers, shade] = max(means, key=means.__getitem__)
    return best


def _cost(cells: Sequence[Cell]) -> float:
    """Roughly the time of a task, in beam solves per BS: it makes the time left realistic."""
    solves = sum(parse_states(cell.states)[1] if cell.shade == "S4" else 80 for cell in cells)
    return 250 + solves * (8 if cells[0].setup.precoder == "per-prb" else 1)


def _tasks(plan: Plan, cells: Sequence[Cell]) -> list[Task]:
    by_setup: dict[Setup, list[Cell]] = {}
    for cell in cells:
        by_setup.setdefault(cell.setup, []).append(cell)
    return [Task(plan.scenario, group) for group in by_setup.values()]


def complete(
    plan: Plan, folder: Folder, source: Source, executor: Executor, progress: Progress
) -> tuple[BestMu, int]:
    """Compute what the folder lacks. Gives the best mu, and how many cells were computed."""
    done, computed = 0.0, 0

    def run(cells: Sequence[Cell], later: float) -> None:
        nonlocal done, computed
        tasks = _tasks(plan, [cell for cell in cells if cell not in folder])
        if not tasks:
            return
        costs = np.array([_cost(task.cells) for task in tasks])

        def watch(fractions: Sequence[float]) -> None:
            progress(done + costs @ fractions, done + costs.sum() + later)

        with closing(executor(tasks, source, watch)) as finished:
            for index, data in finished:
                for cell, cell_data in zip(tasks[index].cells, data, strict=True):
                    folder[cell] = cell_data
                computed += len(data)
        done += costs.sum()

    sweep = plan.sweep()
    rest = [
        cell for cell in set(plan.follow_up(plan.first_guess())) - set(sweep) if cell not in folder
    ]
    run(sweep, sum(_cost(task.cells) for task in _tasks(plan, rest)))
    best = best_mu(plan, folder)
    run(plan.follow_up(best), 0)
    return best, computed
