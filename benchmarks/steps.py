"""What the step's length does to `paris-traffic`, and simulated time beside `run`.

All step lengths get the same files, from a table of arrivals. The broker's period is one step.
"""

import tempfile
from pathlib import Path

import numpy as np

from common import print_header, print_row
from fiveshades import study

SHADES = ["S0", "S1", "S3", "S4"]
STEPS_MS = (1, 2, 5, 10, 20)
DROPS = 3
UES = 270
FILE_BYTES = 500_000
END_S = 1.2
WARM_UP_S = 0.2


def write_arrivals(path: Path, load_mbps: float) -> None:
    """Write a table of Poisson arrivals that offers each UE this load."""
    rng = np.random.default_rng(0)
    file_mbit = 8 * FILE_BYTES / 1e6
    count = rng.poisson(UES * END_S * load_mbps / file_mbit)
    times_s = rng.uniform(0, END_S, count)
    ues = rng.integers(UES, size=count)
    lines = [f"{time_s:.6f},{ue},{FILE_BYTES}\n" for time_s, ue in zip(times_s, ues, strict=True)]
    path.write_text("time_s,ue,bytes\n" + "".join(lines))


def mean_upts(arrivals: Path, shades: list[str], step_ms: float, delay_ms: float = 0) -> list[str]:
    """Return each shade's mean user-perceived throughput in Mbit/s, as cells of a table."""
    settings = {
        "timeline.step_s": step_ms / 1e3,
        "timeline.broker_period_s": step_ms / 1e3,
        "timeline.broker_delay_s": delay_ms / 1e3,
        "timeline.warm_up_s": WARM_UP_S,
        "traffic.arrivals": str(arrivals),
    }
    results = study.simulate("paris-traffic", shades=shades, duration_s=END_S, settings=settings)
    return [f"{result.upt_mbps.mean:.0f}" for result in results.values()]


def print_step_lengths(arrivals: Path, load_mbps: float) -> None:
    """Print each shade's throughput for each length of the step."""
    write_arrivals(arrivals, load_mbps)
    print_header(f"Mean UPT at {load_mbps:g} Mbit/s", *SHADES)
    for step_ms in STEPS_MS:
        print_row(f"{step_ms} ms", *mean_upts(arrivals, SHADES, step_ms))


def print_short_delays(arrivals: Path) -> None:
    """Print S4's throughput for delays of the broker that the default step is too long to show."""
    write_arrivals(arrivals, 20)
    print_header("Mean UPT at 20 Mbit/s in steps of 1 ms", "S4")
    for delay_ms in (1, 2, 5, 10, 20):
        print_row(f"a delay of {delay_ms} ms", *mean_upts(arrivals, ["S4"], 1, delay_ms))


def print_against_run() -> None:
    """Print by how much the rates with full buffers are above those of `run`."""
    print_header("`simulate` over `run`: mean, median", *SHADES)
    for seed in range(DROPS):
        snapshots = study.run(shades=SHADES, seed=seed)
        timelines = study.simulate(
            shades=SHADES, seed=seed, duration_s=2, settings={"traffic.model": "full"}
        )
        cells = []
        for shade in SHADES:
            upt = timelines[shade].upt_mbps
            rate = snapshots[shade].rate_mbps
            cells.append(f"{upt.mean / rate.mean - 1:+.1%}, {upt.median / rate.median - 1:+.1%}")
        print_row(f"seed {seed}", *cells)


def main() -> None:
    """Print all four tables."""
    with tempfile.TemporaryDirectory() as folder:
        arrivals = Path(folder) / "arrivals.csv"
        for load_mbps in (5, 20):
            print_step_lengths(arrivals, load_mbps)
        print_short_delays(arrivals)
    print_against_run()


if __name__ == "__main__":
    main()
