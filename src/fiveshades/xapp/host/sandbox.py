"""Running a plug-in in a child process, so that no fault of its own takes a service with it.

This contains faults, not malice: a plug-in has the rights of the service.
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

_PATIENCE_S = 120.0  # outside a plug-in's calls: imports and the driver's work are not its time
Driver = Callable[..., Iterator[Any]]  # calls the plug-in, its first argument, once per item


def send(pipe: IO[bytes], message: object) -> None:
    """Write one message, with its length first."""
    data = pickle.dumps(message)
    pipe.write(len(data).to_bytes(8) + data)
    pipe.flush()


class _Worker:
    def __init__(self, kind: str, name: str, timeout_s: float) -> None:
        self._label = f"The {kind} plug-in {name}"
        command = [sys.executable, "-P", "-m", "fiveshades.xapp.host", kind, name, str(os.getpid())]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        self._collect(timeout_s)

    def _read(self, size: int, timeout_s: float) -> bytes:
        assert self._process.stdout is not None
        pipe, data, poll = self._process.stdout.fileno(), bytearray(), select.poll()
        poll.register(pipe, select.POLLIN)
        while len(data) < size:
            if not poll.poll(1000 * timeout_s):
                raise self._failure(
                    f"gave no answer in {timeout_s:g} s: mend it, or raise plugin_timeout_s."
                )
            if not (part := os.read(pipe, min(size - len(data), 2**20))):
                raise self._failure(f"ended its process with status {self._process.wait()}.")
            data += part
        return bytes(data)

    def _collect(self, timeout_s: float) -> list[Any]:
        items: list[Any] = []
        kind, patience_s = None, max(_PATIENCE_S, timeout_s)
        while True:
            size = int.from_bytes(self._read(8, timeout_s if kind == "calling" else patience_s))
            kind, content = pickle.loads(self._read(size, patience_s))
            if kind == "error":
                raise self._failure(content)
            if kind == "done":
                return items
            if kind == "item":
                items.append(content)

    def _failure(self, what: str) -> InputError:
        self.close()
        return InputError(f"{self._label} {what}")

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError):
            self._process.__exit__(None, None, None)

    def run(self, driver: Driver, arguments: tuple[Any, ...], timeout_s: float) -> list[Any]:
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):  # reading tells why
            send(self._process.stdin, (driver, arguments))
        return self._collect(timeout_s)


_idle: dict[tuple[str, str], list[_Worker]] = {}


def run_plugin(
    kind: str, name: str, timeout_s: float, driver: Driver, *arguments: Any
) -> list[Any]:
    """The items that `driver` yields in a child process. A plug-in's call gets `timeout_s`."""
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
