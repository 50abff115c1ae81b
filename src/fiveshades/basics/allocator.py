"""Settings of glibc's allocator, for programs that make and free large arrays all the time."""

import ctypes
from contextlib import suppress

# These are the numbers of `mallopt`'s parameters.
_M_TRIM_THRESHOLD = -1
_M_MMAP_MAX = -4
_M_ARENA_MAX = -8


def keep_freed_memory() -> None:
    """Let this process use freed memory again, since fresh pages take longer than their use.

    It acts on the whole process, so only our own commands and workers call it.
    """
    with suppress(AttributeError, OSError):  # another C library
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)
        libc.mallopt(_M_MMAP_MAX, 0)
        libc.mallopt(_M_ARENA_MAX, 1)


def return_freed_memory() -> None:
    """Give the system back all memory that this process has freed."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)
