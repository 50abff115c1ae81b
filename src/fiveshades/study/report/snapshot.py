"""The report of a study of mu and layers."""

from collections.abc import Iterator

from fiveshades.oracle import Pool, Source, make_drop_generator
from fiveshades.scenario import title_of
from fiveshades.study.report.cell_warnings import warnings_of_cells
from fiveshades.study.report.document import (
    Block,
    Emphasis,
    Paragraph,
    Report,
    ReportSection,
    Warnings,
    file_names,
    operators_on_carrier,
)
from fiveshades.study.report.figure_style import Plot
from fiveshades.study.report.incentives import incentive_plots, incentive_tables
from fiveshades.study.report.incumbents import incumbent_plots, incumbent_tables
from fiveshades.study.report.maps import scene_figure
from fiveshades.study.report.operators import operator_tables_of
from fiveshades.study.report.rate_figures import planned_plots
from fiveshades.study.report.rate_tables import comparison_table, rate_tables
from fiveshades.study.report.ue_files import UE_FILES, ue_files
from fiveshades.study.report.variant_figures import variant_plots
from fiveshades.study.report.variant_tables import variant_tables
from fiveshades.study.sweep import SnapshotFindings, SnapshotPlan, about_intervals, method_label

_ABOUT_SPLIT_BANDS = Paragraph(
    "S0 is the paper's split band. The study also runs it with ",
    Emphasis("own nulls"),
    ", where a BS nulls its own operator's UEs in other cells, which needs no cooperation. It gets "
    "the same options, layers and values of mu as the shared shades. The ",
    Emphasis("best split band"),
    " is the best of all these for the figure at hand, and each operator picks its own.",
)


def snapshot_files(plan: SnapshotPlan) -> list[str]:
    """Return the files that the report may write, as far as they are known before the sweep."""
    variants = plan.grid.variants
    tables = ["operator_gains", "rates", "comparison"]
    figures = ["scene", *planned_plots(plan.grid)]
    if variants:
        tables.append("options")
        figures.append("options_cdf")
    if plan.grid.incentives:
        tables.append("incentives")
        figures.append("incentives")
    if plan.scenario.incumbents:
        tables.append("incumbents")
        figures.append("incumbents")
    if any(options.inr_cap_db is not None for options in variants):
        figures.append("inr_cap")
    if any(options.budget_bytes is not None for options in variants):
        figures.append("rate_vs_bytes")
    return file_names(UE_FILES, tables, figures)


def snapshot_report(findings: SnapshotFindings, source: Source) -> Report:
    """Return the report of a finished study. The source gives the UEs on its map."""
    plan = findings.plan
    main_rates, *other_rates = rate_tables(findings)
    comparison = comparison_table(findings)
    leading = {  # each operator's own result comes before any pooled figure
        "operator_gains": operator_tables_of(findings),
        "incentives": list(incentive_tables(findings)),
        "incumbents": incumbent_tables(findings),
        "options": variant_tables(findings),
    }
    headline = [table for tables in leading.values() for table in tables]
    headline += [main_rates, comparison]
    warnings = [*findings.folder.warnings, *_cell_warnings(findings)]
    opening: list[Block] = [_about_grid(plan), _ABOUT_SPLIT_BANDS, Warnings(warnings), *headline]
    sections = [
        ReportSection(f"What cooperation is worth in {title_of(plan.scenario)}", opening),
        ReportSection("Figures", list(_plots(findings, source))),
    ]
    if other_rates:
        sections.append(ReportSection("Other estimators and layers", other_rates))
    return Report(
        plan.scenario,
        sections,
        headline=headline,
        table_files={"rates": [main_rates, *other_rates], "comparison": [comparison], **leading},
        data_files=ue_files(findings),
        warnings=warnings,
    )


def _about_grid(plan: SnapshotPlan) -> Paragraph:
    grid = plan.grid
    return Paragraph(
        f"{operators_on_carrier(plan.scenario)}; {grid.drops} drop(s) from seed {grid.first_seed}; "
        f"joint states {grid.states}; {plan.scenario.precoder.engine} engine. Each shade has the "
        f"mu with the highest mean rate among {', '.join(map(str, grid.mu))}, swept at "
        f"L = {', '.join(map(str, plan.swept_layers))}. {about_intervals(grid.drops)}"
    )


def _plots(findings: SnapshotFindings, source: Source) -> Iterator[Plot]:
    plan = findings.plan
    yield from incentive_plots(findings)
    yield from incumbent_plots(findings)
    yield from variant_plots(findings)
    yield from (draw(findings) for draw in planned_plots(plan.grid).values())
    if isinstance(source, Pool):
        first_drop = make_drop_generator(plan.scenario, source).drop(plan.grid.first_seed).drop
        caption = "The scene, with each operator's sectors and the UEs of the first drop."
        yield Plot("scene", caption, scene_figure(plan.scenario, first_drop))


def _cell_warnings(findings: SnapshotFindings) -> list[str]:
    """Return the cells' warnings, leaving out the cells that are meant to provoke some.

    Those are the cells with other joint states than the study's own, and those in which the study
    itself makes an operator cheat. The report has tables of both.
    """
    plan = findings.plan
    labelled = []
    for cell in [*plan.first_stage(), *plan.second_stage(findings.best_mu)]:
        is_other_estimator = cell.states != plan.grid.states
        is_staged_cheat = cell.options.cheaters and cell.options not in plan.variants(cell.shade)
        if not (is_other_estimator or is_staged_cheat):
            labelled.append((method_label(cell.shade, cell.options), findings.folder[cell].result))
    return warnings_of_cells(labelled, plan.scenario)
