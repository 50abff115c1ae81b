"""What each operator gains by the bargain in simulated time, with files that come and go.

It takes about 20 minutes on one core, and resumes from its folder: deal_under_load.py FOLDER
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

from common import print_header, print_row
from deal import BARGAIN, ROBUST, SPLIT_BAND, geometric_mean
from drops import Variant, p10, pooled
from fiveshades import study
from fiveshades.scenario import digest, load_scenario

SCENARIO = "paris-traffic"
LOADS_MBPS = (10, 40)
SEEDS = range(10, 13)
WARM_UP_S = 0.3
DURATION_S = 0.6
SPLIT_BANDS = (SPLIT_BAND, ROBUST[0])
FIGURES = {"geometric mean": geometric_mean, "mean": np.mean, "median": np.median, "p10": p10}

Run = dict[str, Any]  # a timeline's result, as JSON


def simulated(folder: Path, variant: Variant, load_mbps: float, seed: int) -> Run:
    """Return one run, from the folder if it is there."""
    path = folder / f"{digest([variant.title, load_mbps, seed, WARM_UP_S, DURATION_S])}.json"
    if not path.exists():
        settings = {
            "scheduler.layers": variant.layers,
            "traffic.load_mbps": load_mbps,
            "timeline.warm_up_s": WARM_UP_S,
        }
        results = study.simulate(
            SCENARIO,
            shades=[variant.shade],
            seed=seed,
            duration_s=DURATION_S,
            settings=settings,
            options=variant.options,
        )
        path.write_text(results[variant.shade].model_dump_json())
    return json.loads(path.read_text())


def throughputs_mbps(runs: list[Run], operator: str | None = None) -> list[list[float]]:
    """Return the UPT of one operator's UEs that had a file, or of all, by drop."""
    return [
        [
            ue["upt_mbps"]
            for ue in run["ues"]
            if operator in (None, ue["operator"]) and ue["upt_mbps"] is not None
        ]
        for run in runs
    ]


def print_methods(title: str, runs: dict[str, list[Run]]) -> None:
    """Print each variant's throughput over all UEs, and the most that it exchanged."""
    operators = load_scenario(SCENARIO).operators
    stations = sum(len(site.sectors) for operator in operators for site in operator.sites)
    print_header(title, *FIGURES, "Mbit/s exchanged for each BS")
    for variant, by_drop in runs.items():
        throughputs = np.hstack(throughputs_mbps(by_drop))
        exchanged = max(run["exchange_bps"] for run in by_drop) / stations / 1e6
        cells = (f"{figure(throughputs):.1f}" for figure in FIGURES.values())
        print_row(variant, *cells, f"{exchanged:.2f}")


def print_operators(title: str, runs: dict[str, list[Run]]) -> None:
    """Print each operator's gain by the bargain over its best split band."""
    print_header(title, *(f"Gain in {name}, %" for name in FIGURES))
    for operator in load_scenario(SCENARIO).operators:
        by_variant = {name: throughputs_mbps(each, operator.name) for name, each in runs.items()}
        cells = []
        for figure in FIGURES.values():
            alone = [pooled(by_variant[variant.title], figure) for variant in SPLIT_BANDS]
            best = max(alone, key=lambda estimate: estimate.value)
            cells.append(pooled(by_variant[BARGAIN.title], figure).gain_percent(best).text(0))
        print_row(operator.name, *cells)


def main() -> None:
    """Print two tables for each load."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results are kept")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for load_mbps in LOADS_MBPS:
        runs = {
            variant.title: [simulated(folder, variant, load_mbps, seed) for seed in SEEDS]
            for variant in (BARGAIN, *SPLIT_BANDS)
        }
        title = f"{load_mbps} Mbit/s for each UE"
        print_methods(title, runs)
        print_operators(title, runs)


if __name__ == "__main__":
    main()
