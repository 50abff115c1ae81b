"""Each service's `/healthz` and `/metrics`, over plain HTTP. They tell nothing of any UE."""

import asyncio
import socket
from contextlib import suppress
from functools import cache

import prometheus_client as prometheus

from fiveshades.runtime.faults import Fault


class Meters:
    """One service's metrics. A process may host several services, so each has its own registry."""

    def __init__(self) -> None:
        self.registry = registry = prometheus.CollectorRegistry()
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
def meters_of(service: str) -> Meters:
    """The metrics of a service in this process."""
    return Meters()


@cache
def faults_of(service: str) -> dict[str, Fault]:
    """What keeps a service in this process from its peers now, by peer."""
    return {}


def _health(service: str) -> tuple[str, bytes]:
    """A peer that is only absent leaves a service healthy, since they start in any order."""
    faults = faults_of(service)
    broken = "broker" in faults and faults["broker"].lasting
    lines = ["unhealthy" if broken else "alive", *(fault.text for fault in faults.values()), ""]
    return "503 Service Unavailable" if broken else "200 OK", "\n".join(lines).encode()


async def serve_monitor(service: str, listener: socket.socket) -> None:
    """Answer from the event loop itself, so that a stuck loop shows as unhealthy."""

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, EOFError, ValueError, asyncio.LimitOverrunError):
            async with asyncio.timeout(5):
                _, path, _ = (await reader.readuntil(b"\r\n\r\n")).split(maxsplit=2)
                status, body = "404 Not Found", b"Try /healthz or /metrics.\n"
                if path == b"/metrics":
                    status, body = "200 OK", prometheus.generate_latest(meters_of(service).registry)
                elif path == b"/healthz":
                    status, body = _health(service)
                writer.write(
                    f"HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4\r\n"
                    f"Content-Length: {len(body)}\r\nConnection: close\r\n\r\n".encode()
                    + body
                )
                await writer.drain()
        writer.close()

    server = await asyncio.start_server(answer, sock=listener)
    await server.serve_forever()
