"""A table as every report has it, and a study's tables of all UEs' rates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from fiveshades.basics import FLOOR_DB
from fiveshades.model.sharing import RULES, Shade
from fiveshades.study.report.lettering import for_latex, for_markdown
from fiveshades.study.sweep import (
    PAPER_STATES,
    Bracketed,
    Estimate,
    Findings,
    Pooled,
    about_intervals,
    ratio,
)

SHADE_NAMES = {shade: f"{shade} {rules.name}" for shade, rules in RULES.items()}
_RATES = ("p10", "median", "p95", "mean")
_S4_AND_S3: tuple[Shade, Shade] = ("S4", "S3")
NO_RATIO = "no ratio"  # where the divisor may be next to nothing
_ABOUT_INR = (
    "The median INR over time counts a UE as often as it is scheduled. That over UEs counts each "
    "once, and is the median of inr_db in ues.csv. The two may rank the shades differently."
)


@dataclass(frozen=True)
class Table:
    """Plain text, which may hold operators' names."""

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: tuple[str, ...] = ()  # sentences that stand under it
    findings: tuple[str, ...] = ()  # sentences that stand before it
    labels: int = 1  # how many columns hold text, before those with figures

    @staticmethod
    def parts(cell: str) -> tuple[str, str]:
        """Return a cell's figure and its bracket, or its whole text if it is no such figure."""
        if not isinstance(cell, Bracketed):
            return cell, ""
        figure, _, bracket = cell.partition(" (")
        return figure, f"({bracket}"

    def markdown(self) -> str:
        """With the title above it."""
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        rows = (f"| {' | '.join(map(for_markdown, line))} |\n" for line in lines)
        notes = (f"\n{for_markdown(note)}\n" for note in self.notes)
        before = (f"{for_markdown(text)}\n\n" for text in (*self.findings, self.title))
        return "".join([*before, *rows, *notes])

    def latex(self) -> str:
        """A float for the booktabs package."""
        header, *rows = (
            " & ".join(map(for_latex, line)) + r" \\" for line in [self.header, *self.rows]
        )
        alignment = ("l" * self.labels).ljust(len(self.header), "r")
        lines = [
            r"\begin{table*}",
            r"\centering",
            rf"\caption{{{for_latex(self.title)}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
            r"\end{tabular}",
            *(rf"\par\smallskip {for_latex(note)}" for note in (*self.findings, *self.notes)),
            r"\end{table*}",
        ]
        return "\n".join(lines) + "\n"


def ratio_db_text(ratio_db: float) -> str:
    """Return an INR or an I/N for a table. Results hold no interference at all as a floor."""
    return "none" if ratio_db <= FLOOR_DB else f"{ratio_db:.1f}"


def times_text(rate: Estimate, base: Estimate) -> str:
    """Return one rate as a multiple of another, for a table."""
    times = ratio(rate, base)
    return times.text(2) if times else NO_RATIO


def percent_above_text(rate: Estimate, base: Estimate) -> str:
    """Return by how much one rate exceeds another, for a table."""
    return rate.gain_percent(base).text() if ratio(rate, base) else NO_RATIO


def _inr_text(inr_db: Estimate) -> str:
    if inr_db.value <= FLOOR_DB or inr_db.interval[0] <= FLOOR_DB:
        return ratio_db_text(inr_db.value)
    return inr_db.text()


def _rate_row(name: str, mu: float | None, pooled: Pooled) -> list[str]:
    return [
        name,
        "-" if mu is None else f"{mu:g}",
        *(pooled.estimate(figure).text() for figure in _RATES),
        *(_inr_text(pooled.estimate("median", quantity)) for quantity in ("inr", "ue_inr")),
    ]


def rate_tables(findings: Findings) -> list[Table]:
    """Each shade at its best mu: a table for each estimator and L, the main one first."""
    plan = findings.plan
    tables: list[Table] = []
    header = ["Shade", "Best mu", "p10", "Median", "p95", "Mean"]
    header += ["Median INR over time, dB", "Median INR over UEs, dB"]
    for layers in dict.fromkeys([plan.main_layers, *plan.grid.layers]):
        for estimator, states in findings.estimators.items():
            rows = []
            for shade in plan.grid.shades:
                pooled = findings.at_best_mu(shade, layers, states)
                rows.append(_rate_row(SHADE_NAMES[shade], findings.best[layers, shade], pooled))
            best = findings.split_bands(states).at_layers(layers).best("median")
            name = f"Best split band by the median: {best.choice.method}"
            rows.append(_rate_row(name, best.choice.mu, best.pooled))
            title = (
                f"All UEs' rates in Mbit/s at L = {layers}, with the states {estimator}, over "
                f"{plan.grid.drops} drop(s). {about_intervals(plan.grid.drops)}"
            )
            tables.append(Table(title, header, rows, notes=() if tables else (_ABOUT_INR,)))
    return tables


def _against_split_bands(findings: Findings, states: str) -> Iterator[tuple[str, str]]:
    bands = findings.split_bands(states)
    best = bands.best("median")
    yield "The best split band, by the median", best.choice.name
    for shade in findings.shared:
        for layers in findings.layers_to_show(shade):
            median = findings.at_best_mu(shade, layers, states).estimate()
            name = shade if layers == findings.plan.main_layers else f"{shade} at L = {layers}"
            yield f"Median of {name} over S0, times", times_text(median, bands.paper.mbps("median"))
            yield (
                f"Median of {name} over the best split band, times",
                times_text(median, best.mbps("median")),
            )


def _comparisons(findings: Findings, states: str) -> Iterator[tuple[str, str]]:
    shades, plan = set(findings.plan.grid.shades), findings.plan

    def median(shade: Shade, quantity: Literal["rate", "inr"] = "rate") -> Estimate:
        return findings.at_best_mu(shade, states=states).estimate("median", quantity)

    if findings.shared:
        yield from _against_split_bands(findings, states)
    if {"S1", "S3"} <= shades:
        yield "Median of S3 over S1, times", times_text(median("S3"), median("S1"))
    if {"S2", "S3"} <= shades:
        yield "Median of S2 above S3, %", percent_above_text(median("S2"), median("S3"))
    if {"S1", "S3"} <= shades:
        s1 = median("S1", "inr")
        s3 = median("S3", "inr")
        fall = s1.minus(s3).text() if min(s1.value, s3.value) > FLOOR_DB else NO_RATIO
        yield "Fall of the median INR over time from S1 to S3, dB", fall
    for figure in ("mean", "median") if {"S3", "S4"} <= shades else ():
        for layers in plan.grid.layers:
            s4, s3 = (findings.at_best_mu(s, layers, states).estimate(figure) for s in _S4_AND_S3)
            yield f"{figure.title()} of S4 above S3 at L = {layers}, %", percent_above_text(s4, s3)


def comparison_table(findings: Findings) -> Table:
    """The quantities that the paper's claims are about."""
    columns = [list(_comparisons(findings, states)) for states in findings.estimators.values()]
    rows = [[row[0][0], *(text for _, text in row)] for row in zip(*columns, strict=True)]
    if findings.plan.grid.top_k:
        shade = findings.plan.probe_shade
        top = findings.at_best_mu(shade, states=PAPER_STATES)
        own = findings.at_best_mu(shade)
        bias = percent_above_text(top.estimate(), own.estimate())
        masses = [100 * (cell.result.states.probability_mass or 0) for cell in top.cells]
        rows.append([f"Median of {shade} above the first column's, %", "-", bias])
        rows.append(
            [
                "Probability that the states hold, %, least and most",
                "-",
                f"{min(masses):.0f} and {max(masses):.0f}",
            ]
        )
    title = (
        f"All operators together: each shade at its best mu, at L = {findings.plan.main_layers} "
        "unless stated."
    )
    return Table(title, ["Quantity", *(f"States {name}" for name in findings.estimators)], rows)
