"""The tables of the incumbents in a study in simulated time, by the load."""

from dataclasses import replace

from fiveshades.basics import FLOOR_DB
from fiveshades.model.sharing import Shade
from fiveshades.study.report.incumbents import all_kept_text
from fiveshades.study.report.tables import SHADE_NAMES, Table
from fiveshades.study.report.timeline_tables import load_columns
from fiveshades.study.sweep import Bracketed, Curve, Setting, TimelineFindings, TimelinePlan


def _load_sweep(plan: TimelinePlan, shade: Shade, *, protect: bool) -> list[Setting]:
    """Return a shade's setting at each load."""
    settings = (plan.at_load(Curve(shade), load_mbps) for load_mbps in plan.grid.loads_mbps)
    return [replace(setting, protect=protect) for setting in settings]


def protection_cost_table(findings: TimelineFindings) -> Table:
    """Return the throughput that each shade loses to protection. It has no rows without that."""
    plan = findings.plan
    rows = [_cost_row(findings, shade) for shade in plan.grid.shades] if plan.grid.protect else []
    title = "Mean throughput lost to protecting the incumbents in percent, by each UE's load"
    return Table(title, ["Shade", *load_columns(plan), "All kept"], rows)


def _cost_row(findings: TimelineFindings, shade: Shade) -> list[str]:
    unprotected = _load_sweep(findings.plan, shade, protect=False)
    protected = _load_sweep(findings.plan, shade, protect=True)
    losses = [
        findings.upt(after).loss_percent(findings.upt(before)).text()
        for before, after in zip(unprotected, protected, strict=True)
    ]
    results = [result for setting in protected for result in findings.results(setting)]
    return [SHADE_NAMES[shade], *losses, all_kept_text(results)]


def margin_table(findings: TimelineFindings) -> Table:
    """Return each incumbent's margin in each shade, without and with any protection."""
    plan = findings.plan
    protections = {"no protection": False}
    if plan.grid.protect:
        protections["protect"] = True
    rows = []
    for shade in plan.grid.shades:
        for protection, protect in protections.items():
            settings = _load_sweep(plan, shade, protect=protect)
            for index, incumbent in enumerate(plan.scenario.incumbents):
                margins = (_least_margin(findings, setting, index) for setting in settings)
                rows.append([f"{shade}, {protection}", incumbent.name, *margins])
    title = "Each incumbent's margin to its limit in dB on its worst drop, by each UE's load"
    return Table(title, ["Method", "Incumbent", *load_columns(plan)], rows)


def _least_margin(findings: TimelineFindings, setting: Setting, incumbent: int) -> str:
    """Return an incumbent's margin in dB on its worst drop, and how often its limit is broken."""
    drops = [result.incumbents[incumbent] for result in findings.results(setting)]
    if all(drop.in_db <= FLOOR_DB for drop in drops):  # which stands for no interference
        return "no interference"
    broken = sum(not drop.protected for drop in drops)
    least = f"{min(drop.margin_db for drop in drops):.1f}"
    return Bracketed(f"{least} (broken on {broken} of {len(drops)})") if broken else least
