"""Parallel work whose result does not depend on the number of threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

T = TypeVar("T")
R = TypeVar("R")

_MAX_THREADS = 16  # beyond this the GIL gives nothing more, and memory grows


def machine_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_threads() -> int:
    """For one drop."""
    return min(machine_cores(), _MAX_THREADS)


def serial_blas() -> threadpool_limits:
    """One BLAS thread: the matrices are small, and sums must not depend on the machine's size."""
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is limited too)

    return threadpool_limits(1, user_api="blas")


def ordered_map(work: Callable[[T], R], items: Iterable[T], threads: int | None) -> Iterator[R]:
    """`map` on threads. It runs only a little ahead, which bounds memory and the wait on Ctrl-C."""
    threads = threads or default_threads()
    with serial_blas(), ThreadPoolExecutor(threads) as pool:
        running: deque[Future[R]] = deque()
        try:
            for item in items:
                running.append(pool.submit(work, item))
                if len(running) > threads:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
