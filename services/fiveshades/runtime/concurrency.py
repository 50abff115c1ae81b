"""Tools for concurrent work within a service: waiting, retrying, and running tasks."""

import asyncio
import random
from collections import deque
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Generic, ParamSpec, TypeVar

from fiveshades.runtime.failures import Superseded
from fiveshades.wire.v1.broker_pb2 import Epoch

T = TypeVar("T")
R = TypeVar("R")
P = ParamSpec("P")

FIRST_PAUSE_S = 0.05
LONGEST_PAUSE_S = 1.0


class ChangeNotifier:
    """A notice that some state has changed, which wakes every task that waits for it.

    Unlike `asyncio.Condition` it needs no lock, so synchronous code can fire it too.
    """

    def __init__(self) -> None:
        self._event = asyncio.Event()

    def fire(self) -> None:
        """Make every waiting task check its condition again."""
        self._event.set()
        self._event = asyncio.Event()

    async def until(self, condition: Callable[[], object], timeout_s: float | None = None) -> bool:
        """Wait for the condition or the timeout, and return whether the condition holds."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                while not condition():
                    await self._event.wait()
        return bool(condition())


def backoff_pauses_s() -> Iterator[float]:
    """Yield pauses that double up to a limit, with jitter so that services do not retry in step."""
    pause_s = FIRST_PAUSE_S
    while True:
        yield pause_s * random.uniform(1, 1.2)
        pause_s = min(2 * pause_s, LONGEST_PAUSE_S)


async def retry(
    attempt: Callable[[], Awaitable[T]],
    on: type[Exception],
    log: Callable[[str], None] | None = None,
) -> T:
    """Repeat `attempt` for as long as it raises `on`, and return its result.

    `log` gets an error's message only when it differs from the one before.
    """
    pauses_s = backoff_pauses_s()
    last_logged = None
    while True:
        try:
            return await attempt()
        except on as error:
            if log and str(error) != last_logged:
                last_logged = str(error)
                log(last_logged)
        await asyncio.sleep(next(pauses_s))


def _abandon(task: "asyncio.Task[Any]") -> None:
    """Cancel a task, and retrieve any exception of it so that asyncio does not log that."""
    task.cancel()
    task.add_done_callback(lambda _: task.cancelled() or task.exception())


async def for_each(
    work: Callable[[T], Coroutine[Any, Any, R]],
    items: Iterable[T],
    at_once: int,
    take: Callable[[R], None] = lambda _: None,
) -> None:
    """Run `work` on up to `at_once` items at a time, and pass the results to `take` in order.

    The first error cancels the remaining work.
    """
    running: deque[asyncio.Task[R]] = deque()
    try:
        for item in items:
            running.append(asyncio.create_task(work(item)))
            if len(running) >= at_once:
                take(await running.popleft())
        while running:
            take(await running.popleft())
    finally:
        for task in running:
            _abandon(task)


class PerDrop(Generic[R]):
    """A value that is computed once for each drop, even if the shade changes in the meantime."""

    def __init__(self, make: Callable[[Epoch], Coroutine[Any, Any, R]]) -> None:
        self._make = make
        self._drop_key: object = None
        self._task: asyncio.Task[R] | None = None

    async def get(self, epoch: Epoch, oracle_instance: str) -> R:
        """Return the value for an epoch's drop, and compute it if the drop is new.

        Another instance of the oracle holds other channels, so it counts as a new drop.
        """
        drop_key = (epoch.seed, epoch.turnover, oracle_instance)
        task = self._task
        has_failed = task is not None and task.done() and (task.cancelled() or task.exception())
        if task is None or has_failed or self._drop_key != drop_key:
            if task is not None:
                _abandon(task)
            task = asyncio.create_task(self._make(epoch))
            self._task = task
            self._drop_key = drop_key
        await asyncio.wait([task])  # unlike `await task`, this leaves it running if cancelled
        if task.cancelled():
            raise Superseded("another drop has begun")
        return task.result()


class ThreadBridge:
    """The way by which the model's synchronous code, on a thread, calls other services.

    It must be made on the event loop that runs the calls.
    """

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._is_closed = False
        self._calls: set[Future[Any]] = set()

    def __call__(
        self, call: Callable[P, Coroutine[Any, Any, T]], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Run a coroutine function on the event loop, and wait for its result."""

        async def call_if_open() -> T:
            if self._is_closed:
                raise Superseded("the timeline has changed")
            return await call(*args, **kwargs)

        future = asyncio.run_coroutine_threadsafe(call_if_open(), self._loop)
        self._calls.add(future)
        try:
            return future.result()
        finally:
            self._calls.discard(future)

    def close(self) -> None:
        """Cancel the calls in hand and refuse later ones, which ends the threads that make them."""
        self._is_closed = True
        for future in list(self._calls):
            future.cancel()
