"""A table as every report has it, and the texts of its cells."""

from dataclasses import dataclass

from fiveshades.basics import FLOOR_DB
from fiveshades.model.sharing import RULES
from fiveshades.study.report.escaping import for_latex, for_markdown
from fiveshades.study.sweep import Bracketed, Estimate, ratio

SHADE_NAMES = {shade: f"{shade} {rules.name}" for shade, rules in RULES.items()}
NO_RATIO = "no ratio"  # where the divisor may be next to nothing


@dataclass(frozen=True)
class Table:
    """A table of plain text, which may hold operators' names. One with no rows is not shown."""

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: tuple[str, ...] = ()  # sentences that stand under it
    findings: tuple[str, ...] = ()  # sentences that stand before it
    label_columns: int = 1  # how many columns hold text, before those with figures

    @staticmethod
    def parts(cell: str) -> tuple[str, str]:
        """Return a cell's figure and its bracket, or its whole text if it is no such figure."""
        if not isinstance(cell, Bracketed):
            return cell, ""
        figure, _, bracket = cell.partition(" (")
        return figure, f"({bracket}"

    def markdown(self) -> str:
        """Return the table as Markdown, with its title above it."""
        above = (f"{for_markdown(text)}\n\n" for text in (*self.findings, self.title))
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        rows = (f"| {' | '.join(map(for_markdown, line))} |\n" for line in lines)
        notes = (f"\n{for_markdown(note)}\n" for note in self.notes)
        return "".join([*above, *rows, *notes])

    def latex(self) -> str:
        """Return the table as a LaTeX float for the booktabs package."""
        alignment = ("l" * self.label_columns).ljust(len(self.header), "r")
        lines = [
            r"\begin{table*}",
            r"\centering",
            rf"\caption{{{for_latex(self.title)}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            _latex_row(self.header),
            r"\midrule",
            *map(_latex_row, self.rows),
            r"\bottomrule",
            r"\end{tabular}",
            *(rf"\par\smallskip {for_latex(note)}" for note in (*self.findings, *self.notes)),
            r"\end{table*}",
        ]
        return "\n".join(lines) + "\n"


def _latex_row(cells: list[str]) -> str:
    return " & ".join(map(for_latex, cells)) + r" \\"


def ratio_db_text(ratio_db: float) -> str:
    """Return an INR or an I/N for a table. `FLOOR_DB` stands for no interference at all."""
    return "none" if ratio_db <= FLOOR_DB else f"{ratio_db:.1f}"


def times_text(rate_mbps: Estimate, base_mbps: Estimate) -> str:
    """Return one rate as a multiple of another, for a table."""
    times = ratio(rate_mbps, base_mbps)
    return times.text(2) if times else NO_RATIO


def percent_above_text(rate_mbps: Estimate, base_mbps: Estimate) -> str:
    """Return by how many percent one rate exceeds another, for a table."""
    return rate_mbps.gain_percent(base_mbps).text() if ratio(rate_mbps, base_mbps) else NO_RATIO
