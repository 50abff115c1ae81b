"""A study's data with a row for each UE and cell, from which its rates can be recomputed."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute
import pyarrow.csv
import pyarrow.parquet

from fiveshades.model.evaluation import Result
from fiveshades.model.sharing import describe
from fiveshades.scenario import Scenario
from fiveshades.study.report.escaping import FORMULA_START, QUOTED_START, is_like_formula
from fiveshades.study.sweep import (
    ComparisonFindings,
    ComparisonPlan,
    Entry,
    SensitivityFindings,
    SnapshotCell,
    SnapshotFindings,
    SweepPoint,
    plugin_label,
)

UE_FILES = ("ues.csv", "ues.parquet", "split_bands.csv", "split_bands.parquet")
_USERS_TEXT_COLUMNS = ("operator", "bs", "options", "precoder", "scheduler")
_WEIGHT_COLUMNS = ("mu", "xi")


def ue_files(findings: SnapshotFindings) -> dict[str, bytes]:
    """Return the files of the cells that the grid names, and apart from them of all split bands.

    Each comes as CSV, and as Parquet with the study's manifest in its metadata.
    """
    plan = findings.plan
    best_mu = findings.best_mu
    manifest = findings.folder.manifest_file.read_bytes()

    def table_of(cell: SnapshotCell) -> pa.Table:
        best = plan.at_best_mu(cell.shade, cell.options, cell.setup.layers, best_mu)
        return _cell_table(plan.scenario, cell, findings.folder[cell].result, cell.mu == best.mu)

    files = {}
    groups = {"ues": plan.requested_cells(best_mu), "split_bands": plan.split_band_cells(best_mu)}
    for stem, cells in groups.items():
        table = _joined(map(table_of, cells))
        files[f"{stem}.csv"] = spreadsheet_csv(table)
        files[f"{stem}.parquet"] = _parquet(table, manifest)
    return files


def sensitivity_ues_csv(findings: SensitivityFindings) -> bytes:
    """Return all cells of a sensitivity study, with their row's name in a first column."""
    plan = findings.plan
    tables = []
    for row in plan.rows:
        for cell in plan.cells(row):
            table = _cell_table(plan.scenario, cell, findings.folder[cell].result, is_best_mu=False)
            table = table.drop_columns(["best_mu", "sounding_noise_db"])  # neither is swept
            tables.append(table.add_column(0, "condition", pa.repeat(row, len(table))))
    return spreadsheet_csv(_joined(tables))


def comparison_ue_files(findings: ComparisonFindings) -> dict[str, bytes]:
    """Return the files of the methods that were asked for, and apart from them of all split bands.

    Each row is led by its method, and by a column for each swept key.
    """
    plan = findings.plan
    manifest = findings.folder.manifest_file.read_bytes()
    tables: dict[str, list[pa.Table]] = {"ues": [], "split_bands": []}
    for lineup in plan.lineups:
        for stem, entries in (("ues", lineup.asked), ("split_bands", lineup.split_bands)):
            for entry in entries:
                tables[stem] += [
                    _entry_table(lineup.point, entry, cell, findings.folder[cell].result)
                    for cell in plan.cells_of(entry)
                ]
    users_columns = [*_USERS_TEXT_COLUMNS, "method", *keys_with_formulas(plan)]
    files = {}
    for stem, parts in tables.items():
        table = _joined(parts)
        files[f"{stem}.csv"] = spreadsheet_csv(table, users_columns)
        files[f"{stem}.parquet"] = _parquet(table, manifest)
    return files


def keys_with_formulas(plan: ComparisonPlan) -> list[str]:
    """Return the swept keys with a value like a formula. A negative number beside text is none."""
    return [
        key
        for key in plan.keys
        if any(is_like_formula(str(lineup.point.labels[key])) for lineup in plan.lineups)
    ]


def _entry_table(point: SweepPoint, entry: Entry, cell: SnapshotCell, result: Result) -> pa.Table:
    """Return a row for each UE of one cell of a comparison."""
    table = _cell_table(entry.scenario, cell, result, is_best_mu=False)
    table = table.drop_columns(["best_mu", "sounding_noise_db"])  # neither is swept
    # A swept weight's column has the swept value, also in the rows that take no such weight.
    swept_weights = {name: f"{name}_used" for name in _WEIGHT_COLUMNS if name in point.labels}
    table = table.rename_columns(swept_weights)
    for index, (name, value) in enumerate({"method": entry.method, **point.labels}.items()):
        table = table.add_column(index, name, pa.repeat(value, len(table)))
    return table.append_column("private_share_used", pa.repeat(result.private_share, len(table)))


def _cell_table(
    scenario: Scenario, cell: SnapshotCell, result: Result, is_best_mu: bool
) -> pa.Table:
    """Return a row for each UE of a cell, between the columns that say which cell it is."""
    setup = cell.setup
    leading = {
        "seed": setup.seed,
        "layers": setup.layers,
        "shade": cell.shade,
        "mu": result.mu,
        "xi": result.xi,
        "best_mu": is_best_mu,
        "states": cell.states,
        "precoder": plugin_label(scenario.precoder.plugin or setup.precoder),
        "sounding_noise_db": setup.sounding_noise_db,
    }
    trailing: dict[str, Any] = {
        "options": ", ".join(filter(None, [describe(cell.options), cell.remedy])),
        "engine": result.engine,
        "scheduler": plugin_label(scenario.scheduler.plugin or "built-in"),
    }
    # The streams come last, so that the other columns keep their places.
    rows = [
        leading | ue.model_dump(exclude={"streams"}) | trailing | {"streams": ue.streams}
        for ue in result.ues
    ]
    return pa.Table.from_pylist(rows)


def _joined(tables: Iterable[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables, promote_options="default").combine_chunks()


def spreadsheet_csv(table: pa.Table, users_columns: Sequence[str] = _USERS_TEXT_COLUMNS) -> bytes:
    """Return a table as CSV, in which no text of the users' columns is taken for a formula."""
    for name in users_columns:
        text = pyarrow.compute.replace_substring_regex(table[name], FORMULA_START, QUOTED_START)
        table = table.set_column(table.column_names.index(name), name, text)
    file = io.BytesIO()
    pyarrow.csv.write_csv(table, file)
    return file.getvalue()


def _parquet(table: pa.Table, manifest: bytes) -> bytes:
    file = io.BytesIO()
    pyarrow.parquet.write_table(table.replace_schema_metadata({"fiveshades": manifest}), file)
    return file.getvalue()
