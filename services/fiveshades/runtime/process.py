"""A process that hosts services."""

import asyncio
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from fiveshades.basics import (
    InputError,
    exit_status,
    keep_freed_memory,
    return_freed_memory,
    serial_blas,
)

_LOOK_PERIOD_S = 0.2
_RESTING_LOAD = 0.1  # of a core
_WORK_BETWEEN_TRIMS_S = 0.1  # of the processor, at least
_LONGEST_WORK_S = 2.0  # after which memory is returned even if the work goes on
_STOP_TIMEOUT_S = 0.5  # nothing needs saving, so this is only for closing connections


async def _return_freed_memory() -> None:
    """Return freed memory to the system whenever the process rests after work, until cancelled.

    Left to itself, glibc keeps what large messages once took: a gigabyte over the testbed.
    """
    keep_freed_memory()
    trimmed_at_s = 0.0
    while True:
        before_s = time.process_time()
        await asyncio.sleep(_LOOK_PERIOD_S)
        now_s = time.process_time()
        is_resting = now_s - before_s < _RESTING_LOAD * _LOOK_PERIOD_S
        if now_s - trimmed_at_s > (_WORK_BETWEEN_TRIMS_S if is_resting else _LONGEST_WORK_S):
            return_freed_memory()
            trimmed_at_s = time.process_time()


def stop_when_input_ends() -> None:
    """Stop this process when its standard input closes, as when its supervisor is killed."""

    def wait_for_end_of_input() -> None:
        while os.read(0, 1024):
            pass
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=wait_for_end_of_input, daemon=True).start()


def _exit_now(status: int) -> NoReturn:
    """Kill this process's children and exit, without waiting for threads that compute."""
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):
            for child in (thread / "children").read_text().split():  # a tracer, or a plug-in
                os.kill(int(child), signal.SIGKILL)
    os._exit(status)


async def _serve(services: Sequence[Callable[[], Coroutine[Any, Any, None]]]) -> int:
    """Run the services until one ends or a signal arrives, and return the exit status."""
    loop = asyncio.get_running_loop()
    tasks = [asyncio.create_task(serve()) for serve in services]

    def stop(*_: object) -> None:
        loop.call_soon_threadsafe(tasks[0].cancel)
        signal.signal(signal.SIGALRM, lambda *_: _exit_now(0))
        remaining_s, _interval_s = signal.getitimer(signal.ITIMER_REAL)  # from an earlier signal
        signal.setitimer(signal.ITIMER_REAL, remaining_s or _STOP_TIMEOUT_S)

    # The loop's own handlers would wait for whatever keeps it busy.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks, timeout=_STOP_TIMEOUT_S)
    ended = [task for task in done if not task.cancelled()]
    if not ended:
        return 0
    error = ended[0].exception() or RuntimeError("A service ended by itself.")
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    is_bad_input = isinstance(error, InputError)
    logging.getLogger().error("%s", error, exc_info=None if is_bad_input else error)
    return exit_status(error)


def host_services(services: Sequence[Callable[[], Coroutine[Any, Any, None]]]) -> NoReturn:
    """Run until SIGTERM or Ctrl-C, or until one service fails. Bad input exits with 2."""
    serial_blas()
    status = asyncio.new_event_loop().run_until_complete(_serve([_return_freed_memory, *services]))
    sys.stderr.flush()
    _exit_now(status)
