"""Retries, bounded in rate."""

import asyncio
import random
from collections.abc import Awaitable, Callable, Iterator
from typing import TypeVar

T = TypeVar("T")

FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.05, 1.0


def pauses() -> Iterator[float]:
    """Doubling pauses, with jitter so that services do not retry in step."""
    pause_s = FIRST_PAUSE_S
    while True:
        yield pause_s * random.uniform(1, 1.2)
        pause_s = min(2 * pause_s, LONGEST_PAUSE_S)


async def retry(
    attempt: Callable[[], Awaitable[T]],
    on: type[Exception],
    complain: Callable[[str], None] | None = None,
) -> T:
    """Try until it works or the task is cancelled. A reason is told once, not on every try."""
    waits, told = pauses(), None
    while True:
        try:
            return await attempt()
        except on as error:
            if complain and str(error) != told:
                complain(told := str(error))
        await asyncio.sleep(next(waits))
