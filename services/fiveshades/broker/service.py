"""The broker's process: REST, gRPC, and a watch on Redis."""

import asyncio
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from fiveshades.broker.a1_status import Callbacks
from fiveshades.broker.ledger import Ledger
from fiveshades.broker.live import keep_moving
from fiveshades.broker.rest import make_app
from fiveshades.broker.servicer import Broker
from fiveshades.broker.state import State
from fiveshades.broker.store import Store
from fiveshades.broker.timeline import TimelineManager
from fiveshades.runtime import (
    Access,
    Endpoint,
    Fault,
    Options,
    Peers,
    Transient,
    faults_of,
    listening_socket,
    service_logger,
)
from fiveshades.wire.v1.broker_pb2_grpc import add_BrokerServicer_to_server

_PING_S = 0.5


@dataclass(frozen=True)
class BrokerOptions:
    """What only the broker needs to be told."""

    redis_url: str
    host: str
    port: int
    access: Access
    states: str
    keep: int
    callback_hosts: list[str]
    inputs: str  # a digest of the files that the scenario names, if the launcher made one
    state_dir: Path  # of the ledger
    logged_epoch: int  # the highest in the logs of earlier runs, if the launcher has them


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the process handles them, for all that it hosts


async def _serve_rest(app: FastAPI, listener: socket.socket) -> None:
    config = uvicorn.Config(app, log_config=None, access_log=False, lifespan="off", ws="none")
    await _Server(config).serve([listener])


async def _watch_redis(state: State, desk: TimelineManager) -> None:
    """Load the state at first, and again if Redis comes back with less than it had."""
    faults = faults_of(state.endpoint.name)
    while True:
        try:
            acknowledged = state.ledger.revision
            if not state.epochs or await state.store.stored_revision() < acknowledged:
                async with state.lock:
                    await state.load()
            await desk.keep_stored()
            state.presence.redis_fault = None
            faults.pop("redis", None)
        except Transient as error:
            if state.presence.redis_fault != str(error):
                state.endpoint.log.warning("%s", error)
            state.presence.redis_fault = str(error)
            faults["redis"] = Fault("redis", str(error), lasting=False)
        await asyncio.sleep(_PING_S)


async def serve(name: str, options: Options, own: BrokerOptions) -> None:
    """Run the broker until cancelled."""
    ledger = Ledger(own.state_dir, service_logger(name, lambda: 0), own.logged_epoch)
    endpoint = Endpoint(name, options, service_logger(name, lambda: state.number))
    state: State = State(endpoint, Store(own.redis_url), ledger, own.states, own.keep, own.inputs)
    endpoint.meters.epoch.set_function(lambda: state.number)
    desk = TimelineManager(state)
    register = partial(add_BrokerServicer_to_server, Broker(state, desk))
    callbacks, peers = Callbacks(own.callback_hosts), Peers(endpoint)
    try:
        with listening_socket(own.host, own.port) as listener:
            async with endpoint.serving(register), asyncio.TaskGroup() as tasks:
                tasks.create_task(
                    _serve_rest(make_app(state, desk, own.access, callbacks, peers), listener)
                )
                tasks.create_task(callbacks.notify_changes(state))
                tasks.create_task(keep_moving(state))
                tasks.create_task(_watch_redis(state, desk))
    finally:
        await peers.close()
        await state.store.close()
