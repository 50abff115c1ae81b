"""How time and frequency are divided among operators, and among patterns of UEs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio.tdd import TddPattern

FRAME_SLOTS = 20  # the slots in a 10 ms frame, at a subcarrier spacing of 30 kHz
NO_PATTERN = -1  # on a block of a grid that an operator does not send on
# Under a private share, the part of the carrier that a stream's operator keeps to itself.
PRIVATE_PART = -1


@dataclass(frozen=True)
class Band:
    """One part of the carrier. Its start and its share are fractions of the carrier."""

    start: float
    share: float
    operators: Sequence[int]  # all that may send in it


@dataclass(frozen=True)
class BandPlan:
    """The parts of the carrier, and the operators that may send in each."""

    parts: tuple[Band, ...]
    leakage: float = 0.0  # the share of a BS's power that a UE in an adjacent part takes in

    @classmethod
    def shared(cls, operators: range) -> "BandPlan":
        """Return the plan in which all operators send on the whole carrier."""
        return cls((Band(0.0, 1.0, operators),))

    @classmethod
    def split(cls, shares: Reals, leakage: float = 0.0) -> "BandPlan":
        """Return the plan in which each operator has its share [operator] to itself."""
        return cls.pooled(shares, (), leakage)

    @classmethod
    def pooled(cls, shares: Reals, members: Collection[int], leakage: float = 0.0) -> "BandPlan":
        """Return the plan in which some operators pool their shares, and the others keep theirs.

        The pool lies where its first member's band would.
        """
        parts: list[Band] = []
        for operator in range(len(shares)):
            senders = tuple(sorted(members)) if operator in members else (operator,)
            if operator == senders[0]:
                start = sum((part.share for part in parts), 0.0)
                parts.append(Band(start, sum(shares[sender] for sender in senders), senders))
        return cls(tuple(parts), leakage)

    @property
    def shares(self) -> Reals:
        """Return each part's share of the carrier: [part]."""
        return np.array([part.share for part in self.parts])

    @property
    def _operator_parts(self) -> Ints:
        """Return the index of each operator's part: [operator]."""
        operators = sum(len(part.operators) for part in self.parts)
        return np.array([self.part_of(operator) for operator in range(operators)])

    @property
    def operator_shares(self) -> Reals:
        """Return the share of the carrier that each operator sends in: [operator]."""
        return self.shares[self._operator_parts]

    @property
    def coupling(self) -> Reals:
        """Return the factor on a BS's power per PRB at a UE: [BS's operator, UE's operator].

        It is 1 within a part. The `leakage` of a BS's whole power spreads over an adjacent part,
        and none reaches any farther.
        """
        parts_apart = np.abs(self._operator_parts[:, None] - self._operator_parts)
        shares = self.operator_shares
        adjacent = self.leakage * shares[:, None] / shares
        return np.select([parts_apart == 0, parts_apart == 1], [1.0, adjacent])

    def part_of(self, operator: int) -> int:
        """Return the index of the one part that an operator sends in."""
        (index,) = (index for index, part in enumerate(self.parts) if operator in part.operators)
        return index


@dataclass(frozen=True)
class Transmissions:
    """A table with one row for each stream. Every column is [stream].

    An allocation is the streams that are on at the same time. Rows are ordered by allocation, and
    within it by UE and by layer.
    """

    allocation: Ints
    bs: Ints  # the transmitter
    ue: Ints  # the receiver, among its operator's UEs
    layer: Ints  # which of that UE's streams it is
    band_part: Ints  # in the `BandPlan`, or `PRIVATE_PART`

    @classmethod
    def one_per_ue(
        cls, bs: int, band_part: Ints | int, allocation: Ints, ue: Ints
    ) -> "Transmissions":
        """Return the table of one BS that sends each served UE a single stream."""
        return cls(
            allocation=allocation,
            bs=np.full(len(ue), bs),
            ue=ue,
            layer=np.zeros(len(ue), dtype=int),
            band_part=np.full(len(ue), band_part),
        )

    @classmethod
    def joined(cls, parts: Sequence["Transmissions"]) -> "Transmissions":
        """Return the rows of several tables in turn."""
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def with_ranks(self, ranks: Ints) -> "Transmissions":
        """Return a table that had one row for each UE, with `ranks` [row] streams in its place."""
        rows = np.repeat(np.arange(len(ranks)), ranks)
        first_stream = ranks.cumsum() - ranks
        return replace(self.take(rows), layer=np.arange(len(rows)) - first_stream[rows])

    @property
    def ranks(self) -> Ints:
        """Return the number of streams of each UE in each allocation, in the order of the rows."""
        return np.diff(np.flatnonzero(self.layer == 0), append=len(self))

    def __len__(self) -> int:
        return len(self.ue)

    def take(self, rows: Bools | Ints) -> "Transmissions":
        """Return some of the rows."""
        return Transmissions(**{name: column[rows] for name, column in vars(self).items()})

    def streams(self, allocations: int) -> Ints:
        """Return the number of streams in each allocation, given how many allocations there are."""
        return np.bincount(self.allocation, minlength=allocations)


def private_patterns(private_share: float, patterns: int) -> Bools:
    """Return which of a schedule's patterns are for the private zone: [pattern]."""
    if private_share in (0, 1):
        return np.full(patterns, private_share == 1)
    return np.arange(patterns) >= patterns // 2


@dataclass(frozen=True)
class Schedule:
    """One operator's patterns, and the share of all resources that each gets."""

    patterns: Bools
    """[pattern, ue]: which of the operator's UEs are served together."""
    shares: Reals
    """[pattern]: they sum to 1."""
    min_service: float | None = None
    """The least sum of share times quality that any UE gets."""
    proven_gap: float | None = None
    """No schedule's objective is better by more than this fraction."""
    private_share: float = 0.0
    """The share of the carrier in the private zone. Between 0 and 1, the first half of the patterns
    is for the shared zone, and the second for the private one."""
    alone_mbps: float | None = None
    """After a bargain, the geometric mean of the UEs' reported rates on the operator's own band."""
    shared_mbps: float | None = None
    """After a bargain, the same at the last share on offer."""

    @property
    def is_private(self) -> Bools:
        """Return which patterns are for the private zone: [pattern]."""
        return private_patterns(self.private_share, len(self.shares))

    def in_both_zones(self, private_share: float) -> "Schedule":
        """Return the same schedule for the shared zone and for a private one."""
        if not private_share:
            return self
        shares = np.outer([1 - private_share, private_share], self.shares).ravel()
        patterns = np.tile(self.patterns, (2, 1))
        return replace(self, patterns=patterns, shares=shares, private_share=private_share)


def resource_grid(shares: Reals, slots: int, prbs: int) -> Ints:
    """Return the pattern on each block of a grid: [slot, prb].

    Each pattern gets its share of the blocks to within one block (largest remainders), spread
    evenly over time and in one run of PRBs per slot.
    """
    quota = shares / shares.sum() * slots * prbs
    blocks = np.floor(quota).astype(int)
    by_remainder = np.argsort(blocks - quota, kind="stable")  # the largest first
    blocks[by_remainder[: slots * prbs - blocks.sum()]] += 1
    return np.repeat(np.arange(len(shares)), blocks).reshape(prbs, slots).T


def frame_grid(shares: Reals, tdd: TddPattern, prbs: int) -> Ints:
    """Return the `resource_grid` of the first frame, with `NO_PATTERN` in its uplink slots."""
    has_downlink = tdd.shares_from(0, FRAME_SLOTS) > 0
    grid = np.full((FRAME_SLOTS, prbs), NO_PATTERN)
    grid[has_downlink] = resource_grid(shares, int(has_downlink.sum()), prbs)
    return grid


def carry_over(patterns: Bools, old_ids: Ints, new_ids: Ints) -> Bools:
    """Return patterns [pattern, old ue] as [pattern, new ue], matching the UEs by their ids.

    UEs that left are dropped, and newcomers are in no pattern.
    """
    return np.asarray(patterns @ (old_ids[:, None] == new_ids))
