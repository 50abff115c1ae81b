"""The live mode: epoch after epoch, with the UEs that came and went in between."""

import asyncio
import time
from contextlib import suppress

from fiveshades.broker.state import State
from fiveshades.runtime import Transient

_TICK_S = 0.2
_MIN_EPOCH_S = 1.0


async def keep_moving(state: State) -> None:
    """Begin the next epoch once the last has ended and at least one UE has come."""
    due, begun = 0.0, time.monotonic()
    while True:
        before = time.monotonic()
        await asyncio.sleep(_TICK_S)
        with suppress(Transient):
            async with state.lock:
                epoch, now = state.current, time.monotonic()
                if not epoch.ues_per_s or state.presence.missing():
                    continue  # the network stands still while a service is away
                due += epoch.ues_per_s * (now - before)
                if due >= 1 and epoch.status != "pending" and now - begun >= _MIN_EPOCH_S:
                    await state.begin(turnover=epoch.turnover + int(due))
                    due, begun = due % 1, now
