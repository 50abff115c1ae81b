"""The conversion of arrays to protobuf messages and back."""

import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fiveshades.basics import Bools, Complexes, InputError
from fiveshades.wire.v1 import types_pb2 as pb

COMPLEX = np.dtype("<c8")  # little-endian complex64


def finite_numbers(data: bytes, expected_bytes: int, what: str) -> Complexes:
    """Return bytes as read-only complex64 numbers, once checked. `what` names them in an error."""
    if len(data) != expected_bytes:
        raise InputError(f"{what} of that shape take {expected_bytes} bytes, not {len(data)}.")
    numbers = np.frombuffer(data, COMPLEX)
    if not np.isfinite(numbers.view("<f4")).all():
        raise InputError(f"{what} must be finite, but hold NaN or infinity.")
    return numbers


def array_to_proto(array: Complexes) -> pb.ComplexArray:
    """Return the message of a complex array, in complex64."""
    data = array.astype(COMPLEX, copy=False).tobytes()
    return pb.ComplexArray(shape=array.shape, data=data)


def array_from_proto(message: pb.ComplexArray) -> Complexes:
    """Return a message's complex array, which is read-only."""
    size_bytes = COMPLEX.itemsize * math.prod(message.shape)
    return finite_numbers(message.data, size_bytes, "Numbers").reshape(message.shape)


def subset_to_proto(members: Bools | None) -> pb.Subset | None:
    """Return the message of a mask [ue], or None if there is no mask."""
    if members is None:
        return None
    return pb.Subset(ues=len(members), members=np.packbits(members).tobytes())


def subset_from_proto(message: pb.Subset) -> Bools:
    """Return a subset of an operator's UEs as a mask: [ue]."""
    bits = np.unpackbits(np.frombuffer(message.members, np.uint8))
    if len(message.members) != (message.ues + 7) // 8 or bits[message.ues :].any():
        raise InputError(f"A subset needs a bit for each of its {message.ues} UEs, and no more.")
    return bits[: message.ues].astype(bool)


def archive_of(arrays: Mapping[str, Any]) -> bytes:
    """Return named arrays, such as a checkpoint, as a compressed NumPy archive."""
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def arrays_of(archive: bytes) -> dict[str, NDArray[Any]]:
    """Return the named arrays of a NumPy archive. Empty bytes stand for no arrays."""
    if not archive:
        return {}
    with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
        return dict(arrays)
