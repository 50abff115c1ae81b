"""The paper's study: the shades at each mu and number of layers, and the options beyond it."""

from collections.abc import Iterable, Iterator, Sequence

from fiveshades.assembly import check_size, method_of
from fiveshades.basics import InputError
from fiveshades.oracle import Source
from fiveshades.scenario import Scenario
from fiveshades.study.experiments.runner import Experiment, Stage, total_cost
from fiveshades.study.report import Report, snapshot_files, snapshot_report
from fiveshades.study.sweep import (
    SnapshotCell,
    SnapshotFindings,
    SnapshotGrid,
    SnapshotPlan,
    StudyFolder,
    StudyTask,
    best_mu,
    snapshot_tasks,
)


class SnapshotExperiment(Experiment):
    """A sweep of mu, followed by every other question at each shade's best mu."""

    def __init__(self, scenario: Scenario, grid: SnapshotGrid) -> None:
        super().__init__(scenario, grid, grid.layers[0])
        self.plan = SnapshotPlan(scenario, grid)
        self._check_methods()

    def _check_methods(self) -> None:
        """Raise `InputError` now for a policy of the plan that the scenario cannot run."""
        plan = self.plan
        if plan.grid.incentives and (plan.main_shade < "S2" or len(plan.operators) < 2):
            raise InputError(
                "--incentives needs two operators, and a --shade from S2 to S4 to keep."
            )
        for cell in [*plan.first_stage(), *plan.second_stage(plan.placeholder_mu())]:
            if cell.setup.seed == plan.grid.first_seed:
                method_of(self.scenario, cell.policy)

    def check_memory(self, cores: int) -> None:
        """Raise `InputError` unless this machine can hold a drop on each of so many cores."""
        grid = self.plan.grid
        jobs = self.plan.most_cells_at_once()
        check_size(self.scenario, "run", grid.states, jobs, 1, processes=min(cores, grid.drops))

    def report_files(self) -> list[str]:
        """Return the names of all files that the report may have."""
        return snapshot_files(self.plan)

    def stages(self, folder: StudyFolder, sources: Sequence[Source]) -> Iterator[Stage]:
        """Yield the sweep of mu, and then the cells at the best mu."""
        plan = self.plan

        def tasks(cells: Iterable[SnapshotCell]) -> Sequence[StudyTask]:
            return snapshot_tasks(self.scenario, folder.missing(cells))

        later_cost = total_cost(tasks(plan.second_stage(plan.placeholder_mu())))
        yield Stage(sources[0], tasks(plan.first_stage()), later_cost)
        yield Stage(sources[0], tasks(plan.second_stage(best_mu(plan, folder))))

    def report(self, folder: StudyFolder, sources: Sequence[Source]) -> Report:
        """Return the report of a folder that has all cells."""
        return snapshot_report(SnapshotFindings(self.plan, folder), sources[0])
