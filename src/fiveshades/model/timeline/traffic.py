"""What arrives for the UEs. It follows from the seed and the step, so all shades get the same."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import RandomStream, generator


class Arrivals(NamedTuple):
    """Batches of equal files, which enter the queues as a step begins."""

    ue: Ints
    bits: Ints  # of each file
    files: Ints


Traffic = Callable[[int], Arrivals]  # by step


@dataclass(frozen=True)
class Loads:
    """The bits that each UE is offered in a step, on average. They hold until the next change."""

    first_step: Ints  # [change], ascending from 0
    bits: Reals  # [change, ue]

    def at(self, step: int) -> Reals:
        """Return the bits that are offered in a step: [ue]."""
        return np.asarray(self.bits[self.first_step.searchsorted(step, "right") - 1])


@dataclass(frozen=True)
class Ftp3:
    """3GPP's FTP model 3: files of one size, with Poisson arrivals for each UE."""

    loads: Loads
    file_bits: int
    seed: int

    def __call__(self, step: int) -> Arrivals:
        rng = generator(self.seed, RandomStream.TRAFFIC, step)
        files = rng.poisson(self.loads.at(step) / self.file_bits)
        ue = np.flatnonzero(files)
        return Arrivals(ue, np.full(len(ue), self.file_bits), files[ue])


@dataclass(frozen=True)
class ConstantRate:
    """Traffic with one file in each step, of that step's bits."""

    loads: Loads

    def __call__(self, step: int) -> Arrivals:
        rate = self.loads.at(step)
        bits = (np.rint(rate * (step + 1)) - np.rint(rate * step)).astype(int)
        ue = np.flatnonzero(bits)
        return Arrivals(ue, bits[ue], np.ones(len(ue), dtype=int))


@dataclass(frozen=True)
class Recorded:
    """A list of files, ordered by step."""

    step: Ints
    ue: Ints
    bits: Ints

    @cached_property
    def digest(self) -> str:
        """Return a hash of the files, by which a checkpoint knows its own."""
        files = np.array([self.step, self.ue, self.bits], dtype="<i8")
        return hashlib.sha256(files.tobytes()).hexdigest()

    def __call__(self, step: int) -> Arrivals:
        now = slice(*self.step.searchsorted([step, step + 1]))
        return Arrivals(self.ue[now], self.bits[now], np.ones(len(self.ue[now]), dtype=int))


def unreached(traffic: Traffic | None, step: int) -> list[str]:
    """Return a warning if recorded files lie beyond the steps that were taken."""
    if not isinstance(traffic, Recorded):
        return []
    late = int((traffic.step >= step).sum())
    if not late:
        return []
    return [f"{late:,} of the table's {len(traffic.step):,} files arrive after the time that ran."]
