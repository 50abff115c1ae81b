"""Why a call fails, and the one place where that becomes a gRPC status and back."""

import grpc

from fiveshades.basics import InputError


class Refused(Exception):
    """The caller may not do this."""


class Crashed(Exception):
    """A fault in a service's own code."""


class Transient(Exception):
    """Trying again can help."""


class NotReady(Transient):
    """The answer is being worked on."""


class Superseded(Transient):
    """The call is for an epoch that has ended."""


class Unreachable(Transient):
    """The peer itself did not answer."""


_CODES: dict[type[Exception], grpc.StatusCode] = {
    InputError: grpc.StatusCode.INVALID_ARGUMENT,
    Refused: grpc.StatusCode.PERMISSION_DENIED,
    NotReady: grpc.StatusCode.FAILED_PRECONDITION,
    Superseded: grpc.StatusCode.ABORTED,
    Transient: grpc.StatusCode.UNAVAILABLE,
    Crashed: grpc.StatusCode.INTERNAL,
}
EXPECTED = tuple(_CODES)
# A broken connection can end in almost any code, so a service marks the statuses that it means.
MARK = ("fiveshades-status", "deliberate")


def explain(error: Exception) -> str:
    """The reason to show to a user."""
    return str(error) if isinstance(error, EXPECTED) else f"{type(error).__name__}: {error}"


def status_of(error: Exception) -> grpc.StatusCode:
    """The code that a service answers an exception with."""
    codes = (code for kind, code in _CODES.items() if isinstance(error, kind))
    return next(codes, grpc.StatusCode.INTERNAL)


def error_of(peer: str, status: grpc.aio.AioRpcError) -> Exception:
    """The exception that a failed call stands for."""
    reason = f"{peer}: {status.details()}"
    if MARK in tuple(status.trailing_metadata() or ()):
        return next(kind for kind, code in _CODES.items() if code == status.code())(reason)
    if status.code() == grpc.StatusCode.RESOURCE_EXHAUSTED:
        return InputError(reason)
    return Unreachable(reason)
