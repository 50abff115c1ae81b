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

from fiveshades.broker.ledger import Ledger
from fiveshades.broker.live import run_live_mode
from fiveshades.broker.rest import A1Notifier, make_app
from fiveshades.broker.servicer import Broker
from fiveshades.broker.state import BrokerState
from fiveshades.broker.store import RedisStore
from fiveshades.broker.timeline import TimelineManager
from fiveshades.runtime import (
    Access,
    Endpoint,
    Fault,
    Peers,
    ServiceOptions,
    Transient,
    faults_of,
    listening_socket,
    service_logger,
)
from fiveshades.wire.v1.broker_pb2_grpc import add_BrokerServicer_to_server

_REDIS_CHECK_PERIOD_S = 0.5


@dataclass(frozen=True)
class BrokerOptions:
    """The settings that only the broker has, beside its `ServiceOptions`."""

    redis_url: str
    host: str  # of the REST API, as is the port
    port: int
    access: Access
    joint_states: str  # how the evaluator picks them, as in --states
    kept_epochs: int
    callback_hosts: list[str]  # that may get A1 notifications
    inputs_digest: str  # of the files that the scenario names, if the launcher made one
    state_dir: Path  # of the ledger
    logged_epoch: int  # the highest epoch number in earlier runs' logs, if the launcher has them


class _RestServer(uvicorn.Server):
    """A uvicorn server that leaves signals to the process, which may host other services."""

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Install no signal handler."""
        yield


async def _serve_rest(app: FastAPI, listener: socket.socket) -> None:
    config = uvicorn.Config(app, log_config=None, access_log=False, lifespan="off", ws="none")
    await _RestServer(config).serve([listener])


async def _watch_redis(state: BrokerState, timeline: TimelineManager) -> None:
    """Load the state at first, and again if Redis comes back with less than it had."""
    faults = faults_of(state.endpoint.name)
    while True:
        try:
            acknowledged = state.ledger.revision
            if not state.epochs or await state.store.stored_revision() < acknowledged:
                async with state.lock:
                    await state.load()
            await timeline.sync_with_redis()
            state.presence.redis_fault = None
            faults.pop("redis", None)
        except Transient as error:
            if state.presence.redis_fault != str(error):
                state.endpoint.log.warning("%s", error)
            state.presence.redis_fault = str(error)
            faults["redis"] = Fault("redis", str(error), lasting=False)
        await asyncio.sleep(_REDIS_CHECK_PERIOD_S)


async def serve(name: str, options: ServiceOptions, broker_options: BrokerOptions) -> None:
    """Run the broker until cancelled."""
    ledger = Ledger(
        broker_options.state_dir, service_logger(name, lambda: 0), broker_options.logged_epoch
    )
    endpoint = Endpoint(name, options, service_logger(name, lambda: state.epoch_number))
    state: BrokerState = BrokerState(
        endpoint,
        RedisStore(broker_options.redis_url),
        ledger,
        joint_states=broker_options.joint_states,
        kept_epochs=broker_options.kept_epochs,
        inputs_digest=broker_options.inputs_digest,
    )
    endpoint.metrics.epoch.set_function(lambda: state.epoch_number)
    timeline = TimelineManager(state)
    register = partial(add_BrokerServicer_to_server, Broker(state, timeline))
    notifier = A1Notifier(broker_options.callback_hosts)
    peers = Peers(endpoint)
    try:
        with listening_socket(broker_options.host, broker_options.port) as listener:
            async with endpoint.serving(register), asyncio.TaskGroup() as tasks:
                app = make_app(state, timeline, broker_options.access, notifier, peers)
                tasks.create_task(_serve_rest(app, listener))
                tasks.create_task(notifier.notify_changes(state))
                tasks.create_task(run_live_mode(state))
                tasks.create_task(_watch_redis(state, timeline))
    finally:
        await peers.close()
        await state.store.close()
