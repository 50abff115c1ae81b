"""Tables, clocks and memory readings for the benchmarks, each of which prints Markdown tables."""

import os
import resource
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import psutil

ROOT = Path(__file__).parents[1]
# The benchmarks start commands, testbeds and the Compose stack as the tests do.
sys.path += [str(ROOT / "tests/support"), str(ROOT / "tests/compose")]

T = TypeVar("T")


def print_row(*cells: object) -> None:
    """Print a row of a table, as soon as it is measured."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    """Begin a table with these columns."""
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


def stopwatch(work: Callable[..., T], *arguments: object, **keywords: object) -> tuple[T, float]:
    """Call a function, and return its result and the seconds that it took by the wall clock."""
    start_s = time.perf_counter()
    result = work(*arguments, **keywords)
    return result, time.perf_counter() - start_s


def peak_gb(usage: resource.struct_rusage | None = None) -> float:
    """Return the largest resident set of a process that has ended, or else of this one so far."""
    usage = usage or resource.getrusage(resource.RUSAGE_SELF)
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return usage.ru_maxrss * unit_bytes / 1e9


def resident_gb(processes: Sequence[psutil.Process]) -> float:
    """Return the sum of processes' resident sets, which counts shared libraries more than once."""
    total_bytes = 0
    for process in processes:
        with suppress(psutil.Error):
            total_bytes += process.memory_info().rss
    return total_bytes / 1e9


@dataclass
class MemoryPeak:
    """The largest sum of resident sets that has been sampled so far."""

    gb: float = 0.0


@contextmanager
def sampled_memory(*pids: int, period_s: float = 0.5) -> Iterator[MemoryPeak]:
    """Sample the memory of several processes, or of one (by default this) with its children."""
    roots = [psutil.Process(pid) for pid in pids or [os.getpid()]]
    peak = MemoryPeak()
    done = threading.Event()

    def sample() -> None:
        with suppress(psutil.Error):
            while not done.wait(period_s):
                children = roots[0].children(recursive=True) if len(roots) == 1 else []
                peak.gb = max(peak.gb, resident_gb([*roots, *children]))

    threading.Thread(target=sample, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()
