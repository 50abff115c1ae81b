"""The ledger: a small file outside Redis that records what the broker has acknowledged.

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
from fiveshades.broker.store import StoredEpochs
from fiveshades.storage import replacing
from fiveshades.wire import Epoch

FORMAT_VERSION = 1
LEDGER_NAME = "fiveshades-epochs.json"
_MAX_RANGES_SHOWN = 12


class _LedgerContent(Record):
    """The file's content, as of the last commit."""

    version: int = FORMAT_VERSION
    highest: int = Field(ge=0)  # the highest epoch number that was ever used
    revision: int = 0
    notes: dict[str, str] = Field(default_factory=dict)  # the commit's metadata
    last: Epoch | None = None
    checksums: dict[int, int] = Field(default_factory=dict)  # by epoch number
    lost: list[tuple[int, int]] = Field(default_factory=list)  # ranges of numbers, ends included


class RecoveredState(NamedTuple):
    """The part of the stored state from which the broker can go on."""

    metadata: dict[str, str]
    epochs: dict[int, Epoch]  # those that Redis holds intact
    last: Epoch | None  # the newest that is known, which Redis may have lost


def _ranges(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """Return the runs of consecutive numbers, each as its first and last."""
    ranges: list[tuple[int, int]] = []
    for number in sorted(numbers):
        if ranges:
            first, last = ranges[-1]
            if last == number - 1:
                ranges[-1] = (first, number)
                continue
        ranges.append((number, number))
    return ranges


def _describe_epochs(numbers: Collection[int]) -> str:
    """Return a phrase such as "epochs 3, 5 to 8"."""
    parts = [
        str(first) if first == last else f"{first} to {last}" for first, last in _ranges(numbers)
    ]
    noun = "epochs" if len(numbers) > 1 else "epoch"
    more = f" and others, {len(numbers)} in all" if len(parts) > _MAX_RANGES_SHOWN else ""
    return f"{noun} {', '.join(parts[-_MAX_RANGES_SHOWN:])}{more}"


def _write_durably(folder: Path, content: _LedgerContent) -> None:
    """Replace the file, and return only when it and its folder's entry are on the disk."""
    with replacing(folder / LEDGER_NAME) as file:
        file.write(content.model_dump_json().encode())
        file.flush()
        os.fsync(file.fileno())
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Ledger:
    """The broker's record of its commits, and of the warnings that its status shows.

    A commit is written here after Redis has it and before any caller is answered. So the ledger
    never lists a commit that Redis did not get.
    """

    def __init__(self, folder: Path, log: logging.Logger, logged_epoch: int = 0) -> None:
        """Read the file. If it is missing or damaged, epochs are counted on from `logged_epoch`."""
        self._folder = folder
        self._log = log
        self.warnings: dict[str, str] = {}  # by topic
        self._content = self._read(folder / LEDGER_NAME, logged_epoch)
        self.highest_epoch = self._content.highest
        self._checksums = dict(self._content.checksums)
        self._lost_ranges = self._content.lost

    @property
    def revision(self) -> int:
        """Return the revision of the last commit that was acknowledged."""
        return self._content.revision

    def warn(self, topic: str, text: str) -> None:
        """Log a warning once, and show it in the status in place of any other on its topic."""
        if self.warnings.get(topic) != text:
            self.warnings[topic] = text
            self._log.warning("%s", text)

    def _read(self, path: Path, logged_epoch: int) -> _LedgerContent:
        """Return the file's content. A damaged file is set aside, and a newer format refused."""
        try:
            text = path.read_bytes()
            try:
                fields = json.loads(text)
                if fields["version"] <= FORMAT_VERSION:
                    return _LedgerContent.model_validate(fields)
            except (ValueError, KeyError, TypeError):
                copy = path.rename(path.with_name(f"{path.name}.damaged-{time.time_ns()}"))
                self.warn("read", f"{path} was damaged, and is kept as {copy.name}.")
                # The highest epoch number may still be legible in the damaged JSON.
                legible = re.findall(rb'"highest":(\d{1,7}),', text)
                return _LedgerContent(highest=max([logged_epoch, *map(int, legible)]))
        except FileNotFoundError:
            return _LedgerContent(highest=logged_epoch)
        except OSError as error:
            raise InputError(
                f"Cannot use {path}: {error.strerror}. Give another --state-dir."
            ) from error
        raise InputError(f"{path} has format version {fields['version']}: upgrade fiveshades.")

    def has_lost(self, number: int) -> bool:
        """Return whether Redis lost an epoch, as opposed to the epoch having expired."""
        return any(first <= number <= last for first, last in self._lost_ranges)

    def reconcile(self, stored: StoredEpochs) -> RecoveredState:
        """Return what Redis holds as it was acknowledged, and warn of the epochs that it lost."""
        content = self._content
        self.highest_epoch = max(content.highest, stored.current)
        redis_is_behind = stored.revision < content.revision or stored.current < content.highest
        # A kill after the write to Redis and before that to the ledger leaves Redis ahead. The
        # ledger's checksums may then be out of date.
        redis_is_ahead = stored.revision > content.revision
        trusted_checksums = {
            number: checksum
            for number, checksum in content.checksums.items()
            if not redis_is_ahead or self.has_lost(number)
        }
        self._checksums = {
            number: trusted_checksums.get(number, checksum)
            for number, checksum in stored.checksums.items()
        }
        intact = self._intact_epochs(stored, redis_is_behind)

        expected = trusted_checksums.keys() | stored.checksums.keys()
        if content.last is None:  # no file was read, so only the highest number is known
            expected |= set(range(stored.current + 1, self.highest_epoch + 1))
        self._record_losses(expected, set(intact))

        if content.last and (redis_is_behind or not redis_is_ahead):
            return RecoveredState(content.notes, intact, content.last)
        return RecoveredState(stored.metadata, intact, next(reversed(stored.epochs.values()), None))

    def _intact_epochs(self, stored: StoredEpochs, redis_is_behind: bool) -> dict[int, Epoch]:
        """Return the stored epochs that match their checksums, and are not wrongly pending.

        Only the newest epoch can be pending, and only if Redis has the last commit. For any other
        pending epoch, Redis has lost the commit that ended it.
        """
        intact = {}
        for number, epoch in stored.epochs.items():
            may_be_pending = number == self.highest_epoch and not redis_is_behind
            has_lost_its_end = epoch.status == "pending" and not may_be_pending
            if self._checksums[number] == stored.checksums[number] and not has_lost_its_end:
                intact[number] = epoch
        return intact

    def _record_losses(self, expected: set[int], intact: set[int]) -> None:
        """Count the expected epochs that are not intact as lost, and warn of the new ones."""
        lost_before = {
            number for first, last in self._content.lost for number in range(first, last + 1)
        }
        self._lost_ranges = _ranges((lost_before | expected) - intact)
        if newly_lost := expected - lost_before - intact:
            self.warn(
                f"loss {max(newly_lost)}",
                f"Redis has lost {_describe_epochs(newly_lost)}, with any result: its data was "
                f"damaged, deleted or not saved. No number up to {self.highest_epoch} will be "
                "used again.",
            )

    async def record(
        self,
        revision: int,
        metadata: dict[str, str],
        epochs: dict[int, Epoch],
        checksums: dict[int, int],
    ) -> None:
        """Record a commit: the epochs that are kept after it, and the checksums that it changed."""
        self.highest_epoch = max(self.highest_epoch, *epochs)
        self._checksums = {
            number: checksum
            for number, checksum in (self._checksums | checksums).items()
            if number in epochs or self.has_lost(number)
        }
        self._content = _LedgerContent(
            highest=self.highest_epoch,
            revision=revision,
            notes=metadata,
            last=epochs[max(epochs)],
            checksums=self._checksums,
            lost=self._lost_ranges,
        )
        try:
            await asyncio.to_thread(_write_durably, self._folder, self._content)
            self.warnings.pop("write", None)
        except (InputError, OSError) as error:  # Redis has the change, so it stands
            reason = getattr(error.__cause__ or error, "strerror", error)
            self.warn(
                "write",
                f"Cannot write {self._folder / LEDGER_NAME}: {reason}. If Redis loses data too, "
                "epochs' numbers may be used again: give another --state-dir.",
            )
