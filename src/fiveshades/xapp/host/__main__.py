"""The child process that loads a plug-in and calls it."""

import importlib
import importlib.util
import os
import pickle
import sys
import threading
import time
import traceback
from importlib.metadata import entry_points
from pathlib import Path
from typing import IO, Any

from fiveshades.basics import InputError
from fiveshades.xapp.host.sandbox import LENGTH_BYTES, send


def _load(kind: str, name: str) -> Any:
    """Return the function that an entry point, FILE.py:FUNCTION or MODULE:FUNCTION names."""
    if ":" not in name:
        found = entry_points(group=f"fiveshades.{kind}s")
        if name not in found.names:
            raise LookupError(
                f"no such entry point in fiveshades.{kind}s; give FILE.py:FUNCTION or "
                "MODULE:FUNCTION"
            )
        return found[name].load()
    source, _, function = name.rpartition(":")
    if not source.endswith(".py"):
        return getattr(importlib.import_module(source), function)
    sys.path.append(str(Path(source).parent))
    spec = importlib.util.spec_from_file_location("fiveshades_plugin", source)
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module
    spec.loader.exec_module(module)
    return getattr(module, function)


def _exit_with(parent: int) -> None:
    """Wait until the parent process has gone, and then end this one."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Return the pipes from and to the parent, after moving them out of the plug-in's way."""
    requests = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what the plug-in prints goes to the log
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return requests, answers


def _serve(kind: str, name: str, parent: int) -> None:
    """Load a plug-in, and run the parent's drivers on it until the pipe closes or one fails."""
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    requests, answers = _take_pipes()

    def timed(problem: object) -> Any:
        """Call the plug-in, between two messages by which the parent times it."""
        send(answers, ("calling", None))
        answer = plugin(problem)
        send(answers, ("returned", None))
        return answer

    try:
        plugin = _load(kind, name)
        send(answers, ("done", None))
        while size := int.from_bytes(requests.read(LENGTH_BYTES)):
            driver, arguments = pickle.loads(requests.read(size))
            for item in driver(timed, *arguments):
                send(answers, ("item", item))
            send(answers, ("done", None))
    except InputError as error:
        send(answers, ("error", str(error)))
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}, line {frame.lineno}"
        send(answers, ("error", f"raised {type(error).__name__}: {error} ({place})."))


if __name__ == "__main__":
    _serve(sys.argv[1], sys.argv[2], int(sys.argv[3]))
