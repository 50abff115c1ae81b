"""What a RIC sends to the broker in one epoch, and what it collects."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from fiveshades import wire
from fiveshades.basics import Bools, Reals
from fiveshades.model.estimation import Covariances
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing import Compressed, Terms
from fiveshades.runtime import Node, for_each
from fiveshades.wire.v1.broker_pb2 import FetchRequest, PublishRequest
from fiveshades.wire.v1.types_pb2 import Disclosure

CALLS_AT_ONCE = 2


class BrokerClient:
    """It asks for nothing if the terms give the operator nothing. `known` is the `Operator`'s."""

    def __init__(
        self, node: Node, epoch: int, terms: Terms, known: Callable[[int], Bools | None]
    ) -> None:
        self._node, self._epoch, self._terms, self._known = node, epoch, terms, known
        self._operator = node.member.operator
        self._early: dict[int, list[Disclosure]] = {}  # covariances fetched before the schedules

    async def _publish(self, **payload: Any) -> None:
        request = PublishRequest(epoch=self._epoch, **payload)
        await self._node.peers.call("broker", self._node.broker.Publish, request)

    async def _publish_to(self, bs: int, **covariances: Any) -> None:
        await self._publish(bs=bs, known=wire.subset_to_proto(self._known(bs)), **covariances)

    async def publish_timing(self, schedule: Schedule | None, activity: Reals | None) -> None:
        """Whichever of the two there is."""
        if schedule is not None:
            await self._publish(schedule=wire.schedule_to_proto(schedule))
        if activity is not None:
            await self._publish(activity=wire.activity_to_bytes(activity))

    async def publish_compressed(self, messages: Mapping[int, Compressed]) -> None:
        """To each foreign BS its own."""

        async def publish(bs: int) -> None:
            await self._publish_to(bs, compressed=wire.compressed_to_proto(messages[bs]))

        await for_each(publish, messages, CALLS_AT_ONCE)

    async def publish_whole(
        self, stations: Iterable[int], make: Callable[[int], Covariances]
    ) -> None:
        """Covariances are large, so each is made as it is sent."""

        async def publish(bs: int) -> None:
            whole = await asyncio.to_thread(make, bs)
            await self._publish_to(bs, **wire.covariance_fields(whole))

        await for_each(publish, stations, CALLS_AT_ONCE)

    async def _fetch(self, bs: int, part: "FetchRequest.Part.ValueType") -> list[Disclosure]:
        if not self._terms.senders(self._operator):
            return []
        request = FetchRequest(epoch=self._epoch, bs=bs, part=part)
        answer = await self._node.peers.call("broker", self._node.broker.Fetch, request)
        return list(answer.disclosures)

    async def fetch_covariances(self, bs: int) -> list[Disclosure]:
        """Those for one own BS, with no wait for any schedule."""
        self._early[bs] = await self._fetch(bs, FetchRequest.PART_COVARIANCES)
        return self._early[bs]

    async def fetch(self, bs: int) -> list[Disclosure]:
        """All that is for one own BS. No covariance crosses twice."""
        if bs not in self._early:
            return await self._fetch(bs, FetchRequest.PART_UNSPECIFIED)
        timing = await self._fetch(bs, FetchRequest.PART_TIMING)
        for disclosure, rest in zip(self._early[bs], timing, strict=True):
            disclosure.MergeFrom(rest)
        return self._early[bs]
