"""The broker's knowledge of which services are running, from their heartbeats."""

import time
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

from fiveshades.assembly import Member
from fiveshades.runtime import unreachable_fault
from fiveshades.wire.v1.broker_pb2 import HeartbeatRequest, Peer

SILENCE_S = 6.0  # a service is missing after this long without a heartbeat
_START_UP_S = 45.0  # for this long, a service that has never joined is only late
_SEE_ITS_LOG = "If it runs, its log and its /healthz say why."


@dataclass
class _Heartbeat:
    """A service's last accepted heartbeat."""

    location: Peer
    time_s: float  # on the monotonic clock
    unreachable: dict[str, str]  # the cause, for each peer that the service cannot reach


class _RefusedHeartbeat(NamedTuple):
    """A service's last refused heartbeat."""

    time_s: float
    reason: str


class Presence:
    """The location and health of every service. Heartbeats rebuild it after a restart."""

    def __init__(self, roster: dict[str, Member]) -> None:
        self._roster = roster
        self._start_s = time.monotonic()
        self._heartbeats: dict[str, _Heartbeat] = {}
        self._refusals: dict[str, _RefusedHeartbeat] = {}
        self.redis_fault: str | None = "The broker has not reached Redis yet."
        self.joins = 0  # counts every start of a service, and every change of its address

    @property
    def redis_up(self) -> bool:
        """Return whether Redis answered the broker's last check."""
        return self.redis_fault is None

    def record_heartbeat(self, service: Member, heartbeat: HeartbeatRequest) -> bool:
        """Record a heartbeat, and return whether the service has newly started or moved."""
        previous = self._heartbeats.get(service.name)
        location = copy(heartbeat.location)
        has_joined = previous is None or previous.location != location
        if has_joined:
            self.joins += 1
        # A service may report only on the peers that it calls.
        unreachable = self.peers_of(service).keys() & set(heartbeat.unreachable)
        causes = {peer: heartbeat.causes.get(peer, "") for peer in unreachable}
        self._heartbeats[service.name] = _Heartbeat(location, time.monotonic(), causes)
        self._refusals.pop(service.name, None)
        return has_joined

    def record_refusal(self, service: Member, reason: str) -> None:
        """Record why a service's heartbeat was refused."""
        self._refusals[service.name] = _RefusedHeartbeat(time.monotonic(), reason)

    def record_disconnect(self, service: Member) -> None:
        """Count a service as missing at once, because its heartbeat's connection broke."""
        # On the monotonic clock, this is always more than `SILENCE_S` ago.
        self._heartbeats[service.name].time_s = -SILENCE_S

    def locations(self) -> dict[str, Peer]:
        """Return the last known location of each service."""
        return {name: heartbeat.location for name, heartbeat in self._heartbeats.items()}

    def peers_of(self, service: Member) -> dict[str, Peer]:
        """Return the locations of the services that this one may call."""
        return {
            name: location
            for name, location in self.locations().items()
            if service.calls(self._roster[name])
        }

    def _recent_heartbeats(self) -> dict[str, _Heartbeat]:
        now_s = time.monotonic()
        return {
            name: heartbeat
            for name, heartbeat in self._heartbeats.items()
            if now_s - heartbeat.time_s < SILENCE_S
        }

    def missing(self) -> list[str]:
        """Return the services that have not joined, are silent, or that a peer cannot reach."""
        recent = self._recent_heartbeats()
        present = {"broker", *recent}
        for heartbeat in recent.values():
            present -= heartbeat.unreachable.keys()
        absent = [name for name in self._roster if name not in present]
        return absent if self.redis_up else ["redis", *absent]

    def reasons(self) -> dict[str, str]:
        """Return why each service is missing, known causes first. Slow starters are left out."""
        reasons = {name: reason for name in self.missing() if (reason := self._reason(name))}
        names = sorted(reasons, key=lambda name: reasons[name].endswith(_SEE_ITS_LOG))
        return {name: reasons[name] for name in names}

    def _reason(self, name: str) -> str | None:
        """Return why a missing service is missing, or None if it may still be starting."""
        if name == "redis":
            return self.redis_fault
        now_s = time.monotonic()
        refusal = self._refusals.get(name)
        if refusal and now_s - refusal.time_s < SILENCE_S:
            return refusal.reason
        for caller, heartbeat in self._recent_heartbeats().items():
            if name in heartbeat.unreachable:
                address = self._heartbeats[name].location.address
                return unreachable_fault(caller, name, address, heartbeat.unreachable[name]).text
        if name in self._heartbeats:
            return f"{name} no longer sends heartbeats. {_SEE_ITS_LOG}"
        if now_s - self._start_s < _START_UP_S:
            return None
        # A caller whose TLS handshake fails never reaches the broker's code.
        return f"{name} has not joined. {_SEE_ITS_LOG}"
