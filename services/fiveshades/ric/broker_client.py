"""A RIC's calls to the broker in one epoch: what it publishes, and what it fetches."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from fiveshades import wire
from fiveshades.basics import Bools, Reals
from fiveshades.model.estimation import Covariances
from fiveshades.model.incumbents import InterferenceAllowance, bs_allowances, operator_request
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing import Terms
from fiveshades.runtime import Node, OracleClient, for_each
from fiveshades.wire.v1.broker_pb2 import FetchRequest, PublishRequest
from fiveshades.wire.v1.incumbents_pb2 import ClaimsRequest
from fiveshades.wire.v1.types_pb2 import Disclosure

# A RIC has this many calls under way, by engine. An exact one's call holds up to 70 MB.
CALLS_AT_ONCE = {"exact": 1, "fast": 2, "coarse": 2}


async def fetch_allowances(
    node: Node, epoch: int, terms: Terms
) -> dict[int, InterferenceAllowance]:
    """Ask for a part of the incumbents' limits, and return the allowance of each own BS.

    There are none unless the policy protects the incumbents.
    """
    if not terms.options.protect:
        return {}
    oracle = OracleClient(node)
    stations = node.network.stations_of(node.member.operator)
    gain_maps = {bs: await oracle.gain_maps(bs) for bs in stations}
    demands = operator_request(terms, gain_maps)
    request = ClaimsRequest(epoch=epoch, claims=demands.ravel().tolist())
    granted = await node.call_broker(node.broker.DivideLimits, request)
    return bs_allowances(terms, gain_maps, wire.ratios_from_proto(granted.allowance, node.network))


class BrokerClient:
    """One operator's exchange with the others in one epoch.

    `known_at` is `model.Operator.known`. It gives the mask of the UEs whose covariances a foreign
    BS gets, if that BS does not know them all.
    """

    def __init__(
        self, node: Node, epoch: int, terms: Terms, known_at: Callable[[int], Bools | None]
    ) -> None:
        self._node = node
        self._epoch = epoch
        self._terms = terms
        self._known_at = known_at
        self._calls_at_once = CALLS_AT_ONCE[node.network.engine]
        self._fetched_early: dict[int, list[Disclosure]] = {}  # by BS, the covariances alone

    async def _publish(self, **payload: Any) -> None:
        request = PublishRequest(epoch=self._epoch, **payload)
        await self._node.call_broker(self._node.broker.Publish, request)

    async def _publish_covariances(self, bs: int, covariances: Covariances) -> None:
        known = wire.subset_to_proto(self._known_at(bs))
        await self._publish(bs=bs, known=known, **wire.covariance_fields(covariances))

    async def publish_timing(self, schedule: Schedule | None, activity: Reals | None) -> None:
        """Publish the schedule and the UEs' activity, each unless it is None."""
        if schedule is not None:
            await self._publish(schedule=wire.schedule_to_proto(schedule))
        if activity is not None:
            await self._publish(activity=wire.activity_to_bytes(activity))

    async def publish_compressed(self, by_bs: Mapping[int, Covariances]) -> None:
        """Publish the compressed covariances of each foreign BS."""
        await for_each(
            lambda bs: self._publish_covariances(bs, by_bs[bs]), by_bs, self._calls_at_once
        )

    async def publish_whole(
        self, stations: Iterable[int], covariances_at: Callable[[int], Covariances]
    ) -> None:
        """Publish whole covariances to foreign BSs. They are large, so each is made when due."""

        async def publish(bs: int) -> None:
            await self._publish_covariances(bs, await asyncio.to_thread(covariances_at, bs))

        await for_each(publish, stations, self._calls_at_once)

    async def _fetch(self, bs: int, part: "FetchRequest.Part.ValueType") -> list[Disclosure]:
        if not self._terms.senders(self._node.member.operator):
            return []  # the broker would refuse to be asked
        request = FetchRequest(epoch=self._epoch, bs=bs, part=part)
        answer = await self._node.call_broker(self._node.broker.Fetch, request)
        return list(answer.disclosures)

    async def fetch_covariances(self, bs: int) -> list[Disclosure]:
        """Return the covariances that are addressed to an own BS, with no wait for a schedule."""
        self._fetched_early[bs] = await self._fetch(bs, FetchRequest.PART_COVARIANCES)
        return self._fetched_early[bs]

    async def fetch(self, bs: int) -> list[Disclosure]:
        """Return all that is addressed to an own BS. No covariance crosses twice."""
        if bs not in self._fetched_early:
            return await self._fetch(bs, FetchRequest.PART_UNSPECIFIED)
        timings = await self._fetch(bs, FetchRequest.PART_TIMING)
        for disclosure, timing in zip(self._fetched_early[bs], timings, strict=True):
            disclosure.MergeFrom(timing)
        return self._fetched_early[bs]
