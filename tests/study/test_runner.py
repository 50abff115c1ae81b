"""The runner of all studies, on an experiment whose cells are squares of numbers."""

from contextlib import nullcontext
from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from fiveshades.basics import InputError, Record
from fiveshades.study.experiments import Experiment, run_experiment
from fiveshades.study.experiments.runner import Stage
from fiveshades.study.report import Report, Table
from fiveshades.study.report.document import ReportSection, file_names
from fiveshades.study.sweep import BaseGrid, StudyFolder
from helpers import small_scenario


class SquareData(Record):
    square: int


@dataclass(frozen=True)
class SquareCell:
    number: int
    data_type = SquareData

    @property
    def name(self):
        return str(self.number)


@dataclass(frozen=True)
class SquareTask:
    cells: list
    cost = 1

    def compute(self, source, threads, progress):
        return [SquareData(square=cell.number**2) for cell in self.cells]


class Squares(Experiment):
    """It squares 2 and 3, and then the sum of their squares."""

    def __init__(self):
        super().__init__(small_scenario(), BaseGrid(), layers=2)

    def check_memory(self, cores):
        """Any machine will do."""

    def report_files(self):
        return file_names(data=[], tables=["squares"], figures=[])

    def last_cell(self, folder):
        return SquareCell(folder[SquareCell(2)].square + folder[SquareCell(3)].square)

    def stages(self, folder, sources):
        first = folder.missing(map(SquareCell, (2, 3, 2)))
        yield Stage(sources[0], [SquareTask([cell]) for cell in first], later_cost=1)
        second = folder.missing([self.last_cell(folder)])
        yield Stage(sources[0], [SquareTask([cell]) for cell in second])

    def report(self, folder, sources):
        table = Table("Last", ["Square"], [[str(folder[self.last_cell(folder)].square)]])
        sections = [ReportSection("Squares", [table])]
        return Report(self.scenario, sections, table_files={"squares": [table]})


def in_this_process(tasks, source, report_progress):
    for index, task in enumerate(tasks):
        yield index, task.compute(source, 1, None)
        report_progress([done <= index for done in range(len(tasks))])


def run(folder):
    """Return the number of cells computed, and each call of the progress bar."""
    calls = []
    source = SimpleNamespace(settings={}, provenance={})
    progress_bar = nullcontext(lambda done, total: calls.append((done, total)))
    summary = run_experiment(Squares(), folder, in_this_process, lambda _: source, progress_bar)
    return summary.computed_cells, calls


def test_a_stage_builds_on_the_one_before_under_one_progress_bar(tmp_path):
    assert run(StudyFolder(tmp_path)) == (3, [(1, 3), (2, 3), (3, 3)])
    assert "| 169 |" in (tmp_path / "squares.md").read_text()
    assert "169" in (tmp_path / "report.html").read_text()


def test_only_missing_and_damaged_cells_are_computed_again(tmp_path):
    run(StudyFolder(tmp_path))
    assert run(StudyFolder(tmp_path)) == (0, [])
    (tmp_path / "cells/2.json.gz").unlink()
    (tmp_path / "cells/13.json.gz").write_bytes(b"cut short")
    folder = StudyFolder(tmp_path)
    computed, _ = run(folder)
    assert (computed, folder.recomputed) == (2, ["13.json.gz"])


def test_a_users_file_is_refused_before_any_cell(tmp_path):
    (tmp_path / "squares.tex").write_text("mine")
    with pytest.raises(InputError, match=r"squares\.tex"):
        run(StudyFolder(tmp_path))
    assert [file.name for file in tmp_path.iterdir()] == ["squares.tex"]
