"""The fast engine's rates against the exact one's, pooled over ten drops.

Arguments: the scenarios, by default `paris` and `paris-field`. With `--keep FOLDER`, each drop's
rates are kept there, and a run that was stopped goes on.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from common import header, row
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

DROPS, SHADES = 10, ("S0", "S1", "S2", "S3", "S4")


def rates_mbps(name: str, engine: str, seed: int, folder: Path):
    """[shade, ue]."""
    if not (file := folder / f"{name}-{engine}-{seed}.npy").exists():
        scenario = with_settings(load_scenario(name), {"precoder.engine": engine})
        simulation = Simulation(
            scenario, make_drop_generator(scenario, open_source(scenario)).drop(seed)
        )
        outcomes = simulation.evaluate([Job(make_policy(shade)) for shade in SHADES])
        np.save(file, [outcome.measured.rate_mbps for outcome in outcomes])
    return np.load(file)


def compare(name: str, folder: Path) -> None:
    drops = [[rates_mbps(name, e, s, folder) for e in ("exact", "fast")] for s in range(DROPS)]
    resamples = np.random.default_rng(0).integers(DROPS, size=(2000, DROPS))
    for n, shade in enumerate(SHADES):
        exact, fast = np.hstack([np.array(drop)[:, n] for drop in drops])
        p10 = [np.quantile(np.hstack([drops[d][0][n] for d in ds]), 0.1) for ds in resamples]
        low, high = np.quantile(p10, [0.025, 0.975])
        row(
            f"`{name}`, {shade}",
            *(f"{figure(fast) / figure(exact) - 1:+.2%}" for figure in (np.median, np.mean)),
            f"{np.quantile(fast, 0.1):.3g}",
            f"{np.quantile(exact, 0.1):.3g} ({low:.3g} to {high:.3g})",
            f"{np.quantile(np.abs(fast - exact), 0.95):.1f}",
        )


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scenarios", nargs="*", default=["paris", "paris-field"])
parser.add_argument("--keep", type=Path)
arguments = parser.parse_args()
header("Case", "Median", "Mean", "p10, fast", "p10, exact", "A UE's error: 95th percentile")
with tempfile.TemporaryDirectory() as scratch:
    (kept := arguments.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
    for scenario_name in arguments.scenarios:
        compare(scenario_name, kept)
