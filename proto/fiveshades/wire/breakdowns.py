"""A result's breakdown as bytes, in which the evaluator reports it and the broker stores it."""

import zlib

from fiveshades.model.evaluation import Breakdown
from fiveshades.wire.arrays import archive_of, arrays_of

FORMAT_VERSION = 1
_CHECKSUM_BYTES = 4


def _checksum(archive: bytes) -> bytes:
    return zlib.crc32(archive).to_bytes(_CHECKSUM_BYTES, "little")


def breakdown_to_bytes(breakdown: Breakdown) -> bytes:
    """Return a breakdown as a NumPy archive and its checksum, as docs/reference/formats.md says."""
    archive = archive_of({"version": FORMAT_VERSION, **vars(breakdown)})
    return archive + _checksum(archive)


def is_intact_breakdown(data: bytes) -> bool:
    """Return whether some bytes are a whole breakdown, without unpacking it."""
    archive = data[:-_CHECKSUM_BYTES]
    return bool(archive) and data.endswith(_checksum(archive))


def breakdown_from_bytes(data: bytes) -> Breakdown | None:
    """Return the breakdown in some bytes, or None if it is missing, damaged or a later version."""
    if not is_intact_breakdown(data):
        return None
    arrays = arrays_of(data[:-_CHECKSUM_BYTES])
    if arrays.pop("version") != FORMAT_VERSION:
        return None
    by_plugin = bool(arrays.pop("by_plugin"))
    return Breakdown(**arrays, by_plugin=by_plugin)
