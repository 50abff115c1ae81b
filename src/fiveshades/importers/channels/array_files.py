"""Named arrays from NumPy's and MATLAB's files, within limits that hold before any is unpacked."""

import io
import os
import pickle
import struct
import sys
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from fiveshades.basics import InputError
from fiveshades.importers.channels.array_limits import DAMAGE, MAX_ARRAYS, NAMES, NEEDED, Allowance
from fiveshades.storage import machine_memory_bytes

_BY_START = {
    b"\x93NUMPY": "a single NumPy array (.npy)",
    b"\x89HDF": "an HDF5 file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"PAR1": "a Parquet table",
    b"# Created by Octave": "Octave's text format (save it with -v7)",
    b"\x80\x02\x8a\x0al\xfc\x9cF": "a PyTorch file",
    **{bytes([0x80, n]): "a Python pickle, which could run code" for n in range(2, 6)},
}
_BY_SUFFIX = {
    ".npy": "a single NumPy array (.npy)",
    ".safetensors": "a safetensors file",
    **dict.fromkeys((".h5", ".hdf5"), "an HDF5 file"),
    **dict.fromkeys((".pt", ".pth"), "a PyTorch file"),
    **dict.fromkeys((".tfrecord", ".tfrecords"), "a TFRecord file"),
    **dict.fromkeys((".pkl", ".pickle", ".joblib"), "a Python pickle, which could run code"),
}
_COMPRESSED, _MATRIX, _TEXT_CLASS, _NUMBER_CLASSES = 15, 14, 4, range(6, 16)  # of MATLAB's format
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}


def refuse_other_arrays(path: Path, start: bytes) -> None:
    """Name a format of arrays that is not read, by a file's first bytes or else by its name."""
    kinds = [kind for magic, kind in _BY_START.items() if start.startswith(magic)]
    if kind := kinds[0] if kinds else _BY_SUFFIX.get(path.suffix.lower()):
        raise InputError(f"{path} is {kind}, and is not read. {NEEDED}")
    for magic, suffix in ((b"PK\x03\x04", ".npz"), (b"MATLAB ", ".mat")):
        if start.startswith(magic) and path.suffix.lower() not in (".npz", ".mat"):
            what = "a zip archive" if suffix == ".npz" else "a MATLAB file"
            raise InputError(f"{path} is {what}: if it has channels, name it {suffix}. {NEEDED}")


def _from_npz(file: IO[bytes], allowance: Allowance) -> Iterator[tuple[str, Any]]:
    with zipfile.ZipFile(file) as archive:
        members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
        if any(name.endswith("/data.pkl") for name in members):
            raise ValueError("it is a PyTorch file")
        for name in filter(members.__contains__, NAMES):
            if members[name].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError(f"`{name}` is compressed by a method that NumPy does not use")
            allowance.claim(name, members[name].file_size)
            with archive.open(members[name]) as member:
                start = io.BytesIO(member.read(2**14))
            old = npy.read_magic(start) == (1, 0)
            shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                start
            )
            if dtype.hasobject:
                raise ValueError(f"`{name}` holds Python objects: stack them into one array")
            allowance.claim_shape(name, shape, dtype.itemsize)
        for name, info in members.items():
            if name not in NAMES:
                yield name, None
                continue
            with archive.open(info) as member:
                yield name, npy.read_array(member, allow_pickle=False)


def _mat_parts(matrix: bytes, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and content of a variable's flags, shape, name and data."""
    at = 8
    while at < len(matrix):
        kind, size = struct.unpack_from(f"{order}II", matrix, at)
        head = 4 if kind >> 16 else 8  # a part of up to 4 bytes lies in its tag
        kind, size = (kind & 0xFFFF, kind >> 16) if head == 4 else (kind, size)
        yield kind, memoryview(matrix)[at + head : at + head + size]
        at += -(-(head + size) // 8) * 8


def _from_mat(file: IO[bytes], allowance: Allowance) -> Iterator[tuple[str, Any]]:
    """SciPy believes the sizes and types in a file, so it is given only checked variables."""
    from scipy.io import loadmat

    header = file.read(128)
    order = "<" if header[126:] == b"IM" else ">"
    while tag := file.read(8):
        (kind, size), at = struct.unpack(f"{order}II", tag), file.tell()
        start = file.read(min(size, 4096))
        start = zlib.decompressobj().decompress(start, 4096) if kind == _COMPRESSED else tag + start
        inner, length = struct.unpack_from(f"{order}II", start)
        if inner != _MATRIX:
            raise ValueError("it is damaged")
        flags, shape, label = (part for _, part in islice(_mat_parts(start, order), 3))
        sort = struct.unpack_from(f"{order}I", flags)[0]
        name, array = bytes(shape if sort & 0xFF > 16 else label).decode("latin-1"), None
        if name in NAMES:
            if sort & 0xFF not in (_TEXT_CLASS, *_NUMBER_CLASSES):
                raise ValueError(f"`{name}` is a cell, struct or object: make it a plain array")
            allowance.claim(name, max(size, length))
            allowance.claim_shape(name, np.frombuffer(shape, f"{order}i4"))
            file.seek(at)
            matrix = file.read(size)
            matrix = (
                zlib.decompressobj().decompress(matrix, 8 + length)
                if kind == _COMPRESSED
                else tag + matrix
            )
            kinds = [kind for kind, _ in islice(_mat_parts(matrix, order), 6)]
            whole = len(flags) == 8 and len(kinds) == 4 + bool(sort & 0x800) and len(shape) >= 8
            if not (whole and _DATA_TYPES.issuperset(kinds)):
                raise ValueError(f"`{name}` is damaged")
            matrix = header + matrix
            array = loadmat(io.BytesIO(matrix))[name]
        yield name, array
        file.seek(at + size)


def _from_hdf5(allowance: Allowance) -> Iterator[tuple[str, Any]]:
    command = [sys.executable, "-P", "-m", "fiveshades.importers.channels.hdf5_reader"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment) as child:
        assert child.stdin
        assert child.stdout
        try:
            with child.stdin:
                pickle.dump(allowance, child.stdin)
            answer = pickle.load(child.stdout)
        except (EOFError, pickle.UnpicklingError) as error:
            raise ValueError("the HDF5 library fails on it, so it is damaged") from error
        finally:
            child.kill()
    if isinstance(answer, Exception):
        raise answer
    yield from answer


def read_arrays(path: Path) -> dict[str, Any]:
    """The arrays that a channel file may have, and None for any other."""
    if not path.is_file():
        raise InputError(f"Cannot read {path}: there is no such file. Check its path.")
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            start, allowance = file.read(128), Allowance(path, machine_memory_bytes())
            file.seek(0)
            refuse_other_arrays(path, start)
            if start.startswith(b"PK"):
                found = _from_npz(file, allowance)
            elif start[124:] in (b"\0\1IM", b"\1\0MI") and all(start[:4]):
                found = _from_mat(file, allowance)
            elif start[124:] in (b"\0\2IM", b"\2\0MI"):
                found = _from_hdf5(allowance)
            else:
                raise ValueError("it is neither NumPy's archive nor a file of MATLAB 5 or later")
            arrays = {}
            for count, (name, array) in enumerate(found):
                if count == MAX_ARRAYS or (array is not None and name in arrays):
                    raise ValueError(f"it has an array twice, or over {MAX_ARRAYS:,} of them")
                arrays[name] = array
            return arrays
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"Cannot read {path}: {str(error)[:200]}. {NEEDED}") from error
