"""Loops compiled with Numba, which only the modules that have such loops load."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar, overload

F = TypeVar("F", bound=Callable[..., Any])

_LOCK_NAME = "fiveshades-compiling.lock"
_PATIENCE_S = 30
_POLL_S = 0.02


@contextmanager
def cache_lock(folder: str, patience_s: float) -> Iterator[None]:
    """Hold the lock of a folder of Numba's cache, once no other process holds it.

    The lock only saves work. So the block runs without it if the folder is read-only or cannot be
    locked, or after `patience_s`, as its holder may have been suspended.
    """
    from filelock import FileLock  # slow to import, and most commands compile nothing

    lock = FileLock(f"{folder}/{_LOCK_NAME}")
    with ExitStack() as stack:
        # A timeout is an OSError. A file system that has no locks raises NotImplementedError.
        with suppress(OSError, NotImplementedError):
            lock.acquire(timeout=patience_s, poll_interval=_POLL_S)
            stack.callback(lock.release)
        yield


def _compile_once(compile_or_load: Callable[[Any], Any], folder: str, signature: Any) -> Any:
    """Compile a function under its cache's lock, so that processes that wait can load it."""
    from numba.core.compiler_lock import global_compiler_lock

    # If this thread is already compiling a caller of the function, it holds the cache's lock too.
    if global_compiler_lock.is_locked():
        return compile_or_load(signature)
    with cache_lock(folder, _PATIENCE_S):
        return compile_or_load(signature)


@overload
def compiled(function: F, /) -> F: ...
@overload
def compiled(**options: Any) -> Callable[[F], F]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """Compile a function at its first call, as `@compiled` or as `@compiled(fastmath=True)`.

    Keep to plain loops, over arrays that the caller made: NumPy's array expressions take Numba
    seconds each to compile, and each way of making an array a fraction of a second. With
    `fastmath`, inline any helper that sums. Otherwise a caller that is loaded from the cache
    reaches another build of the helper than a freshly compiled one, and the two round differently.
    """
    if function is None:
        return partial(compiled, **options)
    from numba import njit

    options = {"cache": True, "nogil": True, "no_cfunc_wrapper": True} | options
    try:
        loop = njit(**options)(function)
    except RuntimeError:  # no folder can hold the cache
        return njit(**options | {"cache": False})(function)
    if options["cache"] and loop is not function:  # NUMBA_DISABLE_JIT returns the function itself
        loop.compile = partial(_compile_once, loop.compile, loop.stats.cache_path)
    return loop
