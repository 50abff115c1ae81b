"""How many times as fast the working tree is as earlier code, with both sides held to AVX2.

All sides run in turn in each round, each with its own compiled code from a run that does not count.
A ratio is the median of the rounds' ratios. It needs the git history, and `step` the sionna extra.
Embree, which casts the tracer's rays, chooses its own instructions on both sides.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from statistics import median

import numpy as np

from common import ROOT, print_header, print_row, stopwatch
from fiveshades.oracle.pool import read_pool
from processes import COMMAND, Up
from release import RELEASE, Environment, Figures, environment_for, extract, measure_toggles, toggle

FIRST_TUNED = "94674c7"  # the first commit with all that the study needs
STUDY = "study --scenario paris-nr --method tuned --shade S0,S3"
AVX2 = {
    "OPENBLAS_CORETYPE": "Haswell",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "ATEN_CPU_CAPABILITY": "avx2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
    "ONEDNN_MAX_CPU_ISA": "AVX2",
}
DROPS_IN_A_ROUND = 3
SETTLING_S = 1  # a policy that was seen has its result at once, and comes into force after that
SAME_POWER_DB = 0.01

Measure = Callable[[], Figures]


class Trees:
    """The environments that run the working tree and earlier commits, in a scratch folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.at = cache(self._environment)

    def _environment(self, commit: str = "") -> Environment:
        """Return the environment of a commit, or without one that of the working tree."""
        tree = self.folder / commit if commit else ROOT
        if commit:
            extract(commit, tree)
        caches = self.folder / f"caches-{commit}"
        environment = environment_for(tree, caches) | AVX2
        environment["PYTHONPATH"] += os.pathsep + str(ROOT / "benchmarks/avx2")
        return environment | {"FIVESHADES_CACHE": str(caches / "paths")}


def command_s(command: str, environment: Environment) -> float:
    """Return the time of a command, with its start."""
    arguments = [COMMAND, *command.split()]
    done, seconds = stopwatch(subprocess.run, arguments, env=environment, capture_output=True)
    if done.returncode:
        sys.exit(f"`fiveshades {command}` failed:\n{done.stderr.decode()}")
    return seconds


def print_ratios(sides: Mapping[str, Measure], rounds: int) -> None:
    """Print each side's figures, and the first side's over them."""
    measured: dict[str, list[Figures]] = {name: [] for name in sides}
    order = list(sides)
    for _ in range(rounds):
        for name in order:
            measured[name].append(sides[name]())
        order.reverse()
    first, *others = sides
    for figure in measured[first][0]:
        before = [figures[figure] for figures in measured[first]]
        for name in others:
            after = [figures[figure] for figures in measured[name]]
            ratios = np.divide(before, after)
            print_row(
                figure,
                f"{first}: {median(before):.3g}",
                f"{name}: {median(after):.3g}",
                f"{median(ratios):.2f}",
                f"{min(ratios):.2f} to {max(ratios):.2f}",
            )


def warmed(sides: Mapping[str, Measure]) -> Mapping[str, Measure]:
    """Run each side once, which compiles its code, and return the sides."""
    for measure in sides.values():
        measure()
    return sides


def by_engine(measure: Callable[[str, Environment], Figures], trees: Trees) -> dict[str, Measure]:
    """Return the release's fast engine, and today's fast and coarse ones."""
    return {
        RELEASE: partial(measure, "fast", trees.at(RELEASE)),
        "fast": partial(measure, "fast", trees.at()),
        "coarse": partial(measure, "coarse", trees.at()),
    }


def measure_changes(engine: str, environment: Environment) -> Figures:
    """Return the median times of a new drop in S3, and of a toggle to S4 on that drop."""
    drops_s = []
    toggles_s = []
    flags = ("--set", f"precoder.engine={engine}")
    with (
        tempfile.TemporaryDirectory() as folder,
        Up(folder, *flags, scenario="paris", env=environment) as testbed,
    ):
        assert testbed.wait_ready().result(1, wait=300)["status"] == "applied"
        toggle(testbed, "S3")
        for seed in range(10, 10 + DROPS_IN_A_ROUND):
            answer, seconds = stopwatch(lambda seed=seed: testbed.result(testbed.post_drop(seed)))
            assert answer["status"] == "applied"
            drops_s.append(seconds)
            toggles_s.append(stopwatch(toggle, testbed, "S4")[1])
            toggle(testbed, "S3")
            time.sleep(SETTLING_S)
    return {"Toggle to S4, s": median(toggles_s), "New drop in S3, s": median(drops_s)}


def toggles(trees: Trees, rounds: int) -> None:
    """Compare the testbed's changes."""
    print_ratios(warmed(by_engine(measure_changes, trees)), rounds)


def simulate(trees: Trees, rounds: int) -> None:
    """Compare five simulated seconds of files at 20 Mbit/s."""

    def measure(engine: str, environment: Environment) -> Figures:
        command = f"simulate --shade S3 --duration 5 --load 20 --set precoder.engine={engine}"
        return {"`simulate`, s": command_s(command, environment)}

    print_ratios(warmed(by_engine(measure, trees)), rounds)


def step(trees: Trees, rounds: int) -> None:
    """Compare a step of that timeline with a slot of Sionna PHY, each on one thread."""

    def measure(expression: str) -> Figures:
        program = f"from timeline import *; serial_blas(); print({expression})"
        arguments = [sys.executable, "-c", program]
        seconds = subprocess.check_output(arguments, env=trees.at(), cwd=ROOT / "benchmarks")
        return {"A step, ms": 1e3 * float(seconds)}

    sides = {"Sionna PHY": partial(measure, "sionna_slot_s()")}
    for engine in ("fast", "coarse"):
        sides[engine] = partial(measure, f"step_s('S3', {{'precoder.engine': '{engine}'}})")
    print_ratios(sides, rounds)


def study(trees: Trees, rounds: int) -> None:
    """Compare a study of ten drops on this machine's cores."""

    def measure(environment: Environment, flags: str = "--drops 10") -> Figures:
        with tempfile.TemporaryDirectory() as folder:
            return {"The study, s": command_s(f"{STUDY} {flags} -o {folder}", environment)}

    environments = {FIRST_TUNED: trees.at(FIRST_TUNED), "today": trees.at()}
    for environment in environments.values():
        measure(environment, "--drops 1 --set ues.per_sector=2")
    print_ratios({name: partial(measure, each) for name, each in environments.items()}, rounds)


def link_powers_db(environment: Environment) -> np.ndarray:
    """Return the power of each link that has been traced in an environment: [mast, point]."""
    files = Path(environment["FIVESHADES_CACHE"]).glob("pools/*/*.npz")
    masts = {mast: paths for file in files for mast, paths in read_pool(file).masts.items()}
    powers = []
    for _, mast in sorted(masts.items()):
        counts = mast.counts()
        power = (np.abs(mast.paths.gain) ** 2).sum(axis=1)
        powers.append(np.bincount(np.arange(len(counts)).repeat(counts), power, len(counts)))
    return 10 * np.log10(np.array(powers) + 1e-30)


def trace(trees: Trees, rounds: int) -> None:
    """Compare the tracing of `paris`, and the links that it gives."""

    def measure(environment: Environment, flags: str = "") -> Figures:
        return {"Tracing, s": command_s(f"trace --force {flags}", environment)}

    environments = {RELEASE: trees.at(RELEASE), "today": trees.at()}
    for environment in environments.values():
        scratch = {"FIVESHADES_CACHE": str(trees.folder / "few-paths")}
        measure(environment | scratch, "--set tracing.pool_points=40")
    print_ratios({name: partial(measure, each) for name, each in environments.items()}, rounds)
    before_db, after_db = map(link_powers_db, environments.values())
    for name, differs in (
        ("stronger", after_db - before_db > SAME_POWER_DB),
        ("weaker", before_db - after_db > SAME_POWER_DB),
    ):
        print_row(
            f"Links {name} by {SAME_POWER_DB} dB", f"of {differs.size}", differs.sum(), "", ""
        )


def memory(trees: Trees, rounds: int) -> None:
    """Compare the testbed's peak memory and its toggles, with the exact engine."""
    sides = {
        name: partial(measure_toggles, "paris", trees.at(commit))
        for name, commit in ((RELEASE, RELEASE), ("today", ""))
    }
    print_ratios(warmed(sides), rounds)


def main() -> None:
    """Print one table of the parts that the command line asks for."""
    parts = {part.__name__: part for part in (toggles, simulate, step, memory, trace, study)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if arguments.rounds < 1 or not set(arguments.parts) <= set(parts):
        parser.error(f"give at least one round, and parts among {', '.join(parts)}")
    print_header("Work", "Before", "After", "Before over after", "Its range")
    with tempfile.TemporaryDirectory() as folder:
        trees = Trees(Path(folder))
        for name in arguments.parts or parts:
            parts[name](trees, arguments.rounds)


if __name__ == "__main__":
    main()
