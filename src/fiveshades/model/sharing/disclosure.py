"""The disclosure that one operator makes to one foreign BS, and the sizes of its parts."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.estimation import Covariances, Factors, PlainCovariances, Victims, victims_of
from fiveshades.model.radio import Network, Schedule

MAX_PATTERNS = 10_000  # in a schedule
ACTIVITY_LEVELS = 255  # a byte for each UE
OVER_BUDGET = (
    "This exceeds the budget, which leaves room for a schedule of one pattern more than it has "
    "UEs. Send less, or leave the budget out."
)


def disclose(covariances: PlainCovariances, *, per_ue: bool) -> PlainCovariances:
    """Return the uncompressed covariances that an operator sends to a foreign BS.

    In S4 that is each UE's covariance. In S2 and S3 it is their sum, as a single victim.
    """
    return covariances.canonical() if per_ue else Factors(covariances.summed())


def activity_of(schedule: Schedule) -> Reals:
    """Return how often each UE is active, rounded up to what a byte holds: [ue]."""
    # The 1e-6 keeps a rounding error from lifting an exact level to the next.
    levels = np.ceil(schedule.shares @ schedule.patterns * ACTIVITY_LEVELS - 1e-6)
    return np.asarray(levels.clip(0, ACTIVITY_LEVELS) / ACTIVITY_LEVELS)


def subset_bytes(ues: int) -> int:
    """Return the size of a subset of an operator's UEs, which has a bit for each UE."""
    return (ues + 7) // 8


def schedule_bytes(patterns: int, ues: int) -> int:
    """Return the size of a schedule: a bit per pattern and UE, and a float64 per pattern."""
    return (patterns * ues + 7) // 8 + 8 * patterns


@dataclass(frozen=True)
class Disclosure:
    """All that one operator has disclosed to one foreign BS."""

    covariances: Covariances
    schedule: Schedule | None = None
    activity: Reals | None = None  # [ue]
    known: Bools | None = None  # [ue]: the UEs that have a covariance. None for all, or a sum.

    @property
    def size(self) -> int:
        """Return the bytes of the covariances, and of the subset that says whose they are."""
        known_bytes = 0 if self.known is None else subset_bytes(len(self.known))
        return known_bytes + self.covariances.nbytes

    def victims(self, network: Network, bs: int, in_use: Ints | None = None) -> Victims:
        """Return the receiving BS's view. Without a schedule, every victim counts as active."""
        covariances = self.covariances.decoded(network, bs)
        known = slice(None) if self.known is None else self.known
        if self.schedule:
            patterns = self.schedule.patterns[:, known]
        else:
            patterns = np.ones((1, covariances.header.victims), dtype=bool)
        return victims_of(
            covariances,
            patterns,
            in_use,
            scheduled=self.schedule is not None,
            activity=None if self.activity is None else self.activity[known],
        )
