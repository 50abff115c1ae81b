"""The paper's figures, from a study of mu and layers."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from fiveshades.basics import PALETTE
from fiveshades.model.precoding import PrecoderKind
from fiveshades.study.report.figure_style import (
    BEST_SPLIT_STYLE,
    RATE_LABEL,
    Plot,
    Style,
    draw_cdf,
    draw_curve,
    legend_below,
    mark_values,
    new_panels,
    shade_style,
)
from fiveshades.study.sweep import (
    CONVERGENCE_STATES,
    OWN_NULLS,
    SOUNDING_NOISE_DB,
    PooledCells,
    SnapshotFindings,
    SnapshotGrid,
    about_intervals,
)

_RATIO_LABELS = {"sinr": "SINR (dB)", "snr": "SNR (dB)", "inr": "Inter-cell INR (dB)"}
_LOWEST_RATIO_DB = -40
_PRECODER_LABELS: dict[PrecoderKind, str] = {"long-term": "long-term", "per-prb": "per-PRB"}


def planned_plots(grid: SnapshotGrid) -> dict[str, Callable[[SnapshotFindings], Plot]]:
    """Return the function that draws each figure that a grid has data for, by the figure's name."""
    plots: dict[str, Callable[[SnapshotFindings], Plot]] = {
        "rate_cdf": _rate_cdf,
        "sinr_snr_inr_cdf": _ratio_cdfs,
    }
    if grid.top_k:
        plots["convergence"] = _convergence
    if grid.shades != ("S0",):
        plots["rate_vs_mu"] = _against_mu
    if {"S3", "S4"} <= set(grid.shades):
        plots["s4_vs_layers"] = _against_layers
    if grid.sounding_drops > 0:
        plots["precoders_vs_sounding"] = _against_sounding
    return plots


def best_split_curve(findings: SnapshotFindings) -> tuple[PooledCells, Style]:
    """Return the split band with the highest median, and the label and style of its curve."""
    best = findings.split_bands().best("median")
    return best.pooled, {"label": f"Best split band: {best.configuration.name}", **BEST_SPLIT_STYLE}


def _rate_cdf(findings: SnapshotFindings) -> Plot:
    figure, (axes,) = new_panels()
    for shade in findings.plan.grid.shades:
        draw_cdf(axes, findings.at_best_mu(shade), "rate", **shade_style(shade))
    best, style = best_split_curve(findings)
    draw_cdf(axes, best, "rate", **style)
    axes.set(xlabel=RATE_LABEL, ylabel="Share of UEs", xlim=(0, None))
    legend_below(figure, axes)
    return Plot("rate_cdf", "The rates of all UEs of all drops, each shade at its best mu.", figure)


def _ratio_cdfs(findings: SnapshotFindings) -> Plot:
    figure, panels = new_panels(len(_RATIO_LABELS), sharey=True)
    for axes, (quantity, label) in zip(panels, _RATIO_LABELS.items(), strict=True):
        for shade in findings.plan.grid.shades:
            draw_cdf(axes, findings.at_best_mu(shade), quantity, **shade_style(shade))
        axes.set_xlabel(label)
        axes.set_xlim(max(axes.get_xlim()[0], _LOWEST_RATIO_DB), None)
    panels[0].set_ylabel("Probability, over scheduled UEs")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=5, frameon=False)
    caption = "SINR, SNR and INR, weighted by the states' probability."
    return Plot("sinr_snr_inr_cdf", caption, figure)


def _convergence(findings: SnapshotFindings) -> Plot:
    figure, (axes,) = new_panels()
    plan = findings.plan
    shade = plan.main_shade
    for states, colour in zip(CONVERGENCE_STATES, PALETTE, strict=False):
        pooled = findings.at_best_mu(shade, states=states)
        mass = np.mean([cell.result.states.probability_mass or 0 for cell in pooled.cells])
        label = f"{states.replace(':', ' ')}: {mass:.0%} of the probability"
        draw_cdf(axes, pooled, "rate", label=label, color=colour)
    draw_cdf(axes, findings.at_best_mu(shade), "rate", label=plan.grid.states, color="black")
    axes.set(xlabel=RATE_LABEL, ylabel="Share of UEs", xlim=(0, None))
    legend_below(figure, axes)
    caption = f"{shade} on the most probable joint states alone, and on the study's own states."
    return Plot("convergence", caption, figure)


def _against_mu(findings: SnapshotFindings) -> Plot:
    figure, panels = new_panels(2)
    for axes, rate_figure in zip(panels, ("mean", "median"), strict=True):
        _draw_against_mu(axes, findings, rate_figure)
    legend_below(figure, panels[0])
    return Plot("rate_vs_mu", "Rate against mu, with xi tied to it by the shade.", figure)


def _draw_against_mu(axes: Axes, findings: SnapshotFindings, rate_figure: str) -> None:
    plan = findings.plan
    mu = plan.grid.mu
    for shade in plan.tuned_shades:
        candidates = plan.candidates(shade, plan.main_layers)
        rates_mbps = [findings.contender(candidate).mbps(rate_figure) for candidate in candidates]
        if shade == "S0":  # it has no mu, so its line is level
            rates_mbps *= len(mu)
        if shade == OWN_NULLS:
            draw_curve(axes, mu, rates_mbps, label="S0 with own nulls", **BEST_SPLIT_STYLE)
        else:
            draw_curve(axes, mu, rates_mbps, **shade_style(shade))
    if min(mu) > 0:
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=0.1)
    mark_values(axes, mu)
    y_label = f"{rate_figure.title()} {RATE_LABEL}"
    axes.set(xlabel="Null weight $\\mu$", ylabel=y_label, ylim=(0, None))


def _against_layers(findings: SnapshotFindings) -> Plot:
    figure, panels = new_panels(2, sharey=True)
    layers = findings.plan.grid.layers
    colours = ("black", PALETTE[1])
    for axes, rate_figure in zip(panels, ("mean", "median"), strict=True):
        for (label, states), colour in zip(findings.estimators.items(), colours, strict=False):
            gains = [findings.s4_gain_percent(rate_figure, count, states) for count in layers]
            draw_curve(axes, layers, gains, label=label, color=colour)
        axes.axhline(0, color="grey", linewidth=0.8)
        axes.set(xlabel="Layers per BS, L", ylabel=f"S4 above S3 in the {rate_figure} rate (%)")
        mark_values(axes, layers)
    legend_below(figure, panels[0])
    caption = "What sharing schedules adds, against the number of layers."
    return Plot("s4_vs_layers", caption, figure)


def _sounding_points(findings: SnapshotFindings, precoder: PrecoderKind) -> list[PooledCells]:
    """Return a precoder's results at each level of sounding noise."""
    return [
        findings.pooled(findings.plan.sounding_cells(precoder, noise_db, findings.best_mu))
        for noise_db in SOUNDING_NOISE_DB
    ]


def _against_sounding(findings: SnapshotFindings) -> Plot:
    figure, (rate_axes, inr_axes) = new_panels(2)
    plan = findings.plan
    for (precoder, label), colour in zip(_PRECODER_LABELS.items(), PALETTE, strict=False):
        points = _sounding_points(findings, precoder)
        rates_mbps = [point.estimate("mean", "rate") for point in points]
        draw_curve(rate_axes, SOUNDING_NOISE_DB, rates_mbps, label=label, color=colour)
        inr_db = [point.estimate("median", "inr") for point in points]
        draw_curve(inr_axes, SOUNDING_NOISE_DB, inr_db, label=label, color=colour)
    for axes in (rate_axes, inr_axes):
        axes.set(xlabel="Sounding noise above the scenario's (dB)", xticks=SOUNDING_NOISE_DB)
    rate_axes.set(ylabel=f"Mean {RATE_LABEL}", ylim=(0, None))
    inr_axes.set(ylabel="Median inter-cell INR over time (dB)")
    legend_below(figure, rate_axes)
    drops = min(plan.grid.sounding_drops, plan.grid.drops)
    caption = (
        f"The two precoders in {plan.main_shade} on {drops} drop(s), both at the sweep's best mu. "
        f"{about_intervals(drops)}"
    )
    return Plot("precoders_vs_sounding", caption, figure)
