"""The oracle's gRPC service: truth for the evaluator, and noisy soundings for operators."""

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import TypeVar

from fiveshades.basics import InputError, Ints, machine_cores
from fiveshades.model.radio import Pilots
from fiveshades.oracle.incumbents import Surroundings
from fiveshades.oracle.pool import Pool
from fiveshades.oracle.service.reduced import Reduced
from fiveshades.oracle.service.stepping import SteppingOracle
from fiveshades.oracle.sources import Source, make_drop_generator, open_source
from fiveshades.runtime import WAIT_S, Context, Node, Options, Refused, Superseded
from fiveshades.scenario import digest
from fiveshades.wire import array_to_proto, factored_to_proto, sight_to_proto, sketch_to_proto
from fiveshades.wire.v1 import oracle_pb2_grpc
from fiveshades.wire.v1.incumbents_pb2 import IncumbentChannels, IncumbentsRequest, Sights
from fiveshades.wire.v1.oracle_pb2 import (
    DropRequest,
    DropResponse,
    LinksRequest,
    LinksResponse,
    Neighbourhood,
)

R = TypeVar("R")


class Oracle(SteppingOracle):
    """Channels are made on demand from the seed, so a restart loses nothing."""

    def __init__(self, node: Node, source: Source) -> None:
        super().__init__(node, source)
        world = make_drop_generator(node.options.scenario, source)
        self._drop = lru_cache(maxsize=1)(lambda *which: Reduced(world.drop(*which)))
        pools = source.incumbents if isinstance(source, Pool) else ()
        self._surroundings = Surroundings(node.options.scenario, node.network, pools)
        self._threads = ThreadPoolExecutor(machine_cores())  # more would only fight for the GIL

    async def _in_thread(self, work: Callable[..., R], *arguments: object) -> R:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)

    async def _asked(self, request: DropRequest | LinksRequest) -> Reduced:
        node = self._node
        await node.changed.until(lambda: node.epoch.number >= request.epoch, WAIT_S)
        asked = request.seed, request.turnover
        if not node.epoch.number or asked != (node.epoch.seed, node.epoch.turnover):
            raise Superseded("that is not the current drop")
        if isinstance(request, LinksRequest):
            self._check(request.bs)
        return self._drop(*asked)

    def _check(self, bs: int) -> None:
        if bs >= len(self._node.network.bs_names):
            raise InputError(f"There is no BS {bs}: they are numbered from 0.")

    def _pilots(self, request: LinksRequest) -> Pilots:
        if request.past >= (kept := self._node.network.history):
            raise InputError(f"An operator keeps {kept} soundings: `past` must be less than that.")
        return Pilots(request.past, request.split_band)

    async def GetDrop(self, request: DropRequest, context: Context) -> DropResponse:
        caller = self._node.caller(context, "ric", "evaluator")
        drop = (await self._asked(request)).channels.drop
        if caller.role == "ric":
            own = drop.ues_of(self._node.network, caller.operator)
            return DropResponse(
                epoch=request.epoch,
                serving_bs=drop.serving_bs[own].tolist(),
                ids=drop.ids[own].tolist(),
                speed_mps=drop.speeds_mps(own).tolist(),
                known=_neighbourhoods(drop.known_among(own) or ()),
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
        caller = self._node.caller(context, "ric")
        drop, pilots, network = (
            await self._asked(request),
            self._pilots(request),
            self._node.network,
        )
        if request.reduced:
            heard = await self._in_thread(drop.heard, request.bs, pilots)
            response = LinksResponse(
                epoch=request.epoch, sketch=sketch_to_proto(heard.sketches[caller.operator])
            )
            if network.operator[request.bs] == caller.operator:
                response.directions = heard.directions.astype("<c16").tobytes()
            return response
        own = drop.channels.drop.ues_of(network, caller.operator)
        estimate = await self._in_thread(drop.channels.sounding, request.bs, own, pilots)
        return LinksResponse(epoch=request.epoch, channel=array_to_proto(estimate))

    async def GetChannels(self, request: LinksRequest, context: Context) -> LinksResponse:
        self._node.caller(context, "evaluator")
        drop, pilots = await self._asked(request), self._pilots(request)
        if request.overheard:
            heard = await self._in_thread(drop.channels.overheard, request.bs, pilots)
            return LinksResponse(epoch=request.epoch, channel=array_to_proto(heard))
        if request.reduced and not request.uplink:
            downlink = await self._in_thread(drop.downlink, request.bs)
            return LinksResponse(epoch=request.epoch, factored=factored_to_proto(downlink))
        channels = drop.channels
        make = partial(channels.uplink, pilots=pilots) if request.uplink else channels.true
        channel = await self._in_thread(make, request.bs, slice(None))
        return LinksResponse(epoch=request.epoch, channel=array_to_proto(channel))

    async def GetSights(self, request: IncumbentsRequest, context: Context) -> Sights:
        caller = self._node.caller(context, "ric", "evaluator")
        self._check(request.bs)
        if caller.role == "ric" and self._node.network.operator[request.bs] != caller.operator:
            raise Refused("An operator has the map of its own BSs only.")
        sights = await self._in_thread(self._surroundings.sights, request.bs)
        return Sights(sights=map(sight_to_proto, sights))

    async def GetIncumbentChannels(
        self, request: IncumbentsRequest, context: Context
    ) -> IncumbentChannels:
        self._node.caller(context, "evaluator")
        self._check(request.bs)
        channels = await self._in_thread(self._surroundings.channels, request.seed, request.bs)
        return IncumbentChannels(channels=map(array_to_proto, channels))


def _neighbourhoods(known: Iterable[Ints]) -> list[Neighbourhood]:
    return [Neighbourhood(ues=ues.tolist()) for ues in known]


async def serve(name: str, options: Options) -> None:
    """Run the oracle until cancelled. It joins once it has its paths, traced here if need be."""
    node, task = Node(name, options), asyncio.current_task()
    tenths = set()

    def progress(done: int, total: int) -> None:
        if task is not None and task.cancelling():
            raise InterruptedError  # ends the tracer, which a cancelled thread would wait for
        if 10 * done // total not in tenths:
            tenths.add(10 * done // total)
            node.log.info("traced %d of %d links", done, total)

    source = await asyncio.to_thread(open_source, options.scenario, progress)
    node.instance = digest([source.settings, source.provenance])  # it has no other state
    oracle = Oracle(node, source)
    register = partial(oracle_pb2_grpc.add_OracleServicer_to_server, oracle)
    await node.run(register, oracle.forget_ended_timelines)
