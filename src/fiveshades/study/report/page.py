"""Writing everything that a study shows: data, tables, figures and one page."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2

from fiveshades.oracle import Pool, Source, make_drop_generator
from fiveshades.scenario import Scenario, dump_scenario, title_of
from fiveshades.study.report.cell_warnings import warnings_of_cells
from fiveshades.study.report.figures import Plot, planned_plots
from fiveshades.study.report.incentives import incentive_plots, incentive_tables
from fiveshades.study.report.incumbents import incumbent_plots, incumbent_tables
from fiveshades.study.report.lettering import save_figure
from fiveshades.study.report.maps import scene_figure
from fiveshades.study.report.operators import operator_tables_of
from fiveshades.study.report.tables import Table, comparison_table, rate_tables
from fiveshades.study.report.ue_files import UE_FILES, ue_files
from fiveshades.study.report.variants import variant_plots, variant_tables
from fiveshades.study.sweep import (
    BestMu,
    Choice,
    Findings,
    Folder,
    Plan,
    about_intervals,
    plugin_label,
    software_versions,
)


def expected_files(plan: Plan) -> list[str]:
    """What the report may write, as far as that is known before the sweep."""
    variants = plan.grid.variants
    more = ["incentives"] * plan.grid.incentives + ["incumbents"] * bool(plan.scenario.incumbents)
    tables = ["operator_gains", "rates", "comparison", *["options"] * bool(variants), *more]
    figures = ["scene", *planned_plots(plan.grid), *["options_cdf"] * bool(variants), *more]
    figures += ["inr_cap"] * any(options.inr_cap_db is not None for options in variants)
    figures += ["rate_vs_bytes"] * any(options.budget_bytes is not None for options in variants)
    return [
        "report.html",
        *UE_FILES,
        *(f"{name}.{kind}" for name in tables for kind in ("md", "tex")),
        *(f"figures/{name}.{kind}" for name in figures for kind in ("pdf", "png")),
    ]


def _render(plot: Plot, kind: str) -> bytes:
    buffer = io.BytesIO()
    undated = {"CreationDate": None} if kind == "pdf" else {}  # equal studies give equal files
    save_figure(plot.figure, buffer, kind, dpi=150, metadata=undated)
    return buffer.getvalue()


def plot_files(plot: Plot) -> dict[str, bytes]:
    """A figure in both formats, by their names in the folder."""
    return {f"figures/{plot.name}.{kind}": _render(plot, kind) for kind in ("pdf", "png")}


def embedded(plot: Plot, files: dict[str, bytes]) -> tuple[str, str]:
    """A figure's caption and PNG, for the page."""
    return plot.caption, base64.b64encode(files[f"figures/{plot.name}.png"]).decode()


def table_files(name: str, tables: list[Table]) -> dict[str, bytes]:
    """Some tables as Markdown and as LaTeX."""
    return {
        f"{name}.md": "\n".join(table.markdown() for table in tables).encode(),
        f"{name}.tex": "\n".join(table.latex() for table in tables).encode(),
    }


def render_page(template: str, scenario: Scenario, **content: Any) -> bytes:
    """A page from a template of this folder."""
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    page = jinja2.Environment(loader=loader, autoescape=True).get_template(template)
    page.globals.update(about_intervals=about_intervals, plugin_label=plugin_label)
    shown = {"scenario_text": dump_scenario(scenario), "software": software_versions()}
    return page.render(
        scenario=scenario, scenario_title=title_of(scenario), **shown, **content
    ).encode()


def _warnings(findings: Findings) -> list[str]:
    """Return the cells' warnings, but for those that the study provokes and has tables of."""
    plan = findings.plan
    labelled = []
    for cell in [*plan.first_stage(), *plan.second_stage(findings.best)]:
        is_other_estimator = cell.states != plan.grid.states
        is_staged_cheat = cell.options.cheaters and cell.options not in plan.variants(cell.shade)
        if not (is_other_estimator or is_staged_cheat):
            label = Choice(cell.shade, cell.options, cell.mu, cell.setup.layers).method
            labelled.append((label, findings.folder[cell].result))
    return warnings_of_cells(labelled, plan.scenario)


def write_report(plan: Plan, cells: Folder, best: BestMu, source: Source) -> list[Table]:
    """Fill the study's folder. Gives the headline tables."""
    folder, findings, maps = cells.path, Findings(plan, cells, best), []
    if isinstance(source, Pool):
        first = make_drop_generator(plan.scenario, source).drop(plan.grid.first_seed).drop
        caption = "The scene, with each operator's sectors and the UEs of the first drop."
        maps.append(Plot("scene", caption, scene_figure(plan.scenario, first)))
    rates, comparison = rate_tables(findings), comparison_table(findings)
    files = ue_files(findings, (folder / "study.json").read_bytes())
    beyond = {  # each operator's own result comes before any pooled figure
        "operator_gains": operator_tables_of(findings),
        "incentives": list(incentive_tables(findings)),
        "incumbents": [table for table in incumbent_tables(findings) if table.rows],
        "options": [table for table in variant_tables(findings) if table.rows],
    }
    headline = [*(table for tables in beyond.values() for table in tables), rates[0], comparison]
    for name, tables in ({"rates": rates, "comparison": [comparison]} | beyond).items():
        if tables:
            files |= table_files(name, tables)
    papers = [draw(findings) for draw in planned_plots(plan.grid).values()]
    images = []
    others = *incentive_plots(findings), *incumbent_plots(findings), *variant_plots(findings)
    for plot in [*others, *papers, *maps]:
        files |= plot_files(plot)
        images.append(embedded(plot, files))
    cells.warnings += _warnings(findings)
    page = render_page(
        "report.html.j2",
        plan.scenario,
        grid=plan.grid,
        swept=plan.swept_layers,
        headline=headline,
        tables=rates[1:],
        images=images,
        warnings=cells.warnings,
        command=cells.command,
    )
    cells.publish(files | {"report.html": page})
    return headline
