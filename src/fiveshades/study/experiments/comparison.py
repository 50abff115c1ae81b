"""The comparison of methods: each operator's gain over its best split band, as settings vary."""

from collections.abc import Iterator, Sequence

from fiveshades.assembly import check_size
from fiveshades.oracle import Source
from fiveshades.scenario import Scenario, digest
from fiveshades.study.experiments.runner import Experiment, Stage, stages_by_source
from fiveshades.study.report import COMPARISON_FILES, Report, comparison_report
from fiveshades.study.sweep import (
    ComparisonFindings,
    ComparisonGrid,
    ComparisonPlan,
    Executor,
    Rerun,
    StudyFolder,
    StudyTask,
    check_plugins,
    rerun_of,
    snapshot_tasks,
)

# Scenarios that differ only in these sections have the same paths, which are then opened once.
_SECTIONS_WITHOUT_PATHS = {"scheduler", "precoder", "link", "reports"}


class ComparisonExperiment(Experiment):
    """Snapshots of several methods, on the same drops of each scenario that the sweeps give."""

    rerun: Rerun

    def __init__(self, scenario: Scenario, grid: ComparisonGrid) -> None:
        super().__init__(scenario, grid, scenario.scheduler.layers)
        self.plan = ComparisonPlan(scenario, grid)
        self.rerun = rerun_of(self.plan)
        self._entries = self.plan.entries_by_scenario()
        self._scenarios = {key: entries[0].scenario for key, entries in self._entries.items()}
        self._by_paths: dict[str, Scenario] = {}
        for variant in (scenario, *self._scenarios.values()):
            self._by_paths.setdefault(_paths_key(variant), variant)

    def check_memory(self, cores: int) -> None:
        """Raise `InputError` unless this machine can hold any scenario's drop on each core."""
        grid = self.plan.grid
        processes = min(cores, grid.drops * len(self._scenarios))
        for key, scenario in self._scenarios.items():
            check_size(scenario, "run", grid.states, len(self._entries[key]), 1, processes)

    def source_scenarios(self) -> list[Scenario]:
        """Return the study's scenario, and each swept one that may have other paths."""
        return list(self._by_paths.values())

    def _source_index(self, scenario: Scenario) -> int:
        return list(self._by_paths).index(_paths_key(scenario))

    def try_plugins(
        self, folder: StudyFolder, sources: Sequence[Source], executor: Executor
    ) -> None:
        """Try each scenario's plug-ins, so that a change in one costs no other method its cells."""
        for key, scenario in self._scenarios.items():
            source = sources[self._source_index(scenario)]
            layers = scenario.scheduler.layers
            check_plugins(scenario, self.grid, layers, folder, source, executor, key)

    def report_files(self) -> list[str]:
        """Return the names of all files that the report may have."""
        return COMPARISON_FILES

    def stages(self, folder: StudyFolder, sources: Sequence[Source]) -> Iterator[Stage]:
        """Yield a stage for each source, with the scenarios that use it."""
        tasks_by_source: dict[int, list[StudyTask]] = {}
        for key, scenario in self._scenarios.items():
            cells = (cell for entry in self._entries[key] for cell in self.plan.cells_of(entry))
            tasks = tasks_by_source.setdefault(self._source_index(scenario), [])
            tasks += snapshot_tasks(scenario, folder.missing(cells))
        return stages_by_source(tasks_by_source, sources)

    def report(self, folder: StudyFolder, sources: Sequence[Source]) -> Report:
        """Return the report of a folder that has all cells."""
        return comparison_report(ComparisonFindings(self.plan, folder), self.rerun)


def _paths_key(scenario: Scenario) -> str:
    return digest(scenario.model_dump(mode="json", exclude=_SECTIONS_WITHOUT_PATHS))
