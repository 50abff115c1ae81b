"""A process that hosts services."""

import asyncio
import ctypes
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from typing import Any, NoReturn

from fiveshades.model._errors import InputError
from fiveshades.model._threads import serial_blas

_M_MMAP_THRESHOLD = -3


def _return_large_blocks() -> None:
    """Keep glibc from holding on to freed arrays, which it learns to do after the first few."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 2**22)


def stop_when_input_ends() -> None:
    """Make the process end with its supervisor, even one that is killed outright."""

    def watch() -> None:
        while os.read(0, 1024):
            pass
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


async def _serve(services: Sequence[Callable[[], Coroutine[Any, Any, None]]]) -> int:
    loop, tasks = asyncio.get_running_loop(), [asyncio.create_task(serve()) for serve in services]
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, tasks[0].cancel)
    done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks, timeout=3)
    errors = [task.exception() for task in done if not task.cancelled()]
    if not errors:
        return 0
    error = errors[0]
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    expected = isinstance(error, InputError)
    logging.getLogger().error("%s", error, exc_info=None if expected else error)
    return 2 if expected else 1


def host(services: Sequence[Callable[[], Coroutine[Any, Any, None]]]) -> NoReturn:
    """Run until SIGTERM or Ctrl-C, or until one service fails. Bad input exits with 2."""
    _return_large_blocks()
    serial_blas()
    status = asyncio.new_event_loop().run_until_complete(_serve(services))
    sys.stderr.flush()
    os._exit(status)  # a thread may be deep in a computation that nobody wants any more
