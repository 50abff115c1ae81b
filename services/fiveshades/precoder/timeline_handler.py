"""A precoder's work in simulated time: it hosts its BS's `TimelineStation` for each lease."""

import asyncio
from typing import NamedTuple

from fiveshades import wire
from fiveshades.model.timeline import ControlRequest, Streams, TimelineStation
from fiveshades.precoder.validation import CsiSizes, CsiValidator, check_tuning
from fiveshades.runtime import Leases, Node, Transient
from fiveshades.wire.v1.timeline_pb2 import Command


class _HostedStation(NamedTuple):
    """One lease's station, and the sizes of the CSI that it keeps."""

    station: TimelineStation
    sizes: CsiSizes


def _has_all_csi(request: ControlRequest) -> bool:
    """Return whether a request is enough for a BS that has kept nothing."""
    lacks_allowance = request.context.policy.options.protect and not request.allowance
    return request.own is not None and request.foreign is not None and not lacks_allowance


class PrecoderTimelineHandler:
    """The part of a precoder that forms each step's beams. Its CSI lasts as long as the lease."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._leases = Leases(node)
        self._hosted: dict[int, _HostedStation] = {}  # by lease

    async def forget_ended_leases(self) -> None:
        """Drop each station, with its CSI, when its lease ends."""
        await self._node.forget_ended_leases(self._hosted)

    async def transmit(self, message: Command) -> Streams:
        """Check a RIC's request, and return what the BS sends in its step."""
        network = self._node.network
        member = self._node.member
        lease = await self._leases.at(message.step.claim)
        request = wire.control_from_proto(message, lease.policy, network)
        if lease.number in self._hosted:
            station, sizes = self._hosted[lease.number]
        elif _has_all_csi(request):
            station = TimelineStation(lease.setup, member.bs)
            sizes = CsiSizes(own_ues=0, scheduled_ues=())
        else:
            raise Transient("it has restarted, and lacks its covariances")
        parts = lease.setup.method(lease.policy).parts[member.operator]
        if request.own:
            check_tuning(request.own.tuning, parts)
        sizes = CsiValidator(network, member.bs, parts.estimator).check_step(request, sizes)
        self._hosted[lease.number] = _HostedStation(station, sizes)
        try:
            return await asyncio.to_thread(station.transmit, request)
        except Exception:
            self._hosted.pop(lease.number, None)  # it may have kept CSI of other sizes than these
            raise
