"""The diagnosis of why a peer cannot be reached, with advice on how to mend it."""

import re
from typing import NamedTuple

UNKNOWN_CAUSE = "broken"


class Fault(NamedTuple):
    """A problem that keeps a service from one of its peers."""

    cause: str  # its name in a heartbeat
    text: str
    lasting: bool  # True if waiting cannot mend it, unlike a peer that only starts later


class _Cause(NamedTuple):
    """A known reason why a connection fails."""

    grpc_pattern: str  # a regular expression that matches gRPC's message
    lasting: bool
    advice: str


# The patterns are words from the error messages of gRPC and its TLS library. The first cause whose
# pattern matches is the diagnosis, and the last one matches any message.
_CAUSES = {
    "expired": _Cause(
        grpc_pattern="certificate has expired|not yet valid",
        lasting=True,
        advice="TLS fails, as its certificate has expired or is not valid yet. Check both hosts' "
        "clocks, or make new keys with `fiveshades credentials` and restart all services.",
    ),
    "not-tls": _Cause(
        grpc_pattern="WRONG_VERSION_NUMBER|missing selected ALPN",
        lasting=True,
        advice="TLS fails, as what answers there is no gRPC service. Give its gRPC port, not an "
        "HTTP one.",
    ),
    "other-service": _Cause(
        grpc_pattern="Hostname Verification|not in peer certificate",
        lasting=True,
        advice="TLS fails, as another service answers there. Check the address and the port.",
    ),
    "tls": _Cause(
        grpc_pattern="Tls handshake failed|Ssl handshake failed|SSL_ERROR",
        lasting=True,
        advice="TLS fails, as the two have keys of different authorities. Give all services keys "
        "from one run of `fiveshades credentials`, and restart those that began with others.",
    ),
    "address": _Cause(
        grpc_pattern="Failed to parse|unparseable|no port in name",
        lasting=True,
        advice="that is no address. Give it as host:port.",
    ),
    "unknown-name": _Cause(
        grpc_pattern="resolving|DNS resolution",
        lasting=False,
        advice="that host name is unknown. Start its container, or check the name.",
    ),
    "refused": _Cause(
        grpc_pattern="Connection refused",
        lasting=False,
        advice="the connection is refused. Start it, or check the address and the port.",
    ),
    "no-route": _Cause(
        grpc_pattern="is unreachable|No route to host",
        lasting=False,
        advice="no route leads there. Check the address, and the network between the hosts.",
    ),
    "silent": _Cause(
        grpc_pattern="Deadline Exceeded|time(d )?out|Endpoint closing|handshaker shutdown",
        lasting=False,
        advice="it does not answer. Check that it runs, and that no firewall drops the packets.",
    ),
    UNKNOWN_CAUSE: _Cause(
        grpc_pattern="",
        lasting=False,
        advice="the connection broke. If that goes on, see its log.",
    ),
}


def cause_of(details: str) -> str:
    """Return the name of the cause that the message of a gRPC status shows."""
    return next(
        name
        for name, cause in _CAUSES.items()
        if re.search(cause.grpc_pattern, details, re.IGNORECASE)
    )


def unreachable_fault(caller: str, peer: str, address: str, cause: str) -> Fault:
    """Return the fault of a caller that cannot reach a peer, for the cause of that name."""
    if cause not in _CAUSES:  # a service of another release may name causes of its own
        cause = UNKNOWN_CAUSE
    text = f"{caller} cannot reach {peer} at {address}: {_CAUSES[cause].advice}"
    return Fault(cause, text, _CAUSES[cause].lasting)
