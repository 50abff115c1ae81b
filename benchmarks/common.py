"""What the benchmarks share. Each prints a Markdown table, as docs/performance.md has them."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import psutil

ROOT, RELEASE = Path(__file__).parents[1], "25342ab"
sys.path.append(str(ROOT / "tests/support"))  # for its `processes`

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """A result, and the seconds that it took."""
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def row(*cells: object) -> None:
    """Print a row as soon as it is measured."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    """Begin a table."""
    print()
    row(*names)
    row(*["---"] * len(names))


@contextmanager
def release() -> Iterator[tuple[Path, dict[str, str]]]:
    """The first release's files, from git, and the environment in which a command runs them."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, stdout=subprocess.PIPE, check=False
        )
        if archive.returncode:
            sys.exit(f"This compares with commit {RELEASE}: run it in a clone with the history.")
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        roots = (f"{folder}/{root}" for root in ("src", "services", "channel_oracle", "proto"))
        yield Path(folder), {"PYTHONPATH": os.pathsep.join(roots)}


def resident_gb(processes: Sequence[psutil.Process]) -> float:
    """The sum of their resident sets, which counts shared libraries more than once."""
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 1e9


@contextmanager
def peak_memory(*pids: int) -> Iterator[list[float]]:
    """Samples several processes, or one with its children. The list holds the peak, in GB."""
    roots = [psutil.Process(pid) for pid in pids or [os.getpid()]]
    peak, done = [0.0], threading.Event()

    def sample() -> None:
        with suppress(psutil.Error):
            while not done.wait(0.5):
                children = roots[0].children(recursive=True) if len(roots) == 1 else []
                peak[0] = max(peak[0], resident_gb([*roots, *children]))

    threading.Thread(target=sample, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()
