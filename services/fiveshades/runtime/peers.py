"""Calls to other services. Each has a deadline, and a failure names the peer."""

import asyncio
from collections.abc import Awaitable, Callable
from copy import copy
from typing import Any, TypeVar

import grpc

from fiveshades.runtime.concurrency import retry
from fiveshades.runtime.diagnosis import UNKNOWN_CAUSE, Fault, cause_of, unreachable_fault
from fiveshades.runtime.failures import NotReady, Transient, Unreachable, error_of
from fiveshades.runtime.monitor import faults_of
from fiveshades.runtime.server import Endpoint, transport_options
from fiveshades.wire.v1.broker_pb2 import Peer

Request = TypeVar("Request")
Response = TypeVar("Response")

DEADLINE_S = 60.0
STREAM_DEADLINE_S = 900.0  # for all of one BS's beams; pings find a dead peer much sooner


class Peers:
    """One service's gRPC connections to the others, and the current fault of each."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._locations = {"broker": Peer(address=endpoint.options.broker)}
        self._channels: dict[str, grpc.aio.Channel] = {}
        self.faults = faults_of(endpoint.name)

    async def relocate(self, locations: dict[str, Peer]) -> None:
        """Adopt new addresses. A restarted peer gets a new connection, free of any backoff."""
        for name, location in locations.items():
            if self._locations.get(name) != location:
                self._locations[name] = copy(location)
                self.faults.pop(name, None)
                if name in self._channels:
                    await self._channels.pop(name).close()

    async def close(self) -> None:
        """Close all connections."""
        await asyncio.gather(*(channel.close() for channel in self._channels.values()))

    def channel(self, peer: str) -> grpc.aio.Channel:
        """Return the connection to a peer, which must show a certificate in that name."""
        if peer not in self._locations:
            raise Transient(f"{peer} has not joined")
        if peer not in self._channels:
            options = [
                *transport_options(self._endpoint.max_message_bytes),
                ("grpc.ssl_target_name_override", peer),
                ("grpc.enable_http_proxy", 0),
                ("grpc.enable_retries", 0),
                ("grpc.use_local_subchannel_pool", 1),
                ("grpc.initial_reconnect_backoff_ms", 200),
                ("grpc.max_reconnect_backoff_ms", 1000),
                ("grpc.min_reconnect_backoff_ms", 5000),  # gRPC's name for the connect timeout
                ("grpc.dns_min_time_between_resolutions_ms", 1000),
            ]
            target = f"dns:///{self._locations[peer].address}"
            credentials = self._endpoint.credentials.client
            self._channels[peer] = grpc.aio.secure_channel(target, credentials, options)
        return self._channels[peer]

    def _diagnose(self, peer: str, details: str) -> Fault:
        """Return the fault that gRPC's message about a failed connection shows."""
        name = self._endpoint.name
        address = self._locations[peer].address
        fault = unreachable_fault(name, peer, address, cause_of(details))
        if fault.cause == UNKNOWN_CAUSE:
            return fault._replace(text=f"{fault.text} (gRPC: {details[:300]})")
        if fault.lasting and self._endpoint.credentials.are_replaced():
            return fault._replace(text=f"{fault.text} The keys of {name} are new: restart it.")
        return fault

    async def _attempt(self, peer: str, call: Callable[[], Awaitable[Response]]) -> Response:
        """Make a call once, update the peer's fault, and translate gRPC's errors."""
        try:
            response = await call()
        except grpc.aio.AioRpcError as status:
            error = error_of(peer, status)
            self.faults.pop(peer, None)
            if isinstance(error, Unreachable):
                self.faults[peer] = self._diagnose(peer, status.details() or "")
                error = Unreachable(self.faults[peer].text)
            raise error from None
        except (asyncio.CancelledError, grpc.aio.UsageError):
            # gRPC also cancels a call when `relocate` closes its connection.
            task = asyncio.current_task()
            if task is None or task.cancelling():
                raise
            raise Transient(f"{peer} restarted") from None
        self.faults.pop(peer, None)
        return response

    async def call(
        self,
        peer: str,
        method: "grpc.aio.UnaryUnaryMultiCallable[Request, Response]",
        request: Request,
        deadline_s: float = DEADLINE_S,
    ) -> Response:
        """Call a method and return its response. Retry while the peer is not ready."""

        async def call_once() -> Response:
            return await method(request, timeout=deadline_s)

        return await retry(lambda: self._attempt(peer, call_once), NotReady)

    async def collect(
        self,
        peer: str,
        method: "grpc.aio.UnaryStreamMultiCallable[Request, Response]",
        request: Request,
    ) -> list[Response]:
        """Call a streaming method and return all its responses. Retry as `call` does."""

        async def call_once() -> list[Response]:
            stream: Any = method(request, timeout=STREAM_DEADLINE_S)
            try:
                return [response async for response in stream]
            finally:
                stream.cancel()

        return await retry(lambda: self._attempt(peer, call_once), NotReady)
