"""How much this process may hold in memory."""

import os
from contextlib import suppress
from pathlib import Path


def machine_memory_bytes() -> int:
    """Return the size of the physical memory, or the container's limit if that is less."""
    memory_bytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for name in ("memory.max", "memory/memory.limit_in_bytes"):  # cgroups v2 and v1
        with suppress(OSError, ValueError):
            memory_bytes = min(memory_bytes, int(Path("/sys/fs/cgroup", name).read_text()))
    return memory_bytes
