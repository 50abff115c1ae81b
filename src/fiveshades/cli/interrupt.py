"""A prompt and quiet end on Ctrl-C, whatever the command is doing."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress
from functools import cache

EXIT_STATUS = 128 + signal.SIGINT
_GRACE_S = 1.2  # the time that `finally` blocks get before the process is ended

happened = threading.Event()  # set by the first SIGINT or SIGTERM


def _raise_once(_number: int, _frame: object) -> None:
    if not happened.is_set():  # a second one would cut the cleaning up short
        happened.set()
        sys.unraisablehook = lambda _: None
        threading.excepthook = lambda _: None
        raise KeyboardInterrupt


def _end_after_grace(signal_pipe: int) -> None:
    """Wait for SIGINT, and end the process if it has not ended after the grace period.

    Python runs no handler during a call into BLAS or HiGHS, and waits for threads at exit.
    """
    # `set_wakeup_fd` writes each signal's number to this pipe, as one byte.
    while signal.SIGINT not in os.read(signal_pipe, 64):
        pass
    time.sleep(_GRACE_S)
    # Only a process that has imported this module can have half-written files to delete.
    if storage := sys.modules.get("fiveshades.storage.partials"):
        with suppress(OSError, AttributeError):
            storage.discard_unfinished()
    os._exit(EXIT_STATUS)


@cache
def install_handlers() -> None:
    """Make SIGINT and SIGTERM raise `KeyboardInterrupt`, and SIGINT soon end the process."""
    signal_pipe, wakeup_pipe = os.pipe()
    os.set_blocking(wakeup_pipe, False)
    signal.set_wakeup_fd(wakeup_pipe, warn_on_full_buffer=False)
    threading.Thread(target=_end_after_grace, args=(signal_pipe,), daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _raise_once)
