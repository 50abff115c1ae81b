"""The figures of a study in simulated time."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fiveshades.basics import SHADE_COLOURS
from fiveshades.study.report.figures import Plot, new_panels, shade_style, with_intervals
from fiveshades.study.report.lettering import for_figure
from fiveshades.study.report.timeline_tables import mix_title, served_percent
from fiveshades.study.sweep import SPEEDS_KMH, TimelineFindings

UPT = "User-perceived throughput (Mbit/s)"


def _ticks(axes: Axes, places: Sequence[float], values: Sequence[float], label: str) -> None:
    axes.set_xticks(places, [f"{value:g}" for value in values])
    axes.minorticks_off()
    axes.set_xlabel(label)


def _against_load(findings: TimelineFindings) -> Plot:
    plan, (figure, panels) = findings.plan, new_panels(4)
    loads = plan.grid.loads_mbps
    for shade in plan.grid.shades:
        settings = [plan.at_load(shade, load) for load in loads]
        for axes, name in zip(panels, ("mean", "median", "p5"), strict=False):
            with_intervals(
                axes, loads, [findings.upt(s, name) for s in settings], **shade_style(shade)
            )
        with_intervals(
            panels[3], loads, [served_percent(findings, s) for s in settings], **shade_style(shade)
        )
    for axes, title in zip(panels, ("Mean", "Median", "5th percentile", "Served"), strict=True):
        axes.set(xscale="log", title=title, ylim=(0, None))
        _ticks(axes, loads, loads, "Offered to each UE (Mbit/s)")
    panels[0].set_ylabel(UPT)
    panels[3].set_ylabel("Of the offered bits (%)")
    panels[3].legend(frameon=False, loc="lower left")
    figure.set_size_inches(12.5, 3.7)
    return Plot(
        "timeline_load", "Throughput against load, with the same load on every operator.", figure
    )


def _unequal(findings: TimelineFindings) -> Plot:
    plan, (figure, panels) = findings.plan, new_panels(len(findings.plan.mixes), sharey=True)
    shades, groups = plan.grid.shades, [plan.names[:1], plan.names[1:]]
    for axes, mix in zip(panels, plan.mixes, strict=True):
        for n, shade in enumerate(shades):
            upt = [
                findings.upt(plan.setting(shade, loads_mbps=mix), names=group) for group in groups
            ]
            x, y = np.arange(2) + 0.8 * ((n + 0.5) / len(shades) - 0.5), [own.value for own in upt]
            axes.bar(
                x,
                y,
                0.76 / len(shades),
                color=SHADE_COLOURS[shade],
                label=shade_style(shade)["label"],
            )
            axes.vlines(x, *np.transpose([own.interval for own in upt]), color="black", linewidth=1)
        axes.set_xticks(
            [0, 1], [for_figure(mix_title(g, load)) for g, load in zip(groups, mix, strict=False)]
        )
        axes.grid(axis="x", visible=False)
        axes.set_axisbelow(True)
    panels[0].set_ylabel("Mean user-perceived throughput (Mbit/s)")
    figure.legend(*panels[0].get_legend_handles_labels(), frameon=False, loc="outside right upper")
    figure.set_size_inches(10.5, 3.9)
    return Plot("timeline_unequal", "What operators get when their loads differ.", figure)


def _freshness(findings: TimelineFindings) -> Plot:
    plan, figure = findings.plan, Figure(figsize=(9.5, 6.8), layout="constrained")
    sweeps = {"delay_s": plan.grid.delays_s, "period_s": plan.grid.periods_s}
    rows = figure.subplots(len(SPEEDS_KMH), 2, sharey=True)
    for panels, (who, speed_kmh) in zip(rows, SPEEDS_KMH.items(), strict=True):
        for axes, (name, values) in zip(panels, sweeps.items(), strict=True):
            for shade in plan.exchanging:
                gains = [
                    findings.gain(plan.exchange(shade, speed_kmh, **{name: v})) for v in values
                ]
                with_intervals(axes, range(len(values)), gains, **shade_style(shade))
            label = f"The broker's {name.removesuffix('_s')} (ms)"
            _ticks(axes, range(len(values)), [1e3 * value for value in values], label)
            axes.axhline(0, color="black", linewidth=0.8)
            axes.set_title(f"{who.title()}, {speed_kmh:g} km/h")
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
        panels[0].set_ylabel(f"Gain in the mean over {findings.rival(speed_kmh).shade} (%)")
    rows[0][1].legend(frameon=False)
    caption = (
        "What an exchange gains over the better shade that has none, as it gets slower. The axes "
        "have the values that were tried, and are not to scale."
    )
    return Plot("timeline_exchange", caption, figure)


def timeline_plots(findings: TimelineFindings) -> Iterator[Plot]:
    """Those that the plan has cells for."""
    yield _against_load(findings)
    if findings.plan.mixes:
        yield _unequal(findings)
    if findings.plan.exchanging:
        yield _freshness(findings)
