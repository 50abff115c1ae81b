"""Clients of the oracle, a RIC and a precoder, for epochs and for the timeline alike.

A peer decides by the caller's certificate which of these calls it answers.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Generic, TypeVar

import grpc
import numpy as np

from fiveshades import wire
from fiveshades.assembly import precoder_name, ric_name
from fiveshades.basics import Bools, Complexes, InputError, Ints, Reals
from fiveshades.model.estimation import ReducedCsi
from fiveshades.model.incumbents import IncumbentGainMap
from fiveshades.model.precoding import Beams, choice_table
from fiveshades.model.radio import Downlink, LinkReports, Pilots, Reports, Schedule, Transmissions
from fiveshades.model.timeline import Payload, StepContext
from fiveshades.model.tuned import ProbeRequest
from fiveshades.runtime.node import Node
from fiveshades.wire.v1 import timeline_pb2
from fiveshades.wire.v1.broker_pb2 import Epoch
from fiveshades.wire.v1.incumbents_pb2 import IncumbentsRequest
from fiveshades.wire.v1.oracle_pb2 import (
    DropRequest,
    DropResponse,
    LinksRequest,
    LinksResponse,
    ReportsRequest,
)
from fiveshades.wire.v1.oracle_pb2_grpc import OracleStub
from fiveshades.wire.v1.precoder_pb2 import BeamsRequest, ConfigureRequest, ConfigureResponse
from fiveshades.wire.v1.precoder_pb2_grpc import PrecoderStub
from fiveshades.wire.v1.ric_pb2 import ScheduleRequest
from fiveshades.wire.v1.ric_pb2_grpc import RicStub

Stub = TypeVar("Stub")
Request = TypeVar("Request")
Response = TypeVar("Response")


class _PeerClient(Generic[Stub]):
    """The calls to one peer, wherever that runs at the time."""

    def __init__(
        self, node: Node, name: str, make_stub: Callable[[grpc.aio.Channel], Stub]
    ) -> None:
        self._node = node
        self._name = name
        self._make_stub = make_stub

    @property
    def _stub(self) -> Stub:
        """Return a stub on the current connection, which is a new one after the peer's restart."""
        return self._make_stub(self._node.peers.channel(self._name))

    async def _call(
        self, method: "grpc.aio.UnaryUnaryMultiCallable[Request, Response]", request: Request
    ) -> Response:
        return await self._node.peers.call(self._name, method, request)


def _links_request(epoch: Epoch, bs: int, pilots: Pilots | None = None) -> LinksRequest:
    request = LinksRequest(epoch=epoch.number, seed=epoch.seed, turnover=epoch.turnover, bs=bs)
    if pilots:
        request.past, request.split_band = pilots
    return request


def _sounding_request(
    lease: int, step: int, bs: int, serves: Bools, split_band: bool
) -> timeline_pb2.HearRequest:
    return timeline_pb2.HearRequest(
        step=timeline_pb2.Step(claim=lease, step=step),
        bs=bs,
        serves=wire.subset_to_proto(serves),
        split_band=split_band,
    )


class OracleClient(_PeerClient[OracleStub]):
    """A RIC's or the evaluator's client of the oracle. A RIC learns only of its own UEs."""

    def __init__(self, node: Node) -> None:
        super().__init__(node, "oracle", OracleStub)

    async def drop(self, epoch: Epoch) -> DropResponse:
        """Return the UEs of an epoch's drop."""
        request = DropRequest(epoch=epoch.number, seed=epoch.seed, turnover=epoch.turnover)
        return await self._call(self._stub.GetDrop, request)

    async def soundings(
        self, epoch: Epoch, bs: int, pilots: Pilots, *, reduced: bool = False
    ) -> LinksResponse:
        """Return a RIC's estimates of its UEs at a BS, or with `reduced` their sketch."""
        request = _links_request(epoch, bs, pilots)
        request.reduced = reduced
        return await self._call(self._stub.GetSoundings, request)

    async def reports(self, epoch: Epoch, operator: int, split_band: bool) -> Reports:
        """Return the reports of an operator's UEs on an epoch's drop."""
        drop = DropRequest(epoch=epoch.number, seed=epoch.seed, turnover=epoch.turnover)
        return await self._reports(
            ReportsRequest(drop=drop, operator=operator, split_band=split_band)
        )

    async def report(self, lease: int, step: int, serving_bs: Ints, split_band: bool) -> Reports:
        """Return the reports that go with a step's sounding, of the UEs of one operator's BSs."""
        request = ReportsRequest(
            step=timeline_pb2.Step(claim=lease, step=step),
            operator=int(self._node.network.operator[serving_bs[0]]),
            split_band=split_band,
            serving_bs=serving_bs.tolist(),
        )
        return await self._reports(request)

    async def _reports(self, request: ReportsRequest) -> Reports:
        reports = wire.reports_from_proto(await self._call(self._stub.GetReports, request))
        assert reports is not None  # every operator has a UE
        return reports

    async def probe(self, epoch: Epoch, probe: ProbeRequest) -> LinkReports:
        """Send a RIC's trial beams of one round, and return its UEs' reports: [zone, turn, ue]."""
        request = wire.probe_to_proto(epoch.number, probe)
        return wire.link_reports_from_proto(await self._call(self._stub.Probe, request))

    async def downlink(self, epoch: Epoch, bs: int) -> Downlink:
        """Return the true channels from a BS, in the form that the scenario's engine takes."""
        request = _links_request(epoch, bs)
        request.reduced = self._node.network.has_sketches
        links = await self._call(self._stub.GetChannels, request)
        if links.HasField("factored"):
            return wire.factored_from_proto(links.factored)
        return wire.array_from_proto(links.channel)

    async def auditor_soundings(self, epoch: Epoch, bs: int, pilots: Pilots) -> Complexes:
        """Return the auditor's own estimates of all UEs at a BS: [ue, prb, antenna]."""
        request = _links_request(epoch, bs, pilots)
        request.overheard = True
        links = await self._call(self._stub.GetChannels, request)
        return wire.array_from_proto(links.channel)

    async def gain_maps(self, bs: int) -> list[IncumbentGainMap]:
        """Return a BS's gain map toward each of the scenario's incumbents."""
        if not self._node.options.scenario.incumbents:
            return []
        answer = await self._call(self._stub.GetSights, IncumbentsRequest(bs=bs))
        return [wire.gain_map_from_proto(gain_map) for gain_map in answer.sights]

    async def incumbent_channels(self, seed: int, bs: int) -> list[Complexes]:
        """Return the true channel from a BS to each of the scenario's incumbents."""
        if not self._node.options.scenario.incumbents:
            return []
        request = IncumbentsRequest(bs=bs, seed=seed)
        answer = await self._call(self._stub.GetIncumbentChannels, request)
        return [wire.array_from_proto(channel) for channel in answer.channels]

    async def locate(self, lease: int, step: int = 0) -> DropResponse:
        """Return the timeline's UEs, and to the evaluator their positions in a step."""
        return await self._call(self._stub.Locate, timeline_pb2.Step(claim=lease, step=step))

    async def sound(
        self, lease: int, step: int, bs: int, serves: Bools, split_band: bool
    ) -> ReducedCsi:
        """Return a RIC's sounding of its UEs at a BS in a step."""
        request = _sounding_request(lease, step, bs, serves, split_band)
        sketch = await self._call(self._stub.Hear, request)
        return ReducedCsi(wire.sketch_from_proto(sketch).pairs)

    async def auditor_sound(
        self, lease: int, step: int, bs: int, operator: int, serves: Bools, split_band: bool
    ) -> ReducedCsi:
        """Return an operator's sounding in a step as the auditor receives it."""
        sounding = _sounding_request(lease, step, bs, serves, split_band)
        request = timeline_pb2.OverhearRequest(sounding=sounding, operator=operator)
        sketch = await self._call(self._stub.Overhear, request)
        return ReducedCsi(wire.sketch_from_proto(sketch).pairs)

    async def reported_gains(self, lease: int, step: int) -> Reals:
        """Return the gains that a RIC's UEs report of its BSs in a step: [ue, own BS]."""
        answer = await self._call(self._stub.GetGains, timeline_pb2.Step(claim=lease, step=step))
        stations = self._node.network.stations_of(self._node.member.operator)
        return np.reshape(answer.gains, (-1, len(stations)))

    async def fields(
        self, lease: int, step: int, ues: Ints, beams_by_bs: Mapping[int, Complexes]
    ) -> Complexes:
        """Return the read-only fields of beams in a step: [stream, ue, UE antenna, prb]."""
        request = timeline_pb2.RadiateRequest(
            step=timeline_pb2.Step(claim=lease, step=step),
            ues=ues.tolist(),
            streams=[
                timeline_pb2.Streams(bs=bs, beams=wire.array_to_proto(beams))
                for bs, beams in beams_by_bs.items()
            ],
        )
        return wire.array_from_proto(await self._call(self._stub.Radiate, request))


class RicClient(_PeerClient[RicStub]):
    """The evaluator's client of one operator's RIC."""

    def __init__(self, node: Node, operator: int) -> None:
        super().__init__(node, ric_name(node.network.operator_names[operator]), RicStub)

    async def schedule(self, epoch: Epoch) -> Schedule:
        """Return the operator's schedule, once the RIC has configured its precoders."""
        answer = await self._call(self._stub.GetSchedule, ScheduleRequest(epoch=epoch.number))
        schedule = wire.schedule_from_proto(answer.schedule)
        return replace(
            schedule,
            min_service=answer.min_service if answer.HasField("min_service") else None,
            proven_gap=answer.proven_gap if answer.HasField("proven_gap") else None,
            alone_mbps=answer.alone_mbps if answer.HasField("alone_mbps") else None,
            shared_mbps=answer.shared_mbps if answer.HasField("shared_mbps") else None,
        )

    async def restore(self, lease: int, archive: bytes) -> None:
        """Let the RIC begin a lease from its checkpoint, which is a NumPy archive."""
        await self._call(self._stub.Restore, timeline_pb2.Memory(claim=lease, archive=archive))

    async def checkpoint(self, lease: int) -> bytes:
        """Return the RIC's state between two steps, as a NumPy archive."""
        return (await self._call(self._stub.Remember, timeline_pb2.Step(claim=lease))).archive

    async def resend(self, lease: int, context: StepContext) -> None:
        """Let the RIC send again the messages that were on their way or in use in a step."""
        await self._call(self._stub.Resend, wire.step_to_proto(lease, context))

    async def decide(
        self, lease: int, context: StepContext, has_data: Bools
    ) -> tuple[Ints, Payload]:
        """Return each UE's BS in a step, and the bytes that the RIC sent to other operators."""
        request = timeline_pb2.DecideRequest(
            step=wire.step_to_proto(lease, context), waiting=wire.subset_to_proto(has_data)
        )
        answer = await self._call(self._stub.Decide, request)
        queue_bytes = answer.sent_bytes - answer.sounding_bytes - answer.plan_bytes
        payload = Payload(answer.sounding_bytes, answer.plan_bytes, queue_bytes)
        return np.array(answer.serving_bs), payload

    async def learn(self, lease: int, context: StepContext, reports: LinkReports) -> None:
        """Hand the RIC its UEs' reports on a step's streams."""
        request = timeline_pb2.Feedback(
            step=wire.step_to_proto(lease, context), reports=wire.link_reports_to_proto(reports)
        )
        await self._call(self._stub.Learn, request)

    async def transmit(self, lease: int, context: StepContext) -> timeline_pb2.AllStreams:
        """Return what the operator's BSs send in a step."""
        return await self._call(self._stub.Transmit, wire.step_to_proto(lease, context))


class PrecoderClient(_PeerClient[PrecoderStub]):
    """A RIC's or the evaluator's client of one BS's precoder."""

    def __init__(self, node: Node, bs: int) -> None:
        super().__init__(node, precoder_name(node.network.bs_names[bs]), PrecoderStub)

    async def configure(self, request: ConfigureRequest) -> ConfigureResponse:
        """Hand the precoder its CSI for an epoch."""
        return await self._call(self._stub.Configure, request)

    async def beams(self, epoch: Epoch, allocations: Ints, served: Transmissions) -> Beams:
        """Return the beams for some allocations. `served` has one stream for each of their UEs.

        The allocations are rows of patterns, as `BaseStation.beams_for_patterns` takes them.
        """
        request = BeamsRequest(epoch=epoch.number, cases=allocations.ravel().tolist())
        batches = await self._node.peers.collect(self._name, self._stub.FormBeams, request)
        ranks = [rank for batch in batches for rank in batch.ranks] or [1] * len(served)
        most = self._node.network.ue_streams
        if len(ranks) != len(served) or not all(1 <= rank <= most for rank in ranks):
            raise InputError(f"{self._name} must give each UE that it serves 1 to {most} streams.")
        return Beams(
            served.with_ranks(np.array(ranks, dtype=int)),
            np.concatenate([wire.array_from_proto(batch.beams) for batch in batches]),
            np.concatenate([choice_table(batch.choices) for batch in batches]),
            wire.protection_from_proto([batch.restraint for batch in batches]),
        )

    async def transmit(self, request: timeline_pb2.Command) -> timeline_pb2.Streams:
        """Return what the BS sends in one step of the timeline."""
        return await self._call(self._stub.Transmit, request)
