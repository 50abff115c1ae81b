"""A result's breakdown as bytes, in which the evaluator reports it and the broker stores it."""

import zlib
from zipfile import BadZipFile

from fiveshades.model.evaluation import Breakdown
from fiveshades.wire.arrays import archive_of, arrays_of

FORMAT_VERSION = 1


def breakdown_to_bytes(breakdown: Breakdown) -> bytes:
    """Return a breakdown as a NumPy archive. docs/reference/formats.md gives the format."""
    return archive_of({"version": FORMAT_VERSION, **vars(breakdown)})


def breakdown_from_bytes(archive: bytes) -> Breakdown | None:
    """Return an archive's breakdown, or None if it is empty, damaged or of a later version."""
    try:
        arrays = arrays_of(archive)
        return Breakdown(**arrays) if arrays.pop("version") == FORMAT_VERSION else None
    except (
        BadZipFile,
        EOFError,
        KeyError,
        OSError,
        RuntimeError,
        TypeError,
        ValueError,
        zlib.error,
    ):
        return None
