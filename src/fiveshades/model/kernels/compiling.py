"""Loops compiled with Numba, which only the modules that have such loops load."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, overload

F = TypeVar("F", bound=Callable[..., Any])


@overload
def compiled(function: F, /) -> F: ...
@overload
def compiled(**options: Any) -> Callable[[F], F]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """Compile at the first call, as `@compiled` or as `@compiled(fastmath=True)`.

    Keep to plain loops, over arrays that the caller made: NumPy's array expressions take Numba
    seconds each, and each way of making an array a fraction of one.
    """
    if function is None:
        return partial(compiled, **options)
    from numba import njit

    options = {"cache": True, "nogil": True, "no_cfunc_wrapper": True} | options
    try:
        return njit(**options)(function)
    except RuntimeError:  # no folder can hold the cache
        return njit(**options | {"cache": False})(function)
