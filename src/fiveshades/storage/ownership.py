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
from fiveshades.storage.files import cache_folder, check_file_name, check_writable, replacing

FORMAT_VERSION = 1  # of a folder's list, and of a single file's receipt
LIST_NAME = ".fiveshades-files.json"


def _content_digest(path: Path) -> str | None:
    """Return a file's SHA-256, or None if it cannot be read, which makes it the user's."""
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
    """An output file that the user named. Making one checks it, so make it before any long work.

    Writing it leaves a receipt in the cache, with the digest of its content. A file that has no
    matching receipt is replaced only with --force.
    """

    def __init__(self, path: Path, *, force: bool, inputs: Iterable[Path] = ()) -> None:
        self.path = path
        self._force = force
        key = hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()
        self._receipt = cache_folder() / f"written-v{FORMAT_VERSION}" / key
        check_file_name(path)
        check_writable(path)
        if not force:
            refuse_inputs(path, inputs)
        self._check_replaceable()

    def _check_replaceable(self) -> None:
        """Refuse to replace a file that is not as we left it, unless that is forced."""
        if self._force or not os.path.exists(self.path):  # noqa: PTH110  (never raises)
            return
        with suppress(OSError, ValueError):
            if self._receipt.read_text() == _content_digest(self.path):
                return
        raise InputError(
            f"{self.path} exists, and is not as fiveshades left it: choose another name, or "
            "replace it with --force."
        )

    @contextmanager
    def claim(self) -> Iterator[Path]:
        """Yield the path for a writer that opens it itself, and record what it leaves as ours."""
        self._check_replaceable()  # again, as the work may have taken hours
        yield self.path
        with suppress(InputError), replacing(self._receipt) as receipt:
            receipt.write((_content_digest(self.path) or "").encode())

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Yield a file that takes the output's place once it is complete."""
        with self.claim() as path, replacing(path) as file:
            yield file


class OwnFolder:
    """A folder that the user may keep files in too. A list in it has the digests of ours."""

    def __init__(self, path: Path, *, force: bool = False) -> None:
        self.path = path
        self._force = force
        self._list_file = path / LIST_NAME

    @property
    def has_list(self) -> bool:
        """Return whether the folder has a list of our files. One from release 0.1.0 has none."""
        return os.path.lexists(self._list_file)

    def _read_list(self) -> dict[str, list[str]]:
        """Return, for each of our files' names, the digests that its content may have."""
        if not self.has_list:
            return {}
        try:
            content = json.loads(self._list_file.read_bytes())
            if content["version"] <= FORMAT_VERSION:
                return {name: list(digests) for name, digests in content["files"].items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{self._list_file} is damaged: delete it.") from error
        raise InputError(f"{self._list_file} has a newer format: upgrade fiveshades.")

    def _write_list(self, files: Mapping[str, list[str]]) -> None:
        content = {"version": FORMAT_VERSION, "files": files}
        with replacing(self._list_file) as file:
            file.write(json.dumps(content, indent=1, sort_keys=True).encode())

    def names(self) -> list[str]:
        """Return the names of the files that we wrote."""
        return list(self._read_list())

    def foreign(self, names: Iterable[str]) -> list[str]:
        """Return those of the names under which the folder holds something of the user's."""
        ours = self._read_list()
        return [
            name
            for name in names
            if os.path.lexists(self.path / name)
            and _content_digest(self.path / name) not in ours.get(name, [])
        ]

    def check(self, names: Iterable[str]) -> None:
        """Raise if writing files of these names would replace something of the user's."""
        if self._force:
            return
        if taken := self.foreign(names):
            raise InputError(
                f"{self.path} holds files that fiveshades did not write, or that were edited "
                f"since: {', '.join(taken)}. Move them, choose another folder, or replace them "
                "with --force."
            )

    def write(self, files: Mapping[str, bytes]) -> None:
        """Write all of the files, by their names within the folder, or refuse all."""
        digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        self.check(name for name in files if _content_digest(self.path / name) != digests[name])
        ours = self._read_list()
        # Both contents count until the files are in place, so that a kill disowns none.
        self._write_list(ours | {name: [*ours.get(name, []), digests[name]] for name in files})
        for name, content in files.items():
            with replacing(self.path / name) as file:
                file.write(content)
        self._write_list(ours | {name: [digests[name]] for name in files})

    def remove(self, names: Iterable[str]) -> None:
        """Delete those of the named files that are ours. Not even --force deletes others."""
        ours = self._read_list()
        listed = [name for name in names if name in ours]
        for name in set(listed) - set(self.foreign(listed)):
            (self.path / name).unlink(missing_ok=True)
        if listed:
            self._write_list(
                {name: digests for name, digests in ours.items() if name not in listed}
            )
