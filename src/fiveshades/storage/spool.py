"""Large arrays that are seldom read, kept in a temporary file and not in memory."""

import math
import os
import tempfile
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

_LEAST_BYTES = 2**20  # a smaller array stays in memory


class Spool:
    """A temporary file of arrays, which threads may share.

    The system keeps it in memory while it has room, and takes that memory back when others need
    it. The file has no name, so it goes with its last array, or with a process that is killed.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._file: IO[bytes] | None = None

    def keep(self, array: NDArray[Any]) -> Callable[[], NDArray[Any]]:
        """Store an array, and return what reads it. Without room on disk, it stays in memory."""
        if array.nbytes >= _LEAST_BYTES:
            with suppress(OSError):
                offset = self._append(np.ascontiguousarray(array))
                return partial(self._read, offset, array.shape, array.dtype)
        return lambda: array

    def _append(self, array: NDArray[Any]) -> int:
        with self._lock:
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            offset = self._file.seek(0, os.SEEK_END)
            array.tofile(self._file)
            return offset

    def _read(self, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
        with self._lock:
            assert self._file
            self._file.seek(offset)
            return np.fromfile(self._file, dtype, math.prod(shape)).reshape(shape)
