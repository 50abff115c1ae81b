"""Time and memory of one drop in S3, as antennas, UEs and operators grow."""

import argparse
import subprocess
import sys

from common import peak_gb, print_header, print_row, stopwatch
from fiveshades.assembly.limits import needed_bytes
from fiveshades.basics import default_threads
from fiveshades.model.evaluation import DEFAULT_STATES
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import Scenario, checked, load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

PARIS = load_scenario()
TURN_DEG = 40  # between the sectors of operators on one mast


def with_operators(count: int) -> Scenario:
    """Return Paris with so many operators. Further ones share the first three's masts."""
    content = PARIS.model_dump()
    operators = []
    for index in range(count):
        turns, host = divmod(index, len(PARIS.operators))
        sectors = [{"azimuth_deg": azimuth + TURN_DEG * turns} for azimuth in (0, 120, 240)]
        sites = [site | {"sectors": sectors} for site in content["operators"][host]["sites"]]
        operators.append({"name": f"N{index}", "sites": sites})
    return checked(content | {"operators": operators})


def with_array(rows: int, columns: int) -> Scenario:
    """Return Paris with another array at each BS."""
    return with_settings(PARIS, {"radio.array_rows": rows, "radio.array_columns": columns})


SCENARIOS = {
    "default": PARIS,
    "64 antennas": with_array(8, 8),
    "1,024 antennas": with_array(32, 32),
    "5 UEs per BS": with_settings(PARIS, {"ues.per_sector": 5}),
    "20 UEs per BS": with_settings(PARIS, {"ues.per_sector": 20}),
    "2 operators": with_operators(2),
    "6 operators": with_operators(6),
}


def measure(name: str) -> None:
    """Print one scenario's row, with the peak memory of this whole process."""
    scenario = SCENARIOS[name]
    channels = make_drop_generator(scenario, open_source(scenario)).drop(0)
    simulation = Simulation(scenario, channels)
    _, schedule_s = stopwatch(lambda: simulation.schedules)
    (outcome,), beams_s = stopwatch(simulation.evaluate, [Job(make_policy("S3"))])
    print_row(
        name,
        len(channels.drop.serving_bs),
        f"{schedule_s:.1f} s",
        f"{max(operator.proven_gap for operator in outcome.result.operators):.0%}",
        f"{beams_s:.1f} s",
        f"{peak_gb():.1f} GB",
        f"{needed_bytes(scenario, 'run', DEFAULT_STATES, 1, default_threads()) / 1e9:.1f} GB",
    )


def main() -> None:
    """Measure each row in a process of its own, so that it has its own peak of memory."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {list(SCENARIOS)}; by default all")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(arguments.measure)
        return
    print_header(
        "Case", "UEs", "Schedules", "Proven gap", "Beams and rates", "Peak memory", "Estimated"
    )
    for name in arguments.rows or SCENARIOS:
        subprocess.run([sys.executable, __file__, "--measure", name], check=True)


if __name__ == "__main__":
    main()
