"""What sharing is worth against a well-run split band, in Paris, in Munich and in the field.

It takes over an hour, and resumes from its folder: headline.py FOLDER
"""

import argparse
from pathlib import Path

import numpy as np

from common import print_header, print_row
from drops import DropResults, Variant, p10, pooled, rates_mbps

SEEDS = range(10, 20)
FEW_SEEDS = range(10, 13)
OWN_NULLS = {"own_nulls": True}
FAIR = {"objective": "proportional-fair"}
FAIR_AND_ROBUST = FAIR | {"robust": True}
PAPERS_VARIANTS = [
    Variant("S0"),
    Variant("S0", OWN_NULLS),
    Variant("S1"),
    Variant("S3"),
    Variant("S4"),
]
# The best split band, and the best S3. Each had the highest median of those tried on seed 0.
TUNED = {
    "paris": (Variant("S0", FAIR | OWN_NULLS, 10), Variant("S3", FAIR, 10)),
    "paris-field": (Variant("S0", FAIR_AND_ROBUST, 10), Variant("S3", FAIR_AND_ROBUST, 10)),
}
PILOTS = {
    "4,608 of one symbol": {},
    "1,152 of four symbols": {"sounding.sequences": 1152, "sounding.repetitions": 48},
}


def print_table(
    name: str, drops: DropResults, split_band: Variant, variants: list[Variant]
) -> None:
    """Print each variant's rates, and its gain in each operator's median over the split band."""
    baseline, *by_variant = drops.results([split_band, *variants])
    groups = [*(operator.name for operator in baseline[0].operators), None]  # None is all UEs
    gains = (f"{group or 'All'}, %" for group in groups)
    print_header(name, *gains, "Median", "p10", "Mean", "Under 1 Mbit/s, %")
    baseline_medians = [pooled(rates_mbps(baseline, group), np.median) for group in groups]
    for variant, results in zip(variants, by_variant, strict=True):
        medians = [pooled(rates_mbps(results, group), np.median) for group in groups]
        pairs = zip(medians, baseline_medians, strict=True)
        rates = rates_mbps(results)
        print_row(
            variant.title,
            *(median.gain_percent(split).text(0) for median, split in pairs),
            medians[-1].text(0),
            pooled(rates, p10).text(),
            f"{np.hstack(rates).mean():.0f}",
            f"{100 * (np.hstack(rates) < 1).mean():.0f}",
        )


def main() -> None:
    """Print the tables of Paris, of Munich, and of the rivals and pilots in the field."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results are kept")
    folder = parser.parse_args().folder
    for scenario, tuned in TUNED.items():
        print_table(
            scenario, DropResults(folder, scenario, {}, SEEDS), tuned[0], [*PAPERS_VARIANTS, *tuned]
        )

    split_band, sharing = TUNED["paris"]
    munich_variants = [Variant("S0", FAIR | OWN_NULLS), Variant("S3", FAIR), split_band, sharing]
    print_table("munich", DropResults(folder, "munich", {}, SEEDS), split_band, munich_variants)

    split_band, sharing = TUNED["paris-field"]
    rivals = [Variant("S0", FAIR_AND_ROBUST | OWN_NULLS, 10), Variant("S1", FAIR_AND_ROBUST, 10)]
    print_table(
        "Three drops", DropResults(folder, "paris-field", {}, FEW_SEEDS), split_band, rivals
    )
    for pilots, settings in PILOTS.items():
        drops = DropResults(folder, "paris-field", settings, FEW_SEEDS)
        print_table(pilots, drops, split_band, [split_band, sharing])


if __name__ == "__main__":
    main()
