"""What each operator gains by the bargain, and how far that is from one pooled network.

It takes about two hours on one core, and resumes from its folder: deal.py FOLDER [CASE ...]
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from common import print_header, print_row
from drops import DropResults, Variant, p10, pooled, rates_mbps
from fiveshades.model.evaluation import Result
from fiveshades.scenario import load_scenario

FAIR = {"objective": "proportional-fair"}
FAIR_AND_ROBUST = FAIR | {"robust": True}
TUNED = {"method": "tuned"}
SPLIT_BAND = Variant("S0", TUNED, 10)
ALL_SHARED = Variant("S3", TUNED, 10)
BARGAIN = Variant("S3", TUNED | {"private_share": "bargain"}, 10)
WITHOUT_C = Variant("S3", BARGAIN.options | {"operator_shades": {"C": "S0"}}, 10)
CENTRAL = Variant("S3", {"method": "central"}, 10)
CODEBOOK = Variant("S0", {"method": "codebook"}, 10)
ROBUST = (
    Variant("S0", FAIR_AND_ROBUST | {"own_nulls": True}, 10),
    Variant("S3", FAIR_AND_ROBUST, 10),
)


def nr_radios() -> dict[str, Any]:
    """Return the settings that give another city the radios and the UEs of `paris-nr`."""
    nr = load_scenario("paris-nr").model_dump(exclude_defaults=True)
    return {
        f"{section}.{key}": value
        for section in ("ues", "radio", "sounding", "reports", "link")
        for key, value in nr[section].items()
        if key not in ("x_m", "y_m")
    }


def small_c(scenario: str, array_rows: int, tx_power_dbm: float) -> dict[str, Any]:
    """Return the settings that leave C its first site, with another array and power."""
    first_site = load_scenario(scenario).operators[2].sites[0].model_dump(exclude_defaults=True)
    own = {"sites": [first_site], "array_rows": array_rows, "tx_power_dbm": tx_power_dbm}
    return {f"operators.C.{key}": value for key, value in own.items()}


@dataclass(frozen=True)
class Case:
    """A scenario, and the variants that it has beside the split band and the bargain."""

    scenario: str
    drops: int
    others: Sequence[Variant]
    settings: dict[str, Any] = field(default_factory=dict)


CASES = {
    "paris": Case("paris", 10, (CODEBOOK, ALL_SHARED, CENTRAL)),
    "paris-field": Case("paris-field", 3, (*ROBUST, ALL_SHARED)),
    "paris-nr": Case("paris-nr", 3, (CODEBOOK, *ROBUST, ALL_SHARED, CENTRAL)),
    "paris-nr-unequal": Case("paris-nr", 3, (WITHOUT_C, CENTRAL), small_c("paris-nr", 12, 45)),
    "munich-nr": Case("munich", 3, (CENTRAL,), nr_radios()),
    "munich-nr-unequal": Case("munich", 3, (CENTRAL,), nr_radios() | small_c("munich", 12, 45)),
}


def geometric_mean(rates: np.ndarray) -> float:
    """Return the geometric mean, with each rate taken as at least 0.1 Mbit/s."""
    return np.exp(np.log(np.maximum(rates, 0.1)).mean())


def print_methods(name: str, results: dict[str, list[Result]]) -> None:
    """Print each variant's figures over all UEs."""
    split_band = np.hstack(rates_mbps(results[SPLIT_BAND.title]))
    figures = "p10", "Median", "Mean", "Geometric mean"
    print_header(name, *figures, "Under 1 Mbit/s, %", "Lose a tenth, %", "Private shares")
    for title, by_drop in results.items():
        rates = np.hstack(rates_mbps(by_drop))
        print_row(
            title,
            *(f"{figure(rates):.1f}" for figure in (p10, np.median, np.mean, geometric_mean)),
            f"{100 * (rates < 1).mean():.1f}",
            f"{100 * (rates < 0.9 * split_band).mean():.1f}",
            " ".join(f"{result.private_share:g}" for result in by_drop),
        )


def print_operators(name: str, results: dict[str, list[Result]], bargain: Variant) -> None:
    """Print each operator's gain by a bargain, over its best split band and a pooled network."""
    deals = results[bargain.title]
    split_bands = [by_drop for by_drop in results.values() if by_drop[0].shade == "S0"]
    figures: dict[str, Callable[[np.ndarray], float]] = {
        "geometric mean": geometric_mean,
        "median": np.median,
        "p10": p10,
    }
    gains = (f"Gain in {title}, %" for title in figures)
    print_header(name, *gains, "Against pooled, %", "Least gain on a drop, %")
    for operator in (operator.name for operator in deals[0].operators):
        cells = []
        for figure in figures.values():
            alone = [pooled(rates_mbps(by_drop, operator), figure) for by_drop in split_bands]
            best = max(alone, key=lambda estimate: estimate.value)
            cells.append(pooled(rates_mbps(deals, operator), figure).gain_percent(best).text(0))
        distance = "-"
        if CENTRAL.title in results:
            central = pooled(rates_mbps(results[CENTRAL.title], operator), geometric_mean)
            deal = pooled(rates_mbps(deals, operator), geometric_mean)
            distance = deal.gain_percent(central).text(0)
        pairs = zip(
            *(rates_mbps(each, operator) for each in (deals, results[SPLIT_BAND.title])),
            strict=True,
        )
        least = min(geometric_mean(shared) / geometric_mean(own) for shared, own in pairs)
        print_row(operator, *cells, distance, f"{100 * (least - 1):+.1f}")


def main() -> None:
    """Print two tables for each case, on seeds from 10 on. The method was tuned on lower ones."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results are kept")
    parser.add_argument("cases", nargs="*", help=f"some of {', '.join(CASES)}")
    arguments = parser.parse_args()
    for name in arguments.cases or CASES:
        case = CASES[name]
        drops = DropResults(
            arguments.folder, case.scenario, case.settings, range(10, 10 + case.drops)
        )
        variants = [SPLIT_BAND, BARGAIN, *case.others]
        titles = (variant.title for variant in variants)
        results = dict(zip(titles, drops.results(variants), strict=True))
        print_methods(name, results)
        print_operators(name, results, BARGAIN)
        if WITHOUT_C in variants:
            print_operators(f"{name}, without C", results, WITHOUT_C)


if __name__ == "__main__":
    main()
