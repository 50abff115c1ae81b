"""The oracle's gRPC service: true channels for the evaluator, and noisy soundings for operators."""

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import TypeVar

from fiveshades.basics import InputError, Ints, machine_cores
from fiveshades.model.radio import Pilots
from fiveshades.oracle.incumbents import IncumbentLinks
from fiveshades.oracle.pool import Pool
from fiveshades.oracle.service.probe_handler import ProbeHandler
from fiveshades.oracle.service.reduced import ReducedChannels
from fiveshades.oracle.service.timeline_handler import OracleTimelineHandler
from fiveshades.oracle.sources import Source, make_drop_generator, open_source
from fiveshades.runtime import WAIT_S, Context, Node, Refused, ServiceOptions, Superseded
from fiveshades.scenario import digest
from fiveshades.wire import (
    array_to_proto,
    factored_to_proto,
    gain_map_to_proto,
    link_reports_to_proto,
    reports_to_proto,
    sketch_to_proto,
)
from fiveshades.wire.v1 import oracle_pb2_grpc, timeline_pb2, types_pb2
from fiveshades.wire.v1.incumbents_pb2 import IncumbentChannels, IncumbentsRequest, Sights
from fiveshades.wire.v1.oracle_pb2 import (
    DropRequest,
    DropResponse,
    LinksRequest,
    LinksResponse,
    Neighbourhood,
    ReportsRequest,
    TrialBeams,
)

Result = TypeVar("Result")


class OracleService(oracle_pb2_grpc.OracleServicer):
    """The oracle's servicer. It makes channels from the seed, so a restart loses nothing."""

    def __init__(self, node: Node, source: Source, timeline: OracleTimelineHandler) -> None:
        self._node = node
        self._timeline = timeline
        self.probes = ProbeHandler(node)
        scenario = node.options.scenario
        drop_generator = make_drop_generator(scenario, source)

        @lru_cache(maxsize=1)
        def channels_of(seed: int, turnover: int) -> ReducedChannels:
            return ReducedChannels(drop_generator.drop(seed, turnover))

        self._channels_of = channels_of
        incumbent_pools = source.incumbents if isinstance(source, Pool) else ()
        self._incumbent_links = IncumbentLinks(scenario, node.network, incumbent_pools)
        self._threads = ThreadPoolExecutor(machine_cores())  # more would only fight for the GIL

    async def Locate(self, request: timeline_pb2.Step, context: Context) -> DropResponse:
        """Return the UEs in a step. A RIC gets only its operator's, and no positions."""
        caller = self._node.caller(context, "ric", "evaluator")
        operator = caller.operator if caller.role == "ric" else None
        return await self._timeline.locate(request, operator)

    async def Hear(self, request: timeline_pb2.HearRequest, context: Context) -> types_pb2.Sketch:
        """Return to a RIC a step's sounding of its own UEs at a BS."""
        operator = self._node.caller(context, "ric").operator
        return await self._timeline.sounding(request, operator, for_auditor=False)

    async def Overhear(
        self, request: timeline_pb2.OverhearRequest, context: Context
    ) -> types_pb2.Sketch:
        """Return to the evaluator any operator's sounding, as the auditor receives it."""
        self._node.caller(context, "evaluator")
        return await self._timeline.sounding(request.sounding, request.operator, for_auditor=True)

    async def GetGains(self, request: timeline_pb2.Step, context: Context) -> timeline_pb2.Gains:
        """Return to a RIC the gains that its UEs report of its BSs."""
        return await self._timeline.gains(request, self._node.caller(context, "ric").operator)

    async def Radiate(
        self, request: timeline_pb2.RadiateRequest, context: Context
    ) -> types_pb2.ComplexArray:
        """Return to the evaluator the true fields of a step's beams at some UEs."""
        self._node.caller(context, "evaluator")
        return await self._timeline.fields(request)

    async def GetDrop(self, request: DropRequest, context: Context) -> DropResponse:
        """Return the drop's UEs. A RIC gets only its operator's, and no positions."""
        caller = self._node.caller(context, "ric", "evaluator")
        drop = (await self._current_channels(request)).channels.drop
        if caller.role == "ric":
            ues = drop.ues_of(self._node.network, caller.operator)
            return DropResponse(
                epoch=request.epoch,
                serving_bs=drop.serving_bs[ues].tolist(),
                ids=drop.ids[ues].tolist(),
                speed_mps=drop.speeds_mps(ues).tolist(),
                known=_neighbourhoods(drop.known_among(ues) or ()),
            )
        return DropResponse(
            epoch=request.epoch,
            serving_bs=drop.serving_bs.tolist(),
            position_m=drop.position_m.ravel().tolist(),
            ids=drop.ids.tolist(),
            warnings=drop.warnings,
            speed_mps=drop.speeds_mps(slice(None)).tolist(),
            known=_neighbourhoods(drop.reach.known if drop.reach else ()),
            far_w=drop.reach.far_w.ravel().tolist() if drop.reach else (),
        )

    async def GetSoundings(self, request: LinksRequest, context: Context) -> LinksResponse:
        """Return to a RIC the noisy estimates of its own UEs' links to one BS, or their sketch."""
        operator = self._node.caller(context, "ric").operator
        reduced = await self._current_channels(request)
        pilots = self._pilots(request)
        network = self._node.network
        if request.reduced:
            sounding = await self._in_thread(reduced.sounding, request.bs, pilots)
            sketch, directions = sounding[operator]
            response = LinksResponse(epoch=request.epoch, sketch=sketch_to_proto(sketch))
            if directions is not None:
                response.directions = directions.astype("<c16").tobytes()
            return response
        ues = reduced.channels.drop.ues_of(network, operator)
        estimate = await self._in_thread(reduced.channels.sounding, request.bs, ues, pilots)
        return LinksResponse(epoch=request.epoch, channel=array_to_proto(estimate))

    async def GetChannels(self, request: LinksRequest, context: Context) -> LinksResponse:
        """Return to the evaluator a BS's true downlink, its uplink, or the auditor's sounding."""
        self._node.caller(context, "evaluator")
        reduced = await self._current_channels(request)
        pilots = self._pilots(request)
        channels = reduced.channels
        if request.overheard:
            links = await self._in_thread(channels.overheard, request.bs, pilots)
        elif request.uplink:
            links = await self._in_thread(channels.uplink, request.bs, slice(None), pilots)
        elif request.reduced:
            downlink = await self._in_thread(reduced.downlink, request.bs)
            return LinksResponse(epoch=request.epoch, factored=factored_to_proto(downlink))
        else:
            links = await self._in_thread(channels.true, request.bs, slice(None))
        return LinksResponse(epoch=request.epoch, channel=array_to_proto(links))

    async def GetReports(self, request: ReportsRequest, context: Context) -> types_pb2.Reports:
        """Return the reports of one operator's UEs, to its own RIC or to the evaluator."""
        caller = self._node.caller(context, "ric", "evaluator")
        operator = request.operator
        if caller.role == "ric" and operator != caller.operator:
            raise Refused("An operator gets the reports of its own UEs only.")
        if operator not in self._node.network.operators:
            raise InputError(f"There is no operator {operator}: they are numbered from 0.")
        if request.HasField("step"):
            reports = await self._timeline.reports(request)
        else:
            reduced = await self._current_channels(request.drop)
            reports = await self._in_thread(reduced.reports, operator, request.split_band)
        return reports_to_proto(reports) or types_pb2.Reports()

    async def Probe(self, request: TrialBeams, context: Context) -> types_pb2.LinkReports:
        """Return to a RIC its UEs' reports on all operators' trial beams of one round."""
        operator = self._node.caller(context, "ric").operator
        epoch = await self._node.at_epoch(request.epoch)
        channels = self._channels_of(epoch.seed, epoch.turnover).probed
        return link_reports_to_proto(await self.probes.reports(epoch, channels, operator, request))

    async def GetSights(self, request: IncumbentsRequest, context: Context) -> Sights:
        """Return a BS's gain maps toward the incumbents, to its own RIC or to the evaluator."""
        caller = self._node.caller(context, "ric", "evaluator")
        self._check_bs(request.bs)
        if caller.role == "ric" and self._node.network.operator[request.bs] != caller.operator:
            raise Refused("An operator has the map of its own BSs only.")
        gain_maps = await self._in_thread(self._incumbent_links.gain_maps, request.bs)
        return Sights(sights=map(gain_map_to_proto, gain_maps))

    async def GetIncumbentChannels(
        self, request: IncumbentsRequest, context: Context
    ) -> IncumbentChannels:
        """Return to the evaluator a BS's true channels to the incumbents."""
        self._node.caller(context, "evaluator")
        self._check_bs(request.bs)
        channels = await self._in_thread(self._incumbent_links.channels, request.seed, request.bs)
        return IncumbentChannels(channels=map(array_to_proto, channels))

    async def _in_thread(self, work: Callable[..., Result], *arguments: object) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)

    async def _current_channels(self, request: DropRequest | LinksRequest) -> ReducedChannels:
        """Wait for the request's epoch, and return its drop's channels if that drop is current."""
        node = self._node
        await node.changed.until(lambda: node.epoch.number >= request.epoch, WAIT_S)
        epoch = node.epoch
        if not epoch.number or (request.seed, request.turnover) != (epoch.seed, epoch.turnover):
            raise Superseded("that is not the current drop")
        if isinstance(request, LinksRequest):
            self._check_bs(request.bs)
        return self._channels_of(request.seed, request.turnover)

    def _check_bs(self, bs: int) -> None:
        if bs >= len(self._node.network.bs_names):
            raise InputError(f"There is no BS {bs}: they are numbered from 0.")

    def _pilots(self, request: LinksRequest) -> Pilots:
        """Return the sounding that a request names, which must be one that operators keep."""
        kept = self._node.network.history
        if request.past >= kept:
            raise InputError(f"An operator keeps {kept} soundings: `past` must be less than that.")
        return Pilots(request.past, request.split_band)


def _neighbourhoods(known_by_bs: Iterable[Ints]) -> list[Neighbourhood]:
    return [Neighbourhood(ues=ues.tolist()) for ues in known_by_bs]


async def serve(name: str, options: ServiceOptions) -> None:
    """Run the oracle until cancelled. It joins once it has its paths, traced here if need be."""
    node = Node(name, options)
    task = asyncio.current_task()
    logged_tenths = set()

    def progress(done: int, total: int) -> None:
        if task is not None and task.cancelling():
            raise InterruptedError  # ends the tracer, which a cancelled thread would wait for
        tenth = 10 * done // total
        if tenth not in logged_tenths:
            logged_tenths.add(tenth)
            node.log.info("traced %d of %d links", done, total)

    source = await asyncio.to_thread(open_source, options.scenario, progress)
    # Apart from an epoch's rounds, the source is the oracle's only state. So a restart with the
    # same one is the same instance.
    node.rounds_instance = node.instance
    node.instance = digest([source.settings, source.provenance])
    timeline = OracleTimelineHandler(node, source)
    oracle = OracleService(node, source, timeline)
    register = partial(oracle_pb2_grpc.add_OracleServicer_to_server, oracle)
    await node.run(register, timeline.forget_ended_timelines, oracle.probes.forget_ended_epochs)
