"""The arrays that are read from a channel file, and the limits on their unpacked size."""

import math
import struct
import tokenize
import zipfile
import zlib
from pathlib import Path
from typing import Any

from fiveshades.basics import InputError

FORMAT_HELP = (
    "A channel file is an .npz or .mat with `channel` (complex [bs, ue, prb, antenna]), "
    "`serving_bs` [ue] and `operator` [bs], as from "
    'np.savez("mine.npz", channel=h, serving_bs=serving_bs, operator=operator).'
)
LINK_ARRAYS = ("channel", "estimate")
KNOWN_ARRAYS = (
    *LINK_ARRAYS,
    "version",
    "serving_bs",
    "operator",
    "ue_position_m",
    "scenario",
    "conditions",
)

MAX_ARRAYS = 10_000
MAX_BYTES = 32 * 10**9
MAX_OTHER_BYTES = 32 * 10**6  # for each array that is not in `LINK_ARRAYS`
MAX_RATIO = 100  # of the unpacked size to the size on disk; real channels hardly compress
ANY_RATIO_BYTES = 256 * 10**6  # up to this unpacked size, the ratio is not limited

# The libraries that read these formats raise all of these for a damaged file.
DAMAGE_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    TypeError,
    LookupError,
    ArithmeticError,
    RuntimeError,
    MemoryError,
    SyntaxError,
    tokenize.TokenError,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)


class UnpackBudget:
    """The bytes that one file may unpack to. Each array reserves its size before it is read."""

    def __init__(self, path: Path, memory_bytes: int) -> None:
        self.path = path
        self._reserved_bytes: dict[str, int] = {}  # by the array's name
        ratio_limit_bytes = max(ANY_RATIO_BYTES, MAX_RATIO * path.stat().st_size)
        self.limit_bytes, self._limit_reason = min(
            (MAX_BYTES, "for any file"),
            (memory_bytes // 3, "here, a third of the memory"),
            (
                ratio_limit_bytes,
                "for a file of its size on disk (save it uncompressed if it is real)",
            ),
        )

    def reserve(self, name: str, size_bytes: int) -> None:
        """Count an array at the largest size that it declares, and refuse a file past a limit."""
        self._reserved_bytes[name] = max(size_bytes, self._reserved_bytes.get(name, 0))
        if name not in LINK_ARRAYS and size_bytes > MAX_OTHER_BYTES:
            raise InputError(
                f"{self.path}: `{name}` unpacks to {size_bytes // 10**6:,} MB, and its limit is "
                f"{MAX_OTHER_BYTES // 10**6} MB. {FORMAT_HELP}"
            )
        total_bytes = sum(self._reserved_bytes.values())
        if total_bytes > self.limit_bytes:
            raise InputError(
                f"{self.path} unpacks to {total_bytes // 10**6:,} MB or more, and the limit is "
                f"{self.limit_bytes // 10**6:,} MB {self._limit_reason}. Keep fewer UEs or "
                "subcarriers."
            )

    def reserve_shape(self, name: str, shape: Any, item_bytes: int = 8) -> None:
        """Count an array by its declared shape."""
        # An empty array can still have a long axis, and narrow numbers are widened after reading.
        items = math.prod(max(abs(int(length)), 1) for length in shape)
        self.reserve(name, items * max(item_bytes, 8))
