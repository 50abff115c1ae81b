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
from typing import Any

from fiveshades.basics import InputError
from fiveshades.xapp.host.sandbox import send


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
        send(answers, ("calling", None))
        answer = plugin(problem)
        send(answers, ("returned", None))
        return answer

    try:
        plugin = _load(kind, name)
        send(answers, ("done", None))
        while size := int.from_bytes(requests.read(8)):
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
