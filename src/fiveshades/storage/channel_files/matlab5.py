"""Reading the variables of a MATLAB 5 file, which `save -v7` and SciPy write.

SciPy trusts the sizes and types that a file declares, so it is given only checked variables.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

import numpy as np

from fiveshades.storage.channel_files.array_limits import KNOWN_ARRAYS, UnpackBudget

HEADER_BYTES = 128
_BYTE_ORDER_AT = 126  # in the header
_TAG_BYTES = 8
_PREVIEW_BYTES = 4096  # hold a variable's flags, shape and name

# The types of data elements.
_MATRIX = 14
_COMPRESSED = 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # integers, floats and Unicode text

# A variable's class is in the lowest byte of its flags.
_CLASS_MASK = 0xFF
_COMPLEX_FLAG = 0x800
_TEXT_CLASS = 4
_NUMBER_CLASSES = range(6, 16)
_LAST_CLASS_WITH_SHAPE = 16


@dataclass(frozen=True)
class _Variable:
    """What the start of a variable declares."""

    name: str
    flags: int
    shape: memoryview  # 32-bit lengths
    unpacked_bytes: int
    has_whole_flags: bool


def _elements(matrix: bytes, byte_order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and content of a variable's flags, shape, name and data, in that order."""
    offset = _TAG_BYTES
    while offset < len(matrix):
        element_type, size = struct.unpack_from(f"{byte_order}II", matrix, offset)
        tag_bytes = _TAG_BYTES
        if element_type >> 16:  # an element of up to 4 bytes lies in the second half of its tag
            tag_bytes = 4
            size = element_type >> 16
            element_type &= 0xFFFF
        start = offset + tag_bytes
        yield element_type, memoryview(matrix)[start : start + size]
        offset += (tag_bytes + size + 7) // 8 * 8


def _read_matrix(file: IO[bytes], tag: bytes, byte_order: str, stored: int, unpacked: int) -> bytes:
    """Return the variable after a tag, from `stored` bytes, inflated to at most `unpacked`."""
    element_type, _ = struct.unpack(f"{byte_order}II", tag)
    content = file.read(stored)
    if element_type == _COMPRESSED:
        return zlib.decompressobj().decompress(content, unpacked)
    return tag + content


def _declared(preview: bytes, byte_order: str) -> _Variable:
    """Return what the first bytes of a variable say of it."""
    element_type, unpacked_bytes = struct.unpack_from(f"{byte_order}II", preview)
    if element_type != _MATRIX:
        raise ValueError("it is damaged")
    flag_bytes, shape, name = (content for _, content in islice(_elements(preview, byte_order), 3))
    flags = struct.unpack_from(f"{byte_order}I", flag_bytes)[0]
    if flags & _CLASS_MASK > _LAST_CLASS_WITH_SHAPE:  # an object's name comes second
        name = shape
    return _Variable(
        name=bytes(name).decode("latin-1"),
        flags=flags,
        shape=shape,
        unpacked_bytes=unpacked_bytes,
        has_whole_flags=len(flag_bytes) == 8,
    )


def _check_elements(variable: _Variable, matrix: bytes, byte_order: str) -> None:
    """Raise `ValueError` unless a variable has just its flags, shape, name and values."""
    types = [element_type for element_type, _ in islice(_elements(matrix, byte_order), 6)]
    expected = 5 if variable.flags & _COMPLEX_FLAG else 4
    # `shape` is in bytes, so 8 are the two axes that every MATLAB array has at least.
    is_whole = variable.has_whole_flags and len(types) == expected and len(variable.shape) >= 8
    if not (is_whole and _DATA_TYPES.issuperset(types)):
        raise ValueError(f"`{variable.name}` is damaged")


def read_matlab5(file: IO[bytes], budget: UnpackBudget) -> Iterator[tuple[str, Any]]:
    """Yield each variable's name with its array, or with None if a channel file has no such one."""
    from scipy.io import loadmat

    header = file.read(HEADER_BYTES)
    byte_order = "<" if header[_BYTE_ORDER_AT:] == b"IM" else ">"
    while tag := file.read(_TAG_BYTES):
        _, stored_bytes = struct.unpack(f"{byte_order}II", tag)
        start = file.tell()
        preview_bytes = min(stored_bytes, _PREVIEW_BYTES)
        preview = _read_matrix(file, tag, byte_order, preview_bytes, _PREVIEW_BYTES)
        variable = _declared(preview, byte_order)
        name = variable.name
        array = None
        if name in KNOWN_ARRAYS:
            if variable.flags & _CLASS_MASK not in (_TEXT_CLASS, *_NUMBER_CLASSES):
                raise ValueError(f"`{name}` is a cell, struct or object: make it a plain array")
            budget.reserve(name, max(stored_bytes, variable.unpacked_bytes))
            budget.reserve_shape(name, np.frombuffer(variable.shape, f"{byte_order}i4"))
            file.seek(start)
            matrix_bytes = _TAG_BYTES + variable.unpacked_bytes
            matrix = _read_matrix(file, tag, byte_order, stored_bytes, matrix_bytes)
            _check_elements(variable, matrix, byte_order)
            matrix = header + matrix  # under one name, so that only one copy stays in memory
            array = loadmat(io.BytesIO(matrix))[name]
        yield name, array
        file.seek(start + stored_bytes)
