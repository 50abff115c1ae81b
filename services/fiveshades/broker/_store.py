"""The broker's state in Redis. docs/deployment.md gives the format."""

import json
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from typing import Any

import redis.asyncio as redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from fiveshades.model._errors import InputError
from fiveshades.runtime._failures import Transient
from fiveshades.wire._rest import AuditEntry, Epoch

FORMAT_VERSION = 1
_META, _EPOCHS, _RESULTS = (f"fiveshades:{name}" for name in ("meta", "epochs", "results"))
_AUDIT_KEY = ("action", "kind", "sender", "recipient", "bs")
_TIMEOUT_S = 4

# A write that timed out can still arrive later. Its old revision keeps it from undoing newer ones.
_COMMIT = """
if tonumber(ARGV[1]) <= tonumber(redis.call('HGET', KEYS[1], 'revision') or 0) then return 0 end
redis.call('HSET', KEYS[1], 'revision', ARGV[1])
for _, command in ipairs(cjson.decode(ARGV[2])) do redis.call(unpack(command)) end
return 1
"""


def _audit_key(epoch: int) -> str:
    return f"fiveshades:audit:{epoch}"


class Store:
    """Every method raises `Transient` while Redis is away."""

    def __init__(self, url: str) -> None:
        try:
            self._redis: Any = redis.from_url(
                url,
                decode_responses=True,
                socket_timeout=_TIMEOUT_S,
                socket_connect_timeout=_TIMEOUT_S,
                retry=Retry(NoBackoff(), 0),
            )
        except ValueError as error:
            raise InputError(f"REDIS_URL must look like redis://host:6379. {error}.") from error
        self._revision = 0

    @asynccontextmanager
    async def _reaching(self) -> AsyncIterator[None]:
        try:
            yield
        except (redis.RedisError, OSError) as error:
            raise Transient(f"Redis is unavailable: {error}") from error

    async def close(self) -> None:
        """Close the connections."""
        await self._redis.aclose()

    async def ping(self) -> None:
        """Check that Redis answers."""
        async with self._reaching():
            await self._redis.ping()

    async def load(self) -> tuple[dict[str, str], dict[int, Epoch]]:
        """The notes of the last commit, and the epochs by number."""
        async with self._reaching(), self._redis.pipeline() as both:
            meta, records = await both.hgetall(_META).hgetall(_EPOCHS).execute()
        if int(meta.get("version", 0)) > FORMAT_VERSION:
            raise InputError(
                f"The stored state has format version {meta['version']}: upgrade fiveshades."
            )
        self._revision = int(meta.get("revision", 0))
        numbers = sorted(n for n in map(int, records) if n <= int(meta.get("current", 0)))
        return meta, {n: Epoch.model_validate_json(records[str(n)]) for n in numbers}

    async def commit(
        self,
        epochs: Sequence[Epoch],
        result: str | None,
        expired: Iterable[int],
        notes: dict[str, str],
    ) -> None:
        """Store epochs, all or none. The last is the current one, and `result` is its result."""
        current = str(epochs[-1].epoch)
        meta = {**notes, "version": str(FORMAT_VERSION), "current": current}
        commands = [["HSET", _META, *field] for field in meta.items()]
        commands += [["HSET", _EPOCHS, str(e.epoch), e.model_dump_json()] for e in epochs]
        commands.append(
            ["HSET", _RESULTS, current, result] if result else ["HDEL", _RESULTS, current]
        )
        for number in expired:
            commands += [["HDEL", key, str(number)] for key in (_EPOCHS, _RESULTS)]
            commands.append(["DEL", _audit_key(number)])
        self._revision += 1
        async with self._reaching():
            stored = await self._redis.eval(_COMMIT, 1, _META, self._revision, json.dumps(commands))
        if not stored:
            raise Transient("Another broker writes to this Redis: give each its own database.")

    async def result(self, epoch: int) -> str | None:
        """An epoch's result as JSON."""
        async with self._reaching():
            result: str | None = await self._redis.hget(_RESULTS, str(epoch))
        return result

    async def record(self, entries: Iterable[AuditEntry]) -> None:
        """Add to the audit log. Repeats are counted, not listed, so no caller can flood it."""
        async with self._reaching(), self._redis.pipeline() as writes:
            for entry in entries:
                key = [getattr(entry, name) for name in _AUDIT_KEY]
                for count in ("messages", "bytes"):
                    field = json.dumps([*key, count])
                    writes.hincrby(_audit_key(entry.epoch), field, getattr(entry, count))
            await writes.execute()

    async def audit(self, epoch: int) -> list[AuditEntry]:
        """One epoch's audit log."""
        async with self._reaching():
            fields = await self._redis.hgetall(_audit_key(epoch))
        entries: dict[tuple[str, ...], dict[str, Any]] = {}
        for field, value in sorted(fields.items()):
            *key, count = json.loads(field)
            entries.setdefault(tuple(key), dict(zip(_AUDIT_KEY, key, strict=True)))[count] = value
        return [AuditEntry(epoch=epoch, **entry) for entry in entries.values()]
