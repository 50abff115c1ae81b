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
from fiveshades.importers.reading.formats import HEAD_BYTES, Format, identify
from fiveshades.importers.reading.layers import check_json

Opener = Callable[[], IO[bytes]]
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")  # the other files of a shapefile
_ZIP_ENCRYPTED = 0x1  # a bit of an entry's flags
# A zip with one of these is a document or a data set, and its files are not read one by one.
_INNER_FILES = ("content.xml", "word/document.xml", "xl/workbook.bin", ".gdbtable", ".npy")
_DAMAGE_ERRORS = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    RuntimeError,
    ValueError,
)


@dataclass(frozen=True)
class ContainedFile:
    """A user's file, or one file in an archive. It is read only when it is needed."""

    name: str
    format: Format
    read: Callable[[], bytes]
    sidecars: dict[str, Callable[[], bytes]] = field(default_factory=dict)  # by their ending


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """Turn the errors of a missing or damaged file into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE_ERRORS as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name}: {reason}. Check the file.") from error


@dataclass
class _Unpacker:
    """An unpacker of one user's file, which counts all that it unpacks against the limits."""

    name: str
    unpacked_bytes: int = 0
    file_count: int = 0

    def read(self, opener: Opener, file_format: Format | None = None) -> bytes:
        """Return a file's bytes. They are measured first, so that a refusal takes no memory."""
        with _reading(self.name):
            size = 0
            separators = 0
            with opener() as file:
                while chunk := file.read(2**22):
                    size += len(chunk)
                    limits.check_bytes(self.name, self.unpacked_bytes + size)
                    if file_format == "text":
                        separators += chunk.count(b"\n")
                        limits.check_rows(self.name, separators)
                    elif file_format == "json":
                        separators += chunk.count(b",")
                        limits.check_values(self.name, separators)
            self.unpacked_bytes += size
            with opener() as file:
                return file.read(size)

    def open(
        self, name: str, opener: Opener, siblings: dict[str, Opener], depth: int
    ) -> list[ContainedFile]:
        """Return a file, or those packed in it. `siblings` lie beside it, by lower-case name."""
        if depth > limits.MAX_PACKINGS:
            limit = f"{limits.MAX_PACKINGS} archives within each other"
            raise limits.OversizeError(self.name, limit)
        with opener() as file:
            head = file.read(HEAD_BYTES)
        for signature, decompress in _DECOMPRESSORS.items():
            if head.startswith(signature):
                return self.open(name, _memory_opener(self.read(opener), decompress), {}, depth + 1)
        # These are the signatures of a zip and of an empty zip.
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return self._open_zip(name, self.read(opener), depth)
        file_format = identify(head)
        if file_format == "json":
            check_json(head.decode(errors="replace"), name)
        stem = name.lower().rpartition(".")[0]
        sidecars: dict[str, Callable[[], bytes]] = {
            ending: partial(self.read, siblings[stem + ending])
            for ending in _SIDECARS
            if stem + ending in siblings
        }
        return [ContainedFile(name, file_format, partial(self.read, opener, file_format), sidecars)]

    def _open_zip(self, name: str, raw: bytes, depth: int) -> list[ContainedFile]:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        self.file_count += len(archive.infolist())
        if self.file_count > limits.MAX_MEMBERS:
            raise limits.OversizeError(self.name, f"{limits.MAX_MEMBERS:,} files")
        entries = _zip_entries(archive, name)
        if not entries:
            return [ContainedFile(name, "empty", lambda: raw)]
        if "xl/workbook.xml" in entries:
            limits.check_bytes(self.name, sum(entry.file_size for entry in entries.values()))
            return [ContainedFile(name, "xlsx", lambda: raw)]
        if any(inner.endswith(_INNER_FILES) for inner in entries):
            return [ContainedFile(name, "other", lambda: raw)]
        openers: dict[str, Opener] = {
            inner: partial(archive.open, entry) for inner, entry in entries.items()
        }
        siblings = {inner.lower(): opener for inner, opener in openers.items()}
        return [
            file
            for inner, opener in openers.items()
            if not _is_sidecar(inner.lower(), siblings)
            for file in self.open(inner, opener, siblings, depth + 1)
        ]


def _zip_entries(archive: zipfile.ZipFile, name: str) -> dict[str, zipfile.ZipInfo]:
    """Return a zip's files by name, without folders and hidden files."""
    entries = {
        entry.filename: entry
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename)
        if entry.filename
        and not entry.filename.endswith("/")
        and not PurePosixPath(entry.filename).name.startswith(".")
    }
    if any(entry.flag_bits & _ZIP_ENCRYPTED for entry in entries.values()):
        raise InputError(f"{name} needs a password: unpack it first.")
    # zipfile would unpack the other methods without a bound on memory.
    methods = {entry.compress_type for entry in entries.values()}
    if methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError(f"{name} is zipped by another method than Deflate: unpack it first.")
    return entries


def _memory_opener(raw: bytes, decompress: Any = lambda file: file) -> Opener:
    return lambda: decompress(io.BytesIO(raw))


def _file_opener(path: Path) -> Opener:
    return lambda: path.open("rb")


def _is_sidecar(name: str, siblings: dict[str, Opener]) -> bool:
    stem, _, ending = name.removesuffix(".xml").rpartition(".")
    return ending != "shp" and f".{ending}" in _SIDECARS and f"{stem}.shp" in siblings


def unpack(path: Path) -> list[ContainedFile]:
    """Return the file itself, or the files in it. gzip, bzip2, xz and zip are unpacked."""
    unpacker = _Unpacker(str(path))
    with _reading(str(path)):
        if path.is_dir():
            raise InputError(f"{path} is a folder: name a file in it, or zip it.")
        if not path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                return unpacker.open(
                    path.name, _memory_opener(file.read(limits.MAX_BYTES + 1)), {}, 0
                )
        limits.check_bytes(path, path.stat().st_size)
        log = Path(f"{path}-wal")  # SQLite's write-ahead log
        if log.is_file() and log.stat().st_size:
            raise InputError(f"{path} has changes in {log.name}: close the program that edits it.")
        siblings: dict[str, Opener] = {}
        if path.suffix.lower() in (".shp", *_SIDECARS):
            files = {other.name.lower(): other for other in path.parent.iterdir()}
            siblings = {name: _file_opener(other) for name, other in files.items()}
            if path.suffix.lower() != ".shp":
                path = files.get(f"{path.stem.lower()}.shp", path)
        return unpacker.open(path.name, _file_opener(path), siblings, 0)
