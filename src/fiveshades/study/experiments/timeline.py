"""The study in simulated time: at what load sharing pays, and how fresh its exchange must be."""

from collections.abc import Iterable, Iterator, Sequence

from fiveshades.assembly import check_timeline_size, timed
from fiveshades.basics import InputError
from fiveshades.model.sharing import describe, make_options
from fiveshades.oracle import Source
from fiveshades.scenario import Scenario, with_settings
from fiveshades.study.experiments.runner import Experiment, Stage
from fiveshades.study.report import TIMELINE_FILES, Report, timeline_report
from fiveshades.study.sweep import (
    SPEEDS_KMH,
    Setting,
    StudyFolder,
    StudyTask,
    TimelineFindings,
    TimelineGrid,
    TimelinePlan,
    TimelineTask,
)


class TimelineExperiment(Experiment):
    """Sweeps of the load and of the exchange, followed by the exchange's limits together."""

    def __init__(self, scenario: Scenario, grid: TimelineGrid) -> None:
        super().__init__(scenario, grid, scenario.scheduler.layers)
        self.plan = TimelinePlan(scenario, grid)
        first_cells = dict.fromkeys(self.plan.cells(setting)[0] for setting in self.plan.sweep())
        self._first_drop_tasks = self.plan.tasks(first_cells)
        for task in [*self._first_drop_tasks, *self._budgeted_tasks()]:
            for run in task.runs():
                run.check(task.cells[0].end_s)

    def _budgeted_tasks(self) -> list[TimelineTask]:
        """Return tasks like those of the second stage, whose method must take a budget."""
        plan = self.plan
        settings = [
            plan.setting(shade, budget_bytes=budget_bytes)
            for shade in plan.shades_with_exchange
            for budget_bytes in plan.grid.budgets_bytes[:1]
        ]
        return plan.tasks(plan.cells(setting)[0] for setting in settings)

    def check_memory(self, cores: int) -> None:
        """Raise `InputError` unless this machine can hold a task on each of so many cores."""
        processes = min(cores, len(self._first_drop_tasks) * self.grid.drops)
        for task in self._first_drop_tasks:
            policies = [run.policies for run in task.runs()]
            check_timeline_size(self.scenario, policies, processes)

    def check_resumable(self, folder: StudyFolder) -> None:
        """Refuse a folder whose study in simulated time has another method."""
        stored_grid = folder.stored_grid()
        if "loads_mbps" not in stored_grid:  # it has no study, or another kind
            return
        stored = make_options(stored_grid.get("method"))
        method = self.plan.grid.method
        if stored != method:
            before = describe(stored) or "the paper's"
            now = describe(method) or "the paper's"
            raise InputError(
                f"{folder.path} holds a study whose method is {before}, and this one's is {now}. "
                "Choose another folder, or give the method and its options as before."
            )

    def source_scenarios(self) -> list[Scenario]:
        """Return the scenario with UEs that move, whose paths serve every speed."""
        return [timed(with_settings(self.scenario, {"ues.speed_kmh": 1}))]

    def report_files(self) -> list[str]:
        """Return the names of all files that the report may have."""
        return TIMELINE_FILES

    def stages(self, folder: StudyFolder, sources: Sequence[Source]) -> Iterator[Stage]:
        """Yield the sweeps, and then the slowest and the freshest exchange under each budget."""
        plan = self.plan

        def tasks(settings: Iterable[Setting]) -> Sequence[StudyTask]:
            cells = (cell for setting in settings for cell in plan.cells(setting))
            return plan.tasks(folder.missing(cells))

        # The second stage has up to two timelines, the slowest and the freshest, for each of these.
        budgeted = len(plan.shades_with_exchange) * len(SPEEDS_KMH) * len(plan.grid.budgets_bytes)
        yield Stage(sources[0], tasks(plan.sweep()), later_cost=2 * budgeted * plan.grid.drops)
        yield Stage(sources[0], tasks(TimelineFindings(plan, folder).follow_up()))

    def report(self, folder: StudyFolder, sources: Sequence[Source]) -> Report:
        """Return the report of a folder that has all cells."""
        return timeline_report(TimelineFindings(self.plan, folder))
