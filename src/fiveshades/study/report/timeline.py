"""Writing everything that a study in simulated time shows."""

from dataclasses import replace

from fiveshades.model.sharing import DESCRIPTIONS, describe
from fiveshades.study.report.page import embedded, plot_files, render_page, table_files
from fiveshades.study.report.tables import SHADE_NAMES, Table
from fiveshades.study.report.timeline_csv import CSV_FILES, csv_files
from fiveshades.study.report.timeline_figures import timeline_plots
from fiveshades.study.report.timeline_incumbents import timeline_incumbent_tables
from fiveshades.study.report.timeline_tables import (
    budget_table,
    freshness_tables,
    link_table,
    load_tables,
    need_table,
    own_gain_table,
    unequal_table,
)
from fiveshades.study.sweep import KEPT, LEAST_DROPS, Folder, TimelineFindings

TIMELINE_FILES = (
    "report.html",
    *(f"timeline.{kind}" for kind in ("md", "tex")),
    *CSV_FILES,
    *(
        f"figures/timeline_{name}.{kind}"
        for name in ("load", "unequal", "exchange")
        for kind in ("pdf", "png")
    ),
)


def _with_method(table: Table, method: str) -> Table:
    """Return a table whose title names the method, unless that is the paper's."""
    return replace(table, title=f"{table.title} (method: {method})") if method else table


def write_timeline(findings: TimelineFindings, folder: Folder) -> list[Table]:
    """Fill the study's folder. Gives the headline tables."""
    plan, settings = findings.plan, dict.fromkeys([*findings.plan.sweep(), *findings.follow_up()])
    loads, link, unequal = load_tables(findings), link_table(findings), unequal_table(findings)
    freshness, need = freshness_tables(findings), need_table(findings)
    cost, margins = timeline_incumbent_tables(findings)
    own_gains = own_gain_table(findings)
    budgets = budget_table(findings)
    every = own_gains, *loads, link, unequal, *freshness, need, budgets, cost, margins
    method = describe(plan.grid.method)
    tables = [_with_method(table, method) for table in every if table.rows]
    files, images = table_files("timeline", tables), {}
    for plot in timeline_plots(findings):
        files |= plot_files(plot)
        images[plot.name] = embedded(plot, files)
    results = (result for setting in settings for result in findings.results(setting))
    page = render_page(
        "timeline.html.j2",
        plan.scenario,
        plan=plan,
        grid=plan.grid,
        method=method,
        shades=[(SHADE_NAMES[shade], DESCRIPTIONS[shade]) for shade in plan.grid.shades],
        images=images,
        own_gains=own_gains,
        loads=loads,
        link=link,
        unequal=unequal,
        freshness=freshness,
        need=need,
        budgets=budgets,
        cost=cost,
        margins=margins,
        least_drops=LEAST_DROPS,
        kept=f"{KEPT:.0%}",
        warnings=dict.fromkeys([*plan.warnings(), *(w for one in results for w in one.warnings)]),
    )
    folder.publish(files | csv_files(findings, list(settings)) | {"report.html": page})
    headline = own_gains, loads[0], unequal, freshness[0], need, cost
    return [_with_method(table, method) for table in headline]
