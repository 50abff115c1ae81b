"""The files within a user's file, unpacked in memory and within the limits."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from fiveshades.basics import InputError
from fiveshades.importers.reading import limits
from fiveshades.importers.reading.formats import HEAD_BYTES, Format, Unreadable, identify
from fiveshades.importers.reading.layers import check_json

Opener = Callable[[], IO[bytes]]
_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    RuntimeError,
    ValueError,
)


@dataclass(frozen=True)
class Member:
    """One file. It is read only when it is needed."""

    name: str
    format: Format | Unreadable
    read: Callable[[], bytes]
    sidecars: dict[str, Callable[[], bytes]] = field(default_factory=dict)  # by their ending


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name}: {reason}. Check the file.") from error


@dataclass
class _Unpacker:
    """It counts all that it unpacks of one file against the limit."""

    name: str
    unpacked: int = 0
    members: int = 0

    def read(self, opener: Opener, kind: Format | None = None) -> bytes:
        """Measured first, so that a refusal takes no memory."""
        with _reading(self.name):
            size = marks = 0
            with opener() as file:
                while part := file.read(2**22):
                    size += len(part)
                    limits.check_bytes(self.name, self.unpacked + size)
                    if kind == "text":
                        limits.check_rows(self.name, marks := marks + part.count(b"\n"))
                    elif kind == "json":
                        limits.check_values(self.name, marks := marks + part.count(b","))
            self.unpacked += size
            with opener() as file:
                return file.read(size)

    def open(
        self, name: str, opener: Opener, siblings: dict[str, Opener], depth: int
    ) -> list[Member]:
        """`siblings` are the files beside it, by their names in lower case."""
        if depth > limits.MAX_PACKINGS:
            raise limits.Oversize(self.name, f"{limits.MAX_PACKINGS} archives within each other")
        with opener() as file:
            head = file.read(HEAD_BYTES)
        read = partial(self.read, opener)
        for mark, unpack in _PACKINGS.items():
            if head.startswith(mark):
                return self.open(name, _opener(read(), unpack), {}, depth + 1)
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return self._open_zip(name, read(), depth)
        try:
            kind = identify(head)
        except Unreadable as reason:
            return [Member(name, reason, read)]
        if kind == "json":
            check_json(head.decode(errors="replace"), name)
        read = partial(self.read, opener, kind)
        stem = name.lower().rpartition(".")[0]
        beside = {end: siblings[stem + end] for end in _SIDECARS if stem + end in siblings}
        return [Member(name, kind, read, {e: partial(self.read, o) for e, o in beside.items()})]

    def _open_zip(self, name: str, raw: bytes, depth: int) -> list[Member]:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        self.members += len(archive.infolist())
        if self.members > limits.MAX_MEMBERS:
            raise limits.Oversize(self.name, f"{limits.MAX_MEMBERS:,} files")
        entries = {
            entry.filename: entry
            for entry in sorted(archive.infolist(), key=lambda entry: entry.filename)
            if entry.filename[-1:] not in "/"
            and not PurePosixPath(entry.filename).name.startswith(".")
        }
        if any(entry.flag_bits & 1 for entry in entries.values()):
            raise InputError(f"{name} needs a password: unpack it first.")
        # zipfile would unpack the other methods without a bound on memory.
        if {e.compress_type for e in entries.values()} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise InputError(f"{name} is zipped by another method than Deflate: unpack it first.")
        if "xl/workbook.xml" in entries:
            limits.check_bytes(self.name, sum(entry.file_size for entry in entries.values()))
            return [Member(name, "xlsx", lambda: raw)]
        if other := _packed_format(list(entries)):
            return [Member(name, Unreadable(other), lambda: raw)]
        openers: dict[str, Opener] = {n: partial(archive.open, e) for n, e in entries.items()}
        siblings = {inner.lower(): opener for inner, opener in openers.items()}
        return [
            member
            for inner, opener in openers.items()
            if not _is_sidecar(inner.lower(), siblings)
            for member in self.open(inner, opener, siblings, depth + 1)
        ]


def _opener(raw: bytes, unpack: Any = lambda file: file) -> Opener:
    return lambda: unpack(io.BytesIO(raw))


def _file_opener(path: Path) -> Opener:
    return lambda: path.open("rb")


def _is_sidecar(name: str, siblings: dict[str, Opener]) -> bool:
    stem, _, ending = name.removesuffix(".xml").rpartition(".")
    return ending != "shp" and f".{ending}" in _SIDECARS and f"{stem}.shp" in siblings


def _packed_format(names: list[str]) -> str | None:
    """What a zip is that holds no files of their own."""
    marks = {
        "content.xml": "an OpenDocument file",
        "word/document.xml": "a Word document",
        "xl/workbook.bin": "a binary Excel workbook",
        ".gdbtable": "an Esri file geodatabase",
        ".npy": "a file of arrays, such as --channels takes",
    }
    found = (kind for mark, kind in marks.items() if any(name.endswith(mark) for name in names))
    return next(found, None if names else "an empty archive")


def unpack(path: Path) -> list[Member]:
    """The file itself, or those in it. gzip, bzip2, xz and zip are unpacked."""
    unpacker = _Unpacker(str(path))
    with _reading(str(path)):
        if path.is_dir():
            raise InputError(f"{path} is a folder: name a file in it, or zip it.")
        if not path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                return unpacker.open(path.name, _opener(file.read(limits.MAX_BYTES + 1)), {}, 0)
        limits.check_bytes(path, path.stat().st_size)
        if (log := Path(f"{path}-wal")).is_file() and log.stat().st_size:
            raise InputError(f"{path} has changes in {log.name}: close the program that edits it.")
        siblings: dict[str, Opener] = {}
        if path.suffix.lower() in (".shp", *_SIDECARS):
            files = {other.name.lower(): other for other in path.parent.iterdir()}
            siblings = {name: _file_opener(other) for name, other in files.items()}
            if path.suffix.lower() != ".shp":
                path = files.get(f"{path.stem.lower()}.shp", path)
        return unpacker.open(path.name, _file_opener(path), siblings, 0)
