"""The folder in which `fiveshades up`, the command that runs a local testbed, keeps its state.

The folder may hold a user's files too. Where one of those has a name that we need, we use the first
free name among fiveshades-NAME, fiveshades-2-NAME and so on.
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
from fiveshades.cli.output import say
from fiveshades.cli.redis_aof import KEY_PREFIX, parse_commands
from fiveshades.cli.redis_repair import data_files
from fiveshades.cli.redis_server import is_our_configuration
from fiveshades.runtime import KeyFolder
from fiveshades.storage import OwnFolder, replacing

_MARK = ".fiveshades-state"  # a file that marks a folder as wholly ours
_MARK_CONTENT = b'{"version": 1}\n'
# This matches a line of the broker's JSON log, and captures its epoch: a number, or `null`.
_LOG_LINE = re.compile(rb'"level": "\w+", "service": "broker", "epoch": (\w+),')
# This matches a whole pids.json of a testbed: five or more of its processes, each with its id.
_OLD_PIDS_FILE = re.compile(
    rb'\{("(redis|broker|oracle|evaluator|ric-\w+|precoders-\w+)": \d+(, )?){5,}\}'
)


def _candidates(path: Path) -> Iterator[Path]:
    """Yield a path, and then without end the alternatives to it."""
    yield path
    yield path.with_name(f"fiveshades-{path.name}")
    yield from (path.with_name(f"fiveshades-{number}-{path.name}") for number in count(2))


def _existing_candidates(path: Path) -> list[Path]:
    """Return a path, and those alternatives to it that exist."""
    return [path, *sorted(path.parent.glob(f"fiveshades-*{path.name}"))]


def _content(path: Path) -> bytes:
    """Return a file's content, which is empty if there is no file to read."""
    with suppress(OSError):
        if path.is_file():
            return path.read_bytes()
    return b""


def _logged_epochs(logs: Path) -> list[bytes]:
    """Return the epoch field of each line in the broker's previous and current logs."""
    return _LOG_LINE.findall(_content(logs / "broker.old") + _content(logs / "broker.log"))


def logged_epoch(logs: Path) -> int:
    """Return the highest epoch number in the broker's logs, or 0 if they have none.

    An epoch is a numbered period with one policy and one drop. The broker records the count in a
    file, its ledger (`broker/ledger.py`), and counts on from this number if that is missing or
    damaged. A folder of release 0.1.0 has no ledger.
    """
    return max((int(epoch) for epoch in _logged_epochs(logs) if epoch.isdigit()), default=0)


def _has_our_data(folder: Path) -> bool:
    """Return whether a folder has our Redis configuration, or data under our keys only."""
    if is_our_configuration(_content(folder / "redis.conf")):
        return True
    files = data_files(folder)
    # In a Redis command with over two words, such as HSET KEY FIELD VALUE, the second is the key.
    # The shorter ones include those with no key, such as MULTI and SELECT 0.
    keys = [
        command.words[1]
        for path in files
        for command in parse_commands(_content(path))
        if len(command.words) > 2
    ]
    # Only an .aof file is a plain log of commands. The keys in an .rdb snapshot are not read here.
    is_plain = all(path.suffix == ".aof" for path in files)
    return bool(keys) and is_plain and all(key.startswith(KEY_PREFIX) for key in keys)


def _announce(preferred: Path, used: Path) -> Path:
    """Return the path that is used, and tell the user if the preferred one is taken."""
    if used != preferred and os.path.lexists(preferred):
        say(f"{preferred} is not the testbed's, so it stays as it is and {used.name} is used.")
    return used


class StateDir:
    """The folder of a testbed's logs, keys and Redis data. Use it within `locked`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._files = OwnFolder(path)
        self._pids_file: Path | None = None

    def _take_lock(self, lock: int) -> None:
        """Lock an open file descriptor, or raise `InputError` if another testbed has locked it."""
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
                # `lock` may be a user's link, folder or read-only file, so lock our folder itself.
                lock = os.open(self.path, os.O_RDONLY)
            try:
                self._take_lock(lock)
                yield
            finally:
                os.close(lock)
        except OSError as error:
            raise InputError(
                f"Cannot use {error.filename or self.path}: {error.strerror}. "
                "Give another --state-dir."
            ) from error

    def _folder(self, name: str, is_ours: Callable[[Path], bool]) -> Path:
        """Return our subfolder for a name. If none has our mark, take a free one and mark it.

        A free one is absent, empty or recognized by `is_ours`. That function knows a folder of
        release 0.1.0, which has no mark, by its content.
        """

        def is_free(path: Path) -> bool:
            with suppress(OSError):
                return not os.path.lexists(path) or not any(path.iterdir()) or is_ours(path)
            return False

        preferred = self.path / name
        marked = (path for path in _existing_candidates(preferred) if os.path.lexists(path / _MARK))
        folder = next(marked, None)
        if folder is None:
            folder = next(filter(is_free, _candidates(preferred)))
            with replacing(folder / _MARK) as file:
                file.write(_MARK_CONTENT)
        return _announce(preferred, folder)

    def logs(self) -> Path:
        """Return the folder of the logs."""
        return self._folder("logs", lambda path: bool(_logged_epochs(path)))

    def redis_configuration(self) -> Path:
        """Return the path of our Redis server's configuration, in the folder of its data."""
        preferred = self._folder("redis", _has_our_data) / "redis.conf"
        free = (
            path
            for path in _candidates(preferred)
            if not os.path.lexists(path) or is_our_configuration(_content(path))
        )
        return _announce(preferred, next(free))

    def credentials(self, names: Collection[str]) -> Path:
        """Return a folder with valid TLS keys for the named services, issuing them if need be.

        Valid keys from the user's own certificate authority are used as they are.
        """
        preferred = self.path / "credentials"
        for path in _existing_candidates(preferred):
            if KeyFolder(path, names).renewal_reason() is None:
                return _announce(preferred, path)
        for path in _candidates(preferred):
            keys = KeyFolder(path, names)
            # `foreign` lists the files that new keys would replace, and that we did not issue.
            if not keys.unreadable and not keys.foreign():
                reason = keys.issue()
                # `has_keys` is as read before `issue`, so it means that old keys were replaced.
                # Services on other hosts hold copies of those, and need the new ones.
                if keys.has_keys:
                    say(f"Made new keys in {path}, as {reason}. Other hosts need theirs again.")
                break
        return _announce(preferred, path)

    def _write(self, name: str, content: bytes, source: Path | None = None) -> Path:
        """Write a file under the first name that is neither a user's file nor `source`."""

        def is_free(path: Path) -> bool:
            # `OwnFolder.foreign` lists a name if its file is not as we wrote it.
            return path != source and not self._files.foreign([path.name])

        path = next(filter(is_free, _candidates(self.path / name)))
        self._files.write({path.name: content})
        return path

    def scenario(self, text: str, source: Path) -> Path:
        """Write the services' scenario and return its path, which is never that of `source`."""
        return self._write("running-scenario.yaml", text.encode(), source.resolve())

    def write_pids(self, pids: dict[str, int]) -> None:
        """Write the file that gives each process's id by its name."""
        preferred = self.path / "pids.json"
        if self._files.foreign([preferred.name]) and _OLD_PIDS_FILE.fullmatch(_content(preferred)):
            # A killed testbed of release 0.1.0 left this file. That release kept no list of its
            # files, so `foreign` takes it for the user's.
            preferred.unlink()
        used = self._write(preferred.name, json.dumps(pids).encode())
        if used != self._pids_file:
            self._pids_file = _announce(preferred, used)

    def delete_pids(self) -> None:
        """Delete our file of process ids, even if Ctrl-C came while it was being written."""
        self._files.remove(path.name for path in _existing_candidates(self.path / "pids.json"))
