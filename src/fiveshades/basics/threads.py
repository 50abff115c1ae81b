"""Parallel work whose result does not depend on the number of threads."""

import os
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar, cast

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

_MAX_THREADS = 16  # the GIL keeps more threads from being faster, and they take more memory


def machine_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def default_threads() -> int:
    """Return the number of threads that work on one drop, unless the user chooses."""
    return min(machine_cores(), _MAX_THREADS)


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is limited too)

    return ThreadpoolController()


def serial_blas() -> Any:
    """Limit BLAS to one thread, and return a context manager that lifts the limit on exit.

    The matrices are small, and sums must not depend on the number of cores.
    """
    return _blas().limit(limits=1, user_api="blas")


def ordered_map(work: Callable[[T], R], items: Iterable[T], threads: int | None) -> Iterator[R]:
    """Yield `work(item)` for each item in order, computed on threads.

    It runs only a little ahead of its caller, which bounds memory and the wait on Ctrl-C.
    """
    threads = threads or default_threads()
    if threads == 1:  # the caller's own, since a second one would only contend with it
        with serial_blas():
            yield from map(work, items)
        return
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


class Once:
    """A cache that computes each key's value once, however many threads ask for it."""

    def __init__(self) -> None:
        self._futures: dict[Hashable, Future[Any]] = {}

    def __call__(self, key: Hashable, compute: Callable[[], R]) -> R:
        """Return the key's value, computing it if no thread has. A failure is not cached."""
        new_future = Future[R]()
        future: Future[R] = self._futures.setdefault(key, new_future)
        if future is new_future:
            try:
                future.set_result(compute())
            except BaseException as error:
                del self._futures[key]
                future.set_exception(error)
        return future.result()

    def forget(self, *keys: Hashable) -> None:
        """Drop some keys' values, so that they are computed again."""
        for key in keys:
            self._futures.pop(key, None)


class Recent:
    """A cache of the few values that were last computed. Threads may share it.

    A pickled copy is empty, so an object that holds one can still travel to a worker.
    """

    def __init__(self, size: int) -> None:
        self._entries: deque[tuple[Hashable, Any]] = deque(maxlen=size)

    def __call__(self, key: Hashable, compute: Callable[[], R]) -> R:
        """Return the key's value, computing it unless it is one of the last."""
        for kept_key, value in self._entries.copy():
            if kept_key == key:
                return cast(R, value)
        value = compute()
        self._entries.append((key, value))
        return value

    def __reduce__(self) -> tuple[type, tuple[int | None]]:
        return Recent, (self._entries.maxlen,)
