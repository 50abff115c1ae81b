"""Writing files so that a crash never leaves half of one."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import platformdirs

from fiveshades.basics import InputError
from fiveshades.storage.partials import partial_beside


def cache_folder() -> Path:
    """Return the folder in which everything is kept that can be made again."""
    return Path(os.environ.get("FIVESHADES_CACHE") or platformdirs.user_cache_dir("fiveshades"))


def check_file_name(path: Path) -> None:
    """Refuse a folder, a device or a pipe as a file to write."""
    if os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113  (never raise)
        kind = "a folder" if path.is_dir() else "no plain file"
        raise InputError(f"{path} is {kind}: name a file.")


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Choose another place.")


def check_writable(path: Path) -> None:
    """Raise `InputError` if no file can be made there. Folders that are missing are made later."""
    try:
        with suppress(FileNotFoundError):
            path.stat()  # fails for a name that is too long, or that leads through a file
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise _unwritable(path, error) from error


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Yield a file that takes the place of `path`, or of what it links to, once it is complete.

    It replaces whatever is there. For a name that a user may have taken, use `ownership`.
    """
    check_file_name(path)
    target = Path(os.path.realpath(path))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial_beside(target) as partial:
            with partial.open("wb") as file:
                yield file
            partial.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
