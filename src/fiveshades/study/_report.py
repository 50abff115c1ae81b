"""Writing everything that a study shows: data, tables, figures and one page."""

import base64
import io
from pathlib import Path

import jinja2

from fiveshades.oracle._pool import Pool
from fiveshades.oracle._sources import Source, make_world
from fiveshades.scenario._files import dump_scenario
from fiveshades.scenario._storage import replacing
from fiveshades.study._analysis import Findings
from fiveshades.study._figures import Plot, plots
from fiveshades.study._folder import Folder, software_versions
from fiveshades.study._incentives import incentive_plots, incentive_tables
from fiveshades.study._map import scene_figure
from fiveshades.study._plan import BestMu, Plan
from fiveshades.study._tables import Table, comparison_table, rate_tables, ue_files
from fiveshades.study._variants import variant_plots, variant_tables

_TEMPLATE = Path(__file__).with_name("report.html.j2")
_OPTIONAL_FIGURES = (
    *("convergence", "rate_vs_mu", "s4_vs_layers", "precoders_vs_sounding"),
    *("options_cdf", "inr_cap", "rate_vs_bytes", "incentives"),
)


def _render(plot: Plot, kind: str) -> bytes:
    buffer = io.BytesIO()
    undated = {"CreationDate": None} if kind == "pdf" else {}  # equal studies give equal files
    plot.figure.savefig(buffer, format=kind, dpi=150, metadata=undated)
    return buffer.getvalue()


def write_report(plan: Plan, cells: Folder, best: BestMu, source: Source) -> list[Table]:
    """Fill the study's folder. Gives the headline tables."""
    folder, findings, maps = cells.path, Findings(plan, cells, best), []
    if isinstance(source, Pool):
        first = make_world(plan.scenario, source).drop(plan.grid.first_seed).drop
        caption = "The scene, with each operator's sectors and the UEs of the first drop."
        maps.append(Plot("scene", caption, scene_figure(plan.scenario, first)))
    rates, comparison = rate_tables(findings), comparison_table(findings)
    files = ue_files(findings, (folder / "study.json").read_bytes())
    beyond = {
        "options": [table for table in variant_tables(findings) if table.rows],
        "incentives": list(incentive_tables(findings)),
    }
    headline = [*beyond["options"], *beyond["incentives"], rates[0], comparison]
    for name, tables in ({"rates": rates, "comparison": [comparison]} | beyond).items():
        if not tables:
            for kind in ("md", "tex"):
                (folder / f"{name}.{kind}").unlink(missing_ok=True)
            continue
        files[f"{name}.md"] = "\n".join(table.markdown() for table in tables).encode()
        files[f"{name}.tex"] = "\n".join(table.latex() for table in tables).encode()
    images = []
    for plot in [*variant_plots(findings), *incentive_plots(findings), *plots(findings), *maps]:
        for kind in ("pdf", "png"):
            files[f"figures/{plot.name}.{kind}"] = _render(plot, kind)
        images.append((plot.caption, base64.b64encode(files[f"figures/{plot.name}.png"]).decode()))
    for name in _OPTIONAL_FIGURES:  # an earlier grid's would pass for this one's
        for kind in ("pdf", "png"):
            (folder / f"figures/{name}.{kind}").unlink(missing_ok=True)
    drops = findings.at_best_mu(plan.probe_shade).cells
    page = jinja2.Template(_TEMPLATE.read_text("utf-8"), autoescape=True).render(
        scenario=plan.scenario,
        scenario_text=dump_scenario(plan.scenario),
        grid=plan.grid,
        swept=plan.swept_layers,
        headline=headline,
        tables=rates[1:],
        images=images,
        warnings=dict.fromkeys(w for cell in drops for w in cell.result.warnings),
        software=software_versions(),
    )
    for name, content in (files | {"report.html": page.encode()}).items():
        with replacing(folder / name) as file:
            file.write(content)
    return headline
