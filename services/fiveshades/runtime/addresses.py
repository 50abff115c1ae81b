"""Network addresses and listening sockets."""

import random
import socket
from contextlib import suppress

from fiveshades.basics import InputError


def join_address(host: str, port: int) -> str:
    """Return host:port, with an IPv6 address in brackets."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def listening_socket(host: str, port: int) -> socket.socket:
    """Return a TCP socket that listens on an address, or raise `InputError`."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Is a testbed running "
            "already? Stop it, or choose another port."
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def free_port(host: str = "127.0.0.1") -> int:
    """Return a free port below the kernel's ephemeral range, so that a restart finds it free."""
    for port in random.sample(range(20_000, 32_000), 100):
        with suppress(InputError), listening_socket(host, port):
            return port
    raise InputError(f"Cannot listen on {host}: give an address of this machine.")
