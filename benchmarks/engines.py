"""The fast or the coarse engine's errors, on seeds that its constants were not chosen on.

`drops` pools ten drops' rates against the exact engine's. The coarse engine draws other noise, and
so its operators find other schedules. Its own error shows on the exact engine's schedules.
`timeline` pools the coarse engine's timelines against the default ones.
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from common import print_header, print_row
from fiveshades import study
from fiveshades.basics import Reals
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

SHADES = ("S0", "S1", "S2", "S3", "S4")
SHADES_IN_TIME = ("S0", "S3", "S4")
RESAMPLES = 2000
DURATION_S = 2


def simulation_of(scenario: str, engine: str, seed: int) -> Simulation:
    """Return one drop under an engine."""
    chosen = with_settings(load_scenario(scenario), {"precoder.engine": engine})
    return Simulation(chosen, make_drop_generator(chosen, open_source(chosen)).drop(seed))


def rates_of(simulation: Simulation, scheduled_by: Simulation | None = None) -> list[list[float]]:
    """Return the rates [shade, ue], on the simulation's own schedules or on another's."""
    if scheduled_by:
        simulation.operators.schedules = lambda method: scheduled_by.operators.schedules(
            scheduled_by.method(method.policy)
        )
    outcomes = simulation.evaluate([Job(make_policy(shade)) for shade in SHADES])
    return [[ue.rate_mbps for ue in outcome.result.ues] for outcome in outcomes]


def drop_rates_mbps(scenario: str, engine: str, seed: int, folder: Path) -> Reals:
    """Return one drop's rates [case, shade, ue], and keep them in the folder.

    The cases are the exact engine, the other engine, and that one on the exact one's schedules.
    """
    file = folder / f"{scenario}-{engine}-{seed}.npy"
    if not file.exists():
        exact = simulation_of(scenario, "exact", seed)
        on_own = rates_of(simulation_of(scenario, engine, seed))
        on_same = rates_of(simulation_of(scenario, engine, seed), exact)
        np.save(file, [rates_of(exact), on_own, on_same])
    return np.load(file)


def change(statistic: Callable[[Reals], float], rates: Reals, reference: Reals) -> str:
    """Return a statistic's change from a reference [drop, ue], with its 95% interval."""
    resamples = np.random.default_rng(0).integers(len(rates), size=(RESAMPLES, len(rates)))
    changes = [statistic(rates[drops]) / statistic(reference[drops]) - 1 for drops in resamples]
    low, high = np.quantile(changes, [0.025, 0.975])
    return f"{statistic(rates) / statistic(reference) - 1:+.1%} ({low:+.1%} to {high:+.1%})"


def print_errors(name: str, rates: Reals, reference: Reals) -> None:
    """Print a row for rates [drop, ue]."""
    print_row(
        name,
        change(np.median, rates, reference),
        change(np.mean, rates, reference),
        f"{np.quantile(rates, 0.1):.3g} against {np.quantile(reference, 0.1):.3g}",
        f"{np.quantile(np.abs(rates - reference), 0.95):.1f}",
    )


def print_drops(scenario: str, engine: str, seeds: range, folder: Path) -> None:
    """Print two rows for each shade."""
    by_drop = [drop_rates_mbps(scenario, engine, seed, folder) for seed in seeds]
    exact, on_own, on_same = np.stack(by_drop, axis=2)
    for name, by_shade in (("own schedules", on_own), ("the same schedules", on_same)):
        for shade, rates, reference in zip(SHADES, by_shade, exact, strict=True):
            print_errors(f"`{scenario}`, {shade}, {name}", rates, reference)


def timeline_rates_mbps(scenario: str, engine: str, seed: int, folder: Path) -> Reals:
    """Return each UE's throughput while it has data [shade, ue], and keep it in the folder."""
    file = folder / f"{scenario}-{engine}-{seed}-timeline.npy"
    if not file.exists():
        results = study.simulate(
            scenario,
            shades=SHADES_IN_TIME,
            seed=seed,
            duration_s=DURATION_S,
            settings={"precoder.engine": engine},
        )
        np.save(file, [[ue.upt_mbps or 0 for ue in results[shade].ues] for shade in SHADES_IN_TIME])
    return np.load(file)


def print_timelines(scenario: str, engine: str, seeds: range, folder: Path) -> None:
    """Print a row for each shade."""
    by_engine = (
        np.stack([timeline_rates_mbps(scenario, each, seed, folder) for seed in seeds], axis=1)
        for each in (engine, "fast")
    )
    for shade, rates, reference in zip(SHADES_IN_TIME, *by_engine, strict=True):
        print_errors(f"`{scenario}`, {shade}", rates, reference)


def main() -> None:
    """Print one table of all scenarios."""
    tables = {"drops": print_drops, "timeline": print_timelines}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["paris", "paris-field"])
    parser.add_argument("--engine", choices=["fast", "coarse"], default="fast")
    parser.add_argument("--table", choices=tables, default="drops")
    parser.add_argument("--first-seed", type=int, default=10)
    parser.add_argument("--drops", type=int, default=10)
    parser.add_argument("--keep", type=Path, help="a folder for the rates, to resume from")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.drops)
    print_header("Case", "Median", "Mean", "p10", "A UE's error: 95th percentile")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for scenario in arguments.scenarios:
            tables[arguments.table](scenario, arguments.engine, seeds, folder)


if __name__ == "__main__":
    main()
