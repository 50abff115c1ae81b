"""Which services are there, going by their heartbeats."""

import time
from copy import copy
from dataclasses import dataclass

from fiveshades.runtime import unreachable
from fiveshades.scenario import Member
from fiveshades.wire.v1.broker_pb2 import HeartbeatRequest, Peer

SILENCE_S = 6.0  # without a heartbeat, after which a service is missing
_START_UP_S = 45.0  # during which a service that has never joined is only late
_LOOK = "If it runs, its log and its /healthz say why."


@dataclass
class _Sighting:
    location: Peer
    time: float
    unreachable: dict[str, str]  # the cause, by peer


class Presence:
    """Nothing here is stored: heartbeats rebuild it within a second of a restart."""

    def __init__(self, roster: dict[str, Member]) -> None:
        self._roster, self._start = roster, time.monotonic()
        self._sightings: dict[str, _Sighting] = {}
        self._refusals: dict[str, tuple[float, str]] = {}
        self.redis_fault: str | None = "The broker has not reached Redis yet."
        self.arrivals = 0  # counts every start and move of a service

    @property
    def redis_up(self) -> bool:
        """Whether Redis answered the last time."""
        return self.redis_fault is None

    def saw(self, member: Member, heartbeat: HeartbeatRequest) -> None:
        """Note a heartbeat. A service can speak only of the peers that it calls."""
        before = self._sightings.get(member.name)
        location = copy(heartbeat.location)
        self.arrivals += before is None or before.location != location
        peers = self.peers_of(member).keys() & set(heartbeat.unreachable)
        causes = {peer: heartbeat.causes.get(peer, "") for peer in peers}
        self._sightings[member.name] = _Sighting(location, time.monotonic(), causes)
        self._refusals.pop(member.name, None)

    def turned_away(self, member: Member, reason: str) -> None:
        """Note a heartbeat that was refused."""
        self._refusals[member.name] = time.monotonic(), reason

    def lost(self, member: Member) -> None:
        """A heartbeat's connection broke, which tells sooner than silence."""
        self._sightings[member.name].time = -SILENCE_S

    def locations(self) -> dict[str, Peer]:
        """Where each service was last seen."""
        return {name: sighting.location for name, sighting in self._sightings.items()}

    def peers_of(self, member: Member) -> dict[str, Peer]:
        """Where to find the services that one may call."""
        return {n: peer for n, peer in self.locations().items() if member.calls(self._roster[n])}

    def _heard(self) -> dict[str, _Sighting]:
        now = time.monotonic()
        return {name: s for name, s in self._sightings.items() if now - s.time < SILENCE_S}

    def missing(self) -> list[str]:
        """Those that have not joined, are silent, or that a peer cannot reach."""
        heard = self._heard()
        present = {"broker", *heard}.difference(*(s.unreachable for s in heard.values()))
        return ["redis"] * (not self.redis_up) + [n for n in self._roster if n not in present]

    def reasons(self) -> dict[str, str]:
        """Why each service is missing that is not just slow to start, known causes first."""
        found = [(name, reason) for name in self.missing() if (reason := self._reason(name))]
        return dict(sorted(found, key=lambda pair: pair[1].endswith(_LOOK)))

    def _reason(self, name: str) -> str | None:
        if name == "redis":
            return self.redis_fault
        now, heard = time.monotonic(), self._heard()
        if name in self._refusals and now - self._refusals[name][0] < SILENCE_S:
            return self._refusals[name][1]
        for caller, sighting in heard.items():
            if name in sighting.unreachable:
                address = self._sightings[name].location.address
                return unreachable(caller, name, address, sighting.unreachable[name]).text
        if name in self._sightings:
            return f"{name} no longer sends heartbeats. {_LOOK}"
        # The broker does not hear of a caller whose TLS fails.
        return f"{name} has not joined. {_LOOK}" if now - self._start >= _START_UP_S else None
