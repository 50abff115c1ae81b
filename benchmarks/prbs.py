"""Time and memory against the simulated PRBs, on `paris-small`. Linear growth doubles them."""

import time
import tracemalloc
from typing import Any

from common import header, row
from fiveshades.model.sharing import make_policies
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

SMALL = with_settings(load_scenario("paris-small"), {"radio.prbs": 2184})
SOURCE = open_source(SMALL)
MANY, FEW = (273, 546, 1092), (64, 128, 256)
LARGE = {"radio.array_rows": 16, "radio.array_columns": 16}
CASES: dict[str, tuple[tuple[int, ...], list[str], dict[str, Any], dict[str, Any]]] = {
    "five shades": (MANY, [], {}, {}),
    "S3.5": (MANY, ["S3.5"], {}, {}),
    "per-PRB precoder, S3": (MANY, ["S3"], {"precoder.kind": "per-prb"}, {}),
    "proportional-fair, S3": (MANY, ["S3"], {}, {"objective": "proportional-fair"}),
    "adaptive with an INR cap, S3": (MANY, ["S3"], {}, {"adaptive": True, "inr_cap_db": 20}),
    "budget and reciprocity, S3": (MANY, ["S3"], {}, {"budget_bytes": 20_000, "reciprocity": True}),
    "256 antennas, five shades": (FEW, [], LARGE, {}),
    "256 antennas, S3.5": (FEW, ["S3.5"], LARGE, {}),
}


def seconds(
    prbs: int, shades: list[str], settings: dict[str, Any], options: dict[str, Any]
) -> float:
    """Of processor time, on one thread."""
    scenario = with_settings(SMALL, settings | {"radio.simulated_prbs": prbs})
    jobs = [Job(policy) for policy in make_policies(shades, None, None, options)]
    start = time.process_time()
    Simulation(scenario, make_drop_generator(scenario, SOURCE).drop(0), threads=1).evaluate(jobs)
    return time.process_time() - start


def megabytes(prbs: int, *case: Any) -> float:
    """The peak of what is allocated. Tracing it is slow, so it has a run of its own."""
    tracemalloc.start()
    seconds(prbs, *case)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


header("Case", "PRBs", "Seconds", "Ratios", "Memory, last over first")
for name, (counts, *case) in CASES.items():
    seconds(4, *case)  # compiles and imports
    low, middle, high = (seconds(prbs, *case) for prbs in counts)
    row(
        name,
        ", ".join(map(str, counts)),
        f"{low:.2f}, {middle:.2f}, {high:.2f}",
        f"{middle / low:.1f}, {high / middle:.1f}",
        f"{megabytes(counts[-1], *case) / megabytes(counts[0], *case):.1f}",
    )
