"""Running a plug-in in a child process, so that no fault of its own takes a service with it.

This contains faults, not malice: a plug-in has the rights of the service.
"""

import importlib
import importlib.util
import os
import pickle
import select
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path
from typing import IO, Any

from fiveshades.model._errors import InputError

_PATIENCE_S = 120.0  # outside a plug-in's calls: imports and the driver's work are not its time
Driver = Callable[..., Iterator[Any]]  # calls the plug-in, its first argument, once per item


def _load(kind: str, name: str) -> Any:
    if ":" not in name:
        found = entry_points(group=f"fiveshades.{kind}s")
        if name not in found.names:
            raise LookupError(
                f"no such entry point in fiveshades.{kind}s; give FILE.py:FUNCTION or "
                "MODULE:FUNCTION"
            )
        return found[name].load()
    where, _, function = name.rpartition(":")
    if not where.endswith(".py"):
        return getattr(importlib.import_module(where), function)
    sys.path.append(str(Path(where).parent))
    spec = importlib.util.spec_from_file_location("fiveshades_plugin", where)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, function)


def _send(pipe: IO[bytes], message: object) -> None:
    data = pickle.dumps(message)
    pipe.write(len(data).to_bytes(8) + data)
    pipe.flush()


def _serve(kind: str, name: str, parent: int) -> None:
    def die_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=die_with_parent, daemon=True).start()
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what the plug-in prints goes to the log
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def timed(problem: object) -> Any:
        _send(answers, ("calling", None))
        answer = plugin(problem)
        _send(answers, ("returned", None))
        return answer

    try:
        plugin = _load(kind, name)
        _send(answers, ("done", None))
        while size := int.from_bytes(requests.read(8)):
            driver, arguments = pickle.loads(requests.read(size))
            for item in driver(timed, *arguments):
                _send(answers, ("item", item))
            _send(answers, ("done", None))
    except InputError as error:
        _send(answers, ("error", str(error)))
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}, line {frame.lineno}"
        _send(answers, ("error", f"raised {type(error).__name__}: {error} ({place})."))


class _Worker:
    def __init__(self, kind: str, name: str, timeout_s: float) -> None:
        self._label = f"The {kind} plug-in {name}"
        command = [sys.executable, "-P", "-m", __name__, kind, name, str(os.getpid())]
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
            _send(self._process.stdin, (driver, arguments))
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


if __name__ == "__main__":
    _serve(sys.argv[1], sys.argv[2], int(sys.argv[3]))
