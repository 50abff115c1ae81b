"""Helpers for concurrent work within a service."""

import asyncio
from collections import deque
from collections.abc import Callable, Coroutine, Iterable
from typing import Any, Generic, TypeVar

from fiveshades.runtime.failures import Superseded
from fiveshades.wire.v1.broker_pb2 import Epoch

T = TypeVar("T")
R = TypeVar("R")


def _abandon(task: "asyncio.Task[Any]") -> None:
    task.cancel()
    task.add_done_callback(lambda _: task.cancelled() or task.exception())


async def for_each(
    work: Callable[[T], Coroutine[Any, Any, R]],
    items: Iterable[T],
    at_once: int,
    take: Callable[[R], None] = lambda _: None,
) -> None:
    """Work on a few items at a time, and `take` the results in order. An error stops the rest."""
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
    """Something that is made once per drop. A change of shade does not interrupt the making."""

    def __init__(self, make: Callable[[Epoch], Coroutine[Any, Any, R]]) -> None:
        self._make = make
        self._key: object = None
        self._task: asyncio.Task[R] | None = None

    async def get(self, epoch: Epoch, oracle_instance: str) -> R:
        """The thing for an epoch's drop. Another oracle instance holds other channels."""
        task, key = self._task, (epoch.seed, epoch.turnover, oracle_instance)
        failed = task is not None and task.done() and (task.cancelled() or task.exception())
        if task is None or failed or self._key != key:
            if task is not None:
                _abandon(task)
            task = self._task = asyncio.create_task(self._make(epoch))
            self._key = key
        await asyncio.wait([task])  # unlike awaiting it, this leaves it running if cancelled
        if task.cancelled():
            raise Superseded("another drop has begun")
        return task.result()
