"""Time and peak memory of `run`, `simulate` and a testbed's toggles, over an earlier release's.

Both versions run in turn in each round, so that a drift in the machine's speed hits them alike.
Each has its own compiled code, from a first round that does not count. A ratio is the median of
the rounds' ratios, and the exit status is 1 if any is above the limit. It needs the git history.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from common import ROOT, peak_gb, print_header, print_row, sampled_memory, stopwatch
from processes import COMMAND, Up

RELEASE = "fafeb5e"
RATIO_LIMIT = 1.1
SOURCE_ROOTS = ("src", "services", "channel_oracle", "proto")
# `simulate` gets one shade at a time: with several it now adds split bands that the release lacks.
COMMANDS = (
    "run",
    "run --set precoder.engine=fast",
    "simulate --shade S3 --duration 1",
    "simulate --shade S4 --duration 1 --set ues.speed_kmh=30 --set link.model=nr",
)
TOGGLED_SHADES = ("S1", "S2", "S3", "S4")

Environment = dict[str, str]
Figures = dict[str, float]  # by the name of a row, which ends in the unit


def extract(commit: str, folder: Path) -> None:
    """Write a commit's files into a new folder."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"This compares with commit {commit}: run it in a clone with the history.")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)


def environment_for(tree: Path, caches: Path) -> Environment:
    """Return the environment in which the command runs a tree's code, with caches of its own."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(str(tree / root) for root in SOURCE_ROOTS),
        "PYTHONPYCACHEPREFIX": str(caches / "bytecode"),
        "PYTHONDONTWRITEBYTECODE": "",
        "NUMBA_CACHE_DIR": str(caches / "numba"),
    }
    probe = [sys.executable, "-c", "import fiveshades.basics as b; print(b.__file__)"]
    imported = subprocess.check_output(probe, env=environment, text=True).strip()
    if not Path(imported).is_relative_to(tree):
        sys.exit(f"Python imports {imported}, and not the code in {tree}.")
    return environment


def measure_command(command: str, scenario: str, environment: Environment) -> Figures:
    """Return the time and the peak memory of a command, with its start."""
    arguments = [COMMAND, *command.split(), "--scenario", scenario, "--json"]
    with tempfile.TemporaryFile("w+") as errors:
        start_s = time.perf_counter()
        with subprocess.Popen(
            arguments, env=environment, stdout=subprocess.DEVNULL, stderr=errors
        ) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start_s
        if status:
            errors.seek(0)
            sys.exit(f"`fiveshades {command}` failed:\n{errors.read()}")
    if peak_gb(usage) <= peak_gb():  # on Linux a child's peak starts at its parent's
        sys.exit(f"`fiveshades {command}` is too small for its memory to be measured.")
    return {f"`{command}`, s": seconds, f"`{command}`, GB": peak_gb(usage)}


def toggle(testbed: Up, shade: str) -> None:
    """Change the shade, and wait for the result."""
    assert testbed.result(testbed.put_shade(shade), wait=300)["status"] == "applied"


def measure_toggles(scenario: str, environment: Environment) -> Figures:
    """Return the time of a toggle to each shade in a new testbed, and the testbed's peak memory."""
    figures = {}
    with (
        tempfile.TemporaryDirectory() as folder,
        Up(folder, scenario=scenario, env=environment) as testbed,
        sampled_memory(testbed.process.pid, period_s=0.2) as peak,
    ):
        assert testbed.wait_ready().result(1, wait=300)["status"] == "applied"
        for shade in TOGGLED_SHADES:
            _, figures[f"Toggle to {shade}, s"] = stopwatch(toggle, testbed, shade)
    return figures | {"The testbed, GB": peak.gb}


def compare(
    measure: Callable[[Environment], Figures], release: Environment, today: Environment, rounds: int
) -> list[float]:
    """Print a row for each figure of a measurement, and return the ratios."""
    measure(release)
    measure(today)
    old_rounds = []
    new_rounds = []
    turns = [(release, old_rounds), (today, new_rounds)]
    for _ in range(rounds):
        for environment, measured in turns:
            measured.append(measure(environment))
        turns.reverse()

    median_ratios = []
    for name in old_rounds[0]:
        old = [figures[name] for figures in old_rounds]
        new = [figures[name] for figures in new_rounds]
        ratios = [after / before for before, after in zip(old, new, strict=True)]
        median_ratios.append(median(ratios))
        print_row(
            name,
            f"{median(old):.2f}",
            f"{median(new):.2f}",
            f"{median(ratios):.2f}",
            f"{min(ratios):.2f} to {max(ratios):.2f}",
        )
    return median_ratios


def main() -> None:
    """Compare the working tree with the release, in the parts that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=RELEASE, help="the release to compare with")
    parser.add_argument("--scenario", default="paris")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=["run", "simulate", "toggle"])
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")

    measurements = [
        partial(measure_command, command, arguments.scenario)
        for command in COMMANDS
        if arguments.only in (None, command.split()[0])
    ]
    if arguments.only in (None, "toggle"):
        measurements.append(partial(measure_toggles, arguments.scenario))

    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        extract(arguments.commit, scratch / "release")
        release = environment_for(scratch / "release", scratch / "release-caches")
        today = environment_for(ROOT, scratch / "caches")
        print_header(f"`{arguments.scenario}`", arguments.commit, "Today", "Ratio", "Its range")
        for measure in measurements:
            ratios += compare(measure, release, today, arguments.rounds)
    print(f"\nThe largest ratio is {max(ratios):.2f}, and the limit {RATIO_LIMIT}.")
    sys.exit(1 if max(ratios) > RATIO_LIMIT else 0)


if __name__ == "__main__":
    main()
