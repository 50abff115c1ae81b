"""A comparison's table as data: a row for each swept point, operator, method and shade."""

import math
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from fiveshades.model.sharing import describe
from fiveshades.study.report.comparison_tables import operator_name
from fiveshades.study.report.ue_files import keys_with_formulas, spreadsheet_csv
from fiveshades.study.sweep import (
    GAIN_FIGURES,
    ComparisonFindings,
    Estimate,
    Lineup,
    Standing,
)

FORMAT_VERSION = 1
TABLE_FILE = "methods.csv"
_USERS_TEXT_COLUMNS = (
    "method",
    "options",
    "operator",
    *(f"{figure}_best_split_band" for figure in GAIN_FIGURES),
)


def comparison_csv(findings: ComparisonFindings) -> bytes:
    """Return every figure of the report, each with its interval in `_low` and `_high`."""
    rows = [
        _row(lineup, standing) for lineup, standings in findings.standings for standing in standings
    ]
    users_columns = [*_USERS_TEXT_COLUMNS, *keys_with_formulas(findings.plan)]
    return spreadsheet_csv(pa.Table.from_pylist(rows), users_columns)


def _row(lineup: Lineup, standing: Standing) -> dict[str, Any]:
    entry = standing.entry
    row = {
        "version": FORMAT_VERSION,
        "method": entry.method,
        **lineup.point.labels,
        "shade": entry.policy.shade,
        "options": describe(entry.policy.options),
        "mu_used": entry.policy.mu,
        "xi_used": entry.policy.xi,
        "added_baseline": entry not in lineup.asked,
        "operator": operator_name(standing.operator),
    }
    for figure, rate_mbps in standing.rates_mbps.items():
        row |= _with_interval(f"{figure}_mbps", rate_mbps)
    row |= _with_interval("under_1_mbps_percent", standing.unserved_percent)
    row |= _with_interval("private_share_used", standing.private_share)
    for figure in GAIN_FIGURES:
        gain = standing.over_split_band[figure]
        row[f"{figure}_best_split_band"] = gain.base.title
        row |= _with_interval(f"{figure}_gain_percent", gain.percent)
        row[f"{figure}_verdict"] = gain.verdict
    row |= _with_interval("lose_a_tenth_percent", standing.losers_percent)
    for figure, gain in standing.over_pooled_network.items():
        row |= _with_interval(f"{figure}_over_pooled_percent", gain.percent)
    return row


def _with_interval(name: str, estimate: Estimate | None) -> Mapping[str, float | None]:
    """Return a figure's three columns, which are empty where it has no value or no interval."""
    values = (estimate.value, *estimate.interval) if estimate else (math.nan,) * 3
    columns = zip((name, f"{name}_low", f"{name}_high"), values, strict=True)
    return {column: value if math.isfinite(value) else None for column, value in columns}
