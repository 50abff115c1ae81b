"""The tables of all UEs' rates in a study of mu and layers, and of the paper's comparisons.

An estimator is a choice of joint states: the study's own, or the paper's 500 most probable.
"""

from collections.abc import Iterator
from itertools import product

from fiveshades.basics import FLOOR_DB
from fiveshades.model.sharing import Shade
from fiveshades.study.report.tables import (
    NO_RATIO,
    SHADE_NAMES,
    Table,
    percent_above_text,
    ratio_db_text,
    times_text,
)
from fiveshades.study.sweep import (
    PAPER_STATES,
    Estimate,
    PooledCells,
    SnapshotFindings,
    about_intervals,
)

_RATE_FIGURES = ("p10", "median", "p95", "mean")
_RATE_HEADER = [
    "Shade",
    "Best mu",
    "p10",
    "Median",
    "p95",
    "Mean",
    "Median INR over time, dB",
    "Median INR over UEs, dB",
]
_ABOUT_INR = (
    "The median INR over time counts a UE as often as it is scheduled. That over UEs counts each "
    "once, and is the median of inr_db in ues.csv. The two may rank the shades differently."
)
Comparison = tuple[str, str]  # a quantity's name, and its value as text


def rate_tables(findings: SnapshotFindings) -> list[Table]:
    """Return the shades at their best mu: a table for each L and estimator, the main one first."""
    grid = findings.plan.grid
    tables: list[Table] = []
    for layers in dict.fromkeys([findings.plan.main_layers, *grid.layers]):
        for estimator, states in findings.estimators.items():
            title = (
                f"All UEs' rates in Mbit/s at L = {layers}, with the states {estimator}, over "
                f"{grid.drops} drop(s). {about_intervals(grid.drops)}"
            )
            rows = _rate_rows(findings, layers, states)
            tables.append(Table(title, _RATE_HEADER, rows, notes=() if tables else (_ABOUT_INR,)))
    return tables


def _rate_rows(findings: SnapshotFindings, layers: int, states: str) -> list[list[str]]:
    rows = []
    for shade in findings.plan.grid.shades:
        pooled = findings.at_best_mu(shade, layers, states)
        rows.append(_rate_row(SHADE_NAMES[shade], findings.best_mu[layers, shade], pooled))
    best = findings.split_bands(states).at_layers(layers).best("median")
    name = f"Best split band by the median: {best.configuration.method}"
    return [*rows, _rate_row(name, best.configuration.mu, best.pooled)]


def _rate_row(name: str, mu: float | None, pooled: PooledCells) -> list[str]:
    return [
        name,
        "-" if mu is None else f"{mu:g}",
        *(pooled.estimate(figure).text() for figure in _RATE_FIGURES),
        _inr_text(pooled.estimate("median", "inr")),
        _inr_text(pooled.estimate("median", "ue_inr")),
    ]


def _inr_text(inr_db: Estimate) -> str:
    """Return an INR with its interval, unless that reaches down to no interference at all."""
    if inr_db.value <= FLOOR_DB or inr_db.interval[0] <= FLOOR_DB:
        return ratio_db_text(inr_db.value)
    return inr_db.text()


def comparison_table(findings: SnapshotFindings) -> Table:
    """Return the quantities of the paper's findings, with a column for each estimator."""
    columns = [dict(_comparisons(findings, states)) for states in findings.estimators.values()]
    # Every column has the same quantities, in the same order.
    rows = [[quantity, *(column[quantity] for column in columns)] for quantity in columns[0]]
    if findings.plan.grid.top_k:
        rows += _top_k_rows(findings)
    title = (
        f"All operators together: each shade at its best mu, at L = {findings.plan.main_layers} "
        "unless stated."
    )
    return Table(title, ["Quantity", *(f"States {name}" for name in findings.estimators)], rows)


def _comparisons(findings: SnapshotFindings, states: str) -> Iterator[Comparison]:
    shades = set(findings.plan.grid.shades)

    def median(shade: Shade, quantity: str = "rate") -> Estimate:
        return findings.at_best_mu(shade, states=states).estimate("median", quantity)

    if findings.shared_shades:
        yield from _against_split_bands(findings, states)
    if {"S1", "S3"} <= shades:
        yield "Median of S3 over S1, times", times_text(median("S3"), median("S1"))
    if {"S2", "S3"} <= shades:
        yield "Median of S2 above S3, %", percent_above_text(median("S2"), median("S3"))
    if {"S1", "S3"} <= shades:
        s1_db = median("S1", "inr")
        s3_db = median("S3", "inr")
        fall = s1_db.minus(s3_db).text() if min(s1_db.value, s3_db.value) > FLOOR_DB else NO_RATIO
        yield "Fall of the median INR over time from S1 to S3, dB", fall
    if {"S3", "S4"} <= shades:
        yield from _s4_above_s3(findings, states)


def _against_split_bands(findings: SnapshotFindings, states: str) -> Iterator[Comparison]:
    bands = findings.split_bands(states)
    best = bands.best("median")
    yield "The best split band, by the median", best.configuration.name
    for shade in findings.shared_shades:
        for layers in findings.layers_to_show(shade):
            median_mbps = findings.at_best_mu(shade, layers, states).estimate("median")
            name = shade if layers == findings.plan.main_layers else f"{shade} at L = {layers}"
            for band_name, band in (("S0", bands.paper), ("the best split band", best)):
                times = times_text(median_mbps, band.mbps("median"))
                yield f"Median of {name} over {band_name}, times", times


def _s4_above_s3(findings: SnapshotFindings, states: str) -> Iterator[Comparison]:
    for figure, layers in product(("mean", "median"), findings.plan.grid.layers):
        s3_mbps = findings.at_best_mu("S3", layers, states).estimate(figure)
        s4_mbps = findings.at_best_mu("S4", layers, states).estimate(figure)
        name = f"{figure.title()} of S4 above S3 at L = {layers}, %"
        yield name, percent_above_text(s4_mbps, s3_mbps)


def _top_k_rows(findings: SnapshotFindings) -> list[list[str]]:
    """Return the bias of the paper's estimator, and the probability that its states hold."""
    shade = findings.plan.main_shade
    top_k = findings.at_best_mu(shade, states=PAPER_STATES)
    bias = percent_above_text(top_k.estimate(), findings.at_best_mu(shade).estimate())
    mass_percent = [100 * (cell.result.states.probability_mass or 0) for cell in top_k.cells]
    mass = f"{min(mass_percent):.0f} and {max(mass_percent):.0f}"
    return [
        [f"Median of {shade} above the first column's, %", "-", bias],
        ["Probability that the states hold, %, least and most", "-", mass],
    ]
