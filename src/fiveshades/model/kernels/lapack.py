"""The LAPACK routines of the precoder's inner loop, called so that threads run in parallel.

SciPy's Python wrappers hold the GIL; its Cython entry points, called through ctypes, do not.
Vectors are the rows of C-ordered arrays, which LAPACK sees as columns. They are complex128 unless
a function says otherwise. Hermitian matrices are in rectangular full packed (RFP) form: half the
memory at the full speed.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy

from fiveshades.basics import Complexes, Ints, Reals

_ONE = np.ones(1, dtype=complex)
_QR_BLOCK = 16


@cache
def _routine(name: str, arguments: int) -> Callable[..., None]:
    """Return a routine of SciPy's BLAS or LAPACK as a C function that takes only pointers."""
    from scipy.linalg import cython_blas, cython_lapack  # slow to import, and few commands need it

    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
    api = ctypes.pythonapi
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)
    return signature(address_of(capsule, name_of(capsule)))


def _address(array: Any) -> int:
    """Return where a contiguous array of complex128, float64 or C integers begins."""
    if array.dtype.char not in "Ddi":
        raise TypeError("LAPACK is called in double precision")
    return ctypes.addressof(ctypes.c_char.from_buffer(array))  # which refuses a strided array


def _single(array: Any) -> Any:
    """Return the pointer to a contiguous array of complex64, for a routine in single precision."""
    if array.dtype != np.complex64:
        raise TypeError("This routine of LAPACK is called in single precision")
    return ctypes.c_char.from_buffer(array)


_integer = cache(lambda value: ctypes.byref(ctypes.c_int(value)))
# For each type of argument, the function that turns it into the pointer that Fortran expects.
_POINTERS: dict[type, Callable[[Any], Any]] = {
    np.ndarray: _address,
    ctypes.c_char: ctypes.byref,
    bytes: bytes,
    int: _integer,
    float: lambda value: ctypes.byref(ctypes.c_double(value)),
}


def _call(name: str, *arguments: Any) -> None:
    """Call a routine with a pointer to each argument."""
    _routine(name, len(arguments))(*[_POINTERS[type(value)](value) for value in arguments])


def _call_checked(name: str, *arguments: Any) -> None:
    """Call a routine whose last argument is INFO, and raise `LinAlgError` if it fails."""
    info = np.zeros(1, dtype=np.intc)
    _call(name, *arguments, info)
    if info[0]:
        raise np.linalg.LinAlgError(f"{name} failed with code {info[0]}")


def packed_size(order: int) -> int:
    """Return the number of entries of a packed Hermitian matrix."""
    return order * (order + 1) // 2


@cache
def packed_diagonal(order: int) -> Ints:
    """Return the indices of the diagonal in a packed matrix."""
    packed, _ = scipy.linalg.lapack.ztrttf(np.eye(order, dtype=complex), transr="N", uplo="L")
    return np.flatnonzero(packed)


def outer_sum(vectors: Complexes, out: Complexes) -> None:
    """Write the sum of x x^H over the rows x of `vectors` to the packed matrix `out`."""
    count, order = vectors.shape
    _call("zhfrk", b"N", b"L", b"N", order, count, 1.0, vectors, order, 0.0, out)


def lower_gram(vectors: Complexes) -> Complexes:
    """Return the matrix whose entry [j, i] is x_i^H x_j for the rows x where i >= j, or else 0."""
    count, order = vectors.shape
    gram = np.zeros((count, count), dtype=complex)
    if count:
        _call("zherk", b"L", b"C", count, order, 1.0, vectors, order, 0.0, gram, count)
    return gram


def accumulate(weight: float, packed: Complexes, total: Complexes) -> None:
    """Add `weight` times one packed matrix to another, in a single pass."""
    _call("daxpy", 2 * len(total), float(weight), packed, 1, total, 1)


def accumulate_many(weights: Reals, packed: Complexes, totals: Complexes) -> None:
    """Add `weights` @ `packed` to `totals`, for real weights [total, matrix], with no temporary."""
    count, terms = weights.shape
    size = 2 * packed.shape[1]  # in reals
    _call(
        "dgemm", b"N", b"N", size, count, terms,
        1.0, packed, size, weights, terms,
        1.0, totals, size,
    )  # fmt: skip


def factorize(packed: Complexes, order: int) -> None:
    """Replace a packed positive definite matrix A by its Cholesky factor L, with A = L L^H."""
    _call_checked("zpftrf", b"N", b"L", order, packed)


def cholesky_rows(vectors: Complexes) -> Complexes:
    """Return upper-triangular rows x whose sum of x x^H is that of the rows of `vectors`."""
    order = vectors.shape[1]
    packed = np.empty(packed_size(order), dtype=complex)
    outer_sum(vectors, packed)
    factorize(packed, order)
    lower, _ = scipy.linalg.lapack.ztfttr(order, packed, transr="N", uplo="L")
    return np.asarray(np.triu(lower.T))


def solve(factor: Complexes, vectors: Complexes, *, adjoint: bool = False) -> None:
    """Replace each row x of `vectors` by L^-1 x, or with `adjoint` by L^-H x.

    `factor` is the packed lower-triangular L that `factorize` leaves.
    """
    count, order = vectors.shape
    operation = b"C" if adjoint else b"N"
    _call("ztfsm", b"N", b"L", b"L", operation, b"N", order, count, _ONE, factor, vectors, order)


def reflect(columns: Complexes) -> None:
    """Replace a complex64 matrix [column, row] by its Householder QR, with R in its upper part."""
    count, order = columns.shape
    block = min(_QR_BLOCK, count, order)
    scratch = np.empty((2, count, block), np.complex64)
    _call_checked(
        "cgeqrt", order, count, block, _single(columns), order,
        _single(scratch[0]), block, _single(scratch[1]),
    )  # fmt: skip


def update_factor(lower: Complexes, rows: Complexes, triangular_rows: int) -> None:
    """Add the sum of x x^H over some rows x to L L^H, by changing the complex64 factor L in place.

    If the rows are upper-triangular, give their number as `triangular_rows`, and else 0.
    """
    count, order = rows.shape
    block = min(_QR_BLOCK, order)
    columns = rows.T.astype(np.complex64, order="C")
    scratch = np.empty((2, order, block), np.complex64)
    _call_checked(
        "ctpqrt", count, order, triangular_rows, block, _single(lower), order,
        _single(columns), count, _single(scratch[0]), block, _single(scratch[1]),
    )  # fmt: skip


def solve_lower(lower: Complexes, vectors: Complexes) -> None:
    """Replace each row x of `vectors` by L^-1 x. Both arrays are complex64."""
    count, order = vectors.shape
    one = _single(_ONE.astype(np.complex64))
    _call(
        "ctrsm", b"L", b"U", b"T", b"N", order, count, one,
        _single(lower), order, _single(vectors), order,
    )  # fmt: skip


def solve_transposed(lower: Complexes, vectors: Complexes) -> None:
    """Replace each of a few rows x by L^-T x. Both arrays are complex64."""
    order = len(lower)
    factor = _single(lower)
    for vector in vectors:
        _call("ctrsv", b"U", b"N", b"N", order, factor, order, _single(vector), 1)


def principal_combinations(factors: Complexes) -> Complexes:
    """Return X^T v for each factor X [rank, antenna], with v the top eigenvector of conj(X) X^T.

    That is the principal eigenvector of the sum of x x^H, unnormalized: [factor, antenna].
    """
    _, rank, antennas = factors.shape
    gram = np.empty((rank, rank), complex)
    mix = np.empty((len(factors), 1, rank), complex)
    found = np.empty(1, np.intc)
    support = np.empty(2 * rank, np.intc)
    values = np.empty(rank)
    work_size = 24 * rank
    complex_work = np.empty(work_size, complex)
    real_work = np.empty(work_size)
    integer_work = np.empty(work_size, np.intc)
    for factor, vector in zip(factors, mix, strict=True):
        _call("zherk", b"L", b"C", rank, antennas, 1.0, factor, antennas, 0.0, gram, rank)
        _call_checked(
            "zheevr", b"V", b"I", b"L", rank, gram, rank,
            0.0, 0.0, rank, rank, 0.0,  # only the last eigenpair, at the default tolerance
            found, values, vector, rank, support,
            complex_work, work_size, real_work, work_size, integer_work, work_size,
        )  # fmt: skip
    return (mix @ factors)[:, 0]


def solve_definite(matrices: Complexes, vectors: Complexes) -> None:
    """Replace each row x of `vectors[n]` by conj(A)^-1 x, for the positive definite `matrices[n]`.

    The matrices are overwritten. They are many and small, so the arguments are converted only once.
    """
    systems, count, order = vectors.shape
    routine = _routine("zposv", 8)
    info = ctypes.c_int()
    size = _integer(order)
    matrix = _address(matrices)
    vector = _address(vectors)
    status = ctypes.byref(info)
    for _ in range(systems):
        routine(b"L", size, _integer(count), matrix, size, vector, size, status)
        if info.value:
            raise np.linalg.LinAlgError(f"zposv failed with code {info.value}")
        matrix += matrices.strides[0]
        vector += vectors.strides[0]
