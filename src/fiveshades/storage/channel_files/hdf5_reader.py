"""The process that reads MATLAB's -v7.3, as a damaged file can crash or hang the HDF5 library.

It takes a pickled `UnpackBudget`, and answers with the pickled arrays or error.
"""

import math
import pickle
import resource
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import h5py
import numpy as np

from fiveshades.basics import InputError
from fiveshades.storage.channel_files.array_limits import (
    ANY_RATIO_BYTES,
    DAMAGE_ERRORS,
    KNOWN_ARRAYS,
    MAX_ARRAYS,
    UnpackBudget,
)

_DEFLATE = 1
_BUILT_IN_FILTERS = {_DEFLATE, 2, 3, 32000}  # with shuffle, checksum and LZF; others are plug-ins
_MAX_DEFLATE_RATIO = 1000
_BYTES_PER_CPU_SECOND = 40 * 10**6


def _named_arrays(budget: UnpackBudget) -> Iterator[tuple[str, Any]]:
    """Yield each variable's name with its array, or with None if a channel file has no such one."""
    with h5py.File(budget.path, locking=False) as root:
        for name in root:
            if name not in KNOWN_ARRAYS:
                yield str(name), None
                continue
            is_link = not isinstance(root.get(name, getlink=True), h5py.HardLink)
            dataset = None if is_link else root[name]
            if not isinstance(dataset, h5py.Dataset) or dataset.external or dataset.is_virtual:
                raise ValueError(f"`{name}` is a struct, a link, or data kept in another file")
            _check_dataset(name, dataset, budget)
            yield name, _array_of(name, dataset)


def _array_of(name: str, dataset: Any) -> Any:
    """Return a dataset's values. MATLAB reverses the axes, and stores complex numbers as pairs."""
    array = np.asarray(dataset[()]).T
    if name == "scenario":
        array = np.array(array.astype("<u2").tobytes().decode("utf-16-le"))
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def _check_dataset(name: str, dataset: Any, budget: UnpackBudget) -> None:
    """Reserve a dataset's size, and refuse a type or compression that MATLAB's arrays lack."""
    if dataset.dtype.hasobject or dataset.dtype.names not in (None, ("real", "imag")):
        raise ValueError(f"`{name}` is a cell or object: make it a plain array")
    for shape in (dataset.shape, dataset.chunks or ()):
        budget.reserve_shape(name, shape, dataset.dtype.itemsize)
    properties = dataset.id.get_create_plist()
    filters = [properties.get_filter(index)[0] for index in range(properties.get_nfilters())]
    if len(filters) > len(_BUILT_IN_FILTERS.intersection(filters)):
        raise ValueError(f"`{name}` is compressed by a method that MATLAB does not use")

    def check_chunk(chunk: Any) -> None:
        # HDF5 inflates a chunk to its end, whatever size it declares. So a chunk that could inflate
        # beyond `ANY_RATIO_BYTES` is first inflated here, to just over its declared size.
        if chunk.size > ANY_RATIO_BYTES // _MAX_DEFLATE_RATIO and not chunk.filter_mask:
            budget.reserve(name, chunk.size)
            too_many_bytes = math.prod(dataset.chunks) * dataset.dtype.itemsize + 8
            _, packed = dataset.id.read_direct_chunk(chunk.chunk_offset)
            if len(zlib.decompressobj().decompress(packed, too_many_bytes)) == too_many_bytes:
                raise ValueError(f"`{name}` unpacks to more than it declares")

    if _DEFLATE in filters:
        dataset.id.chunk_iter(check_chunk)


def _limit_resources(budget: UnpackBudget) -> None:
    """Bound this process's time and memory by what a sound file of the allowed size needs."""
    limits = {
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_CPU: 3 + budget.limit_bytes // _BYTES_PER_CPU_SECOND,
        resource.RLIMIT_AS: 10**9 + 3 * budget.limit_bytes,
    }
    for kind, limit in limits.items():
        with suppress(ValueError, OSError):  # it is lower already, or the system lacks it
            resource.setrlimit(kind, (limit, limit))


def _main() -> None:
    budget: UnpackBudget = pickle.load(sys.stdin.buffer)
    _limit_resources(budget)
    answer: object
    try:
        answer = list(islice(_named_arrays(budget), MAX_ARRAYS + 1))
    except InputError as error:
        answer = error
    except DAMAGE_ERRORS as error:
        answer = ValueError(str(error) or "it is damaged")
    pickle.dump(answer, sys.stdout.buffer, protocol=5)


if __name__ == "__main__":
    _main()
