"""The oracle's calls in simulated time."""

import asyncio
import gc
from typing import TYPE_CHECKING

import numpy as np

from fiveshades import wire
from fiveshades.basics import InputError
from fiveshades.model.estimation import Sketch
from fiveshades.oracle.cache import needs_nearby
from fiveshades.oracle.on_air import time_varying_channel
from fiveshades.oracle.sources import Source, open_source
from fiveshades.runtime import WAIT_S, Claims, Context, Node, NotReady
from fiveshades.scenario import Scenario, timed
from fiveshades.wire.v1 import oracle_pb2_grpc, types_pb2
from fiveshades.wire.v1 import timeline_pb2 as pb
from fiveshades.wire.v1.oracle_pb2 import DropResponse

if TYPE_CHECKING:
    from fiveshades.oracle.moving import TimeVaryingChannel


class SteppingOracle(oracle_pb2_grpc.OracleServicer):
    """It holds one timeline's world, which outlasts the claims on it."""

    def __init__(self, node: Node, source: Source) -> None:
        self._node, self._source, self._claims = node, source, Claims(node)
        self._made: tuple[object, asyncio.Task[TimeVaryingChannel]] | None = None

    async def forget_ended_timelines(self) -> None:
        """Free the world when the testbed no longer has a timeline."""
        node = self._node
        while True:
            await node.changed.until(
                lambda: self._made and not node.directive.timeline.request_json
            )
            self._made = None
            await asyncio.to_thread(gc.collect)

    def _make(self, scenario: Scenario, seed: int) -> "TimeVaryingChannel":
        # A world's caches refer back to it, and its arrays are too few to set off a collection.
        gc.collect()
        lacks_paths = needs_nearby(timed(scenario)) > needs_nearby(self._node.options.scenario)
        return time_varying_channel(
            scenario, open_source(timed(scenario)) if lacks_paths else self._source, seed
        )

    async def _air(self, step: pb.Step) -> "TimeVaryingChannel":
        """Moving UEs may need a trace first, which takes longer than a call may."""
        scenario, setup, _ = await self._claims.at(step.claim)
        if self._made is None or self._made[0] != (scenario, setup.seed):
            making = asyncio.to_thread(self._make, scenario, setup.seed)
            self._made = (scenario, setup.seed), asyncio.create_task(making)
        if (
            not (task := self._made[1]).done()
            and not (await asyncio.wait([task], timeout=WAIT_S))[0]
        ):
            raise NotReady("the UEs' paths are being traced")
        if task.exception():
            self._made = None
        return task.result()

    async def Locate(self, request: pb.Step, context: Context) -> DropResponse:
        caller, air = self._node.caller(context, "ric", "evaluator"), await self._air(request)
        if caller.role == "ric":
            own = air.drop.ues_of(self._node.network, caller.operator)
            return DropResponse(
                serving_bs=air.drop.serving_bs[own].tolist(),
                speed_mps=air.drop.speeds_mps(own).tolist(),
            )
        return DropResponse(
            serving_bs=air.drop.serving_bs.tolist(),
            position_m=(await asyncio.to_thread(air.positions_m, request.step)).ravel().tolist(),
            ids=air.drop.ids.tolist(),
            speed_mps=air.drop.speeds_mps(slice(None)).tolist(),
            warnings=air.drop.warnings,
        )

    async def _sounding(
        self, request: pb.HearRequest, operator: int, *, overheard: bool
    ) -> types_pb2.Sketch:
        network = self._node.network
        channel = await self._air(request.step)
        serves = wire.subset_from_proto(request.serves)
        ues = channel.drop.ues_of(network, operator)
        fits = operator in network.operators and len(serves) == ues.stop - ues.start
        if request.bs >= len(network.bs_names) or not fits:
            raise InputError("Name a BS of the scenario, and give `serves` a bit for each own UE.")
        sound = channel.overhear if overheard else channel.sound
        csi = await asyncio.to_thread(
            sound, request.step.step, request.bs, operator, serves, request.split_band
        )
        return wire.sketch_to_proto(Sketch.of_rows(csi.pairs))

    async def Hear(self, request: pb.HearRequest, context: Context) -> types_pb2.Sketch:
        operator = self._node.caller(context, "ric").operator
        return await self._sounding(request, operator, overheard=False)

    async def Overhear(self, request: pb.OverhearRequest, context: Context) -> types_pb2.Sketch:
        self._node.caller(context, "evaluator")
        return await self._sounding(request.sounding, request.operator, overheard=True)

    async def GetGains(self, request: pb.Step, context: Context) -> pb.Gains:
        operator, air = self._node.caller(context, "ric").operator, await self._air(request)
        gains = await asyncio.to_thread(air.gains, request.step, operator)
        return pb.Gains(gains=gains.ravel().tolist())

    async def Radiate(self, request: pb.RadiateRequest, context: Context) -> types_pb2.ComplexArray:
        self._node.caller(context, "evaluator")
        air, ues = await self._air(request.step), np.array(request.ues, dtype=int)
        beams = {own.bs: wire.array_from_proto(own.beams) for own in request.streams}
        return wire.array_to_proto(
            await asyncio.to_thread(air.fields, request.step.step, ues, beams)
        )
