"""Reading a channel file. The last one stays in memory, as it is large and is asked for often."""

from functools import lru_cache
from pathlib import Path

from fiveshades.basics import InputError
from fiveshades.storage.channel_files.contents import (
    ChannelFileContents,
    errors_naming,
    load_contents,
)
from fiveshades.storage.channel_files.tensors import ChannelTensors, TensorSelection, select_tensors

_cached_tensors = lru_cache(maxsize=1)(select_tensors)


@lru_cache(maxsize=1)
def _cached_contents(path: Path, _mtime_ns: int, _size_bytes: int) -> ChannelFileContents:
    _cached_tensors.cache_clear()  # frees the previous file's tensors before the next are read
    return load_contents(path)


def read_contents(path: Path) -> ChannelFileContents:
    """Return a channel file's arrays, with their axes in the file's own order."""
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: there is no such file. Check its path.") from error
    return _cached_contents(path.resolve(), status.st_mtime_ns, status.st_size)


def read_channels(path: Path, selection: TensorSelection) -> ChannelTensors:
    """Return a channel file's drop, checked and with its axes in the model's order."""
    contents = read_contents(path)
    with errors_naming(path):
        return _cached_tensors(contents, selection)
