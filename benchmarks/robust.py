"""What `robust` does in S3 for UEs that move and arrays with calibration errors."""

import argparse

import numpy as np

from common import print_header, print_row
from drops import p10, pooled, rates_mbps
from fiveshades.model.evaluation import DEFAULT_STATES, Result
from fiveshades.model.sharing import describe, make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

MOTION = {"ues.speed_kmh": 30, "sounding.age_s": 0.12, "ues.indoor_share": 0}
CALIBRATION_ERRORS = {"radio.calibration_error_deg": 5, "radio.calibration_error_db": 0}
CAP = {"inr_cap_db": 20}
FAIR = {"objective": "proportional-fair"}
ROBUST = {"robust": True}
TABLES = {"cap": [{}, CAP, CAP | ROBUST], "fair": [FAIR, FAIR | ROBUST]}  # each row's options


def compute(table: str, scenario_name: str, seeds: range, states: str) -> list[tuple[Result, ...]]:
    """Return a table's results by row and drop."""
    scenario = with_settings(load_scenario(scenario_name), MOTION | CALIBRATION_ERRORS)
    generator = make_drop_generator(scenario, open_source(scenario))
    jobs = [Job(make_policy("S3", options=options), states) for options in TABLES[table]]
    by_drop = [
        [outcome.result for outcome in Simulation(scenario, generator.drop(seed)).evaluate(jobs)]
        for seed in seeds
    ]
    return list(zip(*by_drop, strict=True))


def print_table(by_row: list[tuple[Result, ...]]) -> None:
    """Print each row's rates, and how well it keeps the INR cap if it has one."""
    print_header(
        "Row", "p10", "Median", "Median against the first row, %", "Within the cap, %", "Worst, dB"
    )
    first_median = pooled(rates_mbps(by_row[0]), np.median)
    for index, results in enumerate(by_row):
        rates = rates_mbps(results)
        median = pooled(rates, np.median)
        caps = [result.cap for result in results if result.cap]
        print_row(
            "S3, " + (describe(results[0]) or "the paper's"),
            pooled(rates, p10).text(),
            median.text(0),
            median.gain_percent(first_median).text(0) if index > 0 else "",
            pooled([100 * cap.compliance for cap in caps], np.mean).text() if caps else "",
            f"{max(cap.worst_inr_db for cap in caps):.0f}" if caps else "",
        )


def main() -> None:
    """Print the table that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=TABLES, default="fair")
    parser.add_argument("scenario", nargs="?", default="paris")
    parser.add_argument("first_seed", nargs="?", type=int, default=10)
    parser.add_argument("drops", nargs="?", type=int, default=10)
    parser.add_argument("states", nargs="?", default=DEFAULT_STATES)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.drops)
    print_table(compute(arguments.table, arguments.scenario, seeds, arguments.states))


if __name__ == "__main__":
    main()
