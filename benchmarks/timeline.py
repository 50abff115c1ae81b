"""The speed and memory of simulated time in `paris`, beside one slot of Sionna PHY.

A step's time is the mean over a simulated second, with its soundings, schedules and exchanges.
Sionna's slot is regularized zero forcing and SINRs for 27 BSs of 256 antennas, 108 UEs and 32
subcarriers, on channels that are ready in memory. Each side has one thread.
It needs the `sionna` extra.
"""

import subprocess
from time import process_time

import numpy as np
import psutil

from common import header, peak_memory, row, timed
from fiveshades import scenario as scenarios
from fiveshades.basics import serial_blas
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import open_source
from fiveshades.simulation import Course, run_courses
from processes import COMMAND

SHADES, LONG_S = ("S0", "S1", "S3", "S4"), 20
CARS = {"ues.speed_kmh": 30, "link.model": "nr"}
CASES = {
    "as it is": {},
    "full buffers": {"traffic.model": "full"},
    "cars, NR link": CARS,
    "cars, NR link, full buffers": CARS | {"traffic.model": "full"},
}


def sionna_slot_s() -> float:
    import torch
    from sionna.phy.mimo import StreamManagement
    from sionna.phy.ofdm import LMMSEPostEqualizationSINR, ResourceGrid, RZFPrecodedChannel

    torch.set_num_threads(1)
    grid = ResourceGrid(1, 32, 30e3, num_tx=27, num_streams_per_tx=4)
    setup = grid, StreamManagement(np.eye(27, dtype=int).repeat(4, 0), 4)
    precoded, equalized = RZFPrecodedChannel(*setup), LMMSEPostEqualizationSINR(*setup)
    true, estimate = torch.randn(2, 1, 108, 1, 27, 256, 1, 32, dtype=torch.complex64)
    power, seconds = torch.ones(1, 27), []
    with torch.no_grad():
        for _ in range(7):
            start = process_time()
            effective = precoded(true, power, h_hat=estimate, alpha=1 / power)
            equalized(effective, torch.ones(1), interference_whitening=False)
            seconds.append(process_time() - start)
    return float(np.median(seconds))


def probes(shade: str, settings: dict, duration_s: float, probe) -> list:
    """What `probe` gives after each step."""
    scenario, seen = scenarios.with_settings(scenarios.load_scenario(), settings), []
    source, courses = open_source(scenarios.timed(scenario)), [Course(scenario, make_policy(shade))]
    run_courses(courses, source, 0, duration_s, lambda *_: seen.append(probe()))
    return seen


def command(shade: str, settings: dict) -> str:
    flags = [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]
    arguments = [COMMAND, "simulate", "--shade", shade, "--duration", "1", *flags]
    with (
        subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run,
        peak_memory(run.pid) as peak,
    ):
        status, seconds = timed(run.wait)
    assert status == 0
    return f"{seconds:.1f} s, {peak[0]:.1f} GB"


def main() -> None:
    probes("S4", CARS, 0.01, list)  # compiles
    header("`simulate --duration 1`, with its start", *SHADES)
    for name, settings in CASES.items():
        row(name, *(command(shade, settings) for shade in SHADES))

    marks = probes("S4", CARS, LONG_S, lambda: (psutil.Process().memory_info().rss, process_time()))
    header("S4, cars, NR link, after", *(f"{s} s" for s in (2, 5, 10, LONG_S)))
    row("Memory", *(f"{marks[100 * s - 1][0] / 1e9:.2f} GB" for s in (2, 5, 10, LONG_S)))
    last_s = (marks[100 * s - 1][1] - marks[100 * s - 101][1] for s in (2, 5, 10, LONG_S))
    row("Processor time for the last second", *(f"{s:.1f} s" for s in last_s))

    header("A step, and Sionna's slot over that", *SHADES, "Sionna's slot")
    for name, settings in CASES.items():
        cells, slots_s = [], [sionna_slot_s()]
        for shade in SHADES:  # in turn with Sionna, as a shared machine's speed drifts
            times = probes(shade, settings, 1.1, process_time)
            slots_s.append(sionna_slot_s())
            step_s = (times[109] - times[9]) / 100
            cells.append(f"{1e3 * step_s:.0f} ms, {np.mean(slots_s[-2:]) / step_s:.1f}")
        row(name, *cells, f"{1e3 * np.mean(slots_s):.0f} ms")


if __name__ == "__main__":
    with serial_blas():
        main()
