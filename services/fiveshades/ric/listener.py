"""What a RIC hears of its UEs from the oracle, on one drop."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from fiveshades import wire
from fiveshades.basics import Complexes, Ints, Once
from fiveshades.model.estimation import CovarianceDenoiser, Eigenpairs, Sketch, Soundings
from fiveshades.model.radio import Pilots
from fiveshades.ric.broker_client import CALLS_AT_ONCE
from fiveshades.runtime import Node, for_each
from fiveshades.wire.v1.broker_pb2 import Epoch
from fiveshades.wire.v1.oracle_pb2 import DropRequest, DropResponse, LinksRequest, LinksResponse
from fiveshades.wire.v1.oracle_pb2_grpc import OracleStub


class Heard(NamedTuple):
    """Enough for a shade that discloses nothing, and after `finish` enough for any."""

    soundings: Soundings
    ids: Ints  # [ue]
    finish: Callable[[], Awaitable[None]]  # what a cancelled call has heard is kept


async def listen(node: Node, hearing: CovarianceDenoiser, epoch: Epoch) -> Heard:
    """In the form that the scenario's engine takes."""
    request = DropRequest(epoch=epoch.number, seed=epoch.seed, turnover=epoch.turnover)
    oracle = OracleStub(node.peers.channel("oracle"))
    drop = await node.peers.call("oracle", oracle.GetDrop, request)
    listener = _Listener(node, hearing, request, drop)
    return await (listener.sketched() if node.network.engine == "fast" else listener.whole())


class _Listener:
    """It holds nothing that it hears: in a cycle of references, that would outlast its drop."""

    def __init__(
        self, node: Node, hearing: CovarianceDenoiser, which: DropRequest, drop: DropResponse
    ) -> None:
        self._node, self._network, self._hearing, self._which = node, node.network, hearing, which
        self._pilots, self._ids = hearing.pilots(node.network), np.array(drop.ids)
        self._serving_bs, self._speed_mps = np.array(drop.serving_bs), np.array(drop.speed_mps)
        self._known = [np.array(known.ues, dtype=int) for known in drop.known] or None
        is_own = node.network.operator == node.member.operator
        self._own, self._foreign = (np.flatnonzero(some).tolist() for some in (is_own, ~is_own))

    async def _ask(self, bs: int, pilots: Pilots, *, reduced: bool = False) -> LinksResponse:
        which, peers = self._which, self._node.peers
        request = LinksRequest(epoch=which.epoch, seed=which.seed, turnover=which.turnover, bs=bs)
        request.reduced, (request.past, request.split_band) = reduced, pilots
        return await peers.call("oracle", OracleStub(peers.channel("oracle")).GetSoundings, request)

    async def _estimate(self, bs: int, pilots: Pilots) -> Complexes:
        return wire.array_from_proto((await self._ask(bs, pilots)).channel)

    def _eigenpairs(self, bs: int, estimates: Sequence[Complexes]) -> Eigenpairs:
        known = self._known[bs] if self._known else slice(None)
        cells, speed_mps = self._serving_bs[known], self._speed_mps[known]
        return self._hearing.eigenpairs(self._network, cells, bs, estimates, speed_mps)

    async def whole(self) -> Heard:
        """Of past soundings only the eigenpairs are kept."""
        latest, pairs = dict[int, Complexes](), dict[int, Callable[[], Eigenpairs]]()

        async def hear(stations: Sequence[int]) -> None:
            for bs in [bs for bs in stations if bs not in latest]:
                heard = [await self._estimate(bs, pilots) for pilots in self._pilots]
                newest, denoised = heard[0], cache(partial(self._eigenpairs, bs, heard))
                if len(heard) > 1:
                    await asyncio.to_thread(denoised)
                    heard.clear()
                latest[bs], pairs[bs] = newest, denoised

        await hear(self._own)
        given = self._network, self._serving_bs, latest.__getitem__, lambda bs: pairs[bs]()
        return Heard(Soundings(*given, known=self._known), self._ids, partial(hear, self._foreign))

    async def sketched(self) -> Heard:
        """Only options and plug-ins need whole estimates, which their threads then fetch."""
        network, loop, once = self._network, asyncio.get_running_loop(), Once()
        sketches, directions = dict[int, Sketch](), dict[int, Complexes]()

        async def hear(bs: int) -> None:
            answer = await self._ask(bs, self._pilots[0], reduced=True)
            sketches[bs] = wire.sketch_from_proto(answer.sketch)
            directions[bs] = np.frombuffer(answer.directions, "<c16")

        def estimate_at(bs: int, pilots: Pilots = self._pilots[0]) -> Complexes:
            return asyncio.run_coroutine_threadsafe(self._estimate(bs, pilots), loop).result()

        def denoise(bs: int) -> Eigenpairs:
            return self._eigenpairs(bs, [estimate_at(bs, pilots) for pilots in self._pilots])

        # Its own BSs first, so that no two RICs wait for the same one. The oracle makes all
        # operators' sketches of a BS together, so none is left for later.
        await for_each(hear, self._own + self._foreign, CALLS_AT_ONCE)
        soundings = Soundings(
            network,
            self._serving_bs,
            estimate_at,
            lambda bs: once(bs, partial(denoise, bs)),
            known=self._known,
            sketch_at=sketches.__getitem__,
            directions_at=lambda bs: directions[bs].reshape(-1, network.antennas_at(bs)),
        )
        return Heard(soundings, self._ids, partial(asyncio.sleep, 0))
