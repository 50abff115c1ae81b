"""The tables of a study's options, against the paper's method at its best mu."""

from collections.abc import Iterator

import numpy as np

from fiveshades.model.evaluation import Result
from fiveshades.model.sharing import PAPER, Options, Shade, describe
from fiveshades.study.report.tables import Table, percent_above_text, ratio_db_text, times_text
from fiveshades.study.sweep import PooledCells, SnapshotFindings

_RATE_FIGURES = ("p5", "p10", "median", "mean")


def variant_name(shade: Shade, options: Options) -> str:
    """Return a shade with its options, such as `S3, robust` or `S3, the paper's`."""
    without_options = "plain" if shade == "S3.5" else "the paper's"  # the paper has no S3.5
    return f"{shade}, {describe(options) or without_options}"


def exchanged_kb(pooled: PooledCells) -> float:
    """Return the kilobytes that cross the broker in an epoch, as the mean over drops."""
    return pooled.mean_of(lambda result: result.exchanged_bytes / 1e3).value


def within_cap_percent(result: Result) -> float:
    """Return the share of scheduled UEs within the INR cap, or NaN if there is no cap."""
    return 100 * result.cap.compliance if result.cap else np.nan


def unmeetable_percent(result: Result) -> float:
    """Return the share of BSs that cannot meet the INR cap, or NaN if there is no cap."""
    return 100 * len(result.cap.unmeetable_at) / len(result.cells) if result.cap else np.nan


def variant_tables(findings: SnapshotFindings) -> list[Table]:
    """Return the options' rates, their gains, and how caps were kept, if the study has options."""
    plan = findings.plan
    variants = [(shade, options) for shade in plan.grid.shades for options in plan.variants(shade)]
    if not variants:
        return []
    return [_rate_table(findings), _gain_table(findings, variants), _cap_table(findings, variants)]


def _rate_table(findings: SnapshotFindings) -> Table:
    plan = findings.plan
    rows = []
    for shade in plan.grid.shades:
        for options in (PAPER, *plan.variants(shade)):
            pooled = findings.variant(shade, options)
            rates = [pooled.estimate(figure).text() for figure in _RATE_FIGURES]
            rows.append([variant_name(shade, options), *rates, f"{exchanged_kb(pooled):,.0f}"])
    best = findings.split_bands().best("median")
    rates = [best.mbps(figure).text() for figure in _RATE_FIGURES]
    rows.append([f"Best split band by the median: {best.configuration.name}", *rates, "0"])
    title = f"All UEs' rates in Mbit/s at L = {plan.main_layers}, with each option."
    return Table(title, ["Method", "p5", "p10", "Median", "Mean", "Exchanged, kB"], rows)


def _gain_table(findings: SnapshotFindings, variants: list[tuple[Shade, Options]]) -> Table:
    title = (
        "Each option against the same shade without it, at its best mu, and in the last three "
        f"columns against the split bands. {' '.join(_about_best_split_bands(findings))}"
    )
    header = [
        "Method",
        "Median, %",
        "Mean, %",
        "p10, times",
        "p10 above S0's, Mbit/s",
        "Median, times the best split",
        "p10 above the best split, Mbit/s",
    ]
    rows = [_gain_row(findings, shade, options) for shade, options in variants]
    return Table(title, header, rows)


def _gain_row(findings: SnapshotFindings, shade: Shade, options: Options) -> list[str]:
    bands = findings.split_bands()
    variant_mbps = findings.variant(shade, options).estimate
    paper_mbps = findings.at_best_mu(shade).estimate
    best_median_mbps = bands.best("median", protect=options.protect).mbps("median")
    best_p10_mbps = bands.best("p10", protect=options.protect).mbps("p10")
    return [
        variant_name(shade, options),
        percent_above_text(variant_mbps("median"), paper_mbps("median")),
        percent_above_text(variant_mbps("mean"), paper_mbps("mean")),
        times_text(variant_mbps("p10"), paper_mbps("p10")),
        variant_mbps("p10").minus(bands.paper.mbps("p10")).text(),
        times_text(variant_mbps("median"), best_median_mbps),
        variant_mbps("p10").minus(best_p10_mbps).text(),
    ]


def _about_best_split_bands(findings: SnapshotFindings) -> Iterator[str]:
    """Yield a sentence that names the best split bands, and another for those that protect."""
    bands = findings.split_bands()
    for protect in sorted({False, *(options.protect for options in findings.plan.grid.variants)}):
        for_median = bands.best("median", protect=protect).configuration.name
        for_p10 = bands.best("p10", protect=protect).configuration.name
        subject = "With protect, it" if protect else "The best split band"
        yield f"{subject} is {for_median} for the median, and {for_p10} for p10."


def _cap_table(findings: SnapshotFindings, variants: list[tuple[Shade, Options]]) -> Table:
    rows = []
    for shade, options in variants:
        pooled = findings.variant(shade, options)
        caps = [cell.result.cap for cell in pooled.cells if cell.result.cap]
        if caps:
            within = pooled.mean_of(within_cap_percent).text(2)
            worst = ratio_db_text(max(cap.worst_inr_db for cap in caps))
            unmeetable = pooled.mean_of(unmeetable_percent).text()
            rows.append([variant_name(shade, options), within, worst, unmeetable])
    header = ["Method", "UEs within it, %", "Worst INR, dB", "BSs that cannot meet it, %"]
    return Table("The INR cap, on the true channels.", header, rows)
