"""Processes that take turns, so that one does the work and the others find it done."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_POLL_S = 0.02


def _is_mine(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def turn_at(folder: str, patience_s: float) -> Iterator[None]:
    """Wait until no other has its turn at a folder. Nothing is written there.

    A turn only saves work. So it begins anyway if the folder cannot be locked, or after
    `patience_s`, as the other may have been suspended.
    """
    deadline = time.monotonic() + patience_s
    with ExitStack() as stack:
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            while not _is_mine(descriptor) and time.monotonic() < deadline:
                time.sleep(_POLL_S)
        yield
