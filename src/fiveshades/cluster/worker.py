"""The functions that run on a Dask worker."""

import hashlib
import tempfile
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from fiveshades.basics import InputError, keep_freed_memory, return_freed_memory

SAME_CODE_ADVICE = "Install this machine's fiveshades there, and restart it."
PROGRESS_TOPIC = "fiveshades-progress"  # of Dask's events, each with a task's key and fraction


class Opaque:
    """A wrapper that keeps Dask from searching a value for tasks, and from rebuilding it."""

    def __init__(self, value: Any) -> None:
        self.value = value


@cache
def code_digest() -> str:
    """Return a hash of fiveshades' source. A version number would not tell two commits apart."""
    # `fiveshades` spans several folders. Of two equal names, the first folder's is imported, so it
    # must come last here.
    folders = reversed(list(import_module("fiveshades").__path__))
    packages = {path.name: path for folder in folders for path in Path(folder).iterdir()}
    content = hashlib.sha256()
    for name in sorted(packages):
        for file in sorted(packages[name].glob("**/[!.]*.py")):
            content.update(file.read_bytes())
    return content.hexdigest()


def hold_shared(shared: Opaque) -> Opaque:
    """Return the argument. As a task, it has the scheduler keep a value for all workers."""
    return shared


def run_item(caller_digest: str, work: Opaque, shared: Opaque) -> Any:
    """Return the result of `work`, which is a function and one item.

    The worker's code is checked here too, since a worker may join at any time.
    """
    function, item = work.value
    keep_freed_memory()
    try:
        if caller_digest != code_digest():
            raise InputError(f"It runs another fiveshades. {SAME_CODE_ADVICE}")
        return function(item, shared.value)
    except InputError as error:
        raise InputError(f"On the worker {_worker().address}: {error}") from None
    finally:
        _avoid_a_pause()


def _avoid_a_pause() -> None:
    """Return freed memory if it nears the worker's limit, since Dask would pause it for good."""
    worker = _worker()
    limit_bytes = worker.memory_manager.memory_limit
    if limit_bytes and worker.monitor.get_process_memory() > limit_bytes / 2:
        return_freed_memory()


def _worker() -> Any:
    import distributed

    return distributed.get_worker()


def raise_if_cancelled() -> None:
    """Raise in a long task whose caller has gone, since Dask itself cannot stop a thread."""
    worker = _worker()
    _raise_if_cancelled(worker, worker.get_current_task())


def _raise_if_cancelled(worker: Any, key: str) -> None:
    task = worker.state.tasks.get(key)
    if task is None or task.state == "cancelled":
        raise CancelledError


def progress_reporter() -> Callable[[float, float], None]:
    """Return a function of (done, total) for a long task, which tells its caller of each tenth.

    It also ends the task if the caller has gone. Make it on the task's own thread.
    """
    worker = _worker()
    key = worker.get_current_task()
    tenths_told = 0

    def report(done: float, total: float) -> None:
        nonlocal tenths_told
        _raise_if_cancelled(worker, key)
        if (tenths := int(10 * done / total)) > tenths_told:
            tenths_told = tenths
            worker.log_event(PROGRESS_TOPIC, (key, done / total))

    return report


def scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    """Return a temporary folder in the worker's space, which Dask clears even after a kill."""
    return tempfile.TemporaryDirectory(dir=_worker().local_directory)
