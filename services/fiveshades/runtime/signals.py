"""Waiting for state to change."""

import asyncio
from collections.abc import Callable
from contextlib import suppress


class Signal:
    """Wakes all waiters. Unlike `asyncio.Condition` it needs no lock, so any code can fire it."""

    def __init__(self) -> None:
        self._event = asyncio.Event()

    def fire(self) -> None:
        """Have every waiter look again."""
        self._event.set()
        self._event = asyncio.Event()

    async def until(self, condition: Callable[[], object], timeout_s: float | None = None) -> bool:
        """Wait for the condition or the timeout, and say whether the condition holds."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                while not condition():
                    await self._event.wait()
        return bool(condition())
