"""SciPy's LAPACK for compiled loops, by names that Numba can cache, as it cannot addresses."""

from typing import Any

from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address


def _routine(name: str, arguments: int) -> Any:
    """Return a routine that compiled code can call. Give every argument as `array.ctypes`."""
    symbol = f"fiveshades_{name}"
    add_symbol(symbol, get_cython_function_address("scipy.linalg.cython_lapack", name))
    return types.ExternalFunction(symbol, types.void(*[types.voidptr] * arguments))


zpotrf = _routine("zpotrf", 5)
zpotri = _routine("zpotri", 5)
zpotrs = _routine("zpotrs", 8)
zheevr = _routine("zheevr", 23)
