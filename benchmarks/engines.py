"""The fast engine's rates against the exact one's, pooled over ten drops."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from common import print_header, print_row
from fiveshades import study
from fiveshades.basics import Reals

DROPS = 10
SHADES = ("S0", "S1", "S2", "S3", "S4")
RESAMPLES = 2000


def drop_rates_mbps(scenario: str, engine: str, seed: int, folder: Path) -> Reals:
    """Return one drop's rates [shade, ue], and keep them in the folder."""
    file = folder / f"{scenario}-{engine}-{seed}.npy"
    if not file.exists():
        results = study.run(scenario, seed=seed, settings={"precoder.engine": engine})
        np.save(file, [[ue.rate_mbps for ue in results[shade].ues] for shade in SHADES])
    return np.load(file)


def rates_mbps(scenario: str, engine: str, folder: Path) -> Reals:
    """Return all drops' rates: [shade, drop, ue]."""
    return np.stack([drop_rates_mbps(scenario, engine, seed, folder) for seed in range(DROPS)], 1)


def print_errors(scenario: str, folder: Path) -> None:
    """Print a row for each shade. The exact p10 has a 95% interval, from resampled drops."""
    exact_by_shade = rates_mbps(scenario, "exact", folder)
    fast_by_shade = rates_mbps(scenario, "fast", folder)
    resamples = np.random.default_rng(0).integers(DROPS, size=(RESAMPLES, DROPS))
    for shade, exact, fast in zip(SHADES, exact_by_shade, fast_by_shade, strict=True):
        resampled_p10 = [np.quantile(exact[drops], 0.1) for drops in resamples]
        low, high = np.quantile(resampled_p10, [0.025, 0.975])
        print_row(
            f"`{scenario}`, {shade}",
            f"{np.median(fast) / np.median(exact) - 1:+.2%}",
            f"{fast.mean() / exact.mean() - 1:+.2%}",
            f"{np.quantile(fast, 0.1):.3g}",
            f"{np.quantile(exact, 0.1):.3g} ({low:.3g} to {high:.3g})",
            f"{np.quantile(np.abs(fast - exact), 0.95):.1f}",
        )


def main() -> None:
    """Print one table of all scenarios."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["paris", "paris-field"])
    parser.add_argument("--keep", type=Path, help="a folder for the rates, to resume from")
    arguments = parser.parse_args()
    print_header(
        "Case", "Median", "Mean", "p10, fast", "p10, exact", "A UE's error: 95th percentile"
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for scenario in arguments.scenarios:
            print_errors(scenario, folder)


if __name__ == "__main__":
    main()
