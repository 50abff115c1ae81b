"""The timeline in Redis. docs/deployment.md gives the format."""

import json
import zlib
from collections.abc import Iterable, Sequence

from pydantic import ConfigDict

from fiveshades.basics import InputError, Record
from fiveshades.broker.store import Store
from fiveshades.model.timeline import Frame, Sample, TimelineResult
from fiveshades.wire import TimelineRequest

FORMAT_VERSION = 1
_TIMELINE, _SERIES = "fiveshades:timeline", "fiveshades:series"


class Stored(Record):
    """All but the time series. It is written whole, so that its parts always fit."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    version: int = FORMAT_VERSION
    number: int = 0
    request: TimelineRequest | None = None  # unless there is no timeline
    basis: str = ""  # a digest of the scenario and its files
    step: int = 0
    time_s: float = 0
    until_step: int | None = 0
    until_s: float | None = 0
    failure: str | None = None
    checkpoint: bytes = b""
    frame: Frame | None = None
    result: TimelineResult | None = None


class TimelineStore:
    """Its methods raise `Transient` while Redis is away."""

    def __init__(self, store: Store) -> None:
        self._store, self._tried, self._acknowledged = store, 0, 0  # revisions

    async def is_intact(self) -> bool:
        """Whether Redis's last write is the last that was acknowledged."""
        return await self._store.stored_revision(_TIMELINE) == self._acknowledged

    async def load(self) -> tuple[Stored, list[Sample]]:
        """Raises `ValueError` for damage."""
        fields, series = await self._store.fields(_TIMELINE), await self._store.fields(_SERIES)
        self._tried = self._acknowledged = await self._store.stored_revision(_TIMELINE)
        if not fields:
            return Stored(), []
        record = fields.get("record", "")
        if fields.get("checksum") != str(zlib.crc32(record.encode())):
            raise ValueError("its checksum is wrong")
        if (version := json.loads(record)["version"]) > FORMAT_VERSION:
            raise InputError(
                f"The stored timeline has format version {version}: upgrade fiveshades."
            )
        stored = Stored.model_validate_json(record)
        samples = map(Sample.model_validate_json, series.values())
        return stored, sorted(
            (s for s in samples if s.time_s <= stored.time_s), key=lambda s: s.time_s
        )

    async def write(
        self, stored: Stored, added: Sequence[Sample], expired: Iterable[Sample] | None
    ) -> None:
        """All or nothing. With no `expired`, the series begins anew."""
        record = stored.model_dump_json()
        commands = [
            ["HSET", _TIMELINE, "record", record, "checksum", str(zlib.crc32(record.encode()))]
        ]
        commands += [["DEL", _SERIES]] * (expired is None)
        commands += [["HSET", _SERIES, str(s.time_s), s.model_dump_json()] for s in added]
        commands += [["HDEL", _SERIES, str(s.time_s)] for s in expired or ()]
        self._tried += 1
        await self._store.apply(_TIMELINE, self._tried, commands)
        self._acknowledged = self._tried
