"""Named arrays from NumPy's and MATLAB's files, within limits that hold before any is unpacked."""

import io
import os
import pickle
import sys
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import IO, Any

from numpy.lib import format as npy

from fiveshades.basics import InputError
from fiveshades.storage import machine_memory_bytes
from fiveshades.storage.channel_files.array_limits import (
    DAMAGE_ERRORS,
    FORMAT_HELP,
    KNOWN_ARRAYS,
    MAX_ARRAYS,
    UnpackBudget,
)
from fiveshades.storage.channel_files.matlab5 import HEADER_BYTES, read_matlab5

_PICKLE = "a Python pickle, which could run code"
_UNREAD_BY_SIGNATURE = {  # formats that are refused, by a file's first bytes
    b"\x93NUMPY": "a single NumPy array (.npy)",
    b"\x89HDF": "an HDF5 file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"PAR1": "a Parquet table",
    b"# Created by Octave": "Octave's text format (save it with -v7)",
    b"\x80\x02\x8a\x0al\xfc\x9cF": "a PyTorch file",
    **{bytes([0x80, protocol]): _PICKLE for protocol in range(2, 6)},
}
_UNREAD_BY_SUFFIX = {
    ".npy": "a single NumPy array (.npy)",
    ".safetensors": "a safetensors file",
    **dict.fromkeys((".h5", ".hdf5"), "an HDF5 file"),
    **dict.fromkeys((".pt", ".pth"), "a PyTorch file"),
    **dict.fromkeys((".tfrecord", ".tfrecords"), "a TFRecord file"),
    **dict.fromkeys((".pkl", ".pickle", ".joblib"), _PICKLE),
}
# The formats that are read, each with its signature and the suffix that such a file must have.
_READ_FORMATS = (("a zip archive", b"PK\x03\x04", ".npz"), ("a MATLAB file", b"MATLAB ", ".mat"))

# MATLAB's header ends with the format's version and a mark of the byte order.
_MATLAB_VERSION_AT = 124
_MATLAB_5 = (b"\0\1IM", b"\1\0MI")
_MATLAB_7_3 = (b"\0\2IM", b"\2\0MI")
_MAX_NPY_HEADER_BYTES = 2**14


def refuse_other_arrays(path: Path, first_bytes: bytes) -> None:
    """Raise `InputError` for an array file of a format that is not read, or of the wrong suffix."""
    suffix = path.suffix.lower()
    by_signature = (
        description
        for signature, description in _UNREAD_BY_SIGNATURE.items()
        if first_bytes.startswith(signature)
    )
    unread = next(by_signature, _UNREAD_BY_SUFFIX.get(suffix))
    if unread:
        raise InputError(f"{path} is {unread}, and is not read. {FORMAT_HELP}")
    for description, signature, right_suffix in _READ_FORMATS:
        if first_bytes.startswith(signature) and suffix not in (".npz", ".mat"):
            raise InputError(
                f"{path} is {description}: if it has channels, name it {right_suffix}. "
                f"{FORMAT_HELP}"
            )


def _check_npz_member(
    archive: zipfile.ZipFile, name: str, member: zipfile.ZipInfo, budget: UnpackBudget
) -> None:
    """Reserve an array's size from its header alone, and refuse one of Python objects."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"`{name}` is compressed by a method that NumPy does not use")
    budget.reserve(name, member.file_size)
    with archive.open(member) as stream:
        header = io.BytesIO(stream.read(_MAX_NPY_HEADER_BYTES))
    if npy.read_magic(header) == (1, 0):
        shape, _, dtype = npy.read_array_header_1_0(header)
    else:
        shape, _, dtype = npy.read_array_header_2_0(header)
    if dtype.hasobject:
        raise ValueError(f"`{name}` holds Python objects: stack them into one array")
    budget.reserve_shape(name, shape, dtype.itemsize)


def _read_npz(file: IO[bytes], budget: UnpackBudget) -> Iterator[tuple[str, Any]]:
    """Yield each member's name with its array, or with None if a channel file has no such one."""
    with zipfile.ZipFile(file) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        if any(name.endswith("/data.pkl") for name in members):
            raise ValueError("it is a PyTorch file")
        for name in KNOWN_ARRAYS:
            if name in members:
                _check_npz_member(archive, name, members[name], budget)
        for name, member in members.items():
            if name not in KNOWN_ARRAYS:
                yield name, None
                continue
            with archive.open(member) as stream:
                yield name, npy.read_array(stream, allow_pickle=False)


def _read_hdf5_in_child(budget: UnpackBudget) -> Iterator[tuple[str, Any]]:
    """Yield the named arrays of a MATLAB 7.3 file, which `hdf5_reader` reads in another process."""
    command = [sys.executable, "-P", "-m", "fiveshades.storage.channel_files.hdf5_reader"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment) as child:
        assert child.stdin
        assert child.stdout
        try:
            with child.stdin:
                pickle.dump(budget, child.stdin)
            answer = pickle.load(child.stdout)
        except (EOFError, pickle.UnpicklingError) as error:
            raise ValueError("the HDF5 library fails on it, so it is damaged") from error
        finally:
            child.kill()
    if isinstance(answer, Exception):
        raise answer
    yield from answer


def _named_arrays(path: Path, file: IO[bytes]) -> Iterator[tuple[str, Any]]:
    """Return a file's named arrays, from the reader that its first bytes call for."""
    header = file.read(HEADER_BYTES)
    file.seek(0)
    budget = UnpackBudget(path, machine_memory_bytes())
    refuse_other_arrays(path, header)
    if header.startswith(b"PK"):
        return _read_npz(file, budget)
    matlab_version = header[_MATLAB_VERSION_AT:]
    if matlab_version in _MATLAB_5 and all(header[:4]):  # a zero there marks MATLAB 4
        return read_matlab5(file, budget)
    if matlab_version in _MATLAB_7_3:
        return _read_hdf5_in_child(budget)
    raise ValueError("it is neither NumPy's archive nor a file of MATLAB 5 or later")


def read_arrays(path: Path) -> dict[str, Any]:
    """Return a file's arrays by name. One that a channel file does not use is None."""
    if not path.is_file():
        raise InputError(f"Cannot read {path}: there is no such file. Check its path.")
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            arrays = {}
            for count, (name, array) in enumerate(_named_arrays(path, file)):
                if count == MAX_ARRAYS or (array is not None and name in arrays):
                    raise ValueError(f"it has an array twice, or over {MAX_ARRAYS:,} of them")
                arrays[name] = array
            return arrays
    except InputError:
        raise
    except DAMAGE_ERRORS as error:
        raise InputError(f"Cannot read {path}: {str(error)[:200]}. {FORMAT_HELP}") from error
