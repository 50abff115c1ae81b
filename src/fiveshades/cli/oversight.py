"""Printing how an INR cap was kept and what the audit found, for drops and timelines alike."""

from collections.abc import Sequence

from fiveshades.cli.output import print_table
from fiveshades.model.evaluation import Result
from fiveshades.model.timeline import TimelineResult


def print_inr_caps(results: Sequence[Result] | Sequence[TimelineResult]) -> None:
    """Print how well the INR cap was kept, for results that have one."""
    rows = [
        [
            result.shade,
            f"{result.cap.compliance:.2%}",
            result.cap.worst_inr_db,
            len(result.cap.unmeetable_at),
        ]
        for result in results
        if result.cap
    ]
    if rows:
        print_table(["Shade", "UEs within the cap", "Worst INR", "BSs that cannot meet it"], rows)


def print_audits(results: Sequence[Result] | Sequence[TimelineResult]) -> None:
    """Print each audited operator's measured leakage, beside what its declared shade implies."""
    rows = [
        [
            result.operator_shades.get(operator.name, result.shade),
            operator.name,
            operator.leakage.measured_db,
            operator.leakage.expected_db,
            "FLAGGED" if operator.leakage.flagged else "matches",
        ]
        for result in results
        for operator in result.operators
        if operator.leakage
    ]
    if rows:
        print_table(["Declared", "Operator", "Leakage, dB", "Expected", "Audit"], rows, left=2)
