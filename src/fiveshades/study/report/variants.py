"""A study's options against the paper's method at its best mu: tables and figures."""

from collections.abc import Iterator

import numpy as np

from fiveshades.basics import PALETTE, SHADE_COLOURS
from fiveshades.model.evaluation import Result
from fiveshades.model.sharing import PAPER, Options, Shade, describe, is_game
from fiveshades.study.report.figures import RATE, Plot, cdf, new_panels, with_intervals
from fiveshades.study.report.lettering import for_figure
from fiveshades.study.report.tables import SHADE_NAMES, Table
from fiveshades.study.sweep import Estimate, Findings, Pooled

_RATES = ("p5", "p10", "median", "mean")
_EDGE = 0.2  # of the UEs, in the close-up


def _name(shade: Shade, options: Options) -> str:
    plain = "plain" if shade == "S3.5" else "the paper's"
    return f"{shade}, {describe(options) or plain}"


def _kilobytes(pooled: Pooled) -> float:
    return pooled.mean_of(lambda result: result.exchanged_bytes / 1e3).value


def _compliance(result: Result) -> float:
    return 100 * result.cap.compliance if result.cap else np.nan


def _unmeetable(result: Result) -> float:
    return 100 * len(result.cap.unmeetable_at) / len(result.cells) if result.cap else np.nan


def variant_tables(findings: Findings) -> list[Table]:
    """Rates, gains over the paper's method, and how caps were kept."""
    plan, rates, gains, caps = findings.plan, [], [], []
    edge = findings.at_best_mu("S0").estimate("p10") if "S0" in plan.grid.shades else None
    for shade in plan.grid.shades:
        paper = findings.at_best_mu(shade)
        for options in (PAPER, *plan.variants(shade)):
            name, pooled = _name(shade, options), findings.variant(shade, options)
            figures = [pooled.estimate(figure).text() for figure in _RATES]
            rates.append([name, *figures, f"{_kilobytes(pooled):,.0f}"])
            if options == PAPER:
                continue
            p10, percent = pooled.estimate("p10"), []
            for figure in ("median", "mean"):
                percent.append(pooled.estimate(figure).gain_percent(paper.estimate(figure)).text())
            above_s0 = [p10.minus(edge).text()] if edge else []
            gains.append([name, *percent, p10.over(paper.estimate("p10")).text(), *above_s0])
            if reports := [cell.result.cap for cell in pooled.cells if cell.result.cap]:
                worst = f"{max(report.worst_inr_db for report in reports):.1f}"
                kept, unmeetable = pooled.mean_of(_compliance), pooled.mean_of(_unmeetable)
                caps.append([name, kept.text(2), worst, unmeetable.text()])
    if not gains:
        return []
    return [
        Table(
            f"UE rate in Mbit/s at L = {plan.main_layers}, with each option.",
            ["Method", "p5", "p10", "Median", "Mean", "Exchanged, kB"],
            rates,
        ),
        Table(
            "Each option against the same shade without it, at its best mu.",
            ["Method", "Median, %", "Mean, %", "p10, times"]
            + ["p10 above S0's, Mbit/s"] * bool(edge),
            gains,
        ),
        Table(
            "The INR cap, on the true channels.",
            ["Method", "UEs within it, %", "Worst INR, dB", "BSs that cannot meet it, %"],
            caps,
        ),
    ]


def _series(findings: Findings, shade: Shade, option: str) -> dict[Options, list[Options]]:
    """The variants with one option set, in its order, by what they are without it."""
    series: dict[Options, list[Options]] = {}
    having = [o for o in findings.plan.variants(shade) if getattr(o, option) is not None]
    for options in sorted(having, key=lambda options: getattr(options, option)):
        series.setdefault(options.model_copy(update={option: None}), []).append(options)
    return series


def _rate_cdfs(findings: Findings) -> Iterator[Plot]:
    plan, shade = findings.plan, findings.plan.probe_shade
    variants = [o for o in plan.variants(shade) if (o.inr_cap_db, o.budget_bytes) == (None, None)]
    if not variants:
        return
    figure, (whole, edge) = new_panels(2)
    curves = [(shade, o, PALETTE[n % 6]) for n, o in enumerate([PAPER, *variants])]
    if "S0" in plan.grid.shades and shade != "S0":
        curves.insert(0, ("S0", PAPER, SHADE_COLOURS["S0"]))
    widest = 1.0
    for of, options, colour in curves:
        pooled = findings.variant(of, options)
        widest = max(widest, float(np.quantile(pooled.samples("rate")[0], _EDGE)))
        for axes in (whole, edge):
            style = {"color": colour, "linestyle": "--" if is_game(options) else "-"}
            cdf(axes, pooled, "rate", label=for_figure(_name(of, options)), **style)
    whole.set(xlabel=RATE, ylabel="Share of UEs", xlim=(0, None))
    edge.set(xlabel=RATE, title="The weakest fifth", xlim=(0, widest), ylim=(0, _EDGE))
    edge.set_yticks(np.linspace(0, _EDGE, 5))
    whole.legend(frameon=False, loc="lower right", fontsize="small")
    yield Plot("options_cdf", "The rates with each option, beside the paper's method.", figure)


def _against_cap(findings: Findings) -> Iterator[Plot]:
    shade = findings.plan.probe_shade
    if not (series := _series(findings, shade, "inr_cap_db")):
        return
    figure, panels = new_panels(3)
    for n, (base, variants) in enumerate(series.items()):
        caps = [options.inr_cap_db or 0.0 for options in variants]
        points, colour = [findings.variant(shade, o) for o in variants], PALETTE[n % len(PALETTE)]
        for axes, name in zip(panels, ("median", "p10"), strict=False):
            label = ", ".join(filter(None, [shade, describe(base), "with the cap"]))
            with_intervals(
                axes,
                caps,
                [p.estimate(name) for p in points],
                color=colour,
                label=for_figure(label),
            )
            level = findings.variant(shade, base).estimate(name).value
            axes.axhline(level, color=colour, linestyle=":", label=for_figure(_name(shade, base)))
            axes.set_ylabel(f"{name.replace('m', 'M')} {RATE}")
        above = [Estimate(100 - point.mean_of(_compliance).values) for point in points]
        with_intervals(panels[2], caps, above, color=colour)
        for cap, point, share in zip(caps, points, above, strict=True):
            if unmeetable := point.mean_of(_unmeetable).value:
                note = f"unmeetable at {unmeetable:.0f}% of BSs"
                panels[2].annotate(note, (cap, share.value), (6, 3), textcoords="offset points")
    panels[2].set_ylabel("Scheduled UEs above the cap (%)")
    for axes in panels:
        axes.set(xlabel="INR cap (dB)", ylim=(0, 1.08 * axes.get_ylim()[1]))
    panels[0].legend(frameon=False, loc="lower right")
    yield Plot("inr_cap", "What an INR cap costs, and how well it is kept.", figure)


def _against_bytes(findings: Findings) -> Iterator[Plot]:
    figure, (axes,) = new_panels()
    for shade in findings.plan.grid.shades:
        for n, (base, variants) in enumerate(_series(findings, shade, "budget_bytes").items()):
            points = sorted((findings.variant(shade, o) for o in (*variants, base)), key=_kilobytes)
            label = ", ".join(filter(None, [SHADE_NAMES[shade], describe(base)]))
            style = {"color": SHADE_COLOURS[shade], "linestyle": ["-", "--", ":", "-."][n % 4]}
            x, y = [1e3 * _kilobytes(p) for p in points], [p.estimate() for p in points]
            with_intervals(axes, x, y, label=for_figure(label), **style)
    if axes.lines:
        axes.set(xscale="log", xlabel="Bytes across the broker", ylabel=f"Median {RATE}")
        axes.legend(frameon=False, loc="lower right")
        caption = "Rate against the bytes of one epoch. Each curve ends with no budget."
        yield Plot("rate_vs_bytes", caption, figure)


def variant_plots(findings: Findings) -> Iterator[Plot]:
    """Those that the study's options have the data for."""
    yield from _rate_cdfs(findings)
    yield from _against_cap(findings)
    yield from _against_bytes(findings)
