"""Complex arrays to messages and back."""

import math

import numpy as np

from fiveshades.basics import Complexes, InputError
from fiveshades.wire.v1 import types_pb2

COMPLEX = np.dtype("<c8")


def finite_numbers(data: bytes, expected_bytes: int, what: str) -> Complexes:
    """Read-only. `what` names them in an error."""
    if len(data) != expected_bytes:
        raise InputError(f"{what} of that shape take {expected_bytes} bytes, not {len(data)}.")
    numbers = np.frombuffer(data, COMPLEX)
    if not np.isfinite(numbers.view("<f4")).all():
        raise InputError(f"{what} must be finite, but hold NaN or infinity.")
    return numbers


def array_to_proto(array: Complexes) -> types_pb2.ComplexArray:
    """A complex array as complex64."""
    data = array.astype(COMPLEX, copy=False).tobytes()
    return types_pb2.ComplexArray(shape=array.shape, data=data)


def array_from_proto(message: types_pb2.ComplexArray) -> Complexes:
    """A read-only array."""
    size = COMPLEX.itemsize * math.prod(message.shape)
    return finite_numbers(message.data, size, "Numbers").reshape(message.shape)
