"""Child processes that are restarted when they die, and that never outlive their parent."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

_PR_SET_PDEATHSIG = 1  # the option of Linux's prctl that signals a child when its parent dies
_STOP_TIMEOUT_S = 0.5  # what was acknowledged is on disk, so a kill loses nothing
_MAX_RESTART_PAUSE_S = 5
_STEADY_S = 20.0  # a child that ran this long is restarted without the longer pauses
_MAX_LOG_BYTES = 10_000_000


def _end_with_parent() -> Callable[[], object] | None:
    """Return a function that a new child calls to get SIGTERM when its parent dies.

    Redis needs this. The services also stop by themselves when their standard input closes.
    """
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Defer Ctrl-C and SIGTERM. In a fork they would be lost, or leave an unknown child."""
    received: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


def _is_full(log: Path) -> bool:
    return log.exists() and log.stat().st_size > _MAX_LOG_BYTES


@dataclass
class SupervisedProcess:
    """A child process that writes to a log, and that is restarted when it dies."""

    name: str
    command: list[str]
    environment: dict[str, str]
    log: Path
    prepare: Callable[[], None] = lambda: None  # runs before each start
    process: "subprocess.Popen[bytes] | None" = field(default=None, init=False)
    quick_deaths: int = field(default=0, init=False)  # in a row, each within `_STEADY_S`
    _last_change_s: float = field(default=0.0, init=False)  # when it last started or died

    def start(self) -> None:
        """Start the process in a session of its own, so that only the supervisor gets Ctrl-C."""
        self.prepare()
        old = self.log.with_suffix(".old")
        # We only ever move a full log to .old, so a smaller file of that name is the user's.
        if _is_full(self.log) and (_is_full(old) or not old.exists()):
            self.log.replace(old)
        with self.log.open("ab") as log, _signals_deferred():
            self.process = subprocess.Popen(
                self.command,
                env=self.environment,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=_end_with_parent(),
            )
        self._last_change_s = time.monotonic()

    def poll_and_restart(self) -> int | None:
        """Restart a dead process after a pause. Return its exit status if it has just died."""
        age_s = time.monotonic() - self._last_change_s
        if self.process is None:
            if age_s > min(2.0**self.quick_deaths / 2, _MAX_RESTART_PAUSE_S):
                self.start()
            return None
        status = self.process.poll()
        if status is not None:
            self.process.communicate()
            self.quick_deaths = self.quick_deaths + 1 if age_s < _STEADY_S else 0
            self.process = None
            self._last_change_s = time.monotonic()
        return status

    def last_log_line(self) -> str:
        """Return the last line of the process's log."""
        return "".join(self.log.read_text(errors="replace").strip().splitlines()[-1:])


def stop_all(children: list[SupervisedProcess]) -> None:
    """Ask all children to end, and kill those that do not, with what they started."""
    running = [child.process for child in children if child.process]
    for process in running:
        process.terminate()
        process.send_signal(signal.SIGCONT)  # a suspended process must run to handle SIGTERM
    deadline = time.monotonic() + _STOP_TIMEOUT_S
    for process in running:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0))
    for process in running:
        if process.poll() is None:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
    for process in running:
        process.communicate()
