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

_PR_SET_PDEATHSIG = 1
_STOP_S = 0.5  # what was acknowledged is on disk already, so a kill loses nothing
_STEADY_S = 20.0  # a child that ran this long is restarted without the longer pauses
_MAX_LOG_BYTES = 10_000_000


def _end_with_parent() -> Callable[[], object] | None:
    """For Redis, which cannot watch its input as the services do."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C. Within a fork it would be swallowed, or leave a child that nobody knows."""
    heard: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: heard.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if heard:
            signal.raise_signal(heard[0])


def _is_full(log: Path) -> bool:
    return log.exists() and log.stat().st_size > _MAX_LOG_BYTES


@dataclass
class Child:
    """One supervised process."""

    name: str
    command: list[str]
    environment: dict[str, str]
    log: Path
    prepare: Callable[[], None] = lambda: None  # before each start
    process: "subprocess.Popen[bytes] | None" = field(default=None, init=False)
    quick_deaths: int = field(default=0, init=False)
    _since: float = field(default=0.0, init=False)

    def start(self) -> None:
        """Start it in a session of its own, so that only the supervisor hears Ctrl-C."""
        self.prepare()
        old = self.log.with_suffix(".old")
        if _is_full(self.log) and (_is_full(old) or not old.exists()):  # else it is not ours
            self.log.replace(old)
        with self.log.open("ab") as log, _uninterrupted():
            self.process = subprocess.Popen(
                self.command,
                env=self.environment,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=_end_with_parent(),
            )
        self._since = time.monotonic()

    def tend(self) -> int | None:
        """Restart it after a pause if it is dead. Gives the exit status when it has just died."""
        age_s = time.monotonic() - self._since
        if self.process is None:
            if age_s > min(2.0**self.quick_deaths / 2, 5):
                self.start()
            return None
        status = self.process.poll()
        if status is not None:
            self.process.communicate()
            self.quick_deaths = self.quick_deaths + 1 if age_s < _STEADY_S else 0
            self.process, self._since = None, time.monotonic()
        return status

    def last_words(self) -> str:
        """The end of its log."""
        return "".join(self.log.read_text(errors="replace").strip().splitlines()[-1:])


def stop(children: list[Child]) -> None:
    """Ask all to end, and kill those that do not, with what they started."""
    running = [child.process for child in children if child.process]
    for process in running:
        process.terminate()
        process.send_signal(signal.SIGCONT)
    deadline = time.monotonic() + _STOP_S
    for process in running:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0))
    for process in running:
        if process.poll() is None:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
    for process in running:
        process.communicate()
