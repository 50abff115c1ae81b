"""The errors of calls between services, and their translation to and from gRPC statuses."""

import grpc

from fiveshades.basics import InputError


class Refused(Exception):
    """The caller is not allowed to do what it asked for."""


class Crashed(Exception):
    """A service failed through a bug in its own code."""


class Transient(Exception):
    """A call failed, but trying again can help."""


class NotReady(Transient):
    """The answer is still being computed."""


class Superseded(Transient):
    """The call is for an epoch, a drop or a lease on the timeline that has ended."""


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
EXPECTED_ERRORS = tuple(_CODES)  # the errors that are logged without a traceback
# A broken connection can end in almost any status code. So a service adds this trailing metadata to
# each error that it sends on purpose.
DELIBERATE_MARK = ("fiveshades-status", "deliberate")


def explain(error: Exception) -> str:
    """Return an error's message for a user, with its type if the error is unexpected."""
    return str(error) if isinstance(error, EXPECTED_ERRORS) else f"{type(error).__name__}: {error}"


def status_of(error: Exception) -> grpc.StatusCode:
    """Return the gRPC status code with which a service answers an exception."""
    codes = (code for kind, code in _CODES.items() if isinstance(error, kind))
    return next(codes, grpc.StatusCode.INTERNAL)


def error_of(peer: str, status: grpc.aio.AioRpcError) -> Exception:
    """Return the exception that a failed call to a peer stands for."""
    reason = f"{peer}: {status.details()}"
    if DELIBERATE_MARK in tuple(status.trailing_metadata() or ()):
        return next(kind for kind, code in _CODES.items() if code == status.code())(reason)
    if status.code() == grpc.StatusCode.RESOURCE_EXHAUSTED:
        return InputError(reason)
    return Unreachable(reason)
