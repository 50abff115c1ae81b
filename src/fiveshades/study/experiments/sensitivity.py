"""The sensitivity study: each shade's gain over S0 under each condition of the field."""

from collections.abc import Iterator, Sequence

from fiveshades.assembly import check_size, method_of
from fiveshades.oracle import Source
from fiveshades.scenario import Scenario, without
from fiveshades.study.experiments.runner import Experiment, Stage, stages_by_source
from fiveshades.study.report import SENSITIVITY_FILES, Report, sensitivity_report
from fiveshades.study.sweep import (
    IDEAL,
    SensitivityFindings,
    SensitivityPlan,
    SnapshotCell,
    SnapshotGrid,
    StudyFolder,
    StudyTask,
    snapshot_tasks,
)


class SensitivityExperiment(Experiment):
    """The same snapshots in several variants of a scenario, which may need other channels.

    Each variant is a row of the report: the ideal scenario, one field condition alone, or all.
    """

    def __init__(self, scenario: Scenario, grid: SnapshotGrid) -> None:
        super().__init__(scenario, grid, grid.layers[0])
        self.plan = SensitivityPlan(scenario, grid)
        for cell in self.plan.cells(self.plan.shown_rows[-1]):
            if cell.setup.seed == grid.first_seed:
                method_of(scenario, cell.policy)  # refuses a policy that does not fit

    def check_memory(self, cores: int) -> None:
        """Raise `InputError` unless this machine can hold a row's drop on each of the cores."""
        grid = self.plan.grid
        jobs = len(self.plan.cells(IDEAL)) // grid.drops
        check_size(self.scenario, "run", grid.states, jobs, 1, processes=cores)

    def source_scenarios(self) -> list[Scenario]:
        """Return the scenario, and the same without a condition that its paths hold.

        Only the condition `tracer`, or on UMa's floors `indoor`, needs paths of its own. All other
        rows share those of one of these two scenarios.
        """
        if "tracer" in self.plan.conditions:
            return [self.scenario, without(self.scenario, ["tracer"])]
        if self.scenario.has_floors:
            return [self.scenario, without(self.scenario, ["indoor"])]
        return [self.scenario]

    def _source_index(self, row: str) -> int:
        """Return the index in `source_scenarios` of the scenario whose paths a row uses."""
        variant = self.plan.rows[row].scenario
        has_same_tracing = variant.tracing == self.scenario.tracing
        has_same_floors = variant.has_floors == self.scenario.has_floors
        return 0 if has_same_tracing and has_same_floors else -1

    def report_files(self) -> list[str]:
        """Return the names of all files that the report may have."""
        return SENSITIVITY_FILES

    def stages(self, folder: StudyFolder, sources: Sequence[Source]) -> Iterator[Stage]:
        """Yield a stage for each source, with the rows that use it."""
        tasks_by_source: dict[int, list[StudyTask]] = {}
        planned: set[SnapshotCell] = set()  # two rows may have the same scenario
        for name, row in self.plan.rows.items():
            cells = [cell for cell in self.plan.cells(name) if cell not in planned]
            planned.update(cells)
            tasks = tasks_by_source.setdefault(self._source_index(name), [])
            tasks += snapshot_tasks(row.scenario, folder.missing(cells))
        return stages_by_source(tasks_by_source, sources)

    def report(self, folder: StudyFolder, sources: Sequence[Source]) -> Report:
        """Return the report of a folder that has all cells."""
        source_by_row = {row: sources[self._source_index(row)] for row in self.plan.rows}
        return sensitivity_report(SensitivityFindings(self.plan, folder), source_by_row)
