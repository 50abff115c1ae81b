"""The folder in which `up` keeps its state. It may be one that holds a user's files too.

Where one of our names is taken, we use the next of NAME, fiveshades-NAME, fiveshades-2-NAME...
"""

import fcntl
import json
import os
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from fiveshades.basics import InputError
from fiveshades.cli.aof import OUR_KEYS, commands
from fiveshades.cli.output import say
from fiveshades.cli.redis_repair import data_files
from fiveshades.cli.redis_server import is_our_configuration
from fiveshades.runtime import KeyFolder
from fiveshades.storage import OwnFolder, replacing

_MARK, _MARK_CONTENT = ".fiveshades-state", b'{"version": 1}\n'  # in a folder that is all ours
_LOG_LINE = re.compile(rb'"level": "\w+", "service": "broker", "epoch": (\w+),')
_PIDS = re.compile(rb'\{("(redis|broker|oracle|evaluator|ric-\w+|precoders-\w+)": \d+(, )?){5,}\}')


def _names(path: Path) -> Iterator[Path]:
    yield path
    yield path.with_name(f"fiveshades-{path.name}")
    yield from (path.with_name(f"fiveshades-{n}-{path.name}") for n in count(2))


def _existing(path: Path) -> list[Path]:
    return [path, *sorted(path.parent.glob(f"fiveshades-*{path.name}"))]


def _content(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            return path.read_bytes()
    return b""


def _logged_epochs(logs: Path) -> list[bytes]:
    return _LOG_LINE.findall(_content(logs / "broker.old") + _content(logs / "broker.log"))


def logged_epoch(logs: Path) -> int:
    """How far the epochs went. It stands in for a ledger, which release 0.1.0 did not keep."""
    return max((int(epoch) for epoch in _logged_epochs(logs) if epoch.isdigit()), default=0)


def _has_our_data(folder: Path) -> bool:
    if is_our_configuration(_content(folder / "redis.conf")):
        return True
    files = data_files(folder)
    keys = [c.words[1] for path in files for c in commands(_content(path)) if len(c.words) > 2]
    is_plain = all(path.suffix == ".aof" for path in files)
    return bool(keys) and is_plain and all(key.startswith(OUR_KEYS) for key in keys)


def _tell(wanted: Path, used: Path) -> Path:
    if used != wanted and os.path.lexists(wanted):
        say(f"{wanted} is not the testbed's, so it stays as it is and {used.name} is used.")
    return used


class StateDir:
    """Gives each part of the state a place. Use it within `locked`."""

    def __init__(self, path: Path) -> None:
        self.path, self._files = path, OwnFolder(path)
        self._pids: Path | None = None

    def _take(self, lock: int) -> None:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise InputError(
                f"Another testbed uses {self.path}: stop it, or give --state-dir."
            ) from error

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other testbeds out. The lock's file is never written to, as it may be a user's."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                lock = os.open(self.path / "lock", os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o644)
            except OSError:
                lock = os.open(self.path, os.O_RDONLY)
            try:
                self._take(lock)
                yield
            finally:
                os.close(lock)
        except OSError as error:
            raise InputError(
                f"Cannot use {error.filename or self.path}: {error.strerror}. "
                "Give another --state-dir."
            ) from error

    def _folder(self, name: str, is_ours: Callable[[Path], bool]) -> Path:
        """`is_ours` knows one of release 0.1.0, which has no mark."""

        def is_free(path: Path) -> bool:
            with suppress(OSError):
                return not os.path.lexists(path) or not any(path.iterdir()) or is_ours(path)
            return False

        wanted = self.path / name
        marked = (path for path in _existing(wanted) if os.path.lexists(path / _MARK))
        if (folder := next(marked, None)) is None:
            folder = next(filter(is_free, _names(wanted)))
            with replacing(folder / _MARK) as file:
                file.write(_MARK_CONTENT)
        return _tell(wanted, folder)

    def logs(self) -> Path:
        """The folder of the logs."""
        return self._folder("logs", lambda path: bool(_logged_epochs(path)))

    def redis_configuration(self) -> Path:
        """The file that configures our Redis server, in the folder of its data."""
        wanted = self._folder("redis", _has_our_data) / "redis.conf"
        free = (
            path
            for path in _names(wanted)
            if not os.path.lexists(path) or is_our_configuration(_content(path))
        )
        return _tell(wanted, next(free))

    def credentials(self, names: Collection[str]) -> Path:
        """A folder with valid keys for the services, which may be from the user's own authority."""
        wanted = self.path / "credentials"
        for path in _existing(wanted):
            if KeyFolder(path, names).shortfall() is None:
                return _tell(wanted, path)
        for path in _names(wanted):
            keys = KeyFolder(path, names)
            if not keys.unreadable and not keys.foreign():
                reason = keys.issue()
                if keys.has_keys:
                    say(f"Made new keys in {path}, as {reason}. Other hosts need theirs again.")
                break
        return _tell(wanted, path)

    def _write(self, name: str, content: bytes, source: Path | None = None) -> Path:
        def is_free(path: Path) -> bool:
            return path != source and not self._files.foreign([path.name])

        path = next(filter(is_free, _names(self.path / name)))
        self._files.write({path.name: content})
        return path

    def scenario(self, text: str, source: Path) -> Path:
        """Write the scenario for the services. It may have been read from an earlier such file."""
        return self._write("running-scenario.yaml", text.encode(), source.resolve())

    def note_pids(self, pids: dict[str, int]) -> None:
        """Write which process is which."""
        wanted = self.path / "pids.json"
        if self._files.foreign([wanted.name]) and _PIDS.fullmatch(_content(wanted)):
            wanted.unlink()  # release 0.1.0 was killed here
        used = self._write(wanted.name, json.dumps(pids).encode())
        if used != self._pids:
            self._pids = _tell(wanted, used)

    def forget_pids(self) -> None:
        """Delete that file."""
        if self._pids:
            self._files.remove([self._pids.name])
