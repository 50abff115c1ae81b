"""The process that reads MATLAB's -v7.3, as a damaged file can crash or hang the HDF5 library.

It takes a pickled `Allowance`, and answers with the pickled arrays or error.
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
from fiveshades.importers.channels.array_limits import (
    ANY_RATIO_BYTES,
    DAMAGE,
    MAX_ARRAYS,
    NAMES,
    Allowance,
)

_DEFLATE, _HDF5_FILTERS = 1, {1, 2, 3, 32000}  # with shuffle, checksum and LZF; others are plug-ins


def _arrays(allowance: Allowance) -> Iterator[tuple[str, Any]]:
    """MATLAB stores the axes in reverse, and complex numbers as pairs."""
    with h5py.File(allowance.path, locking=False) as root:
        for name in root:
            if name not in NAMES:
                yield str(name), None
                continue
            stored = root[name] if isinstance(root.get(name, getlink=True), h5py.HardLink) else None
            if isinstance(stored, h5py.Dataset) and not (stored.external or stored.is_virtual):
                _check_dataset(name, stored, allowance)
            else:
                raise ValueError(f"`{name}` is a struct, a link, or data kept in another file")
            data = np.asarray(stored[()]).T
            if name == "scenario":
                data = np.array(data.astype("<u2").tobytes().decode("utf-16-le"))
            yield name, data["real"] + 1j * data["imag"] if data.dtype.names else data


def _check_dataset(name: str, stored: Any, allowance: Allowance) -> None:
    if stored.dtype.hasobject or stored.dtype.names not in (None, ("real", "imag")):
        raise ValueError(f"`{name}` is a cell or object: make it a plain array")
    for shape in (stored.shape, stored.chunks or ()):
        allowance.claim_shape(name, shape, stored.dtype.itemsize)
    settings = stored.id.get_create_plist()
    filters = [settings.get_filter(n)[0] for n in range(settings.get_nfilters())]
    if len(filters) > len(_HDF5_FILTERS.intersection(filters)):
        raise ValueError(f"`{name}` is compressed by a method that MATLAB does not use")

    def check(chunk: Any) -> None:
        # HDF5 inflates a chunk to its end, whatever size it declares.
        if chunk.size > ANY_RATIO_BYTES // 1000 and not chunk.filter_mask:
            allowance.claim(name, chunk.size)
            most = math.prod(stored.chunks) * stored.dtype.itemsize + 8
            packed = stored.id.read_direct_chunk(chunk.chunk_offset)[1]
            if len(zlib.decompressobj().decompress(packed, most)) == most:
                raise ValueError(f"`{name}` unpacks to more than it declares")

    if _DEFLATE in filters:
        stored.id.chunk_iter(check)


def _main() -> None:
    allowance: Allowance = pickle.load(sys.stdin.buffer)
    for kind, most in (
        (resource.RLIMIT_CORE, 0),
        (resource.RLIMIT_CPU, 3 + allowance.most // (40 * 10**6)),
        (resource.RLIMIT_AS, 10**9 + 3 * allowance.most),
    ):
        with suppress(ValueError, OSError):  # it is lower already, or the system lacks it
            resource.setrlimit(kind, (most, most))
    answer: object
    try:
        answer = list(islice(_arrays(allowance), MAX_ARRAYS + 1))
    except InputError as error:
        answer = error
    except DAMAGE as error:
        answer = ValueError(str(error) or "it is damaged")
    pickle.dump(answer, sys.stdout.buffer, protocol=5)


if __name__ == "__main__":
    _main()
