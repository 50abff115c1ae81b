"""A RIC's fetching of its UEs' soundings from the oracle, on one drop."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fiveshades import wire
from fiveshades.basics import Complexes, Ints, Once
from fiveshades.model.estimation import CovarianceDenoiser, Eigenpairs, SketchedSounding, Soundings
from fiveshades.model.radio import Pilots, Reports
from fiveshades.ric.broker_client import CALLS_AT_ONCE
from fiveshades.runtime import Node, OracleClient, ThreadBridge, for_each
from fiveshades.storage import Spool
from fiveshades.wire.v1.broker_pb2 import Epoch
from fiveshades.wire.v1.oracle_pb2 import DropResponse


class SoundedDrop(NamedTuple):
    """An operator's soundings on one drop.

    At first they suffice for a shade that discloses nothing, and after `fetch_foreign` for any.
    """

    soundings: Soundings
    ue_ids: Ints  # [ue]
    fetch_foreign: Callable[[], Awaitable[None]]  # if it is cancelled, what it fetched is kept


async def sound_drop(node: Node, denoiser: CovarianceDenoiser, epoch: Epoch) -> SoundedDrop:
    """Return the operator's soundings on an epoch's drop, in the form that the engine takes."""
    fetcher = _SoundingFetcher(node, denoiser, epoch, await OracleClient(node).drop(epoch))
    return await (fetcher.sketched() if node.network.has_sketches else fetcher.whole())


class _SoundingFetcher:
    """The calls to the oracle for one drop's soundings.

    The fetcher keeps no sounding itself, since a reference cycle would then keep the soundings in
    memory after their drop.
    """

    def __init__(
        self, node: Node, denoiser: CovarianceDenoiser, epoch: Epoch, drop: DropResponse
    ) -> None:
        self._oracle = OracleClient(node)
        self._network = node.network
        self._denoiser = denoiser
        self._operator = node.member.operator
        self._epoch = epoch
        self._pilots = denoiser.pilots(node.network)  # the latest first
        self._ue_ids = np.array(drop.ids)
        self._serving_bs = np.array(drop.serving_bs)
        self._speed_mps = np.array(drop.speed_mps)
        self._known = wire.known_ues_from_proto(drop) or None
        is_own = node.network.operator == node.member.operator
        self._own_stations: list[int] = np.flatnonzero(is_own).tolist()
        self._foreign_stations: list[int] = np.flatnonzero(~is_own).tolist()

    async def _estimate(self, bs: int, pilots: Pilots) -> Complexes:
        links = await self._oracle.soundings(self._epoch, bs, pilots)
        return wire.array_from_proto(links.channel)

    async def _reports(self) -> Callable[[], Reports]:
        """Return what gives the UEs' reports. If only a method wants them, it fetches them."""
        split_band = self._denoiser.split_band
        fetch = partial(self._oracle.reports, self._epoch, self._operator, split_band)
        if self._network.has_reports:
            reports = await fetch()
            return lambda: reports
        return partial(ThreadBridge(), fetch)

    def _denoise(self, bs: int, estimates: Sequence[Complexes]) -> Eigenpairs:
        known = self._known[bs] if self._known else slice(None)

        def estimate_of(pilots: Pilots, ues: slice | Ints) -> Complexes:
            return estimates[pilots.past][ues]

        return self._denoiser.eigenpairs(
            self._network, self._serving_bs[known], bs, estimate_of, self._speed_mps[known]
        )

    async def whole(self) -> SoundedDrop:
        """Fetch the exact engine's estimates. Of past soundings only the eigenpairs are kept."""
        spool = Spool()
        latest: dict[int, Callable[[], Complexes]] = {}
        eigenpairs: dict[int, Eigenpairs] = {}

        def eigenpairs_at(bs: int) -> Eigenpairs:
            if bs not in eigenpairs:
                eigenpairs[bs] = self._denoise(bs, [latest[bs]()])
            return eigenpairs[bs]

        async def fetch(stations: Sequence[int]) -> None:
            for bs in [bs for bs in stations if bs not in latest]:
                history = [await self._estimate(bs, pilots) for pilots in self._pilots]
                if len(history) > 1:  # denoise now, so that the past soundings can be freed
                    eigenpairs[bs] = await asyncio.to_thread(self._denoise, bs, history)
                latest[bs] = await asyncio.to_thread(spool.keep, history[0])

        await fetch(self._own_stations)
        reports = await self._reports()
        soundings = Soundings(
            self._network,
            self._serving_bs,
            lambda bs: latest[bs](),
            eigenpairs_at,
            known=self._known,
            reports=reports,
        )
        return SoundedDrop(soundings, self._ue_ids, partial(fetch, self._foreign_stations))

    async def sketched(self) -> SoundedDrop:
        """Fetch the fast engine's sketches.

        Only options and plug-ins need whole estimates, and their threads fetch those on demand.
        """
        network = self._network
        loop = asyncio.get_running_loop()
        once = Once()
        sketched: dict[int, SketchedSounding] = {}

        async def fetch(bs: int) -> None:
            links = await self._oracle.soundings(self._epoch, bs, self._pilots[0], reduced=True)
            directions = None
            if bs in self._own_stations:
                directions = np.frombuffer(links.directions, "<c16").reshape(
                    -1, network.antennas_at(bs)
                )
            sketched[bs] = SketchedSounding(wire.sketch_from_proto(links.sketch), directions)

        def estimate_at(bs: int, pilots: Pilots = self._pilots[0]) -> Complexes:
            return asyncio.run_coroutine_threadsafe(self._estimate(bs, pilots), loop).result()

        def denoise(bs: int) -> Eigenpairs:
            return self._denoise(bs, [estimate_at(bs, pilots) for pilots in self._pilots])

        # The operator's own BSs come first, so that no two RICs wait for the same BS. The oracle
        # makes all operators' sketches of a BS together, so none is left for `fetch_foreign`.
        stations = self._own_stations + self._foreign_stations
        await for_each(fetch, stations, CALLS_AT_ONCE[network.engine])
        soundings = Soundings(
            network,
            self._serving_bs,
            estimate_at,
            lambda bs: once(bs, partial(denoise, bs)),
            known=self._known,
            sketched_at=sketched.__getitem__,
            reports=await self._reports(),
        )
        return SoundedDrop(soundings, self._ue_ids, fetch_foreign=partial(asyncio.sleep, 0))
