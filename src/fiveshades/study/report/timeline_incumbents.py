"""The incumbents of a study in simulated time, by the load."""

from dataclasses import replace

from fiveshades.study.report.tables import SHADE_NAMES, Table
from fiveshades.study.sweep import Estimate, Setting, TimelineFindings


def _loss(findings: TimelineFindings, plain: Setting) -> Estimate:
    protected = findings.upt(replace(plain, protect=True))
    return Estimate(-protected.gain_percent(findings.upt(plain)).values)


def _all_kept(findings: TimelineFindings, settings: list[Setting]) -> str:
    runs = [result for setting in settings for result in findings.results(setting)]
    return f"{sum(all(one.protected for one in run.incumbents) for run in runs)} of {len(runs)}"


def _least_margin(findings: TimelineFindings, setting: Setting, index: int) -> str:
    drops = [result.incumbents[index] for result in findings.results(setting)]
    broken = sum(not one.protected for one in drops)
    least = f"{min(one.margin_db for one in drops):.1f}"
    return f"{least} (broken on {broken} of {len(drops)})" if broken else least


def timeline_incumbent_tables(findings: TimelineFindings) -> tuple[Table, Table]:
    """What protection costs, and each incumbent's margin. Either may have no rows."""
    plan, costs, margins = findings.plan, [], []
    for shade in plan.grid.shades:
        plain = [plan.at_load(shade, load) for load in plan.grid.loads_mbps]
        methods = {"no protection": plain}
        if plan.grid.protect:
            methods["protect"] = [replace(setting, protect=True) for setting in plain]
            losses = (_loss(findings, setting).text() for setting in plain)
            costs.append([SHADE_NAMES[shade], *losses, _all_kept(findings, methods["protect"])])
        for name, settings in methods.items():
            for index, incumbent in enumerate(plan.scenario.incumbents):
                least = (_least_margin(findings, setting, index) for setting in settings)
                margins.append([f"{shade}, {name}", incumbent.name, *least])
    loads = [f"{load:g} Mbit/s" for load in plan.grid.loads_mbps]
    return (
        Table(
            "Mean throughput lost to protecting the incumbents in percent, by each UE's load",
            ["Shade", *loads, "All kept"],
            costs,
        ),
        Table(
            "Each incumbent's margin to its limit in dB on its worst drop, by each UE's load",
            ["Method", "Incumbent", *loads],
            margins,
        ),
    )
