"""The oracle's gRPC methods in simulated time."""

import asyncio
import gc
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fiveshades import wire
from fiveshades.assembly import timed
from fiveshades.basics import InputError
from fiveshades.model.estimation import Sketch
from fiveshades.model.radio import Reports
from fiveshades.oracle.cache import needs_path_changes
from fiveshades.oracle.sources import Source, open_source
from fiveshades.oracle.time_varying import time_varying_channel
from fiveshades.runtime import WAIT_S, Leases, Node, NotReady
from fiveshades.scenario import Scenario
from fiveshades.wire.v1 import timeline_pb2 as pb
from fiveshades.wire.v1 import types_pb2
from fiveshades.wire.v1.oracle_pb2 import DropResponse, ReportsRequest

if TYPE_CHECKING:
    from fiveshades.oracle.moving import TimeVaryingChannel


class _TimelineChannel(NamedTuple):
    """One timeline's channel, as the task that makes it, and what it is made from."""

    scenario: Scenario
    seed: int
    task: "asyncio.Task[TimeVaryingChannel]"


class OracleTimelineHandler:
    """The oracle's work for the timeline. It holds one channel, which outlasts the leases.

    A lease is the evaluator's permission to take steps: see `runtime.leases`.
    """

    def __init__(self, node: Node, source: Source) -> None:
        self._node = node
        self._source = source
        self._leases = Leases(node)
        self._held: _TimelineChannel | None = None

    async def forget_ended_timelines(self) -> None:
        """Free the channel whenever the testbed no longer has a timeline, until cancelled."""
        node = self._node
        while True:
            await node.changed.until(
                lambda: self._held and not node.directive.timeline.request_json
            )
            self._held = None
            await asyncio.to_thread(gc.collect)

    def _make_channel(self, scenario: Scenario, seed: int) -> "TimeVaryingChannel":
        # The previous channel is in a reference cycle with its caches, and has too few objects to
        # trigger Python's garbage collector.
        gc.collect()
        # True if the timeline's UEs need path changes, and the oracle's own scenario does not.
        lacks_paths = needs_path_changes(timed(scenario)) > needs_path_changes(
            self._node.options.scenario
        )
        source = open_source(timed(scenario)) if lacks_paths else self._source
        return time_varying_channel(scenario, source, seed)

    async def _channel_for(self, step: pb.Step) -> "TimeVaryingChannel":
        """Return the channel of a step's lease.

        Moving UEs may need a trace first, which takes longer than a call may. Until that is done,
        this raises `NotReady`, and the caller asks again.
        """
        lease = await self._leases.at(step.claim)
        scenario = lease.scenario
        seed = lease.setup.seed
        if self._held is None or (self._held.scenario, self._held.seed) != (scenario, seed):
            making = asyncio.to_thread(self._make_channel, scenario, seed)
            self._held = _TimelineChannel(scenario, seed, asyncio.create_task(making))
        task = self._held.task
        if not task.done():
            await asyncio.wait([task], timeout=WAIT_S)
        if not task.done():
            raise NotReady("the UEs' paths are being traced")
        if task.exception():
            self._held = None
        return task.result()

    async def locate(self, request: pb.Step, operator: int | None) -> DropResponse:
        """Return the UEs in a step. With an operator, only its own, and no positions."""
        channel = await self._channel_for(request)
        drop = channel.drop
        if operator is not None:
            ues = drop.ues_of(self._node.network, operator)
            return DropResponse(
                serving_bs=drop.serving_bs[ues].tolist(), speed_mps=drop.speeds_mps(ues).tolist()
            )
        position_m = await asyncio.to_thread(channel.positions_m, request.step)
        return DropResponse(
            serving_bs=drop.serving_bs.tolist(),
            position_m=position_m.ravel().tolist(),
            ids=drop.ids.tolist(),
            speed_mps=drop.speeds_mps(slice(None)).tolist(),
            warnings=drop.warnings,
        )

    async def sounding(
        self, request: pb.HearRequest, operator: int, *, for_auditor: bool
    ) -> types_pb2.Sketch:
        """Return an operator's sounding at a BS. The auditor's has noise of its own."""
        network = self._node.network
        channel = await self._channel_for(request.step)
        serves = wire.subset_from_proto(request.serves)
        ues = channel.drop.ues_of(network, operator)
        fits = operator in network.operators and len(serves) == ues.stop - ues.start
        if request.bs >= len(network.bs_names) or not fits:
            raise InputError("Name a BS of the scenario, and give `serves` a bit for each own UE.")
        sound = channel.overhear if for_auditor else channel.sound
        csi = await asyncio.to_thread(
            sound, request.step.step, request.bs, operator, serves, request.split_band
        )
        return wire.sketch_to_proto(Sketch.of_rows(csi.pairs))

    async def reports(self, request: ReportsRequest) -> Reports:
        """Return the reports of an operator's UEs, each on the BS that the request names."""
        network = self._node.network
        channel = await self._channel_for(request.step)
        ues = channel.drop.ues_of(network, request.operator)
        are_own = set(request.serving_bs) <= set(network.stations_of(request.operator))
        if len(request.serving_bs) != ues.stop - ues.start or not are_own:
            raise InputError("Give `serving_bs` one of the operator's BSs for each of its UEs.")
        serving_bs = np.array(request.serving_bs)
        return await asyncio.to_thread(
            channel.report, request.step.step, serving_bs, request.split_band
        )

    async def gains(self, request: pb.Step, operator: int) -> pb.Gains:
        """Return the gains that an operator's UEs report of its BSs."""
        channel = await self._channel_for(request)
        gains = await asyncio.to_thread(channel.gains, request.step, operator)
        return pb.Gains(gains=gains.ravel().tolist())

    async def fields(self, request: pb.RadiateRequest) -> types_pb2.ComplexArray:
        """Return the true fields of a step's beams at some UEs."""
        channel = await self._channel_for(request.step)
        ues = np.array(request.ues, dtype=int)
        beams = {streams.bs: wire.array_from_proto(streams.beams) for streams in request.streams}
        fields = await asyncio.to_thread(channel.fields, request.step.step, ues, beams)
        return wire.array_to_proto(fields)
