"""What runs on a worker."""

import hashlib
import tempfile
from concurrent.futures import CancelledError
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from fiveshades.basics import InputError

SAME_CODE = "Install this machine's fiveshades there, and restart it."


class Sealed:
    """Keeps Dask from searching a value for tasks, and from rebuilding its containers."""

    def __init__(self, value: Any) -> None:
        self.value = value


@cache
def code_digest() -> str:
    """Of fiveshades' source. A version number would not tell two commits apart."""
    folders = reversed(list(import_module("fiveshades").__path__))  # the first one is imported
    packages = {path.name: path for folder in folders for path in Path(folder).iterdir()}
    content = hashlib.sha256()
    for name in sorted(packages):
        for file in sorted(packages[name].glob("**/[!.]*.py")):
            content.update(file.read_bytes())
    return content.hexdigest()


def hold(shared: Sealed) -> Sealed:
    """A task whose result is its argument. The scheduler keeps it, and can run it again."""
    return shared


def call(digest: str, work: Sealed, shared: Sealed) -> Any:
    """One item's task. It checks the code too, since a worker may join at any time."""
    function, item = work.value
    try:
        if digest != code_digest():
            raise InputError(f"It runs another fiveshades. {SAME_CODE}")
        return function(item, shared.value)
    except InputError as error:
        raise InputError(f"On the worker {_worker().address}: {error}") from None


def _worker() -> Any:
    import distributed

    return distributed.get_worker()


def check_wanted() -> None:
    """End a long task whose caller has gone: Dask itself cannot stop a thread."""
    worker = _worker()
    task = worker.state.tasks.get(worker.get_current_task())
    if task is None or task.state == "cancelled":
        raise CancelledError


def scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    """In the worker's own space, which Dask clears even after a worker is killed."""
    return tempfile.TemporaryDirectory(dir=_worker().local_directory)
