"""The speed and memory of simulated time in `paris`, beside one slot of Sionna PHY.

A step's time is the mean over a simulated second, with its soundings, schedules and exchanges.
Sionna's slot is regularized zero forcing and SINRs for 27 BSs of 256 antennas, 108 UEs and 32
subcarriers, on channels that are ready in memory. Each side has one thread.
It needs the `sionna` extra.
"""

import subprocess
from time import process_time
from typing import NamedTuple

import numpy as np
import psutil

from common import print_header, print_row, sampled_memory, stopwatch
from fiveshades.assembly import timed
from fiveshades.basics import serial_blas
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import TimelineRun, run_timelines
from processes import COMMAND

SHADES = ("S0", "S1", "S3", "S4")
STEPS_PER_S = 100
MARKS_S = (2, 5, 10, 20)  # of the long run
CARS = {"ues.speed_kmh": 30, "link.model": "nr"}
CASES = {
    "as it is": {},
    "full buffers": {"traffic.model": "full"},
    "cars, NR link": CARS,
    "cars, NR link, full buffers": CARS | {"traffic.model": "full"},
}
STATIONS = 27
LAYERS = 4
ANTENNAS = 256
SUBCARRIERS = 32


class Reading(NamedTuple):
    """What this process has used by the end of a step."""

    processor_s: float
    resident_bytes: int


def sionna_slot_s() -> float:
    """Return the median processor time of Sionna's precoder and SINRs for one slot."""
    import torch
    from sionna.phy.mimo import StreamManagement
    from sionna.phy.ofdm import LMMSEPostEqualizationSINR, ResourceGrid, RZFPrecodedChannel

    torch.set_num_threads(1)
    grid = ResourceGrid(1, SUBCARRIERS, 30e3, num_tx=STATIONS, num_streams_per_tx=LAYERS)
    streams = StreamManagement(np.eye(STATIONS, dtype=int).repeat(LAYERS, 0), LAYERS)
    precoder = RZFPrecodedChannel(grid, streams)
    equalizer = LMMSEPostEqualizationSINR(grid, streams)
    shape = (1, STATIONS * LAYERS, 1, STATIONS, ANTENNAS, 1, SUBCARRIERS)
    channel = torch.randn(shape, dtype=torch.complex64)
    estimate = torch.randn(shape, dtype=torch.complex64)
    power = torch.ones(1, STATIONS)
    times_s = []
    with torch.no_grad():
        for _ in range(7):
            start_s = process_time()
            effective = precoder(channel, power, h_hat=estimate, alpha=1 / power)
            equalizer(effective, torch.ones(1), interference_whitening=False)
            times_s.append(process_time() - start_s)
    return float(np.median(times_s))


def readings_of(shade: str, settings: dict, duration_s: float) -> list[Reading]:
    """Simulate in this process, and return a reading after each step."""
    scenario = with_settings(load_scenario(), settings)
    process = psutil.Process()
    readings = []

    def read(*_progress: object) -> None:
        readings.append(Reading(process_time(), process.memory_info().rss))

    courses = [TimelineRun(scenario, make_policy(shade))]
    run_timelines(courses, open_source(timed(scenario)), 0, duration_s, read, threads=1)
    return readings


def last_second_s(readings: list[Reading]) -> float:
    """Return the processor time of the last simulated second."""
    return readings[-1].processor_s - readings[-1 - STEPS_PER_S].processor_s


def step_s(shade: str, settings: dict) -> float:
    """Return the mean processor time of a step, over a simulated second after the first."""
    return last_second_s(readings_of(shade, settings, 2)) / STEPS_PER_S


def command_cost(shade: str, settings: dict) -> str:
    """Return the time and the peak memory of the command for one simulated second, as a cell."""
    arguments = [COMMAND, "simulate", "--shade", shade, "--duration", "1"]
    for name, value in settings.items():
        arguments += ["--set", f"{name}={value}"]
    with (
        subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run,
        sampled_memory(run.pid) as peak,
    ):
        status, seconds = stopwatch(run.wait)
    assert status == 0
    return f"{seconds:.1f} s, {peak.gb:.1f} GB"


def print_commands() -> None:
    """Print what the command costs in each case and shade."""
    print_header("`simulate --duration 1`, with its start", *SHADES)
    for name, settings in CASES.items():
        print_row(name, *(command_cost(shade, settings) for shade in SHADES))


def print_long_run() -> None:
    """Print whether the memory and the time for a simulated second grow."""
    readings = readings_of("S4", CARS, MARKS_S[-1])
    until_marks = [readings[: STEPS_PER_S * mark_s] for mark_s in MARKS_S]
    print_header("S4, cars, NR link, after", *(f"{mark_s} s" for mark_s in MARKS_S))
    print_row("Memory", *(f"{so_far[-1].resident_bytes / 1e9:.2f} GB" for so_far in until_marks))
    print_row(
        "Processor time for the last second",
        *(f"{last_second_s(so_far):.1f} s" for so_far in until_marks),
    )


def print_steps_beside_sionna() -> None:
    """Print a step's time. Sionna is timed before and after each, as a machine's speed drifts."""
    print_header("A step, and Sionna's slot over that", *SHADES, "Sionna's slot")
    for name, settings in CASES.items():
        cells = []
        slots_s = [sionna_slot_s()]
        for shade in SHADES:
            seconds = step_s(shade, settings)
            slots_s.append(sionna_slot_s())
            cells.append(f"{1e3 * seconds:.0f} ms, {np.mean(slots_s[-2:]) / seconds:.1f}")
        print_row(name, *cells, f"{1e3 * np.mean(slots_s):.0f} ms")


if __name__ == "__main__":
    with serial_blas():
        readings_of("S4", CARS, 0.01)  # compiles
        print_commands()
        print_long_run()
        print_steps_beside_sionna()
