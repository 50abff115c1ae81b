"""The live mode: epoch after epoch, with the UEs that came and went in between."""

import asyncio
import time
from contextlib import suppress

from fiveshades.basics import InputError
from fiveshades.broker.state import BrokerState
from fiveshades.runtime import Transient
from fiveshades.scenario import Scenario, is_channel_file

_TICK_S = 0.2
_MIN_EPOCH_S = 1.0


def check_live_mode(scenario: Scenario) -> None:
    """Raise `InputError` if no UEs can come and go in a scenario."""
    if is_channel_file(scenario.scene.source):
        raise InputError("A channel file has no other UEs that could arrive: use a scene.")


async def run_live_mode(state: BrokerState) -> None:
    """Begin a new epoch whenever the last has ended and a UE has arrived, until cancelled."""
    arrivals = 0.0  # UEs that have arrived since the last epoch began, with a fraction
    last_epoch_s = time.monotonic()
    while True:
        tick_start_s = time.monotonic()
        await asyncio.sleep(_TICK_S)
        with suppress(Transient):
            async with state.lock:
                epoch = state.current
                now_s = time.monotonic()
                if not epoch.ues_per_s or state.presence.missing():
                    continue  # the network stands still while a service is away
                arrivals += epoch.ues_per_s * (now_s - tick_start_s)
                may_begin = epoch.status != "pending" and now_s - last_epoch_s >= _MIN_EPOCH_S
                if arrivals >= 1 and may_begin:
                    await state.begin(turnover=epoch.turnover + int(arrivals))
                    arrivals %= 1
                    last_epoch_s = now_s
