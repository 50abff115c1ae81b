"""The timeline in Redis. docs/reference/formats.md gives the format."""

import json
import zlib
from collections.abc import Iterable, Sequence

from pydantic import ConfigDict

from fiveshades.basics import InputError, Record
from fiveshades.broker.store import RedisStore
from fiveshades.model.timeline import Frame, Sample, TimelineResult
from fiveshades.wire import TimelineRequest

FORMAT_VERSION = 1
_TIMELINE = "fiveshades:timeline"
_SERIES = "fiveshades:series"


class TimelineRecord(Record):
    """The stored timeline without its time series. It is written whole, so its parts agree."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    version: int = FORMAT_VERSION
    number: int = 0
    request: TimelineRequest | None = None  # None if there is no timeline
    basis: str = ""  # a digest of the scenario and its files
    step: int = 0
    time_s: float = 0
    until_step: int | None = 0  # at which it pauses, or None if it never does
    until_s: float | None = 0
    is_stepping: bool = False  # whether `until_step` is the end of steps that were asked for
    failure: str | None = None
    failed_policy: str | None = None  # in words. Under another policy the timeline goes on.
    checkpoint: bytes = b""
    frame: Frame | None = None
    result: TimelineResult | None = None


def _checksum(record_json: str) -> str:
    return str(zlib.crc32(record_json.encode()))


class TimelineStore:
    """The timeline's keys in Redis. Every method raises `Transient` while Redis is away."""

    def __init__(self, store: RedisStore) -> None:
        self._store = store
        self._tried_revision = 0
        self._acknowledged_revision = 0

    async def is_intact(self) -> bool:
        """Return whether the last write that Redis holds is the last that it acknowledged."""
        return await self._store.stored_revision(_TIMELINE) == self._acknowledged_revision

    async def load(self) -> tuple[TimelineRecord, list[Sample]]:
        """Return the stored timeline and its time series. Raise `ValueError` if it is damaged."""
        fields = await self._store.hash_fields(_TIMELINE)
        series = await self._store.hash_fields(_SERIES)
        self._acknowledged_revision = await self._store.stored_revision(_TIMELINE)
        self._tried_revision = self._acknowledged_revision
        if not fields:
            return TimelineRecord(), []
        record_json = fields.get("record", "")
        if fields.get("checksum") != _checksum(record_json):
            raise ValueError("its checksum is wrong")
        version = json.loads(record_json)["version"]
        if version > FORMAT_VERSION:
            raise InputError(
                f"The stored timeline has format version {version}: upgrade fiveshades."
            )
        record = TimelineRecord.model_validate_json(record_json)
        samples = map(Sample.model_validate_json, series.values())
        reached = [sample for sample in samples if sample.time_s <= record.time_s]
        return record, sorted(reached, key=lambda sample: sample.time_s)

    async def write(
        self, record: TimelineRecord, added: Sequence[Sample], expired: Iterable[Sample] | None
    ) -> None:
        """Store the timeline and change its series, all or none.

        If `expired` is None, the whole series is deleted before the samples are added.
        """
        record_json = record.model_dump_json()
        commands = [["HSET", _TIMELINE, "record", record_json, "checksum", _checksum(record_json)]]
        if expired is None:
            commands.append(["DEL", _SERIES])
        for sample in added:
            commands.append(["HSET", _SERIES, str(sample.time_s), sample.model_dump_json()])
        for sample in expired or ():
            commands.append(["HDEL", _SERIES, str(sample.time_s)])
        self._tried_revision += 1
        await self._store.apply(_TIMELINE, self._tried_revision, commands)
        self._acknowledged_revision = self._tried_revision
