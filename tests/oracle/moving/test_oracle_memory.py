"""The oracle holds the channel of the present timeline, and of no other."""

import asyncio
import gc
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import pytest

from fiveshades.oracle import open_source
from fiveshades.oracle.service.timeline_handler import OracleTimelineHandler
from fiveshades.runtime import ChangeNotifier, NotReady
from fiveshades.wire import TimelineRequest
from fiveshades.wire.v1.broker_pb2 import Epoch
from fiveshades.wire.v1.timeline_pb2 import Step, TimelineWork
from helpers import small_scenario


@pytest.mark.slow
def test_the_channel_of_a_replaced_or_deleted_timeline_is_freed(monkeypatch):
    monkeypatch.setattr("fiveshades.runtime.leases.policy_from_proto", lambda _: None)
    scenario = small_scenario()
    node = SimpleNamespace(
        options=SimpleNamespace(scenario=scenario),
        directive=SimpleNamespace(timeline=TimelineWork()),
        epoch=Epoch(),
        changed=ChangeNotifier(),
    )
    oracle = OracleTimelineHandler(node, open_source(scenario))

    async def begin(seed):
        request_json = TimelineRequest(seed=seed).model_dump_json()
        node.directive.timeline = TimelineWork(claim=seed, wanted=True, request_json=request_json)
        while True:
            with suppress(NotReady):  # as a caller asks again
                return weakref.ref(await oracle._channel_for(Step(claim=seed)))

    async def replace_and_delete():
        # With one thread, it has let go of its last result before the next work begins.
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(1))
        forgetting = asyncio.create_task(oracle.forget_ended_timelines())
        first = await begin(1)
        second = await begin(2)
        assert (first(), second() is None) == (None, False)
        node.directive.timeline = TimelineWork()
        node.changed.fire()
        async with asyncio.timeout(60):
            while second() is not None:
                await asyncio.sleep(0.01)
        forgetting.cancel()

    gc.disable()  # or a collection that came by chance would free them
    try:
        asyncio.run(replace_and_delete())
    finally:
        gc.enable()
