"""Time and memory of one drop in S3 as antennas, UEs and operators grow, a process per row.

Give row names to run only those.
"""

import resource
import subprocess
import sys

from common import header, row, timed
from fiveshades.basics import default_threads
from fiveshades.model.evaluation import DEFAULT_STATES
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import checked, load_scenario, with_settings
from fiveshades.scenario.limits import needed_bytes
from fiveshades.simulation import Job, Simulation

PARIS = load_scenario()


def with_operators(count: int):
    """Further operators share the first three's masts, with their sectors turned."""
    content = PARIS.model_dump()
    operators = []
    for n in range(count):
        sectors = [{"azimuth_deg": azimuth + 40 * (n // 3)} for azimuth in (0, 120, 240)]
        sites = [site | {"sectors": sectors} for site in content["operators"][n % 3]["sites"]]
        operators.append({"name": f"N{n}", "sites": sites})
    return checked(content | {"operators": operators})


def array(rows: int, columns: int):
    return with_settings(PARIS, {"radio.array_rows": rows, "radio.array_columns": columns})


ROWS = {
    "default": PARIS,
    "64 antennas": array(8, 8),
    "1,024 antennas": array(32, 32),
    "5 UEs per BS": with_settings(PARIS, {"ues.per_sector": 5}),
    "20 UEs per BS": with_settings(PARIS, {"ues.per_sector": 20}),
    "2 operators": with_operators(2),
    "6 operators": with_operators(6),
}


def measure(name: str) -> None:
    scenario = ROWS[name]
    channels = make_drop_generator(scenario, open_source(scenario)).drop(0)
    simulation = Simulation(scenario, channels)
    _, schedule_s = timed(lambda: simulation.schedules)
    (outcome,), beams_s = timed(lambda: simulation.evaluate([Job(make_policy("S3"))]))
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9  # KiB on Linux
    row(
        name,
        len(channels.drop.serving_bs),
        f"{schedule_s:.1f} s",
        f"{max(operator.proven_gap for operator in outcome.result.operators):.0%}",
        f"{beams_s:.1f} s",
        f"{peak_gb:.1f} GB",
        f"{needed_bytes(scenario, 'run', DEFAULT_STATES, 1, default_threads()) / 1e9:.1f} GB",
    )


if sys.argv[1:2] == ["--measure"]:
    measure(sys.argv[2])
else:
    header("Case", "UEs", "Schedules", "Proven gap", "Beams and rates", "Peak memory", "Estimated")
    for case in sys.argv[1:] or ROWS:
        subprocess.run([sys.executable, __file__, "--measure", case], check=True)
