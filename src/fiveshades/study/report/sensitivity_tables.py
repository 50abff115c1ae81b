"""A sensitivity study's tables, and its figures as CSV.

A `row` names the field conditions that are on, as in `SensitivityPlan`. A `method` is a set of
options, and a `figure` is a statistic of the UEs' rates, such as the median.
"""

import csv
import io
import json
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from fiveshades.model.sharing import Options, Shade, describe
from fiveshades.scenario import Scenario, settings_of
from fiveshades.study.report.escaping import for_spreadsheet
from fiveshades.study.report.operators import operator_tables
from fiveshades.study.report.sensitivity_labels import method_title, row_title
from fiveshades.study.report.tables import NO_RATIO, Table, times_text
from fiveshades.study.sweep import (
    ALL,
    ALL_BUT_UE_ANTENNAS,
    ANTENNA_SHADES,
    IDEAL,
    UE_ANTENNAS,
    UNSERVED_MBPS,
    Estimate,
    SensitivityFindings,
    SensitivityPlan,
    falls_short,
    ratio,
)


class _FigureColumn(NamedTuple):
    title: str
    digits: int


_COLUMNS = {  # by their names in the CSV file
    "median_mbps": _FigureColumn("Median, Mbit/s", 1),
    "median_times_s0": _FigureColumn("Median, times S0's", 2),
    "median_above_s0_mbps": _FigureColumn("Median above S0's, Mbit/s", 1),
    "p10_mbps": _FigureColumn("p10, Mbit/s", 1),
    "p10_times_s0": _FigureColumn("p10, times S0's", 2),
    "p10_above_s0_mbps": _FigureColumn("p10 above S0's, Mbit/s", 1),
    "mean_mbps": _FigureColumn("Mean, Mbit/s", 1),
    "unserved_percent": _FigureColumn(f"UEs under {UNSERVED_MBPS:g} Mbit/s, %", 1),
    "median_times_best_split": _FigureColumn("Median, times the best split", 2),
    "p10_above_best_split_mbps": _FigureColumn("p10 above the best split, Mbit/s", 1),
}
_GAIN_WORDS = {  # what a table of gains shows, and the unit
    "median": ("the median of all UEs' rates, as a multiple of a split band's", "times"),
    "p10": ("the 10th percentile of all UEs' rates, less a split band's", "Mbit/s more"),
}
_ANTENNA_ROWS = {  # the row with one UE antenna, and the same with several
    "Ideal": (IDEAL, UE_ANTENNAS),
    "All others on": (ALL_BUT_UE_ANTENNAS, ALL),
}


def _text(estimate: Estimate | None, digits: int = 1) -> str:
    return NO_RATIO if estimate is None else estimate.text(digits)


def gain_tables(findings: SensitivityFindings) -> Iterator[Table]:
    """Yield what the figure shows: each method's gains in the median, and in p10."""
    for method, (figure, (subject, unit)) in product(findings.plan.methods, _GAIN_WORDS.items()):
        rows = [
            [row_title(row), *cells]
            for row in findings.plan.shown_rows
            for cells in _gain_rows(findings, row, method, figure, None)
        ]
        header = ["Condition", "Split band", "Mbit/s"]
        header += [f"{shade}, {unit}" for shade in findings.shared_shades]
        yield Table(f"{method_title(method)}: {subject}.", header, rows, label_columns=2)


def _gain_rows(
    findings: SensitivityFindings, row: str, method: Options, figure: str, operator: str | None
) -> Iterator[list[str]]:
    """Yield the shades' gains over a plain split band, and over the best one."""
    rates_mbps = [
        findings.contender(row, shade, method).mbps(figure, operator)
        for shade in findings.shared_shades
    ]
    # One operator is compared with the paper's S0, and all UEs together with S0 under the method.
    plain = findings.split_bands(row).paper if operator else findings.contender(row, "S0", method)
    best = findings.best_split_band(row, method, figure, operator)
    for prefix, band in (("", plain), ("Best: ", best)):
        base_mbps = band.mbps(figure, operator)
        if figure == "p10":  # which can be 0 on a split band, and so has no ratio
            gains = [rate.minus(base_mbps).text() for rate in rates_mbps]
        else:
            gains = [times_text(rate, base_mbps) for rate in rates_mbps]
        yield [prefix + band.configuration.method, base_mbps.text(), *gains]


def operator_tables_as_given(findings: SensitivityFindings) -> list[Table]:
    """Return each operator's own gains in the scenario itself, with all its conditions on."""
    plan = findings.plan
    row = plan.shown_rows[-1]
    sharing = {}
    for shade, method in product(findings.shared_shades, plan.methods):
        contender = findings.contender(row, shade, method)
        sharing[contender.configuration.method] = contender
    bands = findings.split_bands(row)
    return operator_tables(sharing, bands, plan.operators, where=" with all conditions on")


def operator_tables_by_row(findings: SensitivityFindings) -> Iterator[Table]:
    """Yield each operator's own gains under each condition: a table for each method."""
    plan = findings.plan
    header = ["Operator", "Condition", "Split band", "Mbit/s"]
    header += [f"{shade}, times" for shade in findings.shared_shades]
    for method in plan.methods:
        rows = [
            [operator, row_title(row), *cells]
            for operator, row in product(plan.operators, plan.shown_rows)
            for cells in _gain_rows(findings, row, method, "median", operator)
        ]
        title = (
            f"{method_title(method)}: each operator's own median UE rate, as a multiple of that on "
            "the paper's split band and on its best one."
        )
        losses = (_where_it_loses(findings, method, operator) for operator in plan.operators)
        yield Table(title, header, rows, findings=tuple(filter(None, losses)), label_columns=3)


def _where_it_loses(findings: SensitivityFindings, method: Options, operator: str) -> str:
    """Return sentences on the rows in which an operator's median falls, or nothing if in none."""

    def loses(row: str, shade: Shade) -> bool:
        best = findings.best_split_band(row, method, "median", operator)
        rate_mbps = findings.contender(row, shade, method).mbps("median", operator)
        return falls_short(rate_mbps, best.mbps("median", operator))

    all_rows = findings.plan.shown_rows
    shades_by_place: dict[str, list[str]] = {}
    for shade in findings.shared_shades:
        titles = [row_title(row) for row in all_rows if loses(row, shade)]
        if titles:
            place = "every row" if len(titles) == len(all_rows) else ", ".join(titles)
            shades_by_place.setdefault(place, []).append(shade)
    if not shades_by_place:
        return ""
    places = (f"In {', '.join(shades)}: {place}." for place, shades in shades_by_place.items())
    return (
        f"{method_title(method)}: operator {operator} loses in the median against its best split "
        f"band. {' '.join(places)}"
    )


def antenna_tables(findings: SensitivityFindings) -> Iterator[Table]:
    """Yield how much of S3's gain over S1 the UEs' antennas give S1, with no cooperation."""
    plan = findings.plan
    if not plan.compares_antennas:
        return
    count = plan.scenario.ues.antennas
    header = [
        "Conditions",
        *(f"{shade}, 1 antenna" for shade in ANTENNA_SHADES),
        *(f"{shade}, {count} antennas" for shade in ANTENNA_SHADES),
        "Free share, %",
        f"S3 over S1 with {count}, times",
        f"Best split band, {count} antennas",
        "Which is",
    ]
    for method in plan.methods:
        rows = [
            [f"{name}, {figure}", *_antenna_cells(findings, single, several, method, figure)]
            for name, (single, several) in _ANTENNA_ROWS.items()
            if single in plan.rows
            for figure in ("median", "p10", "mean")
        ]
        title = (
            f"{method_title(method)}: UE antennas as a rival to cooperation. Rates are in Mbit/s. "
            f"The free share is what {count} antennas add to S1, over what S3 adds to it with one. "
            "It has no ratio if S3 may add nothing."
        )
        yield Table(title, header, rows)


def _antenna_cells(
    findings: SensitivityFindings, single_row: str, several_row: str, method: Options, figure: str
) -> list[str]:
    """Return the rates with one UE antenna and with several, and what follows from them.

    free share = (S1 with several - S1 with one) / (S3 with one - S1 with one)
    """
    s1_single = findings.mbps(single_row, "S1", method, figure)
    s3_single = findings.mbps(single_row, "S3", method, figure)
    s1_several = findings.mbps(several_row, "S1", method, figure)
    s3_several = findings.mbps(several_row, "S3", method, figure)
    antenna_gain = s1_several.minus(s1_single)
    free_percent = ratio(Estimate(100 * antenna_gain.values), s3_single.minus(s1_single))
    best = findings.best_split_band(several_row, method, figure)
    return [
        *(rate.text() for rate in (s1_single, s3_single, s1_several, s3_several)),
        _text(free_percent, 0),
        times_text(s3_several, s1_several),
        best.mbps(figure).text(),
        best.configuration.method,
    ]


def _figures(
    findings: SensitivityFindings, row: str, shade: Shade, method: Options
) -> dict[str, Estimate | None]:
    """Return those of `_COLUMNS` that a shade has in a row. A ratio over nothing is None."""
    mbps = {name: findings.mbps(row, shade, method, name) for name in ("median", "p10", "mean")}
    figures: dict[str, Estimate | None] = {f"{name}_mbps": rate for name, rate in mbps.items()}
    figures["unserved_percent"] = findings.unserved_percent(row, shade, method)
    if shade == "S0" or "S0" not in findings.plan.rows[row].shades:
        return figures
    for name in ("median", "p10"):
        figures[f"{name}_times_s0"] = findings.times_s0(row, shade, method, name)
        figures[f"{name}_above_s0_mbps"] = findings.above_s0_mbps(row, shade, method, name)
    best_median_mbps = findings.best_split_band(row, method, "median").mbps("median")
    best_p10_mbps = findings.best_split_band(row, method, "p10").mbps("p10")
    figures["median_times_best_split"] = ratio(mbps["median"], best_median_mbps)
    figures["p10_above_best_split_mbps"] = mbps["p10"].minus(best_p10_mbps)
    return figures


def full_tables(findings: SensitivityFindings) -> Iterator[Table]:
    """Yield every figure of every shade: a table for each method."""
    plan = findings.plan
    header = ["Condition, shade", *(column.title for column in _COLUMNS.values())]
    for method in plan.methods:
        rows = []
        for row, shade in product(plan.shown_rows, plan.grid.shades):
            figures = _figures(findings, row, shade, method)
            texts = (
                _text(figures[name], column.digits) if name in figures else "-"
                for name, column in _COLUMNS.items()
            )
            rows.append([f"{row_title(row)}, {shade}", *texts])
        subject = "all figures. Its tables of gains name the best split bands."
        yield Table(f"{method_title(method)}: {subject}", header, rows)


def settings_text(scenario: Scenario, condition: str) -> str:
    """Return a condition's settings, such as `ues.indoor_share=0.8`."""
    settings = settings_of(scenario, condition).items()
    return ", ".join(f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in settings)


def condition_table(plan: SensitivityPlan) -> Table:
    """Return the settings behind each row."""
    rows = [[row_title(name), settings_text(plan.scenario, name)] for name in plan.conditions]
    title = "The conditions. In the ideal row, all these settings have their defaults."
    return Table(title, ["Condition", "Settings"], rows)


def figures_csv(findings: SensitivityFindings) -> bytes:
    """Return a line for each method, row and shade, with each figure and its interval."""
    plan = findings.plan
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    names = [name + ending for name in _COLUMNS for ending in ("", "_low", "_high")]
    writer.writerow(["options", "condition", "shade", *names])
    for method, row in product(plan.methods, plan.rows):
        for shade in plan.rows[row].shades:
            figures = _figures(findings, row, shade, method)
            fields = [field for name in _COLUMNS for field in _csv_fields(figures.get(name))]
            writer.writerow([for_spreadsheet(describe(method)), row, shade, *fields])
    return text.getvalue().encode()


def _csv_fields(estimate: Estimate | None) -> list[float | str]:
    """Return a figure and the ends of its interval. What does not exist is left empty."""
    values = (estimate.value, *estimate.interval) if estimate else (np.nan, np.nan, np.nan)
    return ["" if np.isnan(value) else value for value in values]
