"""The broker's answer to a heartbeat: the directive that tells a service what to work on."""

import asyncio
import re

from fiveshades.assembly import Member
from fiveshades.basics import InputError
from fiveshades.broker.state import BrokerState
from fiveshades.broker.timeline import TimelineManager
from fiveshades.model.sharing import options_of
from fiveshades.runtime import Refused
from fiveshades.scenario import fingerprint
from fiveshades.wire import options_to_proto
from fiveshades.wire.v1 import broker_pb2 as pb

_HEARTBEAT_PERIOD_S = 1.0
_MAX_INSTANCE_LENGTH = 64
# This matches host:port, where the host is a name, an IPv4 address, or IPv6 in brackets.
_ADDRESS = re.compile(r"([\w.-]{1,253}|\[[0-9a-fA-F:.]{2,45}\]):[0-9]{1,5}", re.ASCII)


class HeartbeatHandler:
    """The handler of heartbeats. Each is a long poll, so a service learns of a change at once."""

    def __init__(self, state: BrokerState, timeline: TimelineManager) -> None:
        self._state = state
        self._timeline = timeline
        self._scenario_fingerprint = fingerprint(state.scenario)

    async def answer(self, service: Member, heartbeat: pb.HeartbeatRequest) -> pb.Directive:
        """Record a heartbeat, and return the directive once it changes or the period is over."""
        state = self._state
        try:
            self._check(service, heartbeat)
        except (Refused, InputError) as refusal:
            state.presence.record_refusal(service, str(refusal))
            raise
        self._record(service, heartbeat)
        try:
            await state.changed.until(
                lambda: self._revision() != heartbeat.revision, _HEARTBEAT_PERIOD_S
            )
        except asyncio.CancelledError:
            state.presence.record_disconnect(service)
            raise
        return self._directive(service)

    def _check(self, service: Member, heartbeat: pb.HeartbeatRequest) -> None:
        """Refuse a service that runs another scenario, or that gives no usable address."""
        if heartbeat.scenario != self._scenario_fingerprint:
            raise Refused(f"{service.name} runs another scenario: give it the broker's file.")
        location = heartbeat.location
        is_address = _ADDRESS.fullmatch(location.address)
        if (
            not is_address
            or max(map(len, (location.instance, location.rounds_instance))) > _MAX_INSTANCE_LENGTH
        ):
            raise InputError(f"A heartbeat needs the address of {service.name} as host:port.")

    def _record(self, service: Member, heartbeat: pb.HeartbeatRequest) -> None:
        """Note where the service is and, if it is the evaluator, how far it has come."""
        state = self._state
        has_joined = state.presence.record_heartbeat(service, heartbeat)
        if has_joined:
            state.endpoint.log.info("%s joined", service.name)
            state.changed.fire()
        if service.role == "evaluator" and heartbeat.epoch == state.epoch_number:
            state.progress = heartbeat.progress

    def _revision(self) -> str:
        """Return a text that changes whenever the directive does."""
        state = self._state
        parts = state.instance, state.epoch_number, state.current.status, state.presence.joins
        return f"{parts}/{self._timeline.revision}"

    def _directive(self, service: Member) -> pb.Directive:
        """Return the current epoch, the timeline's state and the addresses of a service's peers."""
        state = self._state
        epoch = state.current
        return pb.Directive(
            revision=self._revision(),
            broker_instance=state.instance,
            peers=state.presence.peers_of(service),
            timeline=self._timeline.work(),
            epoch=pb.Epoch(
                number=epoch.epoch,
                status=pb.Epoch.Status.Value(f"STATUS_{epoch.status.upper()}"),
                seed=epoch.seed,
                turnover=epoch.turnover,
                shade=epoch.shade,
                mu=epoch.mu,
                xi=epoch.xi,
                states=state.joint_states,
                options=options_to_proto(options_of(epoch)),
            ),
        )
