"""The report of a comparison of methods."""

from collections.abc import Sequence

from fiveshades.model.evaluation import Result
from fiveshades.model.sharing import DESCRIPTIONS
from fiveshades.scenario import title_of
from fiveshades.study.report.cell_warnings import warnings_of_cells
from fiveshades.study.report.comparison_csv import TABLE_FILE, comparison_csv
from fiveshades.study.report.comparison_figure import FIGURE_NAME, comparison_plot
from fiveshades.study.report.comparison_tables import (
    ABOUT_FLOOR,
    gain_table,
    options_table,
    rate_table,
)
from fiveshades.study.report.document import (
    Block,
    Bullets,
    FoldedTable,
    InlineCode,
    Paragraph,
    Report,
    ReportSection,
    Warnings,
    definition,
    file_names,
)
from fiveshades.study.report.tables import SHADE_NAMES, Table
from fiveshades.study.report.ue_files import UE_FILES, comparison_ue_files
from fiveshades.study.sweep import (
    INPUTS_FOLDER,
    SCRIPT_FILE,
    ComparisonFindings,
    ComparisonPlan,
    Rerun,
    SnapshotCell,
    about_intervals,
)

_TABLES_STEM = "methods"
COMPARISON_FILES = file_names([*UE_FILES, TABLE_FILE, SCRIPT_FILE], [_TABLES_STEM], [FIGURE_NAME])
_METHODS = {
    "paper": "The paper's scheduler and precoder. Its weights mu and xi are not tuned here.",
    "tuned": (
        "Beams, powers and time shares for proportional fairness, found in rounds of priced "
        "covariances. It is always robust, and has own nulls in S0."
    ),
    "codebook": "NR's Type I reports and no nulls, as most networks run today.",
    "central": "One network pooled from all operators' sites, in which any UE may use any site.",
}


def comparison_report(findings: ComparisonFindings, rerun: Rerun) -> Report:
    """Return the report of a finished comparison."""
    plan = findings.plan
    gains = [gain_table(*point) for point in findings.standings]
    rates = [rate_table(*point) for point in findings.standings]
    options = options_table(plan.lineups)
    folder_warnings = dict.fromkeys(findings.folder.warnings)  # each plug-in may give the same
    warnings = [*plan.warnings(), *folder_warnings, *_cell_warnings(findings)]
    opening: list[Block] = [_about_study(plan), Warnings(warnings, folds=True)]
    opening += [comparison_plot(findings), *gains]
    sections = [
        ReportSection(f"Who gains by sharing in {title_of(plan.scenario)}", opening),
        ReportSection("Rates", _folded_if_several(plan, rates)),
        ReportSection("Methods and terms", [_terms(plan), options]),
        ReportSection("Running it again", _about_rerun(rerun)),
    ]
    data_files = {TABLE_FILE: comparison_csv(findings), SCRIPT_FILE: rerun.script}
    return Report(
        plan.scenario,
        sections,
        headline=gains,
        table_files={_TABLES_STEM: [*gains, *rates, options]},
        data_files=comparison_ue_files(findings) | data_files,
        warnings=warnings,
    )


def _folded_if_several(plan: ComparisonPlan, tables: Sequence[Table]) -> Sequence[Block]:
    """Return a long table for each swept point, each folded under the point's name."""
    if len(tables) == 1:
        return tables
    titles = (lineup.point.title for lineup in plan.lineups)
    return list(map(FoldedTable, titles, tables))


def _about_study(plan: ComparisonPlan) -> Paragraph:
    grid = plan.grid
    methods = dict.fromkeys(entry.method for lineup in plan.lineups for entry in lineup.asked)
    swept = f", at each value of {' and '.join(plan.keys)}" if plan.keys else ""
    return Paragraph(
        "Operators either split the band (S0), or share it. This study sets what each operator's "
        "users (UEs) get with each method against that operator's best split band. It runs "
        f"{', '.join(methods)}{swept}, on {grid.drops} random placement(s) of the UEs (drops) from "
        f"seed {grid.first_seed}, with full buffers and the joint states {grid.states}. "
        f"{about_intervals(grid.drops)}"
    )


def _terms(plan: ComparisonPlan) -> Bullets:
    entries = [entry for lineup in plan.lineups for entry in lineup.entries]
    terms = [
        definition(name, _METHODS.get(name, "A user's plug-in, in place of that built-in part."))
        for name in dict.fromkeys(entry.method for entry in entries)
    ]
    shades = sorted({entry.policy.shade for entry in entries})
    terms += [definition(SHADE_NAMES[shade], DESCRIPTIONS[shade]) for shade in shades]
    terms += [
        definition(
            "Best split band",
            "Among all methods' S0 at the same swept values, without and with nulls toward the "
            "operator's own UEs in other cells, the one with the highest value of the figure at "
            "hand. Each operator picks its own, and all UEs together have one. It protects "
            "incumbents if its rival does.",
        ),
        definition(
            "Geometric mean",
            f"It is what proportional fairness maximizes. {ABOUT_FLOOR}",
        ),
        definition(
            "UEs that lose a tenth",
            "Those that get at most 90% of their own rate on the split band that has the best "
            "geometric mean.",
        ),
        definition(
            "Private share",
            "The share of its band that each operator kept to itself, as the mean over drops.",
        ),
        definition(
            "Intervals",
            "Every figure is resampled on the same drops, so gains are paired. They do not cover "
            "another city, errors of the model, or the luck of picking the best split band on "
            "these drops.",
        ),
    ]
    if any(entry.is_pooled for entry in entries):
        meaning = "By how many percent a figure exceeds that of the same UEs under central."
        terms.append(definition("Against pooled", f"{meaning} Under 0, it falls short."))
    return Bullets(terms)


def _about_rerun(rerun: Rerun) -> list[Block]:
    about = Paragraph(
        "The folder ",
        InlineCode(INPUTS_FOLDER),
        " has the scenario, and a copy of each plug-in's file. In any copy of the study, ",
        InlineCode(f"sh {SCRIPT_FILE} -o FOLDER"),
        " computes everything afresh with this command:",
    )
    lacking = Paragraph(
        "The folder does not hold fiveshades, or the packages and data files that a plug-in uses."
        + (" These must be in place too:" if rerun.not_copied else "")
    )
    inputs = [
        Paragraph(name, " ", InlineCode(digest or "with no source to take a digest of"))
        for name, digest in rerun.not_copied.items()
    ]
    blocks: list[Block] = [about, Paragraph(InlineCode(rerun.command)), lacking]
    return [*blocks, Bullets(inputs)] if inputs else blocks


def _cell_warnings(findings: ComparisonFindings) -> list[str]:
    plan = findings.plan
    labelled: dict[
        SnapshotCell, tuple[str, Result]
    ] = {}  # by cell, since swept points may share some
    for lineup in plan.lineups:
        for entry in lineup.entries:
            label = ", ".join(filter(None, [entry.title, lineup.point.title]))
            for cell in plan.cells_of(entry):
                labelled.setdefault(cell, (label, findings.folder[cell].result))
    return warnings_of_cells(list(labelled.values()), plan.scenario)
