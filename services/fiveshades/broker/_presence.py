"""Which services are there, going by their heartbeats."""

import time
from copy import copy
from dataclasses import dataclass

from fiveshades.runtime._roster import Member
from fiveshades.wire.v1.broker_pb2 import HeartbeatRequest, Peer

SILENCE_S = 6.0  # without a heartbeat, after which a service is missing
_START_UP_S = 45.0  # during which a service that has never joined is only late


@dataclass
class _Sighting:
    location: Peer
    time: float
    unreachable: set[str]


class Presence:
    """Nothing here is stored: heartbeats rebuild it within a second of a restart."""

    def __init__(self, roster: dict[str, Member]) -> None:
        self._roster, self._start = roster, time.monotonic()
        self._sightings: dict[str, _Sighting] = {}
        self.redis_up = False
        self.arrivals = 0  # counts every start and move of a service

    def saw(self, member: Member, heartbeat: HeartbeatRequest) -> None:
        """Note a heartbeat. A service can speak only of the peers that it calls."""
        before = self._sightings.get(member.name)
        location = copy(heartbeat.location)
        self.arrivals += before is None or before.location != location
        unreachable = self.peers_of(member).keys() & set(heartbeat.unreachable)
        self._sightings[member.name] = _Sighting(location, time.monotonic(), unreachable)

    def lost(self, member: Member) -> None:
        """A heartbeat's connection broke, which tells sooner than silence."""
        self._sightings[member.name].time = -SILENCE_S

    def locations(self) -> dict[str, Peer]:
        """Where each service was last seen."""
        return {name: sighting.location for name, sighting in self._sightings.items()}

    def peers_of(self, member: Member) -> dict[str, Peer]:
        """Where to find the services that one may call."""
        return {n: peer for n, peer in self.locations().items() if member.calls(self._roster[n])}

    def missing(self) -> list[str]:
        """Those that have not joined, are silent, or that a peer cannot reach."""
        now = time.monotonic()
        heard = {name: s for name, s in self._sightings.items() if now - s.time < SILENCE_S}
        present = {"broker", *heard}.difference(*(s.unreachable for s in heard.values()))
        return ["redis"] * (not self.redis_up) + [n for n in self._roster if n not in present]

    def is_degraded(self) -> bool:
        """Whether anything is missing that is not just slow to start."""
        starting = time.monotonic() - self._start < _START_UP_S
        late = self._roster.keys() - self._sightings.keys() if starting else set()
        return bool(set(self.missing()) - late)
