"""Files that are still being written, and removing those that a killed process left behind.

A partial file's name ends in a checksum of the rest of that name, which tells it from a user's
file. Its writer holds a lock on it, which tells it from one whose writer is dead.
"""

import fcntl
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

_unfinished: set[Path] = set()


def _with_checksum(stem: str) -> str:
    """Return the name of the partial file that begins with `stem`."""
    return f"{stem}.{zlib.crc32(os.fsencode(stem)):08x}.partial"


@cache  # once for each folder, since a study's may hold thousands of files
def _remove_abandoned(folder: Path) -> None:
    """Delete the partial files in a folder that no living writer has locked."""
    for path in folder.glob(".*.partial"):
        stem, *_ = path.name.rsplit(".", 2)
        if path.name != _with_checksum(stem):
            continue
        with suppress(OSError), path.open("r+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            path.unlink()


@contextmanager
def partial_beside(target: Path) -> Iterator[Path]:
    """Yield a new, empty file in the folder of `target`, and delete it unless it was renamed."""
    _remove_abandoned(target.parent)
    while True:
        path = target.with_name(_with_checksum(f".{target.name[:50]}.{os.urandom(4).hex()}"))
        _unfinished.add(path)
        try:
            with path.open("xb") as lock:
                with suppress(OSError):  # where there are no locks, nothing is removed either
                    fcntl.flock(lock, fcntl.LOCK_EX)
                if path.exists():  # another process may have removed it before it was locked
                    yield path
                    return
        finally:
            path.unlink(missing_ok=True)
            _unfinished.discard(path)


def discard_unfinished() -> None:
    """Delete the partial files of this process, which is about to end without unwinding."""
    for path in list(_unfinished):
        path.unlink(missing_ok=True)
