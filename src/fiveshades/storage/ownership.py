"""Telling our files from the user's, so that only ours are replaced or deleted.

A file is ours while it has the content that we gave it. Once edited, it is the user's.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from fiveshades.basics import InputError
from fiveshades.storage.files import cache_folder, check_file_name, replacing

FORMAT_VERSION = 1  # of a folder's list, and of a single file's receipt
LIST_NAME = ".fiveshades-files.json"


def _digest(path: Path) -> str | None:
    """None if it cannot be read, which makes it the user's."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def refuse_inputs(path: Path, inputs: Iterable[Path]) -> None:
    """Raise if `path` is one of the command's inputs, by whatever name."""
    for source in inputs:
        with suppress(OSError):
            if path.samefile(source):
                raise InputError(
                    f"{path} is an input of this command: choose another name, or replace it "
                    "with --force."
                )


class Output:
    """One file that the user named. Making one checks it, so make it before any long work.

    Its receipt is in the cache, and not beside it. Without that, replacing it needs --force.
    """

    def __init__(self, path: Path, *, force: bool, inputs: Iterable[Path] = ()) -> None:
        self.path, self._force = path, force
        key = hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()
        self._receipt = cache_folder() / f"written-v{FORMAT_VERSION}" / key
        check_file_name(path)
        if not force:
            refuse_inputs(path, inputs)
        self._check()

    def _check(self) -> None:
        if self._force or not os.path.exists(self.path):  # noqa: PTH110  (never raises)
            return
        with suppress(OSError, ValueError):
            if self._receipt.read_text() == _digest(self.path):
                return
        raise InputError(
            f"{self.path} exists, and is not as fiveshades left it: choose another name, or "
            "replace it with --force."
        )

    @contextmanager
    def claim(self) -> Iterator[Path]:
        """For a writer that takes a path. What it leaves there is ours."""
        self._check()  # again, as the work may have taken hours
        yield self.path
        with suppress(InputError), replacing(self._receipt) as receipt:
            receipt.write((_digest(self.path) or "").encode())

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """As `replacing`."""
        with self.claim() as path, replacing(path) as file:
            yield file


class OwnFolder:
    """A folder that the user may keep files in too. A list in it says which are ours."""

    def __init__(self, path: Path, *, force: bool = False) -> None:
        self.path, self._force = path, force
        self._list = path / LIST_NAME

    @property
    def has_list(self) -> bool:
        """Release 0.1.0 kept none."""
        return os.path.lexists(self._list)

    def _read(self) -> dict[str, list[str]]:
        if not self.has_list:
            return {}
        try:
            content = json.loads(self._list.read_bytes())
            if content["version"] <= FORMAT_VERSION:
                return {name: list(digests) for name, digests in content["files"].items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{self._list} is damaged: delete it.") from error
        raise InputError(f"{self._list} has a newer format: upgrade fiveshades.")

    def _store(self, files: Mapping[str, list[str]]) -> None:
        content = {"version": FORMAT_VERSION, "files": files}
        with replacing(self._list) as file:
            file.write(json.dumps(content, indent=1, sort_keys=True).encode())

    def names(self) -> list[str]:
        """Of the files that we wrote."""
        return list(self._read())

    def foreign(self, names: Iterable[str]) -> list[str]:
        """Those of the names that something of the user's has."""
        ours = self._read()
        return [
            name
            for name in names
            if os.path.lexists(self.path / name)
            and _digest(self.path / name) not in ours.get(name, [])
        ]

    def check(self, names: Iterable[str]) -> None:
        """Raise if writing these would replace something of the user's."""
        if not self._force and (taken := self.foreign(names)):
            raise InputError(
                f"{self.path} holds files that fiveshades did not write, or that were edited "
                f"since: {', '.join(taken)}. Move them, choose another folder, or replace them "
                "with --force."
            )

    def write(self, files: Mapping[str, bytes]) -> None:
        """Write all of the files, by their names within the folder, or refuse all."""
        new = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        self.check(name for name in files if _digest(self.path / name) != new[name])
        ours = self._read()
        # Both contents count until the files are in place, so that a kill disowns none.
        self._store(ours | {name: [*ours.get(name, []), new[name]] for name in files})
        for name, content in files.items():
            with replacing(self.path / name) as file:
                file.write(content)
        self._store(ours | {name: [new[name]] for name in files})

    def remove(self, names: Iterable[str]) -> None:
        """Delete those that are ours. Not even --force deletes others."""
        ours = self._read()
        listed = [name for name in names if name in ours]
        for name in set(listed) - set(self.foreign(listed)):
            (self.path / name).unlink(missing_ok=True)
        if listed:
            self._store({name: digests for name, digests in ours.items() if name not in listed})
