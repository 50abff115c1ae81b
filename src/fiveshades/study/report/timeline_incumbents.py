"""The incumbents of a study in simulated time, by the load."""

from dataclasses import replace

from fiveshades.basics import FLOOR_DB
from fiveshades.study.report.incumbents import all_kept
from fiveshades.study.report.tables import SHADE_NAMES, Table
from fiveshades.study.sweep import Bracketed, Curve, Setting, TimelineFindings


def _least_margin(findings: TimelineFindings, setting: Setting, index: int) -> str:
    drops = [result.incumbents[index] for result in findings.results(setting)]
    if all(one.in_db <= FLOOR_DB for one in drops):  # which stands for no interference
        return "no interference"
    broken = sum(not one.protected for one in drops)
    least = f"{min(one.margin_db for one in drops):.1f}"
    return Bracketed(f"{least} (broken on {broken} of {len(drops)})") if broken else least


def timeline_incumbent_tables(findings: TimelineFindings) -> tuple[Table, Table]:
    """What protection costs, and each incumbent's margin. Either may have no rows."""
    plan, costs, margins = findings.plan, [], []
    for shade in plan.grid.shades:
        plain = [plan.at_load(Curve(shade), load) for load in plan.grid.loads_mbps]
        methods = {"no protection": plain}
        if plan.grid.protect:
            methods["protect"] = protected = [replace(setting, protect=True) for setting in plain]
            pairs = zip(map(findings.upt, protected), map(findings.upt, plain), strict=True)
            losses = (after.loss_percent(before).text() for after, before in pairs)
            runs = [result for setting in protected for result in findings.results(setting)]
            costs.append([SHADE_NAMES[shade], *losses, all_kept(runs)])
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
