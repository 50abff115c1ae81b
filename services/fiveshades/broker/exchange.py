"""The store of what operators disclose to each other in one epoch.

It is held in memory and goes with its epoch. So no rival's data reaches a disk, and nothing
stale can be read after a change to a lower shade. After a restart the RICs publish again.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from fiveshades import wire
from fiveshades.basics import InputError
from fiveshades.broker.division import LimitDivision
from fiveshades.broker.rounds import PriceRounds
from fiveshades.model.kernels import is_definite
from fiveshades.model.sharing import (
    Detail,
    ExchangeRules,
    NotAllowed,
    OperatorLimits,
    Terms,
    check_entry_per_ue,
    expand,
    schedule_bytes,
    subset_bytes,
)
from fiveshades.runtime import Refused
from fiveshades.wire.v1 import types_pb2 as pb

# Timing is what says when an operator's UEs are active: their activity, or the whole schedule.
_TIMING_DETAILS = (Detail.ACTIVITY, Detail.SCHEDULE)
_Parts = dict[tuple[int, int], pb.Disclosure]  # by (sender, BS), or for timing (sender, `Detail`)


@contextmanager
def _refusing() -> Iterator[None]:
    """Answer a breach of the terms as a lack of permission, and not as a malformed request."""
    try:
        yield
    except NotAllowed as error:
        raise Refused(str(error)) from error


def _check_rank(rank: int, max_rank: int) -> None:
    if rank > max_rank:
        raise InputError(f"The soundings give a rank of at most {max_rank}, not {rank}.")


class Exchange:
    """One epoch's disclosures, each of which has passed the `ExchangeRules`.

    Operators and BSs are indices. The caller has established who is asking.
    """

    def __init__(self, terms: Terms, limits: OperatorLimits) -> None:
        self.terms = terms
        self.rules = ExchangeRules(terms)
        self.division = LimitDivision(terms)
        self.rounds = PriceRounds(terms)
        self._network = terms.network
        self._limits = limits
        self._covariances: _Parts = {}
        self._timing: _Parts = {}
        self._spent_bytes = [0] * len(limits.ues)  # by sender
        self._ues: dict[int, int] = {}  # by sender, the number of UEs in its messages so far

    @property
    def bytes(self) -> int:
        """Return the payload so far, counted once for each operator that it is for."""
        return sum(self._spent_bytes) + self.rounds.bytes

    @property
    def is_complete(self) -> bool:
        """Return whether every BS can have all that the shade calls for."""
        return not any(self.awaited(bs) for bs in range(len(self._network.bs_names)))

    def _covariances_for(self, sender: int, bs: int) -> pb.Disclosure | None:
        """Return what an operator disclosed to a BS. Of several rounds, the last one counts."""
        if settled := self.rounds.settled(sender, bs):
            return pb.Disclosure(compressed=wire.compressed_to_proto(settled))
        return self._covariances.get((sender, bs))

    def _parts_for(
        self, bs: int, covariances: bool, timing: bool
    ) -> dict[int, list[pb.Disclosure | None]]:
        """Return the parts that a BS is due, by sender, with None for each that has not come."""
        recipient = self.rules.operator_of(bs)
        parts: dict[int, list[pb.Disclosure | None]] = {}
        for sender in self.terms.senders(recipient):
            detail = self.terms.detail(sender, recipient)
            parts[sender] = []
            if covariances:
                parts[sender].append(self._covariances_for(sender, bs))
            if timing and detail in _TIMING_DETAILS:
                parts[sender].append(self._timing.get((sender, detail)))
        return parts

    def awaited(self, bs: int, covariances: bool = True, timing: bool = True) -> list[str]:
        """Return the names of the operators that have yet to publish for a BS."""
        names = self._network.operator_names
        by_sender = self._parts_for(bs, covariances, timing)
        return [names[sender] for sender, parts in by_sender.items() if None in parts]

    def disclosures(self, bs: int, covariances: bool, timing: bool) -> list[pb.Disclosure]:
        """Return each sender's disclosure to a BS. No sender may be `awaited` any more."""
        disclosures = []
        for sender, parts in self._parts_for(bs, covariances, timing).items():
            disclosure = pb.Disclosure(operator=sender)
            for part in filter(None, parts):
                disclosure.MergeFrom(part)
            disclosures.append(disclosure)
        return disclosures

    def _store(
        self, stored: _Parts, key: tuple[int, int], part: pb.Disclosure, size_bytes: int, ues: int
    ) -> None:
        """Store a part, and charge it to its sender. `ues` is its number of UEs, or 0 for a sum."""
        sender, _ = key
        if ues:
            check_entry_per_ue(ues, self._ues.get(sender, ues))
        part.DiscardUnknownFields()  # so that none slips through to the recipients
        if key not in stored:
            self.rules.check_budget(sender, self._spent_bytes[sender] + size_bytes)
            stored[key] = part
            self._spent_bytes[sender] += size_bytes
            if ues:
                self._ues[sender] = ues
        elif stored[key] != part:
            # Others may have acted on the first version, and a result must not mix two.
            raise InputError(
                "Something else was published for this in this epoch: start a new one."
            )

    def _store_timing(
        self, sender: int, detail: Detail, part: pb.Disclosure, size_bytes: int, ues: int
    ) -> int:
        """Store a schedule or an activity for all that get it, and return the size of one copy."""
        copies = len(self.terms.recipients(sender, detail))
        self._store(self._timing, (sender, detail), part, size_bytes * copies, ues)
        return size_bytes

    @_refusing()
    def publish_schedule(self, sender: int, message: pb.Schedule) -> int:
        """Take an operator's schedule for all others in S4, and return its size."""
        self.rules.check_schedule(sender)
        self._limits.check_schedule_size(sender, len(message.shares), message.ues)
        schedule = wire.schedule_from_proto(message)
        self._limits.check_streams(schedule, len(self._network.stations_of(sender)))
        size_bytes = schedule_bytes(*schedule.patterns.shape)
        part = pb.Disclosure(schedule=message)
        return self._store_timing(sender, Detail.SCHEDULE, part, size_bytes, message.ues)

    @_refusing()
    def publish_activity(self, sender: int, part: pb.Disclosure) -> int:
        """Take how often each of an operator's UEs is active, and return the size of that."""
        self.rules.check_activity(sender)
        ues = len(part.activity)
        self._limits.check_activity_size(sender, ues)
        return self._store_timing(sender, Detail.ACTIVITY, part, size_bytes=ues, ues=ues)

    def _store_covariances(self, sender: int, bs: int, part: pb.Disclosure, size_bytes: int) -> int:
        """Store checked covariances, and return their size with that of any subset."""
        detail = self.terms.detail(sender, self.rules.operator_of(bs))
        victims = wire.covariance_header(part).victims
        ues = 0 if detail is Detail.SUM else victims
        if part.HasField("known"):
            if detail is Detail.SUM:
                raise Refused("A summed covariance does not tell whose it is: leave out `known`.")
            ues = part.known.ues
            self._limits.check_subset_size(sender, ues)
            if wire.subset_from_proto(part.known).sum() != victims:
                raise InputError(f"`known` must name a UE for each of the {victims} covariances.")
            size_bytes += subset_bytes(ues)
        # Compressed covariances come first, since a rate-aware scheduler needs them.
        follows_schedule = detail is Detail.SCHEDULE and not part.HasField("compressed")
        if follows_schedule and self._ues.get(sender) != ues:
            raise InputError("Publish the schedule first, then a covariance for each UE in it.")
        self._store(self._covariances, (sender, bs), part, size_bytes, ues)
        return size_bytes

    def _admit(self, sender: int, bs: int, part: pb.Disclosure) -> int:
        """Check that a part's covariances may cross, and return their largest possible rank."""
        if self.terms.options.has_rounds:
            raise NotAllowed("Under the method tuned, covariances cross by ExchangePrices.")
        detail = self.rules.check_covariances(sender, bs, wire.covariance_header(part))
        return self._limits.max_rank(self.terms, sender, detail)

    @_refusing()
    def publish_covariances(
        self, sender: int, bs: int, message: pb.Covariances, known: pb.Subset | None = None
    ) -> int:
        """Take an operator's whole covariances toward a foreign BS, and return their size."""
        part = pb.Disclosure(covariances=message, known=known)
        max_rank = self._admit(sender, bs, part)
        # The fast engine's summed covariances have full rank, however few the UEs.
        if self._network.has_sketches:
            max_rank = message.antennas
        _check_rank(message.rank, max_rank)
        return self._store_covariances(sender, bs, part, wire.checked_triangles(message).nbytes)

    @_refusing()
    def publish_sketch(
        self, sender: int, bs: int, message: pb.Sketch, known: pb.Subset | None = None
    ) -> int:
        """Take an operator's sketch toward a foreign BS, and return its size."""
        part = pb.Disclosure(sketch=message, known=known)
        max_rank = self._admit(sender, bs, part)
        sketch = wire.sketch_from_proto(message)
        _check_rank(max(message.ranks), max_rank)
        groups_all_or_none = sketch.grouped in (0, sketch.pairs.victims)
        if not groups_all_or_none or not all(map(is_definite, sketch.residuals)):
            raise InputError(
                "Group all victims or none, and give each group a positive definite residual."
            )
        return self._store_covariances(sender, bs, part, sketch.nbytes)

    @_refusing()
    def publish_compressed(
        self,
        sender: int,
        bs: int,
        message: pb.CompressedCovariances,
        known: pb.Subset | None = None,
    ) -> int:
        """Take an operator's compressed covariances toward a foreign BS, and return their size."""
        part = pb.Disclosure(compressed=message, known=known)
        max_rank = min(self._admit(sender, bs, part), self._network.antennas_at(bs))
        self._limits.check_victims(sender, message.victims)
        compressed = wire.compressed_from_proto(message)
        expand(compressed, self._network.array_shapes[bs], max_rank)  # only to check the code
        return self._store_covariances(sender, bs, part, compressed.nbytes)

    @_refusing()
    def authorize_fetch(self, operator: int, bs: int) -> None:
        """Raise `Refused` unless an operator may read what is addressed to a BS."""
        self.rules.check_fetch(operator, bs)
