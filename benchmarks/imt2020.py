"""Our methods on IMT-2020's dense urban case, against the spectral efficiencies of TR 37.910.

It needs the `sionna` extra, and resumes from its folder: imt2020.py FOLDER [--drops N]
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from common import print_header, print_row
from drops import DropResults, Variant, rates_mbps
from fiveshades.model.evaluation import Result

SCENARIO = Path(__file__).with_suffix(".yaml")
CHANNEL_MHZ = 10  # with its guard bands, as the ITU counts it
# The mean of 11 companies, in bit/s/Hz. imt2020.yaml names the source.
SECTOR_REFERENCE = 11.04
P5_REFERENCE = 0.37


@dataclass(frozen=True)
class Row:
    """A method on the whole band, with what it changes in the scenario."""

    title: str
    layers: int  # the most UEs that a BS serves at once
    options: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)

    def but(self, title: str, settings: dict[str, Any] | None = None, **options: Any) -> "Row":
        """Return the row with another title, and with more settings or options."""
        return replace(
            self,
            title=title,
            options=self.options | options,
            settings=self.settings | (settings or {}),
        )


UNCOORDINATED = {"scheduler.correlation": "same-bs"}
ONE_STREAM = {"ues.streams": 1}
FRESH = {"ues.speed_kmh": 0, "sounding.power_mw": 1e6}
PAPER = Row("the paper's, 6 UEs", 6, {}, UNCOORDINATED | ONE_STREAM)
FAIR = Row("proportional-fair, 6 UEs x 2 streams", 6, {"objective": "proportional-fair"})
PER_PRB = Row("per-PRB, 6 UEs", 6, {}, UNCOORDINATED | ONE_STREAM | {"precoder.kind": "per-prb"})
METHODS = [
    Row("the paper's, 4 UEs", 4, {}, UNCOORDINATED | ONE_STREAM),
    PAPER,
    Row("the paper's, 6 UEs x 2 streams", 6, {}, UNCOORDINATED),
    PER_PRB,
    FAIR.but("proportional-fair, 6 UEs", ONE_STREAM),
    FAIR,
]
# The per-PRB precoder is too slow for this, with a null toward each of 342 UEs on every PRB.
COORDINATED = [
    PAPER.but("the paper's with own nulls", own_nulls=True),
    FAIR.but("proportional-fair with own nulls", own_nulls=True),
]
ABLATIONS = [
    FAIR.but("proportional-fair: fresh, noise-free soundings", FRESH),
    PER_PRB.but("per-PRB: fresh, noise-free soundings", FRESH),
    PER_PRB.but("per-PRB: Shannon's rates, with no overhead", {"link.model": "shannon"}),
    PER_PRB.but("per-PRB: 9 dB less power", {"radio.tx_power_dbm": 32}),
]


def results_of(row: Row, folder: Path, drops: int) -> list[Result]:
    """Return a row's result on each drop. A drop gets its own points and shadowing too."""
    variant = Variant("S0", row.options, row.layers)
    results = []
    for seed in range(drops):
        settings = row.settings | {"tracing.seed": seed}
        ((result,),) = DropResults(folder, str(SCENARIO), settings, [seed]).results([variant])
        results.append(result)
    return results


def against(value: float, reference: float, digits: int) -> str:
    """Return a value, with its distance from the reference."""
    return f"{value:.{digits}f} ({value / reference - 1:+.0%})"


def print_rows(title: str, rows: Sequence[Row], folder: Path, drops: int) -> None:
    """Print a table of spectral efficiencies in bit/s/Hz."""
    print_header(title, "A sector", "Its range over drops", "5th-percentile UE", "Streams at once")
    for row in rows:
        results = results_of(row, folder, drops)
        by_ue = np.hstack(rates_mbps(results)) / CHANNEL_MHZ
        sector_mbps = [np.mean([cell.rate_mbps for cell in result.cells]) for result in results]
        by_drop = np.array(sector_mbps) / CHANNEL_MHZ
        print_row(
            row.title,
            against(by_drop.mean(), SECTOR_REFERENCE, 2),
            f"{by_drop.min():.2f} to {by_drop.max():.2f}",
            against(np.quantile(by_ue, 0.05), P5_REFERENCE, 3),
            f"{np.mean([cell.layers for result in results for cell in result.cells]):.1f}",
        )


def main() -> None:
    """Print the methods, those that coordinate cells, and the ablations."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results are kept")
    parser.add_argument("--drops", type=int, default=1, help="each has 570 UEs")
    arguments = parser.parse_args()
    tables = {"Method": METHODS, "Nulls between cells": COORDINATED, "Ablation": ABLATIONS}
    for title, rows in tables.items():
        print_rows(title, rows, arguments.folder, arguments.drops)


if __name__ == "__main__":
    main()
