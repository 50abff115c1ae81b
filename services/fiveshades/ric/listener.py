"""What a RIC hears of its UEs from the oracle, on one drop."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from fiveshades import wire
from fiveshades.basics import Complexes, Once
from fiveshades.model.estimation import Eigenpairs, Hearing, Sketch, Soundings
from fiveshades.model.radio import Pilots
from fiveshades.ric.broker_client import CALLS_AT_ONCE
from fiveshades.runtime import Node, for_each
from fiveshades.wire.v1.broker_pb2 import Epoch
from fiveshades.wire.v1.oracle_pb2 import DropRequest, DropResponse, LinksRequest, LinksResponse
from fiveshades.wire.v1.oracle_pb2_grpc import OracleStub


async def listen(node: Node, hearing: Hearing, epoch: Epoch) -> "Listener":
    """Once it has heard enough for a shade that discloses nothing."""
    request = DropRequest(epoch=epoch.number, seed=epoch.seed, turnover=epoch.turnover)
    oracle = OracleStub(node.peers.channel("oracle"))
    drop = await node.peers.call("oracle", oracle.GetDrop, request)
    kind = _SketchListener if node.network.engine == "fast" else _WholeListener
    listener = kind(node, hearing, request, drop)
    await listener.begin()
    return listener


class Listener(ABC):
    """A subclass gives the `soundings` in its engine's form."""

    soundings: Soundings

    def __init__(
        self, node: Node, hearing: Hearing, which: DropRequest, drop: DropResponse
    ) -> None:
        self._node, self._network, self._hearing, self._which = node, node.network, hearing, which
        self._pilots, self.ids = hearing.pilots(node.network), np.array(drop.ids)
        self._serving_bs, self._speed_mps = np.array(drop.serving_bs), np.array(drop.speed_mps)
        self._known = [np.array(known.ues, dtype=int) for known in drop.known] or None
        is_own = node.network.operator == node.member.operator
        self._own, self._foreign = (np.flatnonzero(some).tolist() for some in (is_own, ~is_own))

    @abstractmethod
    async def begin(self) -> None:
        """Hear at least the operator's own BSs."""

    @abstractmethod
    async def finish(self) -> None:
        """Hear the others too. What a cancelled call has heard is kept."""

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


class _WholeListener(Listener):
    async def begin(self) -> None:
        self._latest: dict[int, Complexes] = {}
        self._pairs: dict[int, Callable[[], Eigenpairs]] = {}
        given = self._network, self._serving_bs, self._latest.__getitem__
        self.soundings = Soundings(*given, lambda bs: self._pairs[bs](), known=self._known)
        for bs in self._own:
            await self._hear(bs)

    async def finish(self) -> None:
        for bs in self._foreign:
            if bs not in self._latest:
                await self._hear(bs)

    async def _hear(self, bs: int) -> None:
        """Of past soundings only the eigenpairs are kept."""
        heard = [await self._estimate(bs, pilots) for pilots in self._pilots]
        latest, pairs = heard[0], cache(partial(self._eigenpairs, bs, heard))
        if len(heard) > 1:
            await asyncio.to_thread(pairs)
            heard.clear()
        self._latest[bs], self._pairs[bs] = latest, pairs


class _SketchListener(Listener):
    async def finish(self) -> None:
        """The oracle makes all operators' sketches of a BS together, so `begin` takes them all."""

    async def begin(self) -> None:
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

        # Its own BSs first, so that no two RICs wait for the same one.
        await for_each(hear, self._own + self._foreign, CALLS_AT_ONCE)
        self.soundings = Soundings(
            network,
            self._serving_bs,
            estimate_at,
            lambda bs: once(bs, partial(denoise, bs)),
            known=self._known,
            sketch_at=sketches.__getitem__,
            directions_at=lambda bs: directions[bs].reshape(-1, network.antennas_at(bs)),
        )
