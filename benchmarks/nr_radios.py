"""What sharing is worth on the radios of `paris-nr`, what each step to them costs, and their time.

The rates take hours, and resume from their folder: nr_radios.py rates FOLDER
The time needs an idle machine, and the exit status is 1 above a limit: nr_radios.py time
"""

import argparse
import os
import sys
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from common import print_header, print_row
from drops import DropResults, Variant, p10, pooled, rates_mbps
from headline import FAIR_AND_ROBUST, OWN_NULLS, print_table
from release import measure_command

SEEDS = range(10, 15)
FEW_SEEDS = range(10, 13)
TIME_RATIO_LIMIT = 3
MEMORY_LIMIT_GB = 8

SPLIT_BAND = Variant("S0", FAIR_AND_ROBUST, 10)
SHARING = Variant("S3", FAIR_AND_ROBUST, 10)
RIVALS = [
    Variant("S0"),
    Variant("S3"),
    Variant("S4"),
    SPLIT_BAND,
    Variant("S0", FAIR_AND_ROBUST | OWN_NULLS, 10),
    Variant("S1", FAIR_AND_ROBUST, 10),
    SHARING,
]

Row = tuple[str, dict[str, Any]]  # a scenario, and changes to it

# Each row adds one thing to the row before. All have 256 chains.
WITHOUT_TDD = {"radio.tdd_pattern": "D"}
WITHOUT_STREAMS = WITHOUT_TDD | {"ues.streams": 1, "sounding.antenna_switching": False}
WITHOUT_LEAKAGE = WITHOUT_STREAMS | {"radio.aclr_db": None, "radio.acs_db": None}
STEPS: dict[str, Row] = {
    "`paris-field`": ("paris-field", {}),
    "Two polarizations": ("paris-field", {"radio.polarizations": 2, "radio.array_rows": 8}),
    "Sub-arrays": ("paris-nr", WITHOUT_LEAKAGE | {"reports.weak_sounding_db": None}),
    "Reported precoders": ("paris-nr", WITHOUT_LEAKAGE),
    "Leakage": ("paris-nr", WITHOUT_STREAMS),
    "Up to four streams": ("paris-nr", WITHOUT_TDD),
    "TDD: `paris-nr`": ("paris-nr", {}),
}
ON_UMA = {"scene.source": "tr38901-uma"}
ASSUMPTIONS: dict[str, Row] = {
    "128 chains": ("paris-nr", {"radio.subarray_rows": 6, "radio.row_spacing": 0.8}),
    "46 dBm": ("paris-nr", {"radio.tx_power_dbm": 46}),
    "UMa, vertical UE antennas": ("paris-nr", ON_UMA),
    "UMa, polarized UE antennas": ("paris-nr", ON_UMA | {"ues.polarizations": 2}),
}


def print_rows(folder: Path, rows: dict[str, Row]) -> None:
    """Print the rates of the split band and of S3 in each row, and the gain in the median."""
    figures = ("median", "p10", "mean", "under 1 Mbit/s, %")
    print_header("", *(f"{shade} {name}" for shade in ("S0", "S3") for name in figures), "Gain, %")
    for title, (scenario, settings) in rows.items():
        by_shade = DropResults(folder, scenario, settings, FEW_SEEDS).results([SPLIT_BAND, SHARING])
        cells = []
        medians = []
        for rates in map(rates_mbps, by_shade):
            all_rates = np.hstack(rates)
            medians.append(pooled(rates, np.median))
            cells += [f"{np.median(all_rates):.1f}", f"{p10(all_rates):.1f}"]
            cells += [f"{all_rates.mean():.0f}", f"{100 * (all_rates < 1).mean():.1f}"]
        split_band, sharing = medians
        print_row(title, *cells, sharing.gain_percent(split_band).text(0))


def print_rates(folder: Path) -> None:
    """Print the tables of the shades, of the steps and of the assumptions."""
    print_table("`paris-nr`", DropResults(folder, "paris-nr", {}, SEEDS), SPLIT_BAND, RIVALS)
    print_rows(folder, STEPS)
    print_rows(folder, ASSUMPTIONS)


def is_within_limits(rounds: int) -> bool:
    """Print the time and memory of `run` on both scenarios, which take turns, and their ratio."""
    environment = dict(os.environ)
    measure_command("run --set ues.per_sector=1", "paris-nr", environment)  # compiles the kernels
    print_header("`paris-field`, s", "GB", "`paris-nr`, s", "GB", "Ratio of the times")
    ratios = []
    most_gb = 0.0
    for _ in range(rounds):
        field_s, field_gb = measure_command("run", "paris-field", environment).values()
        nr_s, nr_gb = measure_command("run", "paris-nr", environment).values()
        ratios.append(nr_s / field_s)
        most_gb = max(most_gb, nr_gb)
        print_row(
            f"{field_s:.0f}", f"{field_gb:.1f}", f"{nr_s:.0f}", f"{nr_gb:.1f}", f"{ratios[-1]:.2f}"
        )
    return median(ratios) <= TIME_RATIO_LIMIT and most_gb <= MEMORY_LIMIT_GB


def main() -> None:
    """Run the part that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    parts.add_parser("rates").add_argument("folder", type=Path, help="where the results are kept")
    parts.add_parser("time").add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if arguments.part == "rates":
        print_rates(arguments.folder)
    elif not is_within_limits(arguments.rounds):
        sys.exit(f"The limits are {TIME_RATIO_LIMIT} times as long, and {MEMORY_LIMIT_GB} GB.")


if __name__ == "__main__":
    main()
