"""What the services share in simulated time."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from fiveshades.model.sharing import Policy
from fiveshades.model.timeline import Setup
from fiveshades.runtime.failures import NotReady, Superseded
from fiveshades.runtime.node import WAIT_S, Node
from fiveshades.scenario import Scenario, setup_of, with_settings
from fiveshades.wire import TimelineRequest, policy_from_proto

T = TypeVar("T")


class Claimed(NamedTuple):
    """What holds for the steps of one claim."""

    scenario: Scenario  # with the timeline's settings
    setup: Setup
    policy: Policy


class Claims:
    """A service's view of the broker's claims."""

    def __init__(self, node: Node) -> None:
        self._node, self._claimed = node, lru_cache(maxsize=1)(self._read)

    def _read(self, claim: int) -> Claimed:
        node = self._node
        request = TimelineRequest.model_validate_json(node.directive.timeline.request_json)
        scenario = with_settings(node.options.scenario, request.settings())
        return Claimed(
            scenario, setup_of(scenario, request.seed or 0), policy_from_proto(node.epoch)
        )

    async def at(self, claim: int) -> Claimed:
        """The claim of a call. The caller may have heard of it first."""
        node = self._node
        if not await node.changed.until(lambda: node.directive.timeline.claim >= claim, WAIT_S):
            raise NotReady("that claim on the timeline has not come here")
        if node.directive.timeline.claim != claim or not node.directive.timeline.wanted:
            raise Superseded("the timeline has changed")
        return self._claimed(claim)


class Bridge:
    """Lets the model's plain code, on a thread, call other services."""

    def __init__(self) -> None:
        self._loop, self._is_closed = asyncio.get_running_loop(), False
        self._calls: set[Future[Any]] = set()

    def __call__(self, call: Callable[[], Coroutine[Any, Any, T]]) -> T:
        async def if_open() -> T:
            if self._is_closed:
                raise Superseded("the timeline has changed")
            return await call()

        self._calls.add(future := asyncio.run_coroutine_threadsafe(if_open(), self._loop))
        try:
            return future.result()
        finally:
            self._calls.discard(future)

    def close(self) -> None:
        """End the calls in hand, and so their threads."""
        self._is_closed = True
        for future in list(self._calls):
            future.cancel()
