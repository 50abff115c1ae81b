"""The figures that are kept of a result, how they are stored, and how closely they must agree."""

import json
import math
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1
RESULTS = Path(__file__).parent / "results"

OF_RUN = ["rate_mbps", "sinr_db", "inr_db", "exchanged_bytes", "cap"]
OF_TIMELINE = [
    "offered_mbps",
    "served_mbps",
    "upt_mbps",
    "resource_use",
    "retransmissions",
    "handovers",
    "files",
    "exchange_bps",
    "cap",
]


def figures_of(result: dict[str, Any]) -> dict[str, Any]:
    """Return the frozen figures of a result's JSON, each a value or a list of values."""
    is_timeline = "series" in result
    figures = {}
    for field in OF_TIMELINE if is_timeline else OF_RUN:
        value = result[field]
        if isinstance(value, dict):
            figures |= {f"{field}.{key}": part for key, part in value.items()}
        elif value is not None:
            figures[field] = value

    def keep(group: str, rows: list[dict[str, Any]], *fields: str) -> None:
        if rows:
            figures.update({f"{group}.{field}": [row[field] for row in rows] for field in fields})

    keep("incumbents", result["incumbents"], "mean_db", "in_db", "protected")
    if is_timeline:
        keep("ues", result["ues"], "bs", "served_mbps", "upt_mbps")
        figures["delay_ms.mean"] = (result["delay_ms"] or {}).get("mean")
    else:
        keep("ues", result["ues"], "rate_mbps", "scheduled_share")
        keep("operators", result["operators"], "min_service")
    audited = [operator["leakage"] for operator in result["operators"] if operator["leakage"]]
    keep("audit", audited, "flagged", "misreports", "measured_db", "expected_db")
    return figures


def _tolerance(figure: str) -> tuple[float, float]:
    """Return the relative and the absolute tolerance of a figure.

    Other BLAS kernels and vector instructions move a UE's rate by up to 1e-5 of itself, and by
    up to 1e-3 behind the deep nulls that protect incumbents.
    """
    if figure == "incumbents.in_db":
        return 0, 0.11  # a timeline counts I/N in bins of 0.1 dB
    if "_db" in figure:
        return 0, 0.03
    if figure.startswith("exchange"):
        return 0.01, 0  # one coefficient that rounds the other way changes a compressed size
    if "_mbps" in figure:
        return 4e-3, 0.01
    return 4e-3, 1e-4


def _agrees(figure: str, frozen: Any, computed: Any) -> bool:
    if isinstance(frozen, list) and isinstance(computed, list):
        return len(frozen) == len(computed) and all(
            _agrees(figure, *pair) for pair in zip(frozen, computed, strict=True)
        )
    if type(frozen) in (int, float) and type(computed) in (int, float):
        relative, absolute = _tolerance(figure)
        return math.isclose(frozen, computed, rel_tol=relative, abs_tol=absolute)
    return frozen == computed


def differences(frozen: dict[str, Any], computed: dict[str, Any]) -> list[str]:
    """Return a line for each frozen figure that has moved beyond its tolerance."""
    return [
        f"{figure}: was {value}, is {_rounded(computed.get(figure, 'missing'))}"
        for figure, value in frozen.items()
        if not _agrees(figure, value, computed.get(figure, "missing"))
    ]


def _rounded(value: Any) -> Any:
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value


def save(case: str, figures: dict[str, Any]) -> None:
    """Write a case's figures as JSON with one figure on a line, so that a diff can be read."""
    fields = {"format_version": FORMAT_VERSION} | figures
    lines = [f'  "{name}": {json.dumps(_rounded(value))}' for name, value in fields.items()]
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{case}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def load(case: str) -> dict[str, Any]:
    """Return the figures that were recorded for a case."""
    figures = json.loads((RESULTS / f"{case}.json").read_text())
    version = figures.pop("format_version")
    if version != FORMAT_VERSION:
        raise ValueError(f"{case}.json has format {version}, and only {FORMAT_VERSION} is read.")
    return figures
