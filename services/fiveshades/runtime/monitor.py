"""Each service's `/healthz` and `/metrics`, over plain HTTP. They reveal nothing about any UE."""

import asyncio
import socket
from contextlib import suppress
from functools import cache

import prometheus_client as prometheus

from fiveshades.runtime.diagnosis import Fault

_REQUEST_TIMEOUT_S = 5


class ServiceMetrics:
    """One service's Prometheus metrics, in a registry apart from others in the process."""

    def __init__(self) -> None:
        registry = prometheus.CollectorRegistry()
        self.registry = registry
        prometheus.ProcessCollector(registry=registry)
        self.epoch = prometheus.Gauge(
            "fiveshades_epoch", "The epoch that the service is in.", registry=registry
        )
        self.calls = prometheus.Summary(
            "fiveshades_grpc_seconds", "gRPC calls served.", ["method", "code"], registry=registry
        )
        self.work = prometheus.Summary(
            "fiveshades_work_seconds", "Steps of the service's work.", ["step"], registry=registry
        )


@cache
def metrics_of(service: str) -> ServiceMetrics:
    """Return the metrics of a service in this process."""
    return ServiceMetrics()


@cache
def faults_of(service: str) -> dict[str, Fault]:
    """Return a service's current faults by peer, as a dictionary that callers update."""
    return {}


def _health(service: str) -> tuple[str, bytes]:
    """Return the HTTP status and the body of `/healthz`.

    Services start in any order, so a peer that is only absent leaves a service healthy.
    """
    faults = faults_of(service)
    is_broken = "broker" in faults and faults["broker"].lasting
    lines = ["unhealthy" if is_broken else "alive", *(fault.text for fault in faults.values()), ""]
    return "503 Service Unavailable" if is_broken else "200 OK", "\n".join(lines).encode()


def _response(service: str, path: bytes) -> bytes:
    """Return the whole HTTP response to a request for a path."""
    if path == b"/metrics":
        status = "200 OK"
        body = prometheus.generate_latest(metrics_of(service).registry)
    elif path == b"/healthz":
        status, body = _health(service)
    else:
        status = "404 Not Found"
        body = b"Try /healthz or /metrics.\n"
    head = (
        f"HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4\r\n"
        f"Content-Length: {len(body)}\r\nConnection: close\r\n\r\n"
    )
    return head.encode() + body


async def serve_monitor(service: str, listener: socket.socket) -> None:
    """Serve both paths from the event loop itself, so that a stuck loop shows as unhealthy."""

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, EOFError, ValueError, asyncio.LimitOverrunError):
            async with asyncio.timeout(_REQUEST_TIMEOUT_S):
                request = await reader.readuntil(b"\r\n\r\n")
                _method, path, _rest = request.split(maxsplit=2)
                writer.write(_response(service, path))
                await writer.drain()
        writer.close()

    server = await asyncio.start_server(answer, sock=listener)
    await server.serve_forever()
