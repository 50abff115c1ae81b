"""Time and memory against the simulated PRBs, on `paris-small`. Linear growth doubles them."""

import time
import tracemalloc
from dataclasses import dataclass, field
from typing import Any

from common import print_header, print_row
from fiveshades.model.sharing import make_policies
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

WIDE_BAND = with_settings(load_scenario("paris-small"), {"radio.prbs": 2184})
SOURCE = open_source(WIDE_BAND)
LARGE_ARRAY = {"radio.array_rows": 16, "radio.array_columns": 16}
FEWER_PRBS = (64, 128, 256)


@dataclass(frozen=True)
class Workload:
    """What is computed at each of three PRB counts. No shades mean the paper's five."""

    shades: list[str]
    settings: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    prb_counts: tuple[int, int, int] = (273, 546, 1092)


WORKLOADS = {
    "five shades": Workload([]),
    "S3.5": Workload(["S3.5"]),
    "per-PRB precoder, S3": Workload(["S3"], {"precoder.kind": "per-prb"}),
    "proportional-fair, S3": Workload(["S3"], options={"objective": "proportional-fair"}),
    "adaptive with an INR cap, S3": Workload(["S3"], options={"adaptive": True, "inr_cap_db": 20}),
    "budget and reciprocity, S3": Workload(
        ["S3"], options={"budget_bytes": 20_000, "reciprocity": True}
    ),
    "256 antennas, five shades": Workload([], LARGE_ARRAY, prb_counts=FEWER_PRBS),
    "256 antennas, S3.5": Workload(["S3.5"], LARGE_ARRAY, prb_counts=FEWER_PRBS),
}


def processor_s(workload: Workload, prbs: int) -> float:
    """Return the processor time of one drop, on one thread."""
    scenario = with_settings(WIDE_BAND, workload.settings | {"radio.simulated_prbs": prbs})
    jobs = [Job(policy) for policy in make_policies(workload.shades, None, None, workload.options)]
    start_s = time.process_time()
    Simulation(scenario, make_drop_generator(scenario, SOURCE).drop(0), threads=1).evaluate(jobs)
    return time.process_time() - start_s


def allocated_bytes(workload: Workload, prbs: int) -> int:
    """Return the peak of what one drop allocates. Tracing that is slow, so it is not timed."""
    tracemalloc.start()
    processor_s(workload, prbs)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak_bytes


def main() -> None:
    """Print a row for each workload."""
    print_header("Case", "PRBs", "Seconds", "Ratios", "Memory, last over first")
    for name, workload in WORKLOADS.items():
        counts = workload.prb_counts
        processor_s(workload, 4)  # compiles and imports
        low_s, middle_s, high_s = (processor_s(workload, prbs) for prbs in counts)
        print_row(
            name,
            ", ".join(map(str, counts)),
            f"{low_s:.2f}, {middle_s:.2f}, {high_s:.2f}",
            f"{middle_s / low_s:.1f}, {high_s / middle_s:.1f}",
            f"{allocated_bytes(workload, counts[-1]) / allocated_bytes(workload, counts[0]):.1f}",
        )


if __name__ == "__main__":
    main()
