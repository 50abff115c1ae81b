"""The report of a sensitivity study."""

import json
from collections.abc import Mapping

from fiveshades.model.sharing import DESCRIPTIONS, make_policy
from fiveshades.oracle import Source
from fiveshades.scenario import fingerprint, title_of
from fiveshades.study.report.cell_warnings import warnings_of_cells
from fiveshades.study.report.document import (
    Bullets,
    FoldedTable,
    InlineCode,
    Paragraph,
    Report,
    ReportSection,
    Term,
    Warnings,
    definition,
    file_names,
    operators_on_carrier,
)
from fiveshades.study.report.sensitivity_figure import gain_plot
from fiveshades.study.report.sensitivity_labels import CONDITION_MEANINGS, row_title
from fiveshades.study.report.sensitivity_tables import (
    antenna_tables,
    condition_table,
    figures_csv,
    full_tables,
    gain_tables,
    operator_tables_as_given,
    operator_tables_by_row,
    settings_text,
)
from fiveshades.study.report.tables import SHADE_NAMES
from fiveshades.study.report.ue_files import sensitivity_ues_csv
from fiveshades.study.sweep import (
    NEXT_TO_NOTHING_MBPS,
    SensitivityFindings,
    SensitivityPlan,
    about_intervals,
)

FORMAT_VERSION = 1  # of sensitivity.json and sensitivity.csv
SENSITIVITY_FILES = file_names(
    data=["sensitivity_ues.csv", "sensitivity.csv", "sensitivity.json"],
    tables=["sensitivity"],
    figures=["sensitivity"],
)
_ABOUT_PERCENTILES = Paragraph(
    "Half of the UEs get less than the ",
    Term("median"),
    ", and a tenth get less than the ",
    Term("10th percentile"),
    " (p10). S0's p10 can be 0, so the gain in p10 is drawn as a difference. A table says “no "
    f"ratio” where the divisor may be under {NEXT_TO_NOTHING_MBPS} Mbit/s. If both p10s are 0, "
    "their difference says nothing: compare the share of UEs with next to no service, under “All "
    "figures”.",
)


def sensitivity_report(findings: SensitivityFindings, sources: Mapping[str, Source]) -> Report:
    """Return the report of a finished sensitivity study, given the source of each row."""
    plan = findings.plan
    as_given = operator_tables_as_given(findings)
    by_row = list(operator_tables_by_row(findings))
    gains = [*gain_tables(findings), *antenna_tables(findings)]
    full = list(full_tables(findings))
    warnings = [*findings.folder.warnings, *_cell_warnings(findings)]
    folded = [FoldedTable("Each operator, condition by condition", table) for table in by_row]
    sections = [
        _opening(plan, warnings),
        ReportSection("What each operator gains or loses", [*as_given, *folded]),
        ReportSection("All operators together", [gain_plot(findings)]),
        ReportSection("How to read it", [_shades(plan), _ABOUT_PERCENTILES, _about_drops(plan)]),
        _conditions(plan),
        ReportSection("The gains", gains),
        ReportSection("All figures", full, stacked=True),
    ]
    headline = [*as_given, *by_row, *gains]
    return Report(
        plan.scenario,
        sections,
        headline=headline,
        table_files={"sensitivity": [*headline, *full, condition_table(plan)]},
        data_files={
            "sensitivity.csv": figures_csv(findings),
            "sensitivity.json": _rows_json(plan, sources),
            "sensitivity_ues.csv": sensitivity_ues_csv(findings),
        },
        warnings=warnings,
    )


def _opening(plan: SensitivityPlan, warnings: list[str]) -> ReportSection:
    title = f"What cooperation is worth in {title_of(plan.scenario)}, condition by condition"
    about = Paragraph(
        f"{operators_on_carrier(plan.scenario)} either split the band (S0), or all use the whole "
        "of it. This page compares the rates that their users (UEs) get in a simulation: first in "
        "an ideal world, then under each condition of the field, and last under all of them."
    )
    return ReportSection(title, [about, Warnings(warnings, folds=True)])


def _shades(plan: SensitivityPlan) -> Bullets:
    """Return what each shade means, with its weights."""
    own_nulls = make_policy("S0", plan.fixed_mu, options={"own_nulls": True})
    best_split_band = (
        "The best S0 of any method here, without or with own nulls: a BS then nulls its own "
        "operator's UEs in other cells, which needs no cooperation. Its fixed mu is "
        f"{own_nulls.mu:g}. Each operator picks its own."
    )
    items = [
        definition(SHADE_NAMES["S0"], DESCRIPTIONS["S0"]),
        definition("Best split band", best_split_band),
    ]
    for shade in plan.grid.shades:
        if shade != "S0":
            policy = make_policy(shade, plan.fixed_mu)
            weights = f" Fixed weights are mu {policy.mu:g} and xi {policy.xi:g}."
            items.append(definition(SHADE_NAMES[shade], DESCRIPTIONS[shade], weights))
    return Bullets(items)


def _about_drops(plan: SensitivityPlan) -> Paragraph:
    grid = plan.grid
    return Paragraph(
        "A ",
        Term("drop"),
        f" is one random placement of the UEs. There are {grid.drops}, from seed "
        f"{grid.first_seed}, with the {plan.scenario.precoder.engine} engine, the joint states "
        f"{grid.states} and at most {grid.layers[0]} UEs at once on a base station (BS). "
        f"{about_intervals(grid.drops)} No interval covers another city, other sites or errors of "
        "the model.",
    )


def _conditions(plan: SensitivityPlan) -> ReportSection:
    items = [
        definition(
            row_title(name),
            f"{CONDITION_MEANINGS[name]} ",
            InlineCode(settings_text(plan.scenario, name)),
        )
        for name in plan.conditions
    ]
    ideal = "The ideal row is the same scenario with all these settings at their defaults."
    return ReportSection("The conditions", [Paragraph(ideal), Bullets(items)])


def _cell_warnings(findings: SensitivityFindings) -> list[str]:
    plan = findings.plan
    labelled = [
        (f"{row_title(row)}, {cell.shade}", findings.folder[cell].result)
        for row in plan.rows
        for cell in plan.cells(row)
    ]
    return warnings_of_cells(labelled, plan.scenario)


def _rows_json(plan: SensitivityPlan, sources: Mapping[str, Source]) -> bytes:
    """Return each row's scenario, the provenance of its channels and the names of its cells."""
    rows = {
        name: {
            "scenario_fingerprint": fingerprint(row.scenario),
            "scenario": row.scenario.model_dump(mode="json"),
            "channels": {
                "settings": sources[name].settings,
                "provenance": sources[name].provenance,
            },
            "cells": [cell.name for cell in plan.cells(name)],
        }
        for name, row in plan.rows.items()
    }
    return json.dumps({"version": FORMAT_VERSION, "rows": rows}, indent=1).encode()
