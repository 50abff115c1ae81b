"""What operators disclose to each other in one epoch, and the rules that the shade sets on it.

It is held in memory and goes with its epoch. So no rival's data reaches a disk, and nothing
stale can be read after a step down. After a restart the RICs publish again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fiveshades.basics import InputError
from fiveshades.broker.division import Division
from fiveshades.model.kernels import is_definite
from fiveshades.model.sharing import (
    MAX_PATTERNS,
    OVER_BUDGET,
    RULES,
    Detail,
    Terms,
    expand,
    schedule_bytes,
    sketch_bytes,
    subset_bytes,
)
from fiveshades.runtime import Refused
from fiveshades.wire import (
    checked_triangles,
    compressed_from_proto,
    schedule_from_proto,
    sketch_from_proto,
    subset_from_proto,
)
from fiveshades.wire.v1.types_pb2 import (
    CompressedCovariances,
    Covariances,
    Disclosure,
    Schedule,
    Sketch,
    Subset,
)

_TIMING = (Detail.ACTIVITY, Detail.SCHEDULE)


@dataclass(frozen=True)
class Limits:
    """The most that a scenario lets an operator have."""

    ues: Sequence[int]  # [operator]
    layers: int


class Exchange:
    """Operators and BSs are indices. The caller has established who is asking."""

    def __init__(self, terms: Terms, limits: Limits) -> None:
        self.terms, self._network, self._limits = terms, terms.network, limits
        self.division = Division(terms)
        # Parts of disclosures, by sender and by BS or kind of timing.
        self._covariances: dict[tuple[int, int], Disclosure] = {}
        self._timing: dict[tuple[int, int], Disclosure] = {}
        self._spent = [0] * len(limits.ues)
        self._ues: dict[int, int] = {}  # that an operator's messages so far were of

    @property
    def bytes(self) -> int:
        """The payload so far, counted once for each operator that it is for."""
        return sum(self._spent)

    @property
    def is_complete(self) -> bool:
        """Whether every BS can have all that the shade calls for."""
        return not any(self.awaited(bs) for bs in range(len(self._network.bs_names)))

    def owner(self, bs: int) -> int:
        """The operator of a BS that a message names."""
        if bs >= len(self._network.bs_names):
            raise InputError(f"There is no BS {bs}: they are numbered from 0.")
        return int(self._network.operator[bs])

    def _parts(
        self, bs: int, covariances: bool, timing: bool
    ) -> dict[int, list[Disclosure | None]]:
        """By sender, what a BS is due, with None for what has not come."""
        recipient, parts = self.owner(bs), dict[int, list[Disclosure | None]]()
        for sender in self.terms.senders(recipient):
            detail = self.terms.detail(sender, recipient)
            parts[sender] = [self._covariances.get((sender, bs))] * covariances
            parts[sender] += [self._timing.get((sender, detail))] * (timing and detail in _TIMING)
        return parts

    def awaited(self, bs: int, covariances: bool = True, timing: bool = True) -> list[str]:
        """The operators that have yet to publish for a BS."""
        parts = self._parts(bs, covariances, timing).items()
        return [self._network.operator_names[sender] for sender, due in parts if None in due]

    def disclosures(self, bs: int, covariances: bool, timing: bool) -> list[Disclosure]:
        """What is addressed to a BS, once nobody is `awaited`."""
        merged = []
        for sender, parts in self._parts(bs, covariances, timing).items():
            merged.append(Disclosure(operator=sender))
            for part in filter(None, parts):
                merged[-1].MergeFrom(part)
        return merged

    def _require_sharing(self, recipient: int) -> None:
        if not RULES[shade := self.terms.shades[recipient]].detail:
            name = self._network.operator_names[recipient]
            raise Refused(f"Nothing crosses the broker to {name}, which is in {shade}.")

    def _keep(
        self,
        shelf: dict[Any, Disclosure],
        key: tuple[int, int],
        part: Disclosure,
        size: int,
        ues: int,
    ) -> None:
        """`ues` is how many UEs the part is of, or 0 for a sum."""
        sender = key[0]
        if ues and ues != self._ues.get(sender, ues):
            raise InputError(
                "Covariances, schedule and activity must each have an entry for each UE."
            )
        part.DiscardUnknownFields()  # so that none slips through to the recipients
        if key not in shelf:
            allowance = self.terms.allowance(sender)
            if allowance is not None and self._spent[sender] + size > allowance:
                raise Refused(OVER_BUDGET)
            shelf[key] = part
            self._spent[sender] += size
            self._ues |= {sender: ues} if ues else {}
        elif shelf[key] != part:
            # Others may have acted on the first version, and a result must not mix two.
            raise InputError(
                "Something else was published for this in this epoch: start a new one."
            )

    def publish_schedule(self, operator: int, message: Schedule) -> int:
        """Take an operator's schedule for all others in S4, and give its size."""
        if RULES[shade := self.terms.shades[operator]].detail is not Detail.SCHEDULE:
            raise Refused(f"Schedules cross the broker in S4 only, not in {shade}.")
        most_ues = self._limits.ues[operator]
        if message.ues > most_ues or len(message.shares) > MAX_PATTERNS:
            raise InputError(f"A schedule has at most {most_ues} UEs and {MAX_PATTERNS} patterns.")
        schedule = schedule_from_proto(message)
        streams = self._limits.layers * len(self._network.stations_of(operator))
        if schedule.patterns.sum(axis=1).max() > streams:
            raise InputError(f"A pattern has more UEs than the operator's {streams} streams.")
        size, part = schedule_bytes(*schedule.patterns.shape), Disclosure(schedule=message)
        copies = len(self.terms.recipients(operator, Detail.SCHEDULE))
        self._keep(self._timing, (operator, Detail.SCHEDULE), part, size * copies, message.ues)
        return size

    def publish_activity(self, operator: int, part: Disclosure) -> int:
        """Take how often each of an operator's UEs is active, and give the size of that."""
        if not (copies := len(self.terms.recipients(operator, Detail.ACTIVITY))):
            raise Refused("Activity crosses the broker only between operators that meet in S3.5.")
        if not 0 < (ues := len(part.activity)) <= self._limits.ues[operator]:
            raise InputError(
                f"Activity has a byte for each of at most {self._limits.ues[operator]} UEs."
            )
        self._keep(self._timing, (operator, Detail.ACTIVITY), part, ues * copies, ues)
        return ues

    def _admit(self, operator: int, bs: int, victims: int, form: str) -> Detail:
        """Check that covariances may cross in this form, and give the link's detail."""
        terms, recipient = self.terms, self.owner(bs)
        if recipient == operator:
            raise InputError(
                f"{self._network.bs_names[bs]} is the sender's own BS: name a foreign one."
            )
        self._require_sharing(recipient)
        if not (detail := terms.detail(operator, recipient)):
            raise Refused(
                "Under reciprocity an operator in S1 gets no protection: choose S2 to S4."
            )
        if detail is Detail.SUM and victims != 1:
            raise Refused(
                f"{min(terms.shades[operator], terms.shades[recipient])} allows one summed "
                "covariance per BS, not one per UE."
            )
        due = "sketched" if terms.is_sketched(detail) else "whole"
        if form != (due := "compressed" if terms.is_compressed(detail) else due):
            raise Refused(f"This policy takes {due} covariances.")
        return detail

    def _keep_covariances(
        self, operator: int, bs: int, part: Disclosure, victims: int, size: int
    ) -> int:
        """Give their size, with that of any subset."""
        detail = self.terms.detail(operator, self.owner(bs))
        ues = 0 if detail is Detail.SUM else victims
        if part.HasField("known"):
            if detail is Detail.SUM:
                raise Refused("A summed covariance does not tell whose it is: leave out `known`.")
            if (ues := part.known.ues) > (most := self._limits.ues[operator]):
                raise InputError(f"A subset is of at most {most} UEs, not {ues}.")
            if subset_from_proto(part.known).sum() != victims:
                raise InputError(f"`known` must name a UE for each of the {victims} covariances.")
            size += subset_bytes(ues)
        is_early = part.HasField("compressed")
        if detail is Detail.SCHEDULE and not is_early and self._ues.get(operator) != ues:
            raise InputError("Publish the schedule first, then a covariance for each UE in it.")
        self._keep(self._covariances, (operator, bs), part, size, ues)
        return size

    def _most_rank(self, operator: int, detail: Detail) -> int:
        ues = self._limits.ues[operator] if detail is Detail.SUM else 1
        return ues * self._network.prbs // self._network.subbands

    def publish_covariances(
        self, operator: int, bs: int, message: Covariances, known: Subset | None = None
    ) -> int:
        """Take an operator's covariances toward a foreign BS, and give their size."""
        network = self._network
        detail = self._admit(operator, bs, message.victims, "whole")
        if message.subbands != network.subbands:
            raise Refused(
                f"The {network.precoder} precoder takes {network.subbands} subband(s), "
                f"not {message.subbands}."
            )
        if message.antennas != (antennas := network.antennas_at(bs)):
            raise InputError(f"The BS has {antennas} antennas, not {message.antennas}.")
        # The fast engine's sums have full rank, however few the UEs.
        most = antennas if network.engine == "fast" else self._most_rank(operator, detail)
        if message.rank > most:
            raise InputError(f"The soundings give a rank of at most {most}, not {message.rank}.")
        part, size = Disclosure(covariances=message, known=known), checked_triangles(message).nbytes
        return self._keep_covariances(operator, bs, part, message.victims, size)

    def publish_sketch(
        self, operator: int, bs: int, message: Sketch, known: Subset | None = None
    ) -> int:
        """The same for the fast engine's covariance of each UE."""
        victims = len(message.ranks)
        detail, sketch = self._admit(operator, bs, victims, "sketched"), sketch_from_proto(message)
        if (antennas := self._network.antennas_at(bs)) != sketch.pairs.rows.shape[1]:
            raise InputError(f"The BS has {antennas} antennas, not {sketch.pairs.rows.shape[1]}.")
        if (rank := max(message.ranks)) > (most := self._most_rank(operator, detail)):
            raise InputError(f"The soundings give a rank of at most {most}, not {rank}.")
        if sketch.grouped not in (0, victims) or not all(map(is_definite, sketch.rests)):
            raise InputError("Group all victims or none, and give each a positive definite rest.")
        size = sketch_bytes(victims, sketch.pairs.rows.size + sketch.rests.size)
        part = Disclosure(sketch=message, known=known)
        return self._keep_covariances(operator, bs, part, victims, size)

    def publish_compressed(
        self, operator: int, bs: int, message: CompressedCovariances, known: Subset | None = None
    ) -> int:
        """The same for eigenpairs, which may come before the schedule."""
        network, detail = self._network, self._admit(operator, bs, message.victims, "compressed")
        if not 0 < message.victims <= (most := self._limits.ues[operator]):
            raise InputError(f"Covariances are of 1 to {most} UEs, not {message.victims}.")
        compressed = compressed_from_proto(message)
        expand(
            compressed,
            network.array_shapes[bs],
            min(self._most_rank(operator, detail), network.antennas_at(bs)),
        )
        part = Disclosure(compressed=message, known=known)
        return self._keep_covariances(operator, bs, part, message.victims, compressed.size)

    def authorize_fetch(self, operator: int, bs: int) -> None:
        """Only a BS's own operator may read what is addressed to it."""
        self._require_sharing(operator)
        if self.owner(bs) != operator:
            raise Refused(f"{self._network.bs_names[bs]} is another operator's BS.")
