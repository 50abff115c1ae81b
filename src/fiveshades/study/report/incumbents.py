"""A study's incumbents: their I/N, and what protecting them costs beside today's remedies."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fiveshades.basics import PALETTE
from fiveshades.model.incumbents import REMEDIES, IncumbentFigures, IncumbentResult
from fiveshades.model.sharing import PAPER, Options, Shade, describe
from fiveshades.study.report.figures import Plot, legend_below, new_panels
from fiveshades.study.report.lettering import for_figure
from fiveshades.study.report.tables import Table, ratio_db_text
from fiveshades.study.sweep import Estimate, Findings, Pooled, about_intervals

_NONE, _PROTECT = "no protection", "protect"
_NAMES = {"exclusion": "exclusion zone", "cut": "flat cut"}
_COLOURS = dict(zip([_NONE, _PROTECT, *_NAMES.values()], ["#566173", *PALETTE], strict=False))
_LOWEST_DB = 15  # below a limit, in the figure


def _rivals(findings: Findings, shade: Shade, base: Options) -> dict[str, Pooled]:
    """Some options without protection, and with each kind that the study has."""
    plan, rivals = findings.plan, {_NONE: findings.variant(shade, base)}
    if base in plan.protected(shade):
        rivals[_PROTECT] = findings.variant(shade, base.model_copy(update={"protect": True}))
        for remedy in REMEDIES:
            rivals[_NAMES[remedy]] = findings.pooled(
                plan.remedied(shade, base, remedy, findings.best)
            )
    return rivals


def _loss(pooled: Pooled, plain: Pooled, figure: str) -> Estimate:
    return pooled.estimate(figure).loss_percent(plain.estimate(figure))


def all_kept(results: Sequence[IncumbentFigures]) -> str:
    """In how many of them every limit holds, such as 9 of 10."""
    return f"{sum(all(one.protected for one in r.incumbents) for r in results)} of {len(results)}"


def _by_incumbent(pooled: Pooled) -> list[tuple[IncumbentResult, ...]]:
    """[incumbent, drop]."""
    return list(zip(*(cell.result.incumbents for cell in pooled.cells), strict=True))


def _incumbent_row(drops: tuple[IncumbentResult, ...]) -> list[str]:
    parts = [part for one in drops for part in one.stations]
    cuts = [part.cut_db for part in parts if part.left < 1]
    return [
        f"{drops[0].limit_db:g}",
        ratio_db_text(float(np.median([one.in_db for one in drops]))),
        ratio_db_text(max(one.in_db for one in drops)),
        f"{sum(one.protected for one in drops)} of {len(drops)}",
        f"{np.mean(cuts):.1f}" if cuts else "-",
        f"{100 * np.mean([part.left for part in parts]):.0f}",
    ]


def _cost_row(rivals: dict[str, Pooled], name: str) -> list[str]:
    pooled, plain = rivals[name], rivals[_NONE]
    median = _loss(pooled, plain, "median")
    beyond = median.minus(_loss(rivals[_PROTECT], plain, "median"))
    losses = [loss.text() for loss in (median, _loss(pooled, plain, "mean"), beyond)]
    shown = {_NONE: 0, _PROTECT: 2}.get(name, 3)
    return [
        pooled.estimate().text(),
        *losses[:shown],
        *["-"] * (3 - shown),
        all_kept([cell.result for cell in pooled.cells]),
    ]


def incumbent_tables(findings: Findings) -> list[Table]:
    """The costs, if the study protects, and each incumbent's I/N."""
    plan, costs, ratios = findings.plan, [], []
    for shade in plan.grid.shades if plan.scenario.incumbents else ():
        for base in (o for o in (PAPER, *plan.variants(shade)) if not o.protect):
            for name, pooled in (rivals := _rivals(findings, shade, base)).items():
                method = ", ".join(filter(None, [shade, describe(base), name]))
                for own in _by_incumbent(pooled):
                    ratios.append([method, own[0].name, *_incumbent_row(own)])
                if _PROTECT in rivals:
                    costs.append([method, *_cost_row(rivals, name)])
    return [
        Table(
            "What protecting the incumbents costs. The zone and the cut are on each one's own "
            "PRBs, and just large enough on each drop's true channels.",
            [
                "Method",
                "Median, Mbit/s",
                "Median lost, %",
                "Mean lost, %",
                "Median lost beyond protect",
                "All kept",
            ],
            costs,
        ),
        Table(
            "Each incumbent's I/N in dB over the drops, and what the BSs do on its PRBs.",
            ["Method", "Incumbent", "Limit", "Median", "Worst", "Kept", "Mean cut, dB", "Left, %"],
            ratios,
        ),
    ]


def _draw_ratios(axes: Axes, rivals: dict[str, Pooled]) -> None:
    for place, (name, pooled) in enumerate(rivals.items()):
        excess = np.array([[-one.margin_db for one in own] for own in _by_incumbent(pooled)])
        y = np.arange(len(excess))[:, None] + 0.18 * (place - (len(rivals) - 1) / 2) + 0 * excess
        style: dict[str, Any] = {
            "color": _COLOURS[name],
            "marker": "os^D"[place],
            "alpha": 0.6,
            "linewidths": 0,
        }
        axes.scatter(np.maximum(excess, -_LOWEST_DB), y, 22, label=name, **style)
    names = [for_figure(own[0].name) for own in _by_incumbent(rivals[_NONE])]
    axes.axvline(0, color="black", linewidth=1)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="I/N above the limit (dB)", ylim=(len(names) - 0.5, -0.5))


def _draw_costs(axes: Axes, rivals: dict[str, Pooled]) -> None:
    names = list(rivals)[1:]
    for place, name in enumerate(names):
        loss = _loss(rivals[name], rivals[_NONE], "median")
        axes.barh(place, loss.value, 0.6, color=_COLOURS[name])
        axes.plot(loss.interval, [place] * 2, color="black", linewidth=1.2)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Median UE rate lost (%)", ylim=(len(names) - 0.5, -0.5))


def incumbent_plots(findings: Findings) -> Iterator[Plot]:
    """Of the study's main shade with no other option, if the scenario has incumbents."""
    if not (count := len(findings.plan.scenario.incumbents)):
        return
    shade = findings.plan.probe_shade
    rivals = _rivals(findings, shade, PAPER)
    figure, panels = new_panels(1 + (len(rivals) > 1))
    figure.set_size_inches(9.5 if len(panels) > 1 else 6.4, max(3.9, 0.4 * count))
    for draw, axes in zip((_draw_ratios, _draw_costs), panels, strict=False):
        draw(axes, rivals)
    legend_below(figure, panels[0])
    caption = (
        f"{shade}: each incumbent's I/N on each drop, with any that is over {_LOWEST_DB} dB below "
        "its limit drawn there."
    )
    intervals = about_intervals(findings.plan.grid.drops)
    if len(panels) > 1:
        caption += f" Beside it, what each protection costs. {intervals}"
    yield Plot("incumbents", caption, figure)
