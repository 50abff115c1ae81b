"""A study's incumbents: their I/N, and what protecting them costs beside simpler remedies.

The remedies are an exclusion zone and a flat cut in power. `base` is a method's options without
`protect`.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from fiveshades.basics import PALETTE
from fiveshades.model.incumbents import REMEDIES, IncumbentFigures, IncumbentResult
from fiveshades.model.sharing import PAPER, Options, Shade
from fiveshades.study.report.escaping import for_figure
from fiveshades.study.report.figure_style import Plot, Style, legend_below, new_panels
from fiveshades.study.report.tables import Table, ratio_db_text
from fiveshades.study.sweep import (
    Estimate,
    PooledCells,
    SnapshotFindings,
    about_intervals,
    method_label,
)

_UNPROTECTED = "no protection"
_PROTECT = "protect"
_REMEDY_NAMES = {"exclusion": "exclusion zone", "cut": "flat cut"}
_COLOURS = dict(
    zip([_UNPROTECTED, _PROTECT, *_REMEDY_NAMES.values()], ["#566173", *PALETTE], strict=False)
)
_MARKERS = "os^D"
_MOST_MARGIN_DB = 15  # that the figure shows
ByProtection = dict[str, PooledCells]  # one method's results, by the name of the protection


def all_kept_text(results: Sequence[IncumbentFigures]) -> str:
    """Return in how many results every incumbent's limit holds, such as `9 of 10`."""
    kept = sum(all(incumbent.protected for incumbent in result.incumbents) for result in results)
    return f"{kept} of {len(results)}"


def _by_protection(findings: SnapshotFindings, shade: Shade, base: Options) -> ByProtection:
    """Return a method's results without protection, and with each kind that the study has."""
    plan = findings.plan
    results = {_UNPROTECTED: findings.variant(shade, base)}
    if base in plan.protected_bases(shade):
        results[_PROTECT] = findings.variant(shade, base.model_copy(update={"protect": True}))
        for remedy in REMEDIES:
            cells = plan.remedy_cells(shade, base, remedy, findings.best_mu)
            results[_REMEDY_NAMES[remedy]] = findings.pooled(cells)
    return results


def _loss_percent(results: ByProtection, protection: str, figure: str) -> Estimate:
    unprotected_mbps = results[_UNPROTECTED].estimate(figure)
    return results[protection].estimate(figure).loss_percent(unprotected_mbps)


def _by_incumbent(pooled: PooledCells) -> list[tuple[IncumbentResult, ...]]:
    """Return the incumbents' results, [incumbent][drop]."""
    return list(zip(*(cell.result.incumbents for cell in pooled.cells), strict=True))


def incumbent_tables(findings: SnapshotFindings) -> list[Table]:
    """Return what protection costs, and each incumbent's I/N, if the scenario has incumbents."""
    if not findings.plan.scenario.incumbents:
        return []
    cost_rows = []
    interference_rows = []
    for label, results in _methods(findings):
        for protection, pooled in results.items():
            method = f"{label}, {protection}"
            for drops in _by_incumbent(pooled):
                interference_rows.append(_interference_row(method, drops))
            if _PROTECT in results:
                cost_rows.append([method, *_cost_cells(results, protection)])
    costs = Table(
        "What protecting the incumbents costs. The zone and the cut are on each one's own PRBs, "
        "and just large enough on each drop's true channels.",
        [
            "Method",
            "Median, Mbit/s",
            "Median lost, %",
            "Mean lost, %",
            "Median lost beyond protect",
            "All kept",
        ],
        cost_rows,
    )
    interference = Table(
        "Each incumbent's I/N in dB over the drops, and what the BSs do on its PRBs.",
        ["Method", "Incumbent", "Limit", "Median", "Worst", "Kept", "Mean cut, dB", "Left, %"],
        interference_rows,
    )
    return [costs, interference]


def _methods(findings: SnapshotFindings) -> Iterator[tuple[str, ByProtection]]:
    """Yield the label and the results of each shade with each variant that does not protect."""
    for shade in findings.plan.grid.shades:
        for base in (PAPER, *findings.plan.variants(shade)):
            if not base.protect:
                yield method_label(shade, base), _by_protection(findings, shade, base)


def _interference_row(method: str, drops: Sequence[IncumbentResult]) -> list[str]:
    """Return the row of one incumbent, from its result on each drop."""
    in_db = [result.in_db for result in drops]
    stations = [station for result in drops for station in result.stations]
    # `left` is the share of a BS's transmissions in which it vacates the incumbent's PRBs.
    cuts_db = [station.cut_db for station in stations if station.left < 1]
    return [
        method,
        drops[0].name,
        f"{drops[0].limit_db:g}",
        ratio_db_text(float(np.median(in_db))),
        ratio_db_text(max(in_db)),
        f"{sum(result.protected for result in drops)} of {len(drops)}",
        f"{np.mean(cuts_db):.1f}" if cuts_db else "-",
        f"{100 * np.mean([station.left for station in stations]):.0f}",
    ]


def _cost_cells(results: ByProtection, protection: str) -> list[str]:
    pooled = results[protection]
    median_loss = _loss_percent(results, protection, "median")
    mean_loss = _loss_percent(results, protection, "mean")
    beyond_protect = median_loss.minus(_loss_percent(results, _PROTECT, "median"))
    is_protected = protection != _UNPROTECTED
    return [
        pooled.estimate("median").text(),
        median_loss.text() if is_protected else "-",
        mean_loss.text() if is_protected else "-",
        beyond_protect.text() if protection in _REMEDY_NAMES.values() else "-",
        all_kept_text([cell.result for cell in pooled.cells]),
    ]


def incumbent_plots(findings: SnapshotFindings) -> Iterator[Plot]:
    """Yield the figure of the main shade with no other option, if there are incumbents."""
    plan = findings.plan
    if not plan.scenario.incumbents:
        return
    results = _by_protection(findings, plan.main_shade, PAPER)
    has_costs = _PROTECT in results
    figure, panels = new_panels(2 if has_costs else 1)
    figure.set_size_inches(9.5 if has_costs else 6.4, max(3.9, 0.4 * len(plan.scenario.incumbents)))
    _draw_interference(panels[0], results)
    caption = (
        f"{plan.main_shade}: each incumbent's I/N on each drop, with any that is over "
        f"{_MOST_MARGIN_DB} dB below its limit drawn there."
    )
    if has_costs:
        _draw_costs(panels[1], results)
        caption += f" Beside it, what each protection costs. {about_intervals(plan.grid.drops)}"
    legend_below(figure, panels[0])
    yield Plot("incumbents", caption, figure)


def _draw_interference(axes: Axes, results: ByProtection) -> None:
    for place, (protection, pooled) in enumerate(results.items()):
        excess_db = np.array(
            [[-drop.margin_db for drop in drops] for drops in _by_incumbent(pooled)]
        )
        rows = np.arange(len(excess_db)) + 0.18 * (place - (len(results) - 1) / 2)
        y = np.broadcast_to(rows[:, None], excess_db.shape)
        style: Style = {
            "color": _COLOURS[protection],
            "marker": _MARKERS[place],
            "alpha": 0.6,
            "linewidths": 0,
        }
        axes.scatter(np.maximum(excess_db, -_MOST_MARGIN_DB), y, 22, label=protection, **style)
    names = [for_figure(drops[0].name) for drops in _by_incumbent(results[_UNPROTECTED])]
    axes.axvline(0, color="black", linewidth=1)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="I/N above the limit (dB)", ylim=(len(names) - 0.5, -0.5))


def _draw_costs(axes: Axes, results: ByProtection) -> None:
    protections = [protection for protection in results if protection != _UNPROTECTED]
    for place, protection in enumerate(protections):
        loss = _loss_percent(results, protection, "median")
        axes.barh(place, loss.value, 0.6, color=_COLOURS[protection])
        axes.plot(loss.interval, [place, place], color="black", linewidth=1.2)
    axes.set_yticks(range(len(protections)), protections)
    axes.set(xlabel="Median UE rate lost (%)", ylim=(len(protections) - 0.5, -0.5))
