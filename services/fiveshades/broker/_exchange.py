"""What operators disclose to each other in one epoch, and the rules that the shade sets on it.

It is held in memory and goes with its epoch. So no rival's data reaches a disk, and nothing
stale can be read after a step down. After a restart the RICs publish again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fiveshades.model._errors import InputError
from fiveshades.model._exchange import MAX_PATTERNS, schedule_bytes
from fiveshades.model._network import Network
from fiveshades.model._shades import Policy
from fiveshades.runtime._failures import Refused
from fiveshades.wire._convert import checked_triangles, schedule_from_proto
from fiveshades.wire.v1.types_pb2 import Covariances, Disclosure, Schedule


@dataclass(frozen=True)
class Limits:
    """The most that a scenario lets an operator have."""

    ues: Sequence[int]  # [operator]
    layers: int


class Exchange:
    """Operators and BSs are indices. The caller has established who is asking."""

    def __init__(self, network: Network, policy: Policy, limits: Limits) -> None:
        self._network, self.policy, self._limits = network, policy, limits
        self._schedules: dict[int, Schedule] = {}  # by operator
        self._covariances: dict[tuple[int, int], Covariances] = {}  # by operator and BS
        self._sizes: dict[object, int] = {}

    @property
    def bytes(self) -> int:
        """The payload so far, counted once for each operator that it is for."""
        return sum(self._sizes.values())

    @property
    def is_complete(self) -> bool:
        """Whether every BS can have all that the shade calls for."""
        return not any(self.awaited(bs) for bs in range(len(self._network.bs_names)))

    def owner(self, bs: int) -> int:
        """The operator of a BS that a message names."""
        if bs >= len(self._network.bs_names):
            raise InputError(f"There is no BS {bs}: they are numbered from 0.")
        return int(self._network.operator[bs])

    def awaited(self, bs: int) -> list[str]:
        """The operators that have yet to publish for a BS."""
        others = self._network.foreign_to(self.owner(bs)) if self.policy.shares_covariances else []
        return [self._network.operator_names[o] for o in others if (o, bs) not in self._covariances]

    def _require_covariances(self) -> None:
        if not self.policy.shares_covariances:
            raise Refused(f"Nothing crosses the broker in {self.policy.shade}.")

    def _keep(self, shelf: dict[Any, Any], key: object, message: object, size: int) -> None:
        # Others may have acted on the first version, and a result must not mix two.
        if shelf.setdefault(key, message) != message:
            raise InputError(
                "Something else was published for this in this epoch: start a new one."
            )
        self._sizes[key] = size

    def publish_schedule(self, operator: int, message: Schedule) -> int:
        """Take an operator's schedule for all others, and give its size."""
        if not self.policy.shares_schedules:
            raise Refused(f"Schedules cross the broker in S4 only, not in {self.policy.shade}.")
        most_ues = self._limits.ues[operator]
        if message.ues > most_ues or len(message.shares) > MAX_PATTERNS:
            raise InputError(f"A schedule has at most {most_ues} UEs and {MAX_PATTERNS} patterns.")
        schedule = schedule_from_proto(message)
        streams = self._limits.layers * len(self._network.stations_of(operator))
        if schedule.patterns.sum(axis=1).max() > streams:
            raise InputError(f"A pattern has more UEs than the operator's {streams} streams.")
        # A fresh message, so that no unknown field slips through to the recipients.
        clean = Schedule(ues=message.ues, patterns=message.patterns, shares=message.shares)
        size = schedule_bytes(schedule)
        self._keep(self._schedules, operator, clean, size * len(self._network.foreign_to(operator)))
        return size

    def publish_covariances(self, operator: int, bs: int, message: Covariances) -> int:
        """Take an operator's covariances toward a foreign BS, and give their size."""
        self._require_covariances()
        network = self._network
        if self.owner(bs) == operator:
            raise InputError(f"{network.bs_names[bs]} is the sender's own BS: name a foreign one.")
        if not self.policy.shares_schedules and message.victims != 1:
            raise Refused(
                f"{self.policy.shade} allows one summed covariance per BS, not one per UE."
            )
        if message.subbands != network.subbands:
            raise Refused(
                f"The {network.precoder} precoder takes {network.subbands} subband(s), "
                f"not {message.subbands}."
            )
        if message.antennas != network.antennas:
            raise InputError(f"A BS has {network.antennas} antennas, not {message.antennas}.")
        ues = self._limits.ues[operator]
        if self.policy.shares_schedules:
            if operator not in self._schedules or message.victims != self._schedules[operator].ues:
                raise InputError("Publish the schedule first, then a covariance for each UE in it.")
            ues = 1
        if message.rank > (most := ues * network.prbs // network.subbands):
            raise InputError(f"The soundings give a rank of at most {most}, not {message.rank}.")
        size = checked_triangles(message).nbytes
        message.DiscardUnknownFields()
        self._keep(self._covariances, (operator, bs), message, size)
        return size

    def authorize_fetch(self, operator: int, bs: int) -> None:
        """Only a BS's own operator may read what is addressed to it."""
        self._require_covariances()
        if self.owner(bs) != operator:
            raise Refused(f"{self._network.bs_names[bs]} is another operator's BS.")

    def disclosures(self, bs: int) -> list[Disclosure]:
        """All that is addressed to a BS, once nobody is `awaited`."""
        return [
            Disclosure(
                operator=o, covariances=self._covariances[o, bs], schedule=self._schedules.get(o)
            )
            for o in self._network.foreign_to(self.owner(bs))
        ]
