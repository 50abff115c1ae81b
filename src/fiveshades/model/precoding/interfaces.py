"""What a precoder is given, and what it gives.

A `Precoder` does the slow work, once for each sounding. The `Beamformer` that it returns does the
quick work, for any batch of allocations.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Victims
from fiveshades.model.incumbents import InterferenceAllowance, ProtectionAction
from fiveshades.model.radio import PRIVATE_PART, Network, Reports, Transmissions, private_patterns

if TYPE_CHECKING:
    from fiveshades.model.tuned import TuningState


class Allocation(NamedTuple):
    """Who is active at one time, as far as one BS knows."""

    served: Ints  # the UEs that get a stream from this BS, among those that it knows
    own_active: Bools  # [UE of its operator]
    foreign_active: list[Bools]  # [victim] for each foreign operator. All, if it has no schedule.
    patterns: Ints  # the row of each of these masks in `Allocations.tables`


@dataclass(frozen=True)
class Allocations:
    """A batch of allocations for one BS. `BsCsi.scheduled` and `BsCsi.allocate` make them.

    A group is the victims of one operator, and the BS's own operator comes first.
    """

    transmissions: Transmissions
    serves: Bools  # as in `BsCsi`
    tables: Sequence[Bools]  # for each group, sets of active victims: [pattern, victim]
    patterns: Ints  # [allocation, group]: the row of each table
    moment: Ints  # [allocation]: of the satellites' passes, or under `tuned` in time, the step
    is_private: Bools  # [allocation]: whether it is in the private zone

    def __getitem__(self, index: int) -> Allocation:
        patterns = self.patterns[index]
        own, *foreign = (table[row] for table, row in zip(self.tables, patterns, strict=True))
        return Allocation(np.flatnonzero(own & self.serves), own, foreign, patterns)

    @property
    def streams(self) -> Ints:
        """Return the number of streams that the BS sends in each allocation."""
        return self.transmissions.streams(len(self.patterns))

    def busy(self) -> Iterator[Allocation]:
        """Yield the allocations in which the BS transmits."""
        return (self[index] for index in np.flatnonzero(self.streams).tolist())


@dataclass(frozen=True)
class BsCsi:
    """All that one BS may use. Its operator's UEs are only those that it knows."""

    bs: int
    power_w: float  # P, per PRB
    serves: Bools  # [UE of its operator]
    spares: Bools  # [UE of its operator]: whom a beam for another UE has to null while active
    own: Victims
    foreign: Sequence[Victims]  # in the order of `Terms.senders`, or in a timeline by operator
    interference: Reals  # [UE of its operator]: the expected (I + N) / N, or empty if not needed
    calibration_leakage: float = 0.0  # the share of a beam's power that goes in all directions
    band_part: int = 0  # the index of the BS's band in `Terms.band_plan`
    known: Ints | None = None  # which of all the operator's UEs it knows, if not all
    allowance: InterferenceAllowance | None = None  # toward the incumbents, with `protect`
    noise_seed: tuple[int, int] = (0, 0)  # of reduced CSI: the drop's seed and the sounding's step
    memo: dict[str, Any] = field(default_factory=dict)  # a cache that outlasts a sounding
    reports: Reports | None = None  # of its operator's UEs, if they report
    ue_of_stream: Ints | None = None  # if `MultiStream` has put streams in the place of those UEs
    private_share: float = 0.0  # as in the operator's `Schedule`
    tuning: "TuningState | None" = None  # of its operator's UEs, under the method `tuned`

    @property
    def groups(self) -> list[Victims]:
        """Return its own operator's UEs, and then each foreign operator's victims."""
        return [self.own, *self.foreign]

    def allocate(
        self, tables: Sequence[Bools], patterns: Ints, moment: Ints, is_private: Bools | None = None
    ) -> Allocations:
        """Return allocations with one stream for each active UE that the BS serves."""
        allocation, place = np.nonzero(tables[0][patterns[:, 0]] & self.serves)
        ue = place if self.known is None else self.known[place]
        if is_private is None:
            is_private = np.zeros(len(patterns), dtype=bool)
        parts = np.where(is_private, PRIVATE_PART, self.band_part)
        transmissions = Transmissions.one_per_ue(self.bs, parts[allocation], allocation, ue)
        return Allocations(transmissions, self.serves, tables, patterns, moment, is_private)

    def scheduled(self, patterns: Ints, moment: Ints | None = None) -> Allocations:
        """Return the allocations of some patterns of the schedules: [allocation, operator].

        The first column is the pattern of its own operator, and the next are those of the operators
        whose schedules the BS has. Any more, of operators that it ignores, are dropped.
        """
        schedules = 1 + sum(victims.scheduled for victims in self.foreign)
        rows = np.pad(patterns[:, :schedules], [(0, 0), (0, len(self.groups) - schedules)])
        if moment is None:
            moment = np.zeros(len(rows), dtype=int)
        is_private = private_patterns(self.private_share, len(self.own.patterns))[rows[:, 0]]
        tables = [victims.patterns for victims in self.groups]
        return self.allocate(tables, rows, moment, is_private)


class BeamWeights(NamedTuple):
    """The columns of `Beams.choices`. Each is [beam]."""

    mu: Reals
    xi: Reals
    regularization_scale: Reals
    cap_unmet: Reals  # 1 where no xi kept the INR cap

    @classmethod
    def of(cls, choices: Reals) -> "BeamWeights":
        """Name the columns of a table [beam, column]."""
        return cls(*choices.T)


def choice_table(values: Sequence[Any] = ()) -> Reals:
    """Return `Beams.choices` from its rows, or from its values row after row."""
    return np.array(values, dtype=float).reshape(-1, len(BeamWeights._fields))


@dataclass(frozen=True)
class Beams:
    """One BS's beams, one for each row of its transmissions."""

    transmissions: Transmissions
    # [beam, subband, antenna]. A squared norm is a share of the BS's power. With `protect`, the
    # subbands are the parts of the BS's `Terms.protected_ranges`. Under a private share, it is a
    # share of the BS's power times the zone's share of the carrier.
    vectors: Complexes
    choices: Reals = field(default_factory=choice_table)  # as `BeamWeights`, if the BS chose them
    protection: ProtectionAction | None = None  # with `protect`
    predictions: Reals | None = None  # [beam, field of `tuned.Prediction`], under `tuned` in time

    def take(self, beams: Bools | Ints, transmissions: Transmissions) -> "Beams":
        """Return some of the beams, as those of other transmissions."""
        choices = self.choices[beams] if len(self.choices) else self.choices
        protection = self.protection and self.protection.of(beams)
        return Beams(transmissions, self.vectors[beams], choices, protection)

    @classmethod
    def merged(cls, parts: Sequence["Beams"]) -> "Beams":
        """Return the beams of several sets of one BS's allocations, in the order of those."""
        table = Transmissions.joined([part.transmissions for part in parts])
        protection = parts[0].protection
        if protection:
            kept = [part.protection.kept for part in parts if part.protection]
            protection = replace(protection, kept=np.concatenate(kept))
        vectors = np.concatenate([part.vectors for part in parts])
        choices = np.concatenate([part.choices for part in parts])
        order = np.argsort(table.allocation, kind="stable")
        return cls(table, vectors, choices, protection).take(order, table.take(order))


def stacked(network: Network, bs: int, by_allocation: Iterable[Complexes]) -> Complexes:
    """Return the `vectors` of `Beams`, from those of each allocation."""
    empty = np.zeros((0, network.subbands, network.antennas_at(bs)), dtype=np.complex64)
    return np.concatenate([empty, *(beams.astype(np.complex64) for beams in by_allocation)])


Beamformer = Callable[[Allocations], Beams]
Precoder = Callable[[Network, BsCsi], Beamformer]  # equal ones must give equal beams
