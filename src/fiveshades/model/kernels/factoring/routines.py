"""SciPy's LAPACK for compiled loops, by names that Numba can cache, as it cannot addresses."""

from typing import Any

from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address


def _routine(name: str, arguments: int) -> Any:
    """Every argument is a pointer: give it as `array.ctypes`."""
    symbol = f"fiveshades_{name}"
    add_symbol(symbol, get_cython_function_address("scipy.linalg.cython_lapack", name))
    return types.ExternalFunction(symbol, types.void(*[types.voidptr] * arguments))


zpotrf, zpotri, zpotrs = _routine("zpotrf", 5), _routine("zpotri", 5), _routine("zpotrs", 8)
zheevr = _routine("zheevr", 23)
