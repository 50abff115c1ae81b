"""SciPy's BLAS and LAPACK for compiled loops, by name, since Numba cannot cache an address."""

from typing import Any

from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address


def _routine(name: str, arguments: int, library: str = "lapack") -> Any:
    """Return a routine that compiled code can call. Give every argument as `array.ctypes`."""
    symbol = f"fiveshades_{name}"
    add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return types.ExternalFunction(symbol, types.void(*[types.voidptr] * arguments))


zaxpy = _routine("zaxpy", 6, "blas")
ztrsv = _routine("ztrsv", 8, "blas")
zpotrf = _routine("zpotrf", 5)
zpotri = _routine("zpotri", 5)
zheevr = _routine("zheevr", 23)
