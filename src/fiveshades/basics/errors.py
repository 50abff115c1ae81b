"""The one exception that users are meant to see, and the exit status of a failure."""

import errno
import os

_DISK_IS_FULL = (os.strerror(errno.ENOSPC), os.strerror(errno.EDQUOT))


class InputError(ValueError):
    """Bad input. The message says what is wrong, and how to put it right."""


def exit_status(error: BaseException) -> int:
    """Return 2 for bad input, and 1 for any other failure.

    A full disk is no fault of the input. The system's message for it tells it apart, since only
    the message of an error arrives from a tracer, a worker or a service.
    """
    is_disk_full = any(message in str(error) for message in _DISK_IS_FULL)
    return 2 if isinstance(error, InputError) and not is_disk_full else 1
