"""What the broker has acknowledged, in a small file outside Redis.

It shows what Redis has lost, and keeps the policy and the count of epochs through such a loss.
"""

import asyncio
import json
import logging
import os
import re
import time
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from pydantic import Field

from fiveshades.basics import InputError, Record
from fiveshades.broker.store import Stored
from fiveshades.storage import replacing
from fiveshades.wire import Epoch

FORMAT_VERSION = 1
LEDGER_NAME = "fiveshades-epochs.json"
_SPANS_TOLD = 12


class _Entry(Record):
    """The file's content, as of the last commit."""

    version: int = FORMAT_VERSION
    highest: int = Field(ge=0)
    revision: int = 0
    notes: dict[str, str] = Field(default_factory=dict)
    last: Epoch | None = None
    checksums: dict[int, int] = Field(default_factory=dict)
    lost: list[tuple[int, int]] = Field(default_factory=list)  # from, to


class Recovery(NamedTuple):
    """What the broker can go on from."""

    notes: dict[str, str]
    epochs: dict[int, Epoch]  # those that Redis has whole
    last: Epoch | None  # the newest that is known, which may be lost


def _spans(numbers: Iterable[int]) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for number in sorted(numbers):
        first = spans.pop()[0] if spans and spans[-1][1] == number - 1 else number
        spans.append((first, number))
    return spans


def _in_words(numbers: Collection[int]) -> str:
    parts = [str(a) if a == b else f"{a} to {b}" for a, b in _spans(numbers)]
    more = f" and others, {len(numbers)} in all" if len(parts) > _SPANS_TOLD else ""
    return f"epoch{'s' * (len(numbers) > 1)} {', '.join(parts[-_SPANS_TOLD:])}{more}"


def _write(folder: Path, entry: _Entry) -> None:
    """It is on the disk when this returns."""
    with replacing(folder / LEDGER_NAME) as file:
        file.write(entry.model_dump_json().encode())
        file.flush()
        os.fsync(file.fileno())
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Ledger:
    """It is written after Redis and before anyone is told, so it claims nothing that never was."""

    def __init__(self, folder: Path, log: logging.Logger, seen: int = 0) -> None:
        """`seen` is the highest epoch that is known otherwise, in case the file is of no use."""
        self._folder, self._log = folder, log
        self.warnings: dict[str, str] = {}  # by topic
        self._entry = self._read(folder / LEDGER_NAME, seen)
        self.highest, self._checksums = self._entry.highest, dict(self._entry.checksums)
        self._lost = self._entry.lost

    @property
    def revision(self) -> int:
        """Of the last commit that was acknowledged."""
        return self._entry.revision

    def warn(self, topic: str, text: str) -> None:
        """Log it, and show it in the status."""
        if self.warnings.get(topic) != text:
            self.warnings[topic] = text
            self._log.warning("%s", text)

    def _read(self, path: Path, seen: int) -> _Entry:
        try:
            text = path.read_bytes()
            try:
                content = json.loads(text)
                if content["version"] <= FORMAT_VERSION:
                    return _Entry.model_validate(content)
            except (ValueError, KeyError, TypeError):
                copy = path.rename(path.with_name(f"{path.name}.damaged-{time.time_ns()}"))
                self.warn("read", f"{path} was damaged, and is kept as {copy.name}.")
                legible = re.findall(rb'"highest":(\d{1,7}),', text)
                return _Entry(highest=max([seen, *map(int, legible)]))
        except FileNotFoundError:
            return _Entry(highest=seen)
        except OSError as error:
            raise InputError(
                f"Cannot use {path}: {error.strerror}. Give another --state-dir."
            ) from error
        raise InputError(f"{path} has format version {content['version']}: upgrade fiveshades.")

    def has_lost(self, number: int) -> bool:
        """Whether that epoch was lost, and did not just expire."""
        return any(first <= number <= last for first, last in self._lost)

    def compare(self, stored: Stored) -> Recovery:
        """Sort out what Redis does not hold as it was acknowledged, and warn of that."""
        entry = self._entry
        self.highest = max(entry.highest, stored.current)
        behind = stored.revision < entry.revision or stored.current < entry.highest
        # A kill between the two writes leaves Redis ahead, and the newer checksums unknown.
        ahead = stored.revision > entry.revision
        known = {n: c for n, c in entry.checksums.items() if not ahead or self.has_lost(n)}
        epochs = {
            n: epoch
            for n, epoch in stored.epochs.items()
            if known.get(n, stored.checksums[n]) == stored.checksums[n]
            and (epoch.status != "pending" or (n == self.highest and not behind))
        }
        expected = known.keys() | stored.checksums.keys()
        if entry.last is None:
            expected |= set(range(stored.current + 1, self.highest + 1))
        before = {n for first, last in entry.lost for n in range(first, last + 1)}
        self._lost = _spans((before | expected) - epochs.keys())
        self._checksums = {n: known.get(n, c) for n, c in stored.checksums.items()}
        if lost := expected - before - epochs.keys():
            self.warn(
                f"loss {max(lost)}",
                f"Redis has lost {_in_words(lost)}, with any result: its data was damaged, deleted "
                f"or not saved. No number up to {self.highest} will be used again.",
            )
        if entry.last and (behind or not ahead):
            return Recovery(entry.notes, epochs, entry.last)
        return Recovery(stored.notes, epochs, next(reversed(stored.epochs.values()), None))

    async def record(
        self,
        revision: int,
        notes: dict[str, str],
        epochs: dict[int, Epoch],
        checksums: dict[int, int],
    ) -> None:
        """Note a commit: the epochs that are kept after it, and the checksums that it changed."""
        self.highest = max(self.highest, *epochs)
        self._checksums = {
            n: checksum
            for n, checksum in (self._checksums | checksums).items()
            if n in epochs or self.has_lost(n)
        }
        self._entry = _Entry(
            highest=self.highest,
            revision=revision,
            notes=notes,
            last=epochs[max(epochs)],
            checksums=self._checksums,
            lost=self._lost,
        )
        try:
            await asyncio.to_thread(_write, self._folder, self._entry)
            self.warnings.pop("write", None)
        except (InputError, OSError) as error:  # Redis has the change, so it stands
            reason = getattr(error.__cause__ or error, "strerror", error)
            self.warn(
                "write",
                f"Cannot write {self._folder / LEDGER_NAME}: {reason}. If Redis loses data too, "
                "epochs' numbers may be used again: give another --state-dir.",
            )
