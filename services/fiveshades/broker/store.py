"""The broker's state in Redis. docs/reference/formats.md gives the format."""

import base64
import json
import zlib
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple

import redis.asyncio as redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from fiveshades.basics import InputError
from fiveshades.runtime import Transient
from fiveshades.wire import AuditEntry, Epoch

FORMAT_VERSION = 1
_META = "fiveshades:meta"
_EPOCHS = "fiveshades:epochs"
_RESULTS = "fiveshades:results"
_BREAKDOWNS = "fiveshades:breakdowns"
# Messages that agree in these fields share one entry of the audit log.
_AUDIT_IDENTITY = ("action", "kind", "sender", "recipient", "bs")
_TIMEOUT_S = 4

# This Lua script runs the commands in ARGV[2], a JSON list, unless the revision in ARGV[1] is no
# newer than that in the hash KEYS[1]. So a write that timed out and arrives late cannot undo newer
# ones. Redis asks a script to declare its keys, so a command names its key by its place in KEYS.
_COMMIT_SCRIPT = """
if tonumber(ARGV[1]) <= tonumber(redis.call('HGET', KEYS[1], 'revision') or 0) then return 0 end
redis.call('HSET', KEYS[1], 'revision', ARGV[1])
for _, command in ipairs(cjson.decode(ARGV[2])) do
  redis.call(command[1], KEYS[command[2]], unpack(command, 3))
end
return 1
"""


def _audit_key(epoch: int) -> str:
    return f"fiveshades:audit:{epoch}"


def _checksum(record: str, result: str | None) -> int:
    return zlib.crc32(f"{record}{result or ''}".encode())


def _parse_count(text: str | None) -> int:
    """Return a stored number, or 0 if it is missing or damaged."""
    return int(text) if text and text.isdecimal() else 0


class StoredEpochs(NamedTuple):
    """The epochs that Redis holds, without their results."""

    metadata: dict[str, str]  # of the last commit
    revision: int
    current: int  # the current epoch's number
    epochs: dict[int, Epoch]  # in order; those that can be read, and have their result if applied
    checksums: dict[int, int]  # by number, of the unreadable epochs too


class RedisStore:
    """The broker's connection to Redis. Every method raises `Transient` while Redis is away."""

    def __init__(self, url: str) -> None:
        try:
            self._redis: Any = redis.from_url(
                url,
                decode_responses=True,
                encoding_errors="replace",  # so that damage shows in a checksum
                socket_timeout=_TIMEOUT_S,
                socket_connect_timeout=_TIMEOUT_S,
                retry=Retry(NoBackoff(), 0),
            )
        except ValueError as error:
            raise InputError(f"REDIS_URL must look like redis://host:6379. {error}.") from error
        self.revision = 0  # of the last write that was tried

    @asynccontextmanager
    async def _errors_as_transient(self) -> AsyncIterator[None]:
        try:
            yield
        except (redis.RedisError, OSError) as error:
            reason = str(error).rstrip(".")
            raise Transient(
                f"Redis is unavailable: {reason}. Check that it runs, its log, and REDIS_URL."
            ) from error

    async def close(self) -> None:
        """Close the connections."""
        await self._redis.aclose()

    async def stored_revision(self, key: str = _META) -> int:
        """Return the revision of the last commit that Redis holds in the hash `key`."""
        async with self._errors_as_transient():
            return _parse_count(await self._redis.hget(key, "revision"))

    async def hash_fields(self, key: str) -> dict[str, str]:
        """Return all fields of the hash `key`."""
        async with self._errors_as_transient():
            return dict(await self._redis.hgetall(key))

    async def apply(self, key: str, revision: int, commands: Sequence[Sequence[str]]) -> None:
        """Run commands of one key each, all or none, and note their revision in the hash `key`."""
        keys = list(dict.fromkeys([key, *(name for _verb, name, *_ in commands)]))
        lua_index = {name: index for index, name in enumerate(keys, 1)}
        indexed = [[verb, lua_index[name], *arguments] for verb, name, *arguments in commands]
        async with self._errors_as_transient():
            was_applied = await self._redis.eval(
                _COMMIT_SCRIPT, len(keys), *keys, revision, json.dumps(indexed)
            )
        if not was_applied:
            raise Transient("Another broker writes to this Redis: give each its own database.")

    async def load(self) -> StoredEpochs:
        """Return the stored epochs and the metadata, but no results and no audit logs."""
        async with self._errors_as_transient(), self._redis.pipeline() as pipeline:
            meta, records = await pipeline.hgetall(_META).hgetall(_EPOCHS).execute()
        if _parse_count(meta.get("version")) > FORMAT_VERSION:
            raise InputError(
                f"The stored state has format version {meta['version']}: upgrade fiveshades."
            )
        numbers = sorted(
            number for number in map(_parse_count, records) if number and str(number) in records
        )
        current = _parse_count(meta.get("current")) or max(numbers, default=0)
        stored = StoredEpochs(
            meta, _parse_count(meta.get("revision")), current, epochs={}, checksums={}
        )
        for number in numbers:
            if number > current:
                break
            record = records[str(number)]
            result = None
            with suppress(ValueError):
                epoch = Epoch.model_validate_json(record)
                result = await self.result(number) if epoch.status == "applied" else None
                if epoch.epoch == number and (result or epoch.status != "applied"):
                    stored.epochs[number] = epoch
            stored.checksums[number] = _checksum(record, result)
        self.revision = max(self.revision, stored.revision)
        return stored

    async def commit(
        self,
        epochs: Sequence[Epoch],
        result: str | None,
        expired: Iterable[int],
        metadata: dict[str, str],
        breakdown: bytes = b"",
    ) -> dict[int, int]:
        """Store epochs and delete the `expired` ones, all or none, and return the checksums.

        The last of `epochs` is the current one, and `result` is its result as JSON. Without a
        `breakdown`, a result keeps the one that it has.
        """
        records = {epoch.epoch: epoch.model_dump_json() for epoch in epochs}
        current = str(epochs[-1].epoch)
        meta = {**metadata, "version": str(FORMAT_VERSION), "current": current}
        commands = [["HSET", _META, *field] for field in meta.items()]
        commands += [["HSET", _EPOCHS, str(number), record] for number, record in records.items()]
        if result:
            commands.append(["HSET", _RESULTS, current, result])
        else:
            commands += [["HDEL", key, current] for key in (_RESULTS, _BREAKDOWNS)]
        if result and breakdown:
            # The repair of Redis's files takes any value that is not JSON for damage.
            text = json.dumps(base64.b64encode(breakdown).decode())
            commands.append(["HSET", _BREAKDOWNS, current, text])
        for number in expired:
            commands += [["HDEL", key, str(number)] for key in (_EPOCHS, _RESULTS, _BREAKDOWNS)]
            commands.append(["DEL", _audit_key(number)])
        self.revision += 1
        await self.apply(_META, self.revision, commands)
        return {
            number: _checksum(record, result if str(number) == current else None)
            for number, record in records.items()
        }

    async def result(self, epoch: int) -> str | None:
        """Return an epoch's result as JSON, or None if Redis has none."""
        async with self._errors_as_transient():
            result: str | None = await self._redis.hget(_RESULTS, str(epoch))
        return result

    async def breakdown(self, epoch: int) -> bytes:
        """Return the archive of an epoch's breakdown, which is empty if Redis has none."""
        async with self._errors_as_transient():
            text: str | None = await self._redis.hget(_BREAKDOWNS, str(epoch))
        try:
            return base64.b64decode(json.loads(text or '""'))
        except (ValueError, TypeError):  # the text is damaged
            return b""

    async def add_audit_entries(self, entries: Iterable[AuditEntry]) -> None:
        """Add to the audit log. Repeats are counted, not listed, so no caller can flood it."""
        async with self._errors_as_transient(), self._redis.pipeline() as pipeline:
            for entry in entries:
                key = [getattr(entry, name) for name in _AUDIT_IDENTITY]
                for counter in ("messages", "bytes"):
                    field = json.dumps([*key, counter])
                    pipeline.hincrby(_audit_key(entry.epoch), field, getattr(entry, counter))
            await pipeline.execute()

    async def audit(self, epoch: int) -> list[AuditEntry]:
        """Return one epoch's audit log."""
        async with self._errors_as_transient():
            hash_fields = await self._redis.hgetall(_audit_key(epoch))
        entries: dict[tuple[str, ...], dict[str, Any]] = {}
        for field, value in sorted(hash_fields.items()):
            *key, counter = json.loads(field)
            entry = entries.setdefault(tuple(key), dict(zip(_AUDIT_IDENTITY, key, strict=True)))
            entry[counter] = value
        return [AuditEntry(epoch=epoch, **entry) for entry in entries.values()]
