"""How a study's tables and figures show what it found."""

import io
from itertools import pairwise

import pytest

from fiveshades.study.report import Report, Table, save_figure
from fiveshades.study.report.cell_warnings import once_each
from fiveshades.study.report.document import (
    Bullets,
    Emphasis,
    Finding,
    FoldedTable,
    InlineCode,
    Paragraph,
    ReportSection,
    Term,
    Warnings,
)
from fiveshades.study.report.figure_style import mark_values, new_panels, series_style
from fiveshades.study.report.tables import ratio_db_text
from fiveshades.study.sweep import about_intervals, analysis
from helpers import small_scenario


def mean_over_drops(*values):
    return analysis.mean_over_drops(values)


def test_one_or_two_drops_give_no_interval_and_few_give_no_95_percent():
    assert mean_over_drops(4).text() == mean_over_drops(3, 5).text() == "4.0"
    assert mean_over_drops(3, 4, 5).text() == "4.0 (3.0 to 5.0)"
    assert ["confidence" in about_intervals(n) for n in (1, 2, 9, 10)] == [0, 0, 0, 1]


def test_a_figure_that_does_not_exist_is_not_printed_as_a_number():
    nothing, rate = mean_over_drops(0, 0, 0), mean_over_drops(3, 4, 5)
    assert nothing.over(nothing).text() == rate.over(nothing).text() == "n/a"
    # A third of these resamples divide by 0, and the others alone would understate the ratio.
    assert rate.over(mean_over_drops(0, 0, 6)).text() == "2.0"
    assert [ratio_db_text(db) for db in (-100, -99.9)] == ["none", "-99.9"]


def test_only_an_interval_is_set_as_one():
    row = ["S3", "Hill (north) 2", "5 (1 to 9)", mean_over_drops(3, 4, 5).text()]
    section = ReportSection("", [Table("", list("abcd"), [row])])
    page = Report(small_scenario(), [section]).files()["report.html"].decode()
    assert "<td>Hill (north) 2</td><td>5 (1 to 9)</td><td>4.0 <small>(3.0 to 5.0)</small>" in page


def test_a_warning_stands_once_with_the_range_of_its_figures():
    cells = [
        ("S0", ["Off by -9.5 on 30 states.", "Hill 1 gets 3 dB.", "No effect."]),
        ("S0", ["Off by +2.0 on 30 states.", "Hill 2 gets 4 dB.", "No effect."]),
        ("S3", ["Off by -10.1 on 30 states.", "A-1-2 has 1,200 UEs.", "No effect."]),
        ("S4", ["A-1-3 has 2 UEs.", "No effect."]),
    ]
    assert once_each(cells, ["A", "Hill 1", "Hill 2"]) == [
        "Off by -10.1 to +2.0 on 30 states. This concerns 3 of 4 cells (S0; S3).",
        "Hill 1 gets 3 dB. This concerns 1 of 4 cells (S0).",
        "No effect.",
        "Hill 2 gets 4 dB. This concerns 1 of 4 cells (S0).",
        "A-1-2 has 1,200 UEs. This concerns 1 of 4 cells (S3).",
        "A-1-3 has 2 UEs. This concerns 1 of 4 cells (S4).",
    ]


def test_no_two_series_look_alike():
    assert len({tuple(series_style(index).values()) for index in range(36)}) == 36


@pytest.mark.parametrize(
    "values", [(0.5, 3), pytest.param((0.1, 0.5, 0.51, 0.55, 1000), marks=pytest.mark.slow)]
)
def test_an_axis_has_no_overprinted_labels_and_a_pdf_no_type_3_font(values):
    figure, (axes, _) = new_panels(2)
    axes.semilogx(values, values)
    mark_values(axes, values)
    save_figure(figure, file := io.BytesIO(), "pdf")
    assert b"/Type3" not in file.getvalue()
    assert b"/FontFile2" in file.getvalue()
    labels = [label for label in axes.get_xticklabels(which="both") if label.get_text()]
    assert [labels[0].get_text(), labels[-1].get_text()] == [f"{values[0]:g}", f"{values[-1]:g}"]
    boxes = [label.get_window_extent() for label in labels]
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_users_text_stays_text_in_every_kind_of_block():
    name = "<i>A</i>"
    table = Table(name, [name], [[name]], notes=(name,), findings=(name,))
    paragraph = Paragraph(name, Term(name), Emphasis(name), InlineCode(name))
    blocks = [paragraph, Bullets([paragraph]), Finding(name), table, FoldedTable(name, table)]
    blocks += [Warnings([name]), Warnings([name], folds=True)]
    page = Report(small_scenario(), [ReportSection(name, blocks)]).files(name)["report.html"]
    assert name.encode() not in page
    assert page.count(b"&lt;i&gt;A&lt;/i&gt;") == 24


def test_a_table_with_no_rows_has_no_place_on_the_page_and_no_file():
    empty = Table("Nothing here", ["a"], [])
    report = Report(small_scenario(), [ReportSection("", [empty])], table_files={"none": [empty]})
    files = report.files()
    assert list(files) == ["report.html"]
    assert b"Nothing here" not in files["report.html"]
