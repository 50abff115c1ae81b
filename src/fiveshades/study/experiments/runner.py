"""What a kind of study must give, and the runner that computes its cells and writes its report.

A cell is one stored result of a study: one configuration on one drop. A `Source` is where the
channels come from: traced paths, or a channel file.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass

import numpy as np

from fiveshades.oracle import Source
from fiveshades.scenario import Scenario
from fiveshades.study.report import Report
from fiveshades.study.sweep import BaseGrid, Executor, Rerun, StudyFolder, StudyTask, check_plugins

StudyProgress = Callable[[float, float], None]  # takes the cost done in this run, and all of it


@dataclass(frozen=True)
class Stage:
    """Tasks that can run side by side, on the one source of channels that workers hold."""

    source: Source
    tasks: Sequence[StudyTask]
    later_cost: float = 0.0  # an estimate of all later stages, for the progress bar


class Experiment(ABC):
    """A kind of study on a scenario: which cells it needs, and what its report shows.

    Creating one raises `InputError` for whatever would otherwise fail only in a worker. Methods
    that take `sources` get those of `source_scenarios`, in their order.
    """

    def __init__(self, scenario: Scenario, grid: BaseGrid, layers: int) -> None:
        self.scenario = scenario
        self.grid = grid
        self.layers = layers  # of the drop on which plug-ins are tried
        self.rerun: Rerun | None = None  # if the folder is to hold all that runs the study again

    @abstractmethod
    def check_memory(self, cores: int) -> None:
        """Raise `InputError` unless this machine can hold the tasks of so many cores."""

    def check_resumable(self, folder: StudyFolder) -> None:  # noqa: B027
        """Raise `InputError` for a folder that has the right scenario, but still will not do."""

    def source_scenarios(self) -> list[Scenario]:
        """Return the scenarios whose channels the study needs. The manifest records the first."""
        return [self.scenario]

    def try_plugins(
        self, folder: StudyFolder, sources: Sequence[Source], executor: Executor
    ) -> None:
        """Set stored cells aside if a plug-in no longer gives the rates that it gave then."""
        check_plugins(self.scenario, self.grid, self.layers, folder, sources[0], executor)

    @abstractmethod
    def report_files(self) -> list[str]:
        """Return the names of all files that the report may have."""

    @abstractmethod
    def stages(self, folder: StudyFolder, sources: Sequence[Source]) -> Iterator[Stage]:
        """Yield the tasks of the cells that the folder lacks.

        A stage is stored before the next is asked for, which may therefore depend on its results.
        """

    @abstractmethod
    def report(self, folder: StudyFolder, sources: Sequence[Source]) -> Report:
        """Return the report of a folder that has all cells."""


@dataclass(frozen=True)
class StudySummary:
    """A finished run of a study: its report, and how many cells were not stored already."""

    report: Report
    computed_cells: int


def run_experiment(
    experiment: Experiment,
    folder: StudyFolder,
    executor: Executor,
    open_source: Callable[[Scenario], Source],
    progress_bar: AbstractContextManager[StudyProgress],
) -> StudySummary:
    """Compute the cells that a folder lacks, and write the report into it."""
    folder.check_writable(experiment.report_files())
    if experiment.rerun:
        folder.check_inputs_writable(experiment.rerun)
    sources = [open_source(scenario) for scenario in experiment.source_scenarios()]
    with folder.locked():
        experiment.check_resumable(folder)
        folder.write_manifest(experiment.scenario, experiment.grid, sources[0], experiment.rerun)
        experiment.try_plugins(folder, sources, executor)
        with progress_bar as progress:
            computed = _compute(experiment.stages(folder, sources), folder, executor, progress)
        report = experiment.report(folder, sources)
        folder.publish(report.files(folder.command))
    return StudySummary(report, computed)


def total_cost(tasks: Iterable[StudyTask]) -> float:
    """Return the rough computing time of some tasks."""
    return sum(task.cost for task in tasks)


def stages_by_source(
    tasks_by_source: Mapping[int, Sequence[StudyTask]], sources: Sequence[Source]
) -> Iterator[Stage]:
    """Yield a stage for the tasks of each source, which is given by its index."""
    later_cost = sum(map(total_cost, tasks_by_source.values()))
    for index, tasks in tasks_by_source.items():
        later_cost -= total_cost(tasks)
        yield Stage(sources[index], tasks, later_cost)


def _compute(
    stages: Iterable[Stage], folder: StudyFolder, executor: Executor, progress: StudyProgress
) -> int:
    """Compute and store stage after stage, and return the number of cells."""
    cells = 0
    earlier_cost = 0.0
    for stage in stages:
        if stage.tasks:
            _compute_stage(stage, folder, executor, progress, earlier_cost)
            cells += sum(len(task.cells) for task in stage.tasks)
            earlier_cost += total_cost(stage.tasks)
    return cells


def _compute_stage(
    stage: Stage,
    folder: StudyFolder,
    executor: Executor,
    progress: StudyProgress,
    earlier_cost: float,
) -> None:
    """Store each task's cells as soon as it ends, so that an interrupted study keeps them."""
    costs = np.array([task.cost for task in stage.tasks])
    study_cost = earlier_cost + costs.sum() + stage.later_cost

    def report_progress(fractions: Sequence[float]) -> None:
        progress(earlier_cost + costs @ fractions, study_cost)

    with closing(executor(stage.tasks, stage.source, report_progress)) as finished:
        for index, task_data in finished:
            for cell, data in zip(stage.tasks[index].cells, task_data, strict=True):
                folder[cell] = data
