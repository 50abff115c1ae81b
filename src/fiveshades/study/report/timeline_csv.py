"""The data of a study in simulated time, from which every figure of its report follows.

Operators and incumbents are numbers here, so that no name is a formula in a spreadsheet.
"""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from fiveshades.model.sharing import describe
from fiveshades.model.timeline import TimelineResult
from fiveshades.study.sweep import Setting, TimelineFindings

FORMAT_VERSION = 1  # of each file
# S0 with own nulls has its own name in the column `shade`, so that S0 there is the paper's alone.
_OWN_NULLS = "S0 own nulls"
_SETTING_COLUMNS = ("speed_kmh", "delay_s", "period_s", "ideal_link", "budget_bytes")
_OPERATOR_COLUMNS = (
    "offered_mbps",
    "served_mbps",
    "resource_use",
    "retransmissions",
    "overloaded_ues",
    "exchange_bps",
)
Row = dict[str, Any]
RowMaker = Callable[[int, Setting, TimelineResult], Iterator[Row]]  # the int numbers the setting


def _operator_rows(number: int, setting: Setting, result: TimelineResult) -> Iterator[Row]:
    method = describe(setting.method)
    for index, operator in enumerate(result.operators):
        others_mbps = [mbps for other, mbps in enumerate(setting.loads_mbps) if other != index]
        statistics = {
            f"{quantity}_{figure}": getattr(getattr(operator, quantity), figure, None)
            for quantity in ("upt_mbps", "delay_ms")
            for figure in ("p5", "median", "mean")
        }
        ues = [ue for ue in result.ues if ue.operator == operator.name]
        row = {
            "shade": _OWN_NULLS if setting.own_nulls else setting.shade,
            **{name: getattr(setting, name) for name in _SETTING_COLUMNS},
            "seed": result.seed,
            "operator": index,
            "load_mbps": setting.loads_mbps[index],
            "others_mbps": sum(others_mbps) / len(others_mbps) if others_mbps else None,
            **{name: getattr(operator, name) for name in _OPERATOR_COLUMNS},
            **statistics,
            "protect": setting.protect,
            "setting": number,
            "ues": operator.ues,
            "ues_with_files": sum(ue.upt_mbps is not None for ue in ues),
            "all_retransmissions": result.retransmissions,
        }
        if method:  # a study of the paper's method keeps the columns of earlier releases
            row["options"] = method
        if setting.method.private_share:
            row["private_share_used"] = result.private_share
        yield row


def _ue_rows(number: int, setting: Setting, result: TimelineResult) -> Iterator[Row]:
    names = [operator.name for operator in result.operators]
    for ue in result.ues:
        yield {
            "setting": number,
            "seed": result.seed,
            "operator": names.index(ue.operator),
            "ue": ue.ue,
            "upt_mbps": ue.upt_mbps,
        }


def _incumbent_rows(number: int, setting: Setting, result: TimelineResult) -> Iterator[Row]:
    for index, incumbent in enumerate(result.incumbents):
        yield {
            "setting": number,
            "seed": result.seed,
            "incumbent": index,
            "in_db": incumbent.in_db,
            "limit_db": incumbent.limit_db,
            "protected": incumbent.protected,
        }


CSV_FILES: dict[str, RowMaker] = {
    "timeline.csv": _operator_rows,
    "timeline_ues.csv": _ue_rows,
    "timeline_incumbents.csv": _incumbent_rows,
}


def _as_csv(rows: Sequence[Row]) -> bytes:
    text = io.StringIO()
    columns = dict.fromkeys(name for row in rows for name in row)  # S0 has fewer options
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def csv_files(findings: TimelineFindings, settings: Sequence[Setting]) -> dict[str, bytes]:
    """Return those of `CSV_FILES` that have rows. Their columns `setting` and `seed` join them."""
    files = {}
    for name, rows_of in CSV_FILES.items():
        rows = [
            {"version": FORMAT_VERSION} | row
            for number, setting in enumerate(settings)
            for result in findings.results(setting)
            for row in rows_of(number, setting, result)
        ]
        if rows:
            files[name] = _as_csv(rows)
    return files
