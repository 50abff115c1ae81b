"""The shades on traced Paris and on UMa (3GPP's urban macro channel model).

It needs the `sionna` extra, and resumes from its folder: uma.py FOLDER
"""

import argparse
from pathlib import Path

import numpy as np
import scipy.stats

from common import print_header, print_row
from drops import DropResults, Variant
from fiveshades.model.evaluation import Result

SEEDS = range(10, 15)
FAIR = {"objective": "proportional-fair"}
VARIANTS = [
    Variant("S0"),
    Variant("S0", {"own_nulls": True}),
    *map(Variant, ("S1", "S2", "S3", "S4")),
    Variant("S0", FAIR | {"own_nulls": True}, layers=10),
    Variant("S3", FAIR, layers=10),
    Variant("S3", FAIR),
]


def results_on(folder: Path, source: str, seed: int) -> list[Result]:
    """Return each variant's result on one drop. On UMa a drop gets its own shadowing too."""
    settings = {} if source == "etoile" else {"scene.source": source, "tracing.seed": seed}
    by_variant = DropResults(folder, "paris", settings, [seed], "sample:50").results(VARIANTS)
    return [result for (result,) in by_variant]


def interval(values: list[float], digits: int) -> str:
    """Return the mean over drops, and half of its 95% interval."""
    half = scipy.stats.t.ppf(0.975, len(values) - 1) * scipy.stats.sem(values)
    return f"{np.mean(values):.{digits}f} ± {half:.{digits}f}"


def main() -> None:
    """Print a row for each source of channels and each variant."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results are kept")
    folder = parser.parse_args().folder
    print_header("Source", "Method", "Median, Mbit/s", "p10, Mbit/s", "Median INR, dB")
    for source in ("etoile", "tr38901-uma"):
        by_drop = [results_on(folder, source, seed) for seed in SEEDS]
        for variant, *results in zip(VARIANTS, *by_drop, strict=True):
            print_row(
                f"`{source}`",
                variant.title,
                interval([result.rate_mbps.median for result in results], 0),
                interval([result.rate_mbps.p10 for result in results], 1),
                interval([result.inr_db.median for result in results], 1),
            )


if __name__ == "__main__":
    main()
