"""Running a plug-in in a child process, so that no fault of its own takes a service with it.

This contains faults, not malice: a plug-in has the rights of the service.

The parent sends a driver with its arguments. The child answers with pairs of a tag and a content:
"calling" and "returned" around each call of the plug-in, "item" for each thing that the driver
yields, and at the end "done" or "error".
"""

import os
import pickle
import select
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any

from fiveshades.basics import InputError

# How long the child may be silent outside a call of the plug-in. Imports and the driver's own work
# do not count toward the plug-in's timeout.
_PATIENCE_S = 120.0
LENGTH_BYTES = 8  # before each message
_MOST_READ_BYTES = 2**20
Driver = Callable[..., Iterator[Any]]  # calls the plug-in, its first argument, once per item


def send(pipe: IO[bytes], message: object) -> None:
    """Write one message, with its length first."""
    data = pickle.dumps(message)
    pipe.write(len(data).to_bytes(LENGTH_BYTES) + data)
    pipe.flush()


class _Worker:
    """A child process that has loaded one plug-in, and runs one driver at a time."""

    def __init__(self, kind: str, name: str, timeout_s: float) -> None:
        self._label = f"The {kind} plug-in {name}"
        command = [sys.executable, "-P", "-m", "fiveshades.xapp.host", kind, name, str(os.getpid())]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        self._collect(timeout_s)  # until the plug-in is loaded

    def _read(self, size: int, timeout_s: float) -> bytes:
        """Return so many bytes from the child, or fail if it is silent for `timeout_s` or ends."""
        assert self._process.stdout is not None
        pipe = self._process.stdout.fileno()
        data = bytearray()
        poll = select.poll()
        poll.register(pipe, select.POLLIN)
        while len(data) < size:
            if not poll.poll(1000 * timeout_s):
                raise self._failure(
                    f"gave no answer in {timeout_s:g} s: mend it, or raise plugin_timeout_s."
                )
            part = os.read(pipe, min(size - len(data), _MOST_READ_BYTES))
            if not part:
                raise self._failure(f"ended its process with status {self._process.wait()}.")
            data += part
        return bytes(data)

    def _collect(self, timeout_s: float) -> list[Any]:
        """Return the items that the child sends until it is done."""
        items: list[Any] = []
        patience_s = max(_PATIENCE_S, timeout_s)
        tag = None
        while True:
            wait_s = timeout_s if tag == "calling" else patience_s
            size = int.from_bytes(self._read(LENGTH_BYTES, wait_s))
            tag, content = pickle.loads(self._read(size, patience_s))
            if tag == "error":
                raise self._failure(content)
            if tag == "done":
                return items
            if tag == "item":
                items.append(content)

    def _failure(self, fault: str) -> InputError:
        """End the child, and return an error that names the plug-in and its fault."""
        self.close()
        return InputError(f"{self._label} {fault}")

    def close(self) -> None:
        """End the child, and close its pipes."""
        self._process.kill()
        with suppress(OSError):
            self._process.__exit__(None, None, None)

    def run(self, driver: Driver, arguments: tuple[Any, ...], timeout_s: float) -> list[Any]:
        """Return the items that a driver yields in the child."""
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):  # the child has ended, which `_collect` then reports
            send(self._process.stdin, (driver, arguments))
        return self._collect(timeout_s)


_idle: dict[tuple[str, str], list[_Worker]] = {}  # by the plug-in's kind and name


def run_plugin(
    kind: str, name: str, timeout_s: float, driver: Driver, *arguments: Any
) -> list[Any]:
    """Return the items that `driver` yields in a child. A plug-in's call gets `timeout_s`."""
    idle = _idle.setdefault((kind, name), [])
    try:
        worker = idle.pop()
    except IndexError:
        worker = _Worker(kind, name, timeout_s)
    items = worker.run(driver, arguments, timeout_s)
    idle.append(worker)
    return items


def close_plugins() -> None:
    """End the idle children, so that the next call loads the plug-in's code afresh."""
    for idle in _idle.values():
        while idle:
            idle.pop().close()
