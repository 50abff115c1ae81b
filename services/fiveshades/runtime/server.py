"""A gRPC server with mutual TLS, health, reflection and one handling of errors."""

import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from fiveshades.assembly import Member, Role, roster
from fiveshades.basics import InputError
from fiveshades.model.estimation import MAX_GROUPS
from fiveshades.model.radio import Network
from fiveshades.runtime.addresses import join_address
from fiveshades.runtime.credentials import Credentials
from fiveshades.runtime.failures import (
    DELIBERATE_MARK,
    EXPECTED_ERRORS,
    Refused,
    explain,
    status_of,
)
from fiveshades.runtime.monitor import ServiceMetrics, metrics_of
from fiveshades.scenario import Scenario, network_of, stations, title_of

Context: TypeAlias = "grpc.aio.ServicerContext[Any, Any]"
_GRPC_MAX_MESSAGE_BYTES = 2**31 - 1  # gRPC's own limit


@dataclass(frozen=True)
class ServiceOptions:
    """The settings of every service: its scenario, its keys and its addresses."""

    scenario: Scenario
    credentials: Path  # holds a folder for each service
    broker: str  # host:port
    listen: str = "127.0.0.1"
    advertise: str = "127.0.0.1"  # the address at which other hosts reach the service
    grpc_port: int = 0  # 0 takes any free port
    http_port: int = 0  # where its /metrics are served


def _max_message_bytes(scenario: Scenario, network: Network) -> int:
    """Return the largest message's size. It has every UE's complex64 channel toward one BS."""
    ues = sum(station.ues for station in stations(scenario))
    rows = ues * network.ue_antennas * network.prbs
    antennas = network.most_antennas
    # A complex64 takes 8 bytes, and 32 MiB are added for everything else.
    size_bytes = 8 * rows * antennas + 2**25
    # A message may then hold a sketch from each operator, with half a matrix for each residual.
    if network.has_sketches:
        size_bytes += 4 * len(network.operators) * MAX_GROUPS * antennas**2
    return size_bytes


def transport_options(max_message_bytes: int) -> list[tuple[str, int | str]]:
    """Return gRPC's options for both ends. Pings find a dead connection before TCP does."""
    return [
        ("grpc.max_receive_message_length", min(max_message_bytes, _GRPC_MAX_MESSAGE_BYTES)),
        ("grpc.keepalive_time_ms", 5000),
        ("grpc.keepalive_timeout_ms", 8000),
        ("grpc.http2.ping_timeout_ms", 8000),
        ("grpc.http2.max_pings_without_data", 0),
        ("grpc.http2.min_ping_interval_without_data_ms", 1000),
        ("grpc.http2.max_ping_strikes", 0),
    ]


class Endpoint:
    """One service's identity, its view of the scenario, and its gRPC server."""

    def __init__(self, name: str, options: ServiceOptions, log: logging.Logger) -> None:
        self.name = name
        self.options = options
        self.log = log
        self.roster = roster(options.scenario)
        self.network = network_of(options.scenario)
        self.metrics = metrics_of(name)
        self.credentials = Credentials(options.credentials, name)
        self.max_message_bytes = _max_message_bytes(options.scenario, self.network)

    def caller(self, context: Context, *roles: Role) -> Member:
        """Return the service that the caller's certificate names.

        Raise `Refused` unless it has one of the `roles`. With no `roles`, any service may call.
        """
        name = next(iter(context.auth_context().get("x509_common_name", [b""]))).decode()
        member = self.roster.get(name)
        if member is None:
            title = title_of(self.options.scenario)
            raise Refused(f"{name} is no service of the scenario {title}.")
        if roles and member.role not in roles:
            raise Refused(f"{name} may not call this: it is for the {' and the '.join(roles)}.")
        return member

    @asynccontextmanager
    async def serving(self, register: Callable[[grpc.aio.Server], None]) -> AsyncIterator[int]:
        """Serve gRPC for the duration of the block, and yield the port."""
        settings = [*transport_options(self.max_message_bytes), ("grpc.so_reuseport", 0)]
        server = grpc.aio.server(
            options=settings, interceptors=[_StatusInterceptor(self.log, self.metrics)]
        )
        register(server)
        service = f"fiveshades.wire.v1.{self.roster[self.name].role.title()}"
        health_servicer = health.aio.HealthServicer()
        await health_servicer.set(service, health_pb2.HealthCheckResponse.SERVING)
        names = [service, health.SERVICE_NAME, reflection.SERVICE_NAME]
        health_pb2_grpc.add_HealthServicer_to_server(health_servicer, server)
        reflection.enable_server_reflection(names, server)
        address = join_address(self.options.listen, self.options.grpc_port)
        try:
            port = server.add_secure_port(address, self.credentials.server)
        except RuntimeError as error:
            raise InputError(f"{self.name} cannot listen on {address}: pick another.") from error
        await server.start()
        self.log.info("serving gRPC on port %d", port)
        try:
            yield port
        finally:
            await server.stop(grace=None)


class _StatusInterceptor(grpc.aio.ServerInterceptor):
    """An interceptor that turns handlers' exceptions into statuses, and times calls."""

    def __init__(self, log: logging.Logger, metrics: ServiceMetrics) -> None:
        self._log = log
        self._metrics = metrics

    @asynccontextmanager
    async def _handling(self, method: str, context: Context) -> AsyncIterator[None]:
        start_s = time.monotonic()
        code = grpc.StatusCode.CANCELLED
        try:
            yield
            code = grpc.StatusCode.OK
        except Exception as error:
            if not isinstance(error, EXPECTED_ERRORS):
                self._log.error("%s crashed", method, exc_info=error)
            elif isinstance(error, Refused | InputError):
                self._log.warning("refused %s: %s", method, error)
            code = status_of(error)
            # The text travels in at most 8 kB of metadata, where a non-ASCII byte takes three.
            details = explain(error).encode(errors="replace")[:2000].decode(errors="ignore")
            await context.abort(code, details, (DELIBERATE_MARK,))
        finally:
            self._metrics.calls.labels(method, code.name).observe(time.monotonic() - start_s)

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        """Wrap the handlers of this project's services, and leave others as they are."""
        handler = await continuation(handler_call_details)
        path = handler_call_details.method
        if handler is None or not path.startswith("/fiveshades."):
            return handler
        method = path.rpartition("/")[2]

        async def unary(request: Any, context: Context) -> Any:
            async with self._handling(method, context):
                return await handler.unary_unary(request, context)

        async def stream(request: Any, context: Context) -> None:
            async with self._handling(method, context):
                async for response in handler.unary_stream(request, context):
                    await context.write(response)

        if handler.response_streaming:
            return handler._replace(unary_stream=stream)
        return handler._replace(unary_unary=unary)
