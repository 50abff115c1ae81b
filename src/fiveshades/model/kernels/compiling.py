"""Loops compiled with Numba, which only the modules that have such loops load."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, overload

from fiveshades.basics import turn_at

F = TypeVar("F", bound=Callable[..., Any])

_PATIENCE_S = 30


def _compile_in_turn(compile_or_load: Callable[[Any], Any], cache: str, signature: Any) -> Any:
    """Of the processes that need the same code at once, one compiles it and the others load it."""
    from numba.core.compiler_lock import global_compiler_lock

    if global_compiler_lock.is_locked():  # by this thread, for a caller that has its turn
        return compile_or_load(signature)
    with turn_at(cache, _PATIENCE_S):
        return compile_or_load(signature)


@overload
def compiled(function: F, /) -> F: ...
@overload
def compiled(**options: Any) -> Callable[[F], F]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """Compile at the first call, as `@compiled` or as `@compiled(fastmath=True)`.

    Keep to plain loops, over arrays that the caller made: NumPy's array expressions take Numba
    seconds each, and each way of making an array a fraction of one. With `fastmath`, inline a
    function that sums: a call reaches another build of it once the caller is cached, and the two
    round differently.
    """
    if function is None:
        return partial(compiled, **options)
    from numba import njit

    options = {"cache": True, "nogil": True, "no_cfunc_wrapper": True} | options
    try:
        loop = njit(**options)(function)
    except RuntimeError:  # no folder can hold the cache
        return njit(**options | {"cache": False})(function)
    if options["cache"] and loop is not function:  # which it is under NUMBA_DISABLE_JIT
        loop.compile = partial(_compile_in_turn, loop.compile, loop.stats.cache_path)
    return loop
