"""Redis's append-only file (AOF), and the salvage of the intact commands in a damaged one.

The file is a log of commands. Each is `*N`, for its number of words, and then for each word
`$LENGTH` and the word itself. Every one of these parts ends in CR LF.
"""

import json
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

KEY_PREFIX = b"fiveshades:"  # of every key that the broker writes
# These hashes may hold plain text. In the broker's others, every field and value is JSON.
_WITH_NAMED_FIELDS = (KEY_PREFIX + b"meta", KEY_PREFIX + b"timeline")
_COMMAND_START = re.compile(rb"\*([1-9]\d{0,6})\r\n(?=\$\d\d?\r\n[A-Za-z]+\r\n)")
_WORD_LENGTH = re.compile(rb"\$(0|[1-9]\d{0,9})\r\n")
_CONTROL = re.compile(rb"[\x00-\x1f]")
# These are the commands that have no key.
_KEYLESS = re.compile(rb"MULTI|EXEC|SELECT \d|FLUSH(ALL|DB)( A?SYNC)?", re.I)


class AofCommand(NamedTuple):
    """A command and its range of bytes in the file. A damaged stretch has no words."""

    start: int
    end: int
    words: list[bytes]

    @property
    def name(self) -> bytes | None:
        """Return the command's first word in capitals, or None for a damaged stretch."""
        return self.words[0].upper() if self.words else None


def _is_name(word: bytes) -> bool:
    return word.isascii() and not _CONTROL.search(word)


def _is_plausible(words: list[bytes]) -> bool:
    """Return whether a command is one that could have been written.

    The format has no checksum, so damage must show in what the broker's keys hold.
    """
    name = words[0].upper()
    key = words[1] if len(words) > 1 else b""
    arguments = words[2:]
    if not _is_name(key):
        return False
    if not key.startswith(KEY_PREFIX):
        if len(words) < 2 or name == b"SELECT":
            return bool(_KEYLESS.fullmatch(b" ".join(words)))
        return True  # a command on another application's key
    if name in (b"DEL", b"UNLINK", b"HDEL"):
        return all(map(_is_name, arguments)) and (bool(arguments) or name != b"HDEL")
    # Apart from deleting, the broker only writes to hashes, in pairs of a field and a value.
    if name not in (b"HSET", b"HMSET", b"HINCRBY") or not arguments or len(arguments) % 2:
        return False
    has_names = key in _WITH_NAMED_FIELDS
    try:
        for word in arguments:
            text = word.decode()
            if not has_names or text.startswith("{"):
                json.loads(text)
    except ValueError:
        return False
    return not (has_names and any(map(_CONTROL.search, arguments)))


def _command_at(data: bytes, start: int) -> AofCommand | None:
    """Return the command that begins at a byte, or None if no intact one does."""
    if not (head := _COMMAND_START.match(data, start)):
        return None
    words = []
    offset = head.end()
    for _ in range(int(head[1])):
        if not (length := _WORD_LENGTH.match(data, offset)):
            return None
        offset = length.end() + int(length[1]) + 2
        if data[offset - 2 : offset] != b"\r\n":
            return None
        words.append(data[length.end() : offset - 2])
    return AofCommand(start, offset, words) if _is_plausible(words) else None


def parse_commands(data: bytes) -> Iterator[AofCommand]:
    """Yield all commands and damaged stretches of a file, in order."""
    offset = 0
    while offset < len(data):
        if (command := _command_at(data, offset)) is None:
            following = _COMMAND_START.search(data, offset + 1)
            command = AofCommand(offset, following.start() if following else len(data), [])
        yield command
        offset = command.end


def _committed(commands: Iterable[AofCommand]) -> list[AofCommand]:
    """Return the commands that are in no transaction, or in one that has all of its commands."""
    kept: list[AofCommand] = []
    pending: list[AofCommand] = []  # since the last MULTI, EXEC or damage
    in_transaction = False
    for command in commands:
        if command.name not in (b"MULTI", b"EXEC", None):
            pending.append(command)
            continue
        if in_transaction and command.name == b"EXEC":
            kept += [*pending, command]
        elif not in_transaction and command.name != b"EXEC":
            kept += pending
        in_transaction = command.name == b"MULTI"
        pending = [command] if in_transaction else []
    return kept if in_transaction else kept + pending


def _with_database_changes(
    commands: Iterable[AofCommand], committed_starts: set[int]
) -> Iterator[AofCommand]:
    """Yield the commands that begin at the given bytes, and each change of database.

    Valkey writes SELECT inside a transaction, but it holds for all later commands too. So it is
    kept even if its transaction is dropped.
    """
    database = b"0"
    for command in commands:
        selected = command.words[1] if command.name == b"SELECT" else database
        if command.start in committed_starts or selected != database:
            yield command
        database = selected


def salvage(data: bytes) -> tuple[bytes, int | None]:
    """Return a file without its damage, and the byte of the first damage if it had any.

    A transaction is kept whole or not at all.
    """
    commands = list(parse_commands(data))
    committed_starts = {command.start for command in _committed(commands)}
    first_damage = next(
        (command.start for command in commands if command.start not in committed_starts), None
    )
    if first_damage is None:
        return data, None
    kept = _with_database_changes(commands, committed_starts)
    return b"".join(data[command.start : command.end] for command in kept), first_damage
